"""From words to phones: prefix trees with language model look-ahead, and pauses between words."""

import math
from collections.abc import Callable, Iterable, Sequence, Sized
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from asr.acoustic.topology import SHORT_PAUSE, SILENCE
from asr.language.subwords import continues_word
from asr.lm.word_graph import WordGraph
from asr.network.labels import NO_WORD
from asr.runtime.compiled import kernel, wide

NO_PHONE, END_OF_SPEECH = -1, -2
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


class _Pronunciations(NamedTuple):
    """The pronunciations of all words. Word ``w`` has ``first[w]`` to ``first[w + 1] - 1``."""

    first: np.ndarray
    continues: np.ndarray  # for each word, whether it is a non-initial subword unit
    weights: np.ndarray  # for each pronunciation
    starts: np.ndarray  # where each begins in `phones`, and last where they all end
    phones: np.ndarray


# A step is a word arc, or with NO_PHONE an epsilon arc, or with END_OF_SPEECH a final weight.
_SILENCE_LOOP = -3  # a step that lets silence repeat
_STEP = np.dtype([("word", "i4"), ("target", "i4"), ("weight", "f8")])
# One pronunciation of one word arc: its number, the word, the target node and the weight.
_Entry = tuple[int, int, int, float]


def build_phone_graph(graph: WordGraph, pronounce: Pronounce) -> PhoneGraph:
    """Expand the words of `graph` into phones. A word with no pronunciation gets no path."""
    words = dict.fromkeys(arc.word for state in graph for arc in state.arcs)
    lexicon = {word: variants for word in words if (variants := pronounce(word))}
    numbers = {word: number for number, word in enumerate(lexicon)}
    variants = [variant for each in lexicon.values() for variant in each]
    prons = _Pronunciations(
        _offsets(lexicon.values()),
        np.array([continues_word(word) for word in lexicon], bool),
        np.array([weight for _, weight in variants], float),
        _offsets(phones for phones, _ in variants),
        np.array([phone for phones, _ in variants for phone in phones], np.int64),
    )
    steps: list[tuple[int, int, float]] = []
    ends = [0]
    for state in graph:
        steps += [(numbers[word], to, weight) for word, to, weight in state.arcs if word in numbers]
        if state.final is not None:
            steps.append((END_OF_SPEECH, 0, state.final))
        steps += [(NO_PHONE, to, weight) for to, weight in state.skips]
        if state.silence_loop:
            steps.append((_SILENCE_LOOP, 0, _SILENCE))
        ends.append(len(steps))
    first, sources, costs, arcs = _expand_words(np.array(ends), np.array(steps, _STEP), prons)
    return PhoneGraph(first, arcs.take(np.lexsort((costs, sources))), 3 * len(graph), list(lexicon))


def _offsets(groups: Iterable[Sized]) -> np.ndarray:
    return np.array([0, *accumulate(map(len, groups))], np.int64)


@kernel
def _expand_words(
    first: np.ndarray, steps: np.ndarray, prons: _Pronunciations
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """State ``s`` of the word graph is three nodes.

    ``3s`` comes right after a word, and offers the pauses. ``3s + 1`` comes after a pause, so only
    a new word may follow. ``3s + 2`` is reached by backing off with no pause, so a non-initial
    subword unit may follow too.
    """
    arcs = [(0, 0, 0, 0, 0.0) for _ in range(0)]  # a source, and the fields of PHONE_ARC
    tails = {(n, n): n for n in range(0)}
    nodes = 3 * (len(first) - 1)
    for state in range(len(first) - 1):
        after_word = 3 * state
        paused = 3 * state + 1
        unpaused = 3 * state + 2
        own_steps = steps[first[state] : first[state + 1]]
        first_arc = len(arcs)
        for root, continues in ((paused, False), (unpaused, True)):
            entries = _entries_of(own_steps, prons, continues)
            nodes = _add_tree(root, entries, prons, tails, arcs, nodes)
        for step in own_steps:
            if step["word"] == END_OF_SPEECH:
                arcs.append((paused, paused, END_OF_SPEECH, NO_WORD, step["weight"]))
        for index in range(first_arc, len(arcs)):
            source, target, phone, word, weight = arcs[index]
            if source == paused:
                arcs.append((unpaused, target, phone, word, weight + _NO_PAUSE))
        for step in own_steps:
            if step["word"] == NO_PHONE:
                arcs.append((paused, 3 * step["target"] + 1, NO_PHONE, NO_WORD, step["weight"]))
                arcs.append((unpaused, 3 * step["target"] + 2, NO_PHONE, NO_WORD, step["weight"]))
        # At the start there is no word to continue.
        template, extra = (unpaused, 0.0) if state else (paused, _NO_PAUSE)
        for index in range(first_arc, len(arcs)):
            source, target, phone, word, weight = arcs[index]
            if source == template:
                arcs.append((after_word, target, phone, word, weight + extra))
        arcs.append((after_word, paused, SHORT_PAUSE, NO_WORD, _SHORT_PAUSE))
        arcs.append((after_word, paused, SILENCE, NO_WORD, _SILENCE))
        for step in own_steps:
            if step["word"] == _SILENCE_LOOP:
                arcs.append((paused, paused, SILENCE, NO_WORD, step["weight"]))
    return _as_arrays(arcs, nodes)


@kernel
def _entries_of(steps: np.ndarray, prons: _Pronunciations, continues: bool) -> list[_Entry]:
    """Those of the word-initial units among `steps`, or those of the non-initial ones."""
    entries = []
    for step in steps:
        word = wide(step["word"])
        if word >= 0 and prons.continues[word] == continues:
            for variant in range(prons.first[word], prons.first[word + 1]):
                weight = step["weight"] + prons.weights[variant]
                entries.append((variant, word, 3 * step["target"], weight))
    return entries


@kernel
def _add_tree(
    root: int, entries: list[_Entry], prons: _Pronunciations, tails: Any, arcs: Any, nodes: int
) -> int:
    """Add a lexical prefix tree. With LM look-ahead, a branch has the weight of its best word.

    `tails` has the first node of each shared tail, by its pronunciation and its target.
    `nodes` is the number of nodes so far, and the new number is returned.
    """
    starts = prons.starts
    phones = prons.phones
    stack = [(root, 0, 0.0, entries)]
    while stack:
        node, depth, lookahead, entries = stack.pop()
        next_phones = [0 for _ in range(0)]
        branches = [entries for _ in range(0)]  # the entries that go on with each of those
        for entry in entries:
            variant, word, target, weight = entry
            at = starts[variant] + depth
            if at + 1 == starts[variant + 1]:
                arcs.append((node, target, phones[at], word, weight - lookahead))
            elif phones[at] in next_phones:
                branches[next_phones.index(phones[at])].append(entry)
            else:
                next_phones.append(phones[at])
                branches.append([entry])
        for index, branch in enumerate(branches):
            phone = next_phones[index]
            variant, word, target, best = branch[0]
            if len(branch) > 1:
                best = max([weight for _, _, _, weight in branch])
                stack.append((nodes, depth + 1, best, branch))
                arcs.append((node, nodes, phone, NO_WORD, best - lookahead))
                nodes += 1
                continue
            # Tail sharing: once the word is unique, all trees share its remaining phones.
            if (variant, target) not in tails:
                tails[variant, target] = nodes
                end = starts[variant + 1] - 1
                for at in range(starts[variant] + 1, end):
                    arcs.append((nodes, nodes + 1, phones[at], NO_WORD, 0.0))
                    nodes += 1
                arcs.append((nodes, target, phones[end], word, 0.0))
                nodes += 1
            arcs.append((node, tails[variant, target] + depth, phone, NO_WORD, best - lookahead))
    return nodes


@kernel
def _as_arrays(listed: Any, nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """`PhoneGraph.first`; each arc's source and cost, to sort them by; and the arcs."""
    first = np.zeros(nodes + 1, np.int64)
    sources = np.empty(len(listed), np.int64)
    costs = np.empty(len(listed))
    arcs = np.empty(len(listed), PHONE_ARC)
    for index, (source, target, phone, word, weight) in enumerate(listed):
        arc = arcs[index]
        arc["target"], arc["phone"], arc["word"], arc["weight"] = target, phone, word, weight
        sources[index], costs[index] = source, -weight
        first[source + 1] += 1
    for node in range(nodes):
        first[node + 1] += first[node]
    return first, sources, costs, arcs
