"""Our addition to the method: removes what a speaker or a microphone adds to every spectrum."""

from collections.abc import Iterable, Sequence

import numpy as np

from asr.baselines.phoneme_dp.filter_bank import CHANNELS, Frames

_LOUD_DB = -20.0
_PRIOR_FRAMES = 200  # so that one word alone is not taken for the speaker's average


def loud_spectra(clips: Iterable[Frames | None]) -> np.ndarray:
    """The frames that are well clear of the background. Shape ``(frames, 20)``."""
    loud = [each.spectra[each.cues[:, 0] > _LOUD_DB] for each in clips if each]
    return np.concatenate([np.empty((0, CHANNELS)), *loud])


def equalized(clips: Sequence[Frames | None], average: np.ndarray) -> list[Frames | None]:
    """One speaker's clips, with their long-term spectrum moved towards `average`."""
    spectra = loud_spectra(clips)
    offset = (spectra - average).sum(axis=0) / (len(spectra) + _PRIOR_FRAMES)
    return [each._replace(spectra=each.spectra - offset) if each else None for each in clips]
