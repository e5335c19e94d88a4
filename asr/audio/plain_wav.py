"""The commonest kind of recording, read with no decoder: 16-bit mono WAV with the plainest header.

For a corpus of short files, opening each through libsndfile takes longer than its cepstra do.
"""

import os
import struct
from typing import IO, Any, Self

import numpy as np

_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")
_PCM, _BYTES = 1, 2


class PlainWav:
    """As much of `soundfile.SoundFile` as the reader uses. The stream stays its opener's."""

    channels, subtype = 1, "PCM_16"

    def __init__(self, stream: IO[bytes], samplerate: int, frames: int) -> None:
        self._stream, self.samplerate, self.frames = stream, samplerate, frames
        self.seek(0)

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

    def seek(self, frame: int) -> None:
        """Go to a sample."""
        self._stream.seek(_HEADER.size + _BYTES * frame)

    def read(self, frames: int, **_form: Any) -> np.ndarray:
        """Up to so many samples, as int16 of shape ``(samples, 1)``."""
        data = self._stream.read(_BYTES * frames)
        return np.frombuffer(data, "<i2", len(data) // _BYTES)[:, None]
