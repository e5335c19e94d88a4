"""Measures the cues of each possible stop (III.1.1 to III.3.1).

Nothing here sees a label. A candidate is a silence that ends in a release.
"""

from typing import NamedTuple

import numpy as np

from asr.papers.stops.closures import find_closures
from asr.papers.stops.formants import FRAME_SECONDS, FREQUENCIES, Spectra, track_formants
from asr.papers.stops.settings import StopSettings

CUES = ("transitions", "silence", "onset")

_FRAME_MS = 1000 * FRAME_SECONDS
_STEADY_FRAMES = 3
_BAND_EDGES = np.searchsorted(FREQUENCIES, [100, 400, 800, 1300, 1900, 2600, 3400, 4200])


class Cue(NamedTuple):
    """One measurement on F1 and one on F2. A stop is `final` if no vowel follows it."""

    final: bool
    values: tuple[float, float]


class Candidate(NamedTuple):
    """A possible stop. Times are in seconds, and a cue that could not be measured is left out."""

    closure: float
    release: float
    cues: dict[str, Cue]  # transitions in percent, the others in milliseconds
    steady: float  # the time of the vowel that the transitions were measured on
    vowel_formants: tuple[float, float]  # at that time; NaN without transitions
    burst: np.ndarray  # band levels in decibels, around the closure and the release


def find_candidates(spectra: Spectra, settings: StopSettings) -> list[Candidate]:
    """Every possible stop of an utterance, in order."""
    return measure_closures(spectra, find_closures(spectra, settings), settings)


def measure_closures(
    spectra: Spectra, closures: list[tuple[int, int]], settings: StopSettings
) -> list[Candidate]:
    """The cues of each ``(closure, release)``, given as frames."""
    if not closures:
        return []
    tracks = track_formants(spectra, settings)
    bands = 10 * np.log10(np.add.reduceat(spectra.power, _BAND_EDGES, axis=1))
    bands -= np.percentile(bands, 90, axis=0)  # takes out the volume and the microphone
    return [_measure(tracks, bands, *each, settings) for each in closures]


class _Side(NamedTuple):
    """One formant, going away from the silence. Times are frames from the silence's edge."""

    first: int  # where the formant appears
    length: int  # how long it lasts from there
    steady: int | None
    edge_hz: float
    steady_hz: float


def _measure(
    tracks: np.ndarray, bands: np.ndarray, closure: int, release: int, settings: StopSettings
) -> Candidate:
    after, before = _sides(tracks[release:], settings), _sides(tracks[:closure][::-1], settings)
    voiced = all(side.length >= _STEADY_FRAMES for side in after)
    cues, steady, vowel = {}, release, (np.nan, np.nan)
    if all(side.steady is not None for side in after):  # equations 3.1, 3.2, 3.17 and 3.18
        one, two = (100 * (side.steady_hz / side.edge_hz - 1) for side in after)
        cues["transitions"] = Cue(False, (one, two))
        cues["onset"] = _duration(False, [side.steady or 0 for side in after])
        steady = release + max(side.steady or 0 for side in after) + 1
        vowel = after[0].steady_hz, after[1].steady_hz
    elif all(side.steady is not None for side in before):  # 3.3 and 3.4
        one, two = (100 * (side.edge_hz / side.steady_hz - 1) for side in before)
        cues["transitions"] = Cue(True, (one, two))
        steady = closure - max(side.steady or 0 for side in before) - 2
        vowel = before[0].steady_hz, before[1].steady_hz
    if not voiced:  # 3.19 and 3.20
        cues["onset"] = _duration(True, [side.length for side in after])
    if closure > 0 and (release - closure) * _FRAME_MS <= settings.max_silence_ms:  # 3.11 to 3.14
        # F1 may last through a closure, as the voice bar of a voiced stop.
        inside = int(np.isnan(tracks[closure:release, 0]).sum()), release - closure
        gaps = [n + a.first + b.first for n, a, b in zip(inside, after, before, strict=True)]
        cues["silence"] = _duration(not voiced, gaps)
    around = np.clip([closure - 2, *(release + np.array([-1, 0, 1, 3, 5]))], 0, len(bands) - 1)
    quiet = bands[closure : max(release, closure + 1)].mean(axis=0)
    return Candidate(
        closure * FRAME_SECONDS,
        release * FRAME_SECONDS,
        cues,
        (steady + 0.5) * FRAME_SECONDS,
        vowel,
        np.append(bands[around], quiet),
    )


def _duration(final: bool, frames: list[int]) -> Cue:
    return Cue(final, (frames[0] * _FRAME_MS, frames[1] * _FRAME_MS))


def _sides(tracks: np.ndarray, settings: StopSettings) -> list[_Side]:
    """Follow both formants as far as the next silence, or as far as a transition can last."""
    tracks = tracks[: round(settings.max_transition_ms / _FRAME_MS) + _STEADY_FRAMES]
    sounding = ~np.isnan(tracks[:, 1])
    ends = np.flatnonzero(sounding[:-1] & ~sounding[1:])
    if len(ends):
        tracks = tracks[: ends[0] + 1]
    return [_side(track.tolist(), settings.steady_hz) for track in tracks.T]


def _side(track: list[float], tolerance: float) -> _Side:
    present = [n for n, value in enumerate(track) if not np.isnan(value)]
    if not present:
        return _Side(len(track), 0, None, np.nan, np.nan)
    first, length = present[0], present[-1] + 1 - present[0]
    for start, last in zip(present, present[_STEADY_FRAMES - 1 :], strict=False):
        run = track[start : last + 1]
        if len(run) == _STEADY_FRAMES and max(run) - min(run) <= tolerance:
            return _Side(first, length, start, track[first], sum(run) / len(run))
    return _Side(first, length, None, track[first], np.nan)
