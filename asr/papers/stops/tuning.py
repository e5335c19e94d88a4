"""Chooses the thresholds that the paper adjusts to its data, on held-out training speech."""

from collections.abc import Sequence
from itertools import product

from asr.decoding.alignment import PhoneSpan
from asr.papers.stops.closures import find_closures
from asr.papers.stops.formants import FRAME_SECONDS, Spectra
from asr.papers.stops.nearest import Decision, NearestMean
from asr.papers.stops.rates import rates_of
from asr.papers.stops.reference import OTHER, STOPS, Example, stops_at
from asr.papers.stops.settings import StopSettings

_FLOORS = {"f1_floor_db": (20.0, 30.0, 40.0), "f2_floor_db": (30.0, 35.0, 40.0, 45.0, 50.0)}
_TOLERANCES = (1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0)


def choose_floors(
    held_out: Sequence[tuple[Spectra, Sequence[PhoneSpan]]], settings: StopSettings
) -> dict[str, float]:
    """The floors whose empty frames find stops best, by F-measure. One that was given is kept.

    The paper's measure would be no guide: it rises with every easy non-stop that is found.
    """
    labelled = sum(each.phone in STOPS for _, spans in held_out for each in spans)

    def merit(floors: dict[str, float]) -> float:
        tried, answers = settings.changed({**floors, "closures": "empty"}), []
        for spectra, spans in held_out:
            closures = find_closures(spectra, tried)
            times = [(a * FRAME_SECONDS, b * FRAME_SECONDS) for a, b in closures]
            answers += stops_at(times, spans)
        return sum(each != OTHER for each in answers) / max(labelled + len(answers), 1)

    grid = {key: each for key, each in _FLOORS.items() if key not in settings.model_fields_set}
    return max((dict(zip(grid, x, strict=True)) for x in product(*grid.values())), key=merit)


def choose_tolerance(
    train: Sequence[Example],
    held_out: Sequence[Example],
    cues: Sequence[str],
    max_misrejection: float,
) -> float:
    """The best by the paper's measure of those that reject few enough stops, or else the widest."""
    means, references = NearestMean(train, cues), [each.stop for each in held_out]
    nearest = [means.nearest(each.token) for each in held_out]
    merits = {}
    for tolerance in reversed(_TOLERANCES):
        decisions = [Decision(stop, miss <= tolerance) for stop, miss in nearest]
        rates = rates_of(references, decisions, 0)
        if rates.misrejected <= max_misrejection:
            merits[tolerance] = rates.correctly_classified
    return max(merits, key=merits.__getitem__, default=_TOLERANCES[-1])
