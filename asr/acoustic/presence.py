"""Whether a hybrid's scores show speech. A search cannot tell, since its grammar may need words."""

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.acoustic.topology import SILENCE

_VOWEL_FRAMES = 10
_LEAST_SHARE = 1 / 3  # of the lead that a typical state has at its own mean


def shows_speech(acoustic: AcousticModel, scores: np.ndarray, frames: int = _VOWEL_FRAMES) -> bool:
    """Whether the best state is ever well ahead of silence's, on average over so many `frames`."""
    silence = acoustic.tying.lookup(SILENCE, SILENCE, SILENCE)
    means = acoustic.mixtures.means
    distances = np.square(means[:, None] - means[silence]) / acoustic.mixtures.variances[silence]
    typical = np.median(distances.sum(axis=2).min(axis=1)) / 2
    leads = scores.max(axis=1) - scores[:, silence].max(axis=1)
    return bool(np.convolve(leads, np.ones(frames)).max() / frames > _LEAST_SHARE * typical)
