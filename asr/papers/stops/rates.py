"""The paper's four rates (IV.1), and the figures that are needed to judge them."""

from collections.abc import Sequence
from typing import NamedTuple

from asr.papers.stops.nearest import Decision
from asr.papers.stops.reference import OTHER


class Rates(NamedTuple):
    """Percentages. The first five know nothing of the stops that were never found."""

    correctly_classified: float  # the paper's measure: a rejected non-stop counts as correct
    misclassified: float
    correctly_rejected: float  # of the non-stops
    misrejected: float  # of the stops
    rejecting_everything: float  # what that would score by the paper's measure
    found: float  # of all the labelled stops
    six_way: float  # of the stops found, with rejection turned off
    six_way_of_all: float  # the same, with a stop that was not found counted as wrong


def rates_of(references: Sequence[str], decisions: Sequence[Decision], labelled: int) -> Rates:
    """Each decision's reference is a stop or `OTHER`, and the speech has `labelled` stops."""
    pairs = list(zip(references, decisions, strict=True))
    stops = [(truth, each) for truth, each in pairs if truth != OTHER]
    others = [each for truth, each in pairs if truth == OTHER]
    right = sum(truth == each.answer for truth, each in pairs)
    named = sum(truth == each.stop for truth, each in stops)
    shares = [
        (right, len(pairs)),
        (len(pairs) - right, len(pairs)),
        (sum(each.answer == OTHER for each in others), len(others)),
        (sum(each.answer == OTHER for _, each in stops), len(stops)),
        (len(others), len(pairs)),
        (len(stops), labelled),
        (named, len(stops)),
        (named, labelled),
    ]
    return Rates(*(100.0 * part / max(whole, 1) for part, whole in shares))
