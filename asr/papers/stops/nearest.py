"""The paper's classifier: the nearest class mean, then a tolerance interval (III.1.2)."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.papers.stops.reference import OTHER, STOPS, Example, Token

_LEAST_DEVIATION = 1e-6


class Decision(NamedTuple):
    """The likeliest stop, or None if nothing could be measured, and whether it is accepted."""

    stop: str | None
    accepted: bool

    @property
    def answer(self) -> str:
        """The stop, or `OTHER` for a rejection."""
        return self.stop if self.stop and self.accepted else OTHER


class _Classes(NamedTuple):
    """The classes that one token chooses among."""

    stops: np.ndarray  # (classes,): places in STOPS
    means: np.ndarray  # (classes, 2)
    deviations: np.ndarray  # (classes, 2)


class NearestMean:
    """Classes of one or more cues, learnt from the stops alone.

    Each cue has a class for each stop and position, and transitions one for each vowel too. Several
    cues are combined as chapter V proposes, so that one stands in where another is missing: the
    squared distances of those that were measured are added, each in units of its cue's variance.
    """

    def __init__(self, examples: Sequence[Example], cues: Sequence[str]) -> None:
        groups: dict[tuple[str, bool, str | None, str], list[tuple[float, float]]]
        groups = defaultdict(list)
        for (candidate, vowel), stop, _ in examples:
            for name, cue in candidate.cues.items():
                if stop != OTHER and name in cues:
                    context = vowel if name == "transitions" else None
                    groups[name, cue.final, context, stop].append(cue.values)
        rows = defaultdict(list)
        squares: dict[str, list[float]] = defaultdict(list)
        for (name, final, vowel, stop), values in groups.items():
            if len(values) > 1:  # equations 3.5 and 3.6
                mean, deviation = np.mean(values, axis=0), np.std(values, axis=0, ddof=1)
                row = STOPS.index(stop), mean, np.maximum(deviation, _LEAST_DEVIATION)
                for context in {vowel, None}:
                    rows[name, final, context].append(row)
                squares[name] += [float((row[2] ** 2).mean())] * len(values)
        self._variances = {name: float(np.mean(each)) for name, each in squares.items()}
        self._classes = {
            key: _Classes(*map(np.array, zip(*each, strict=True))) for key, each in rows.items()
        }

    def nearest(self, token: Token) -> tuple[str | None, float]:
        """The nearest stop, and the most standard deviations by which a value misses its mean.

        If the vowel is unknown, or was not seen in training, the classes of all vowels compete.
        """
        totals, misses = np.zeros(len(STOPS)), np.zeros(len(STOPS))
        possible = np.zeros(len(STOPS), bool)
        for name, cue in token.candidate.cues.items():
            classes = self._classes.get((name, cue.final, token.vowel))
            classes = classes or self._classes.get((name, cue.final, None))
            if classes is None:
                continue
            away = np.abs(cue.values - classes.means)
            squares = (away**2).sum(axis=1) / self._variances[name]  # 3.7, 3.15 and 3.21
            # A stop with no class here counts as the farthest, and another cue may speak for it.
            own, miss = np.full(len(STOPS), squares.max() + 1.0), np.zeros(len(STOPS))
            for index in np.argsort(-squares):
                stop = classes.stops[index]
                own[stop] = squares[index]
                miss[stop] = (away[index] / classes.deviations[index]).max()
            totals, misses = totals + own, np.maximum(misses, miss)
            possible[classes.stops] = True
        if not possible.any():
            return None, np.inf
        best = int(np.where(possible, totals, np.inf).argmin())
        return STOPS[best], float(misses[best])

    def decide(self, token: Token, tolerance: float) -> Decision:
        """Accept within `tolerance` standard deviations (3.9 and 3.10).

        By Chebyshev's inequality, at most ``1 / tolerance²`` of a class's values lie outside.
        """
        stop, miss = self.nearest(token)
        return Decision(stop, miss <= tolerance)
