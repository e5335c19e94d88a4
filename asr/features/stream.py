"""The HTK-exact front end, fed a piece of audio at a time."""

import numpy as np

from asr.features.deltas import REACH, add_deltas
from asr.features.mfcc import htk_cepstra
from asr.features.settings import FeatureSettings


class MfccStream:
    """Turns samples into full feature vectors. How the samples are divided makes no difference."""

    def __init__(self, settings: FeatureSettings) -> None:
        self._settings = settings
        self._samples = np.empty(0, np.float32)
        self._statics = np.empty((0, settings.cepstra + 1), np.float32)
        self._returned = 0  # leading rows of _statics that are kept only as context

    def feed(self, samples: np.ndarray) -> np.ndarray:
        """Take samples, and return the frames that they complete, ``(frames, dimensions)``."""
        self._samples = np.concatenate([self._samples, samples], dtype=np.float32)
        statics = htk_cepstra(self._samples, self._settings)
        self._samples = self._samples[len(statics) * self._settings.shift :]
        self._statics = np.concatenate([self._statics, statics])
        return self._take(max(self._returned, len(self._statics) - REACH))

    def finish(self) -> np.ndarray:
        """Return the last frames, which were waiting for what might follow them."""
        return self._take(len(self._statics))

    def _take(self, end: int) -> np.ndarray:
        features = add_deltas(self._statics)[self._returned : end]
        dropped = max(0, end - REACH)
        self._statics, self._returned = self._statics[dropped:], end - dropped
        return features
