"""Evens out microphones before LPC analysis, as mean normalisation does for MFCCs.

The papers recorded everyone through one microphone, and had no need of this.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from asr.baselines.base import Spoken
from asr.corpus.portions import in_order, speaker_groups
from asr.features import lpc
from asr.features.endpoints import word_bounds

_CEPSTRA, _FRAME_SECONDS, _TAPS = 10, 0.025, 128
_PRIOR_FRAMES = 200.0  # a word or two says more about those words than about the microphone


class Equalizer(NamedTuple):
    """`target` is the training speech's mean LPC cepstrum. With none, nothing is changed."""

    rate: int
    target: np.ndarray | None

    @classmethod
    def learn(
        cls, examples: Sequence[Spoken], rate: int, *, enabled: bool
    ) -> tuple["Equalizer", list[Spoken]]:
        """The equaliser for these examples, and the examples equalised."""
        if not enabled:
            return cls(rate, None), list(examples)
        cepstra = np.concatenate([_cepstra(each.samples, rate) for each in examples])
        equalizer = cls(rate, cepstra.sum(axis=0) / max(len(cepstra), 1))
        groups = speaker_groups(each.speaker or None for each in examples)
        by_speaker = (equalizer.apply([examples[n].samples for n in own]) for own in groups)
        pairs = zip(examples, in_order(groups, by_speaker), strict=True)
        return equalizer, [each._replace(samples=clip) for each, clip in pairs]

    def apply(self, clips: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Filter one speaker's clips, so that their mean spectrum comes near the target."""
        if self.target is None or not clips:
            return list(clips)
        cepstra = np.concatenate([_cepstra(clip, self.rate) for clip in clips])
        excess = (cepstra - self.target).sum(axis=0) / (len(cepstra) + _PRIOR_FRAMES)
        # The transform of a one-sided cepstrum is the log of a minimum-phase filter's response.
        response = np.exp(-scipy.fft.rfft(np.r_[0.0, excess], _TAPS))
        taps = scipy.fft.irfft(response).astype(np.float32)
        return [np.convolve(clip, taps)[: len(clip)] for clip in clips]

    def to_members(self) -> dict[str, Any]:
        """This as members of an archive."""
        return {} if self.target is None else {"channel.npy": self.target}

    @classmethod
    def from_members(cls, members: Mapping[str, Any], rate: int) -> "Equalizer":
        """Undo `to_members`."""
        target = members.get("channel.npy")
        return cls(rate, None if target is None else target.reshape(_CEPSTRA))


def _cepstra(clip: np.ndarray, rate: int) -> np.ndarray:
    size = round(_FRAME_SECONDS * rate)
    word = lpc.preemphasize(clip, 0.95)[word_bounds(clip, rate) or slice(0)]
    lags = lpc.windowed_autocorrelation(lpc.frames_of(word, size, size // 2), _CEPSTRA)
    return lpc.lpc_cepstra(lpc.durbin(lags), _CEPSTRA)[:, 1:]
