"""Segments, and the rules that tidy a string of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.baselines.phoneme_dp.inventory import SILENCE

_SHORTEST = 3  # frames
_INTERRUPTION = 3


class Segment(NamedTuple):
    """Some frames, with each phoneme's log likelihood summed over them.

    A phoneme that the segment's group excludes has minus infinity.
    """

    start: int
    stop: int
    scores: np.ndarray

    @property
    def length(self) -> int:
        """In frames."""
        return self.stop - self.start

    @property
    def first(self) -> int:
        """The likeliest phoneme."""
        return int(self.scores.argmax())

    def candidates(self) -> tuple[int, int, float]:
        """The two likeliest phonemes, and the first's share of their likelihood for a frame."""
        first, second = np.argsort(-self.scores, kind="stable")[:2].tolist()
        lead = (self.scores[first] - self.scores[second]) / self.length
        return first, second if np.isfinite(lead) else first, float(1 / (1 + np.exp(-lead)))


def smooth(segments: Sequence[Segment]) -> list[Segment]:
    """Rewrite a string until no rule applies. What is left is continuous and does not overlap.

    1. Neighbours with the same first candidate join.
    2. A brief segment between two of the same phoneme joins them.
    3. A segment too short to be a phoneme joins the neighbour that it is more like.
    4. Silence at either end is dropped.
    """
    string = list(segments)
    firsts = [each.first for each in string]
    while len(string) > 1 and (rule := _next_rule(string, firsts)):
        keeper, absorbed = string[rule[0]], string[rule[1]]
        if firsts[rule[0]] == firsts[rule[1]]:
            scores = keeper.scores + absorbed.scores
        else:
            scores = keeper.scores * (1 + absorbed.length / keeper.length)
        start, stop = min(keeper.start, absorbed.start), max(keeper.stop, absorbed.stop)
        string[rule[0]] = Segment(start, stop, scores)
        del string[rule[1]], firsts[rule[1]]
    sounding = [n for n, first in enumerate(firsts) if first != SILENCE]
    return string[sounding[0] : sounding[-1] + 1] if sounding else []


def _next_rule(string: Sequence[Segment], firsts: Sequence[int]) -> tuple[int, int] | None:
    """The segment that stays, and the neighbour that it takes in."""
    count = len(string)
    for n in range(count - 1):
        if firsts[n] == firsts[n + 1]:
            return n, n + 1
    for n in range(1, count - 1):
        around = firsts[n - 1]
        is_brief = string[n].length <= _INTERRUPTION
        if is_brief and around == firsts[n + 1] == string[n].candidates()[1]:
            return n - 1, n
    n = min(range(count), key=lambda n: string[n].length)
    if string[n].length >= _SHORTEST:
        return None
    neighbours = [m for m in (n - 1, n + 1) if 0 <= m < count]
    return max(neighbours, key=lambda m: (string[n].scores[firsts[m]], firsts[m] != SILENCE)), n
