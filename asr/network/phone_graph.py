"""From words to phones: prefix trees with language model look-ahead, and pauses between words."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from asr.acoustic.topology import SHORT_PAUSE, SILENCE
from asr.language.subwords import continues_word
from asr.lm.word_graph import WordGraph, WordState

NO_PHONE, END_OF_SPEECH = -1, -2
NO_WORD = -1
PHONE_ARC = np.dtype([("target", "i4"), ("phone", "i4"), ("word", "i4"), ("weight", "f4")])

# A word's pronunciations: phone numbers, and a natural log probability.
Pronounce = Callable[[str], Sequence[tuple[tuple[int, ...], float]]]

# What follows a word: the next word at once, a short pause, or silence.
_NO_PAUSE, _SHORT_PAUSE, _SILENCE = math.log(0.5), math.log(0.1), math.log(0.4)


class PhoneGraph(NamedTuple):
    """Node ``n`` has the arcs ``first[n]`` to ``first[n + 1] - 1``, likeliest first.

    Node 0 is the start. A word's number is on the arc of its last phone.
    """

    first: np.ndarray  # (nodes + 1,)
    arcs: np.ndarray  # of PHONE_ARC
    word_boundaries: int  # the nodes below this number lie between words
    words: list[str]


class _Way(NamedTuple):
    """One pronunciation on one arc of the word graph."""

    phones: tuple[int, ...]
    word: int
    target: int
    weight: float


_Arc = tuple[int, int, int, float]  # the fields of PHONE_ARC


def build_phone_graph(graph: WordGraph, pronounce: Pronounce) -> PhoneGraph:
    """Spell out the words of `graph`. A word with no pronunciation gets no path."""
    builder = _Builder(len(graph), pronounce)
    for index, state in enumerate(graph):
        builder.add_state(index, state)
    for arcs in builder.nodes:
        if len(arcs) > 1:
            arcs.sort(key=lambda arc: -arc[3])
    first = np.cumsum([0, *map(len, builder.nodes)])
    flat = np.array([arc for arcs in builder.nodes for arc in arcs], PHONE_ARC)
    return PhoneGraph(first, flat, 3 * len(graph), list(builder.words))


def _without_pause(arcs: list[_Arc]) -> list[_Arc]:
    return [(target, phone, word, weight + _NO_PAUSE) for target, phone, word, weight in arcs]


class _Builder:
    """State ``s`` of the word graph is three nodes.

    ``3s`` comes right after a word, and offers the pauses. ``3s + 1`` comes after a pause, so only
    a new word may follow. ``3s + 2`` is reached by backing off with no pause, so a later piece of
    the same word may follow too.
    """

    def __init__(self, states: int, pronounce: Pronounce) -> None:
        self.nodes: list[list[_Arc]] = [[] for _ in range(3 * states)]
        self.words: dict[str, int] = {}
        self._pronounce = pronounce
        self._tails: dict[tuple[tuple[int, ...], int, int], int] = {}

    def add_state(self, index: int, state: WordState) -> None:
        paused, unpaused = 3 * index + 1, 3 * index + 2
        ways: dict[int, list[_Way]] = {paused: [], unpaused: []}
        for word, target, weight in state.arcs:
            for phones, own in self._pronounce(word):
                number = self.words.setdefault(word, len(self.words))
                node = unpaused if continues_word(word) else paused
                ways[node].append(_Way(phones, number, 3 * target, weight + own))
        for node in ways:
            self._add_tree(node, ways[node])
        if state.final is not None:
            self.nodes[paused].append((paused, END_OF_SPEECH, NO_WORD, state.final))
        self.nodes[unpaused] += _without_pause(self.nodes[paused])
        for target, weight in state.skips:
            self.nodes[paused].append((3 * target + 1, NO_PHONE, NO_WORD, weight))
            self.nodes[unpaused].append((3 * target + 2, NO_PHONE, NO_WORD, weight))
        # At the start there is no word to continue.
        self.nodes[3 * index] = [
            *(self.nodes[unpaused] if index else _without_pause(self.nodes[paused])),
            (paused, SHORT_PAUSE, NO_WORD, _SHORT_PAUSE),
            (paused, SILENCE, NO_WORD, _SILENCE),
        ]

    def _add_tree(self, root: int, ways: list[_Way]) -> None:
        """Words that begin alike share nodes. Each branch pays in advance for its best word."""
        waiting = [(root, 0, 0.0, ways)]
        while waiting:
            node, depth, paid, ways = waiting.pop()
            arcs = self.nodes[node]
            branches: dict[int, list[_Way]] = {}
            for way in ways:
                if depth + 1 == len(way.phones):
                    arcs.append((way.target, way.phones[depth], way.word, way.weight - paid))
                else:
                    branches.setdefault(way.phones[depth], []).append(way)
            for phone, branch in branches.items():
                if len(branch) == 1:
                    best, child = branch[0].weight, self._tail(branch[0], depth + 1)
                else:
                    best, child = max(way.weight for way in branch), len(self.nodes)
                    self.nodes.append([])
                    waiting.append((child, depth + 1, best, branch))
                arcs.append((child, phone, NO_WORD, best - paid))

    def _tail(self, way: _Way, depth: int) -> int:
        """The node before phone `depth`. Once a word is certain, all trees share the rest of it."""
        key = (way.phones, way.word, way.target)
        if key not in self._tails:
            self._tails[key] = start = len(self.nodes)
            for place, phone in enumerate(way.phones[1:-1], 1):
                self.nodes.append([(start + place, phone, NO_WORD, 0.0)])
            self.nodes.append([(way.target, way.phones[-1], way.word, 0.0)])
        return self._tails[key] + depth - 1
