"""The MFCC front end for live audio."""

from collections.abc import Callable

import numpy as np

from asr.features.analysis import energy_at, level_and_dither, scale_energy, static_cepstra
from asr.features.deltas import REACH
from asr.features.endpoints import frame_levels
from asr.features.front_end import NewFrames
from asr.features.running import Plan, RunningNormalizer
from asr.features.settings import FeatureSettings

_BLOCK = 16  # frames are given out this many at a time
_NO_PLAN = Plan(np.nan, 0)  # unequal to every plan


class MfccStream:
    """A `FeatureStream`. `normalized` makes features of statics and the mean to subtract."""

    def __init__(
        self,
        settings: FeatureSettings,
        prior: np.ndarray,
        normalized: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> None:
        self._settings = settings
        self._normalized = normalized
        self._normalizer = RunningNormalizer(prior, settings)
        self._statics = np.empty(0)
        self._levels = np.empty(0)
        self._plan = _NO_PLAN

    def advance(self, samples: np.ndarray, *, final: bool) -> NewFrames | None:
        """The utterance restarts whenever the plan for normalising it changes."""
        frames = self._settings.frames_in(len(samples))
        in_blocks = frames // _BLOCK * _BLOCK
        if not (frames if final else in_blocks > len(self._levels)):
            return None
        frames, ready = (frames, frames) if final else (in_blocks, in_blocks - REACH)
        levels = frame_levels(samples[self._span(len(self._levels), frames)], self._settings)
        self._levels = np.concatenate([self._levels, levels])
        # The plan ignores a last, partial block, so that the endpoint never causes a restart.
        plan = self._normalizer.plan(self._levels[: in_blocks or frames])
        if plan.peak != self._plan.peak:
            self._statics = np.empty((0, self._settings.statics), np.float32)
        self._add_statics(samples, frames, plan.peak)
        if restart := plan != self._plan:
            counted = self._statics[: plan.frames], self._levels[: plan.frames]
            self._plan = plan
            self._mean = self._normalizer.mean(*counted)
            self._given = 0
        context = max(0, self._given - REACH)
        features = self._normalized(self._statics[context:], self._mean)
        features = features[self._given - context : ready - context]
        self._given = ready
        return NewFrames(features, restart)

    def end_utterance(self, *, had_words: bool) -> None:
        """An utterance with words joins the running mean and level."""
        if had_words:
            self._normalizer.remember(self._statics, self._levels)
        self._levels = np.empty(0)
        self._plan = _NO_PLAN

    def _add_statics(self, samples: np.ndarray, frames: int, peak: float) -> None:
        # python_speech_features' frames depend on their neighbours, so its pieces must not vary.
        step = frames if self._settings.implementation == "htk" else _BLOCK
        pieces = [self._statics]
        for first in range(len(self._statics), frames, step):
            span = self._span(first, min(first + step, frames))
            piece = level_and_dither(samples[span], peak, self._settings, offset=span.start)
            pieces.append(static_cepstra(piece, self._settings))
            scale_energy(pieces[-1], energy_at(peak, self._settings), self._settings)
        self._statics = np.concatenate(pieces)

    def _span(self, first: int, end: int) -> slice:
        """The samples of the frames from `first` up to `end`."""
        shift = self._settings.shift
        return slice(first * shift, (end - 1) * shift + self._settings.window)
