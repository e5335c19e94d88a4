"""Lattice rescoring: replaces the first-pass LM scores with those of another language model.

An edge's weight also includes pronunciation, pause and look-ahead scores, so it cannot just be
replaced. Each word's old LM score is subtracted and its new one added, and each node is expanded
into one copy for each distinct pair of LM states.
"""

import math
from collections.abc import Hashable
from functools import cache
from pathlib import Path

import numpy as np

from asr.errors import AsrError, some
from asr.language.lexicon import Lexicon
from asr.language.subwords import continues_word
from asr.lm.scorers import FirstPassScorer, LmScorer, read_scorer
from asr.runtime.progress import log
from asr.search.lattice import EDGE, PAUSE, Lattice
from asr.search.settings import SearchSettings

_MAX_HISTORIES = 30  # at one node


class Rescorer:
    """Replaces the scores of `old`, the first-pass LM, with those of `new`."""

    def __init__(self, old: FirstPassScorer, new: LmScorer) -> None:
        self._old = old
        self._new = new

    def rescored(self, lattice: Lattice, settings: SearchSettings) -> Lattice:
        """The same sentences, less those that the new scores put outside the lattice beam."""
        histories: list[tuple] = [(self._old.start, self._new.start)]
        numbers: dict[Hashable, int] = {histories[0]: 0}

        @cache
        def step(history: int, word: int) -> tuple[int, float]:
            if word == PAUSE:
                return history, 0.0
            old, before = self._old.step(histories[history][0], lattice.words[word])
            new, after = self._new.step(histories[history][1], lattice.words[word])
            if numbers.setdefault((old, new), len(histories)) == len(histories):
                histories.append((old, new))
            return numbers[old, new], after - before

        @cache
        def last_step(history: int, word: int) -> tuple[int, float]:
            history, change = step(history, word)
            old, new = histories[history]
            return 0, change + self._new.end(new) - self._old.end(old)

        scale = settings.language_weight
        beam = settings.lattice_beam
        old_edges = lattice.edges.tolist()
        last = len(lattice.frames) - 1
        firsts = np.searchsorted(lattice.edges["end"], np.arange(last + 2)).tolist()
        # For each old node: its new nodes, each with its history and its best score so far.
        copies = [[(0, 0, 0.0)]]
        frames = [lattice.frames[0]]
        edges: list[tuple] = []
        for end in range(1, last + 1):
            advance = last_step if end == last else step
            best: dict[int, float] = {}
            incoming: dict[int, list[tuple]] = {}
            for start, _, word, score, weight in old_edges[firsts[end] : firsts[end + 1]]:
                for node, history, so_far in copies[start]:
                    target, change = advance(history, word)
                    changed = score + scale * change
                    incoming.setdefault(target, []).append((node, word, changed, weight + change))
                    if so_far + changed > best.get(target, -math.inf):
                        best[target] = so_far + changed
            ranked = sorted(best, key=best.__getitem__, reverse=True)[:_MAX_HISTORIES]
            copies.append([])
            for history in ranked:
                if best[history] >= best[ranked[0]] - beam:
                    copies[end].append((len(frames), history, best[history]))
                    edges += [(node, len(frames), *rest) for node, *rest in incoming[history]]
                    frames.append(lattice.frames[end])
        return Lattice(np.array(frames), np.array(edges, EDGE), lattice.words).trimmed(beam)


def load_rescorer(path: Path, old: FirstPassScorer, lexicon: Lexicon) -> Rescorer:
    """For the lattices of a search scored by `old`. Warns of words that the new LM lacks."""
    new = read_scorer(path, lexicon)
    words = old.words
    unknown = [word for word in words if not new.knows(word)]
    pieces = set(filter(continues_word, words))
    if pieces and pieces.issubset(unknown):
        raise AsrError(
            f"The search uses pieces of words, and {path} has none of them. "
            "Build it with --set ngram.units=syllables."
        )
    if len(unknown) == len(words):
        raise AsrError(
            f"{path} has none of the words that can be heard. Use a model of their language."
        )
    if unknown:
        log.warning(
            "%s lacks %d words, so they become unlikely: %s", path, len(unknown), some(unknown)
        )
    return Rescorer(old, new)
