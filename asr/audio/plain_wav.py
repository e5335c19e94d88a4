"""The commonest kind of recording, read with no decoder: 16-bit mono WAV with the plainest header.

For a corpus of short files, opening each through libsndfile takes longer than its cepstra do.
"""

import os
import struct
from collections.abc import Iterator
from typing import IO, Self

import numpy as np

from asr.audio.source import BLOCK_SAMPLES

_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")
_PCM, _BYTES = 1, 2


class PlainWav:
    """A `Source`. The stream stays its opener's."""

    channels = 1

    def __init__(self, stream: IO[bytes], samplerate: int, frames: int) -> None:
        self._stream = stream
        self.samplerate = samplerate
        self.frames = frames

    @classmethod
    def of(cls, stream: IO[bytes]) -> Self | None:
        """None, with the stream back at its start, unless it is just such a file and is whole."""
        head, size = stream.read(_HEADER.size), stream.seek(0, os.SEEK_END)
        stream.seek(0)
        if len(head) < _HEADER.size:
            return None
        fields = _HEADER.unpack_from(head)
        rate, length = fields[6], size - _HEADER.size
        form = (b"WAVEfmt ", 16, _PCM, cls.channels, rate, _BYTES * rate, _BYTES, 8 * _BYTES)
        if fields != (b"RIFF", size - 8, *form, b"data", length):
            return None
        return cls(stream, rate, length // _BYTES)

    def blocks(self, first: int, last: int) -> Iterator[np.ndarray]:
        """As `Source.blocks`, in int16."""
        end = min(last, self.frames)
        self._stream.seek(_HEADER.size + _BYTES * first)
        for start in range(first, end, BLOCK_SAMPLES):
            data = self._stream.read(_BYTES * min(BLOCK_SAMPLES, end - start))
            yield np.frombuffer(data, "<i2", len(data) // _BYTES)[:, None]
