"""Finds the silences that may be stops, from the sound alone."""

import numpy as np
from scipy.signal import find_peaks

from asr.papers.stops.formants import FREQUENCIES, Spectra, track_formants
from asr.papers.stops.settings import StopSettings

_ABOVE_VOICE_BAR = FREQUENCIES > 350
_DIP_WIDTH = 0.75  # a dip ends where the level has climbed this share of `dip_db`


def find_closures(spectra: Spectra, settings: StopSettings) -> list[tuple[int, int]]:
    """The first frame of each silence that ends, and the frame of its release."""
    if not len(spectra.power):
        return []
    if settings.closures == "dips":
        return _dips(spectra, settings.dip_db)
    # F2 decides, because a voiced closure still has a peak in the range of F1.
    edges = np.diff(np.isnan(track_formants(spectra, settings)[:, 1]).astype(int), prepend=0)
    starts, ends = np.flatnonzero(edges > 0).tolist(), np.flatnonzero(edges < 0).tolist()
    return list(zip(starts, ends, strict=False))


def _dips(spectra: Spectra, depth: float) -> list[tuple[int, int]]:
    """Valleys `depth` decibels below the sound on both sides, however loud that sound is."""
    levels = 10 * np.log10(spectra.power[:, _ABOVE_VOICE_BAR]).mean(axis=1)
    levels = np.append(levels.max(), levels)  # makes a valley of the silence at the start
    closures = set()
    for bottom in find_peaks(-levels, prominence=depth)[0]:
        outside = np.flatnonzero(levels >= levels[bottom] + _DIP_WIDTH * depth)
        place = np.searchsorted(outside, bottom)
        closures.add((int(outside[place - 1]), int(outside[place]) - 1))
    return sorted(closures)
