"""Audio that arrives a chunk at a time, brought to the form that `reader` gives."""

import numpy as np
import soxr

from asr.audio.containers import check_rate
from asr.audio.reader import FULL_SCALE, mix_down
from asr.errors import AsrError

_NOTHING = np.empty(0, np.float32)


class ChunkConverter:
    """Turns chunks at `given_rate` into mono float32 at `rate`, however they are divided."""

    def __init__(self, given_rate: int, rate: int) -> None:
        check_rate(given_rate, "The audio")
        self._resampler = None
        if given_rate != rate:
            self._resampler = soxr.ResampleStream(given_rate, rate, 1, dtype="float32")
        self._odd_byte = b""

    def convert(self, chunk: bytes | np.ndarray) -> np.ndarray:
        """Take 16-bit little-endian PCM, or an array of int16 or of floats within ±1."""
        if isinstance(chunk, bytes | bytearray | memoryview):
            data = self._odd_byte + chunk
            self._odd_byte = data[len(data) // 2 * 2 :]
            mono = np.frombuffer(data, "<i2", len(data) // 2).astype(np.float32)
        else:
            mono = _from_array(chunk)
        return self._resampler.resample_chunk(mono) if self._resampler and len(mono) else mono

    def flush(self) -> np.ndarray:
        """The samples that the resampler was holding back."""
        if self._resampler is None:
            return _NOTHING
        rest: np.ndarray = self._resampler.resample_chunk(_NOTHING, last=True)
        self._resampler.clear()
        return rest


def _from_array(chunk: np.ndarray) -> np.ndarray:
    # The scale of a wider integer could only be guessed, and not from one chunk.
    kind = chunk.dtype.str[1:] if isinstance(chunk, np.ndarray) else ""
    if not kind.startswith(("f", "i2")) or chunk.ndim not in (1, 2):
        raise AsrError(
            "A stream takes bytes of 16-bit PCM, or an array of int16 or floats of shape "
            "(samples,) or (samples, channels)."
        )
    if not chunk.size:
        return _NOTHING
    if chunk.ndim == 2 and chunk.shape[1] > max(len(chunk), 64):
        raise AsrError(f"Samples of shape {chunk.shape} have channels first. Transpose them.")
    scaled = chunk.reshape(len(chunk), -1).astype(np.float32)
    return mix_down(scaled / np.float32(FULL_SCALE) if kind == "i2" else scaled, "The audio")
