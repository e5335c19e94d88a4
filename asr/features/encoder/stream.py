"""The encoder front end for live audio.

An utterance is encoded in fixed blocks, each with a look-ahead. A block also attends to the cached
keys and values of the last 10 s of speech, whichever utterances they came from.
"""

import time
import timeit
from functools import lru_cache, partial

import numpy as np

from asr.features.encoder.log_mel import FRAMING, encoder_input
from asr.features.encoder.projection import project
from asr.features.endpoints import frame_levels, peak_level
from asr.features.front_end import NewFrames
from asr.whisper.encoder import (
    PADDING_START,
    WINDOW,
    Context,
    Encoder,
    encoder_frames,
    padding_weights,
)
from asr.whisper.graph import BANDS, STRIDE

# In encoder frames of 20 ms.
_LIVE_BLOCK, _FILE_BLOCK, _LOOK_AHEAD = 48, 750, 16
_REMEMBERED = 500

_MOST_FALL_DB = 6.0  # of the level from one utterance to the next, so that a murmur stays faint
_TIMINGS = 3


class _Memory:
    """The keys and values of the last speech, which take the place of most of the padding."""

    def __init__(self, padding: np.ndarray) -> None:
        depth, self._first, width = padding.shape
        # Attention ignores the order of its keys, so the speech is a ring after the padding.
        self._rows = np.zeros((depth, self._first + _REMEMBERED, width), np.float32)
        self._rows[:, : self._first], self._written = padding, 0

    def context(self) -> Context:
        """Each frame of speech displaces two positions of padding, which is its own weight."""
        filled = min(self._written, _REMEMBERED)
        weights = padding_weights(PADDING_START + 2 * filled)
        rows = self._rows[:, self._first - len(weights) : self._first + filled]
        return Context(rows, np.append(weights, np.ones(filled)))

    def add(self, keys_and_values: list[np.ndarray], count: int) -> None:
        """Remember the first `count` frames."""
        kept = np.arange(count)[-_REMEMBERED:]
        for ring, new in zip(self._rows[:, self._first :], keys_and_values, strict=True):
            ring[(self._written + kept) % _REMEMBERED] = new[kept]
        self._written += count


class EncoderStream:
    """A `FeatureStream`. One that is not `live` has long blocks, and so fewer look-aheads."""

    def __init__(self, encoder: Encoder, projection: np.ndarray, *, live: bool) -> None:
        self._encoder = encoder
        self._projection = projection
        self._block = _LIVE_BLOCK if live else _FILE_BLOCK
        self._memory = _Memory(encoder.padding)
        self._start = 0  # the position of the utterance's first frame
        self._done = 0  # encoder frames of the utterance
        self._peak = self._least_peak = -np.inf

    def advance(self, samples: np.ndarray, *, final: bool) -> NewFrames | None:
        """Features that have been given never change, so the utterance never restarts."""
        frames = FRAMING.frames_in(len(samples))
        is_first = not self._done
        pieces = []
        while (end := STRIDE * (self._done + self._block + _LOOK_AHEAD)) <= frames:
            pieces.append(self._encode(samples, end, STRIDE * self._block))
        if final and frames > STRIDE * self._done:
            pieces.append(self._encode(samples, frames, frames - STRIDE * self._done))
        return NewFrames(np.concatenate(pieces), is_first) if pieces else None

    def end_utterance(self, *, had_words: bool) -> None:
        """The next utterance follows this one in Whisper's window, or begins a new window."""
        if had_words:
            self._least_peak = self._peak - _MOST_FALL_DB
        end = self._start + self._done
        self._start = end if end < WINDOW // 2 else 0
        self._done = 0

    def _encode(self, samples: np.ndarray, end: int, wanted: int) -> np.ndarray:
        """The next `wanted` features, having seen the utterance up to the mel frame `end`."""
        heard = samples[: (end - 1) * FRAMING.shift + FRAMING.window]
        self._peak = max(peak_level(frame_levels(heard, FRAMING)), self._least_peak)
        first = max(self._done - 1, 0)  # the convolutions reach one frame back
        mel = encoder_input(heard[STRIDE * first * FRAMING.shift :], self._peak)
        chosen = np.arange(self._done - first, encoder_frames(len(mel)))
        encoded = self._encoder.encode(
            mel, self._memory.context(), chosen=chosen, position=self._start + first, keep=True
        )
        self._memory.add(encoded.keys_and_values, count := encoder_frames(wanted))
        self._done += count
        return project(encoded.hidden[: count + 1], self._projection, wanted)


@lru_cache(maxsize=2)  # as many encoders as stay loaded
def measure_live_load(encoder: Encoder) -> float:
    """The share of one core that a stream's encoding takes, on this machine, during speech."""
    mel = np.zeros((STRIDE * (_LIVE_BLOCK + _LOOK_AHEAD), BANDS), np.float32)
    memory = _Memory(encoder.padding)
    speech = np.zeros((_REMEMBERED, encoder.width), np.float32)
    memory.add([speech] * len(encoder.padding), _REMEMBERED)
    encode = partial(encoder.encode, mel, memory.context(), keep=True)
    seconds = min(timeit.repeat(encode, timer=time.thread_time, repeat=_TIMINGS, number=1))
    return seconds / (STRIDE * _LIVE_BLOCK * FRAMING.frame_seconds)
