"""Whether the gap between two systems on the same utterances could be chance."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from asr.errors import AsrError
from asr.scoring.summary import Score, bootstrap_interval

SIGNIFICANT = 0.05
GAP_HEADINGS = ("Gap", "95% interval", "p", "Verdict")

Counts = Sequence[tuple[int, int]]  # each utterance's errors and reference words


class Gap(NamedTuple):
    """One system's WER less another's, in points, with a 95% interval and a two-sided p-value."""

    points: float
    interval: tuple[float, float]
    p_value: float

    @property
    def verdict(self) -> str:
        """What a table says of the first system."""
        if self.p_value >= SIGNIFICANT:
            return "may be chance" if self.points else "same WER"
        return "better" if self.points < 0 else "worse"

    @property
    def cells(self) -> list[str]:
        """Under `GAP_HEADINGS`."""
        interval = "{:+.1f} to {:+.1f}".format(*self.interval)
        return [f"{self.points:+.2f}", interval, p_value_text(self.p_value), self.verdict]


def paired_gap(one: Counts, other: Counts) -> Gap:
    """Both are scored on the same resampled utterances, so what they share cancels."""
    gaps = [(ours - theirs, words) for (ours, words), (theirs, _) in zip(one, other, strict=True)]
    differences, words = zip(*gaps, strict=True)
    points = 100 * sum(differences) / max(sum(words), 1)
    return Gap(points, bootstrap_interval(gaps), permutation_p_value(differences))


def gap_between(one: Score, other: Score) -> Gap:
    """The same for two scores against one reference."""
    ours, theirs = ({each.id: each for each in x._utterances} for x in (one, other))
    if ours.keys() != theirs.keys():
        raise AsrError("Some hypotheses have IDs and some have none. Give all of them IDs.")
    return paired_gap(
        *([(x[key].errors, x[key].counts[0]) for key in ours] for x in (ours, theirs))
    )


def permutation_p_value(differences: Iterable[int]) -> float:
    """The chance of a sum this far from 0, if each difference were as likely to have either sign.

    This is the matched-pairs permutation test, counted exactly and not sampled. If no difference
    is more than 1, it is McNemar's exact test.
    """
    nonzero = [each for each in differences if each]
    lesser = min(sum(x for x in nonzero if x > 0), -sum(x for x in nonzero if x < 0))
    # chances[n]: that those given a plus sign so far add up to n. Only the lower tail is needed.
    chances = np.zeros(lesser + 1)
    chances[0] = 1.0
    for size in map(abs, nonzero):
        chances[size:] += chances[:-size]
        chances /= 2
    return min(1.0, 2 * float(chances.sum()))


def p_value_text(p_value: float) -> str:
    """As a table shows it."""
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"
