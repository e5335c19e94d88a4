"""Whether a hybrid's scores show speech. A search cannot tell, since its grammar may need words."""

import numpy as np

from asr.acoustic.model import AcousticModel

_VOWEL_FRAMES = 10
_LEAST_SHARE = 1 / 3  # of the typical lead


def shows_speech(acoustic: AcousticModel, scores: np.ndarray, frames: int = _VOWEL_FRAMES) -> bool:
    """Whether the best state is ever well ahead of silence's, on average over so many `frames`."""
    leads = scores.max(axis=1) - scores[:, acoustic.silence_states].max(axis=1)
    best = np.convolve(leads, np.ones(frames)).max() / frames
    return bool(best > _LEAST_SHARE * acoustic.typical_lead)
