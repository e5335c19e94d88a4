"""The one reader of audio: any container in, mono float32 at the wanted rate out.

Samples are on the 16-bit scale (±32768), as HTK has them.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import soxr

from asr.audio.containers import check_rate, open_container
from asr.audio.source import TO_THE_END, Audio, Source
from asr.errors import AsrError

FULL_SCALE = 32768.0
# Videos and rarer codecs, whose sound users often convert and keep beside them.
CONVERTED_SUFFIXES = frozenset(
    {".wma", ".wmv", ".asf", ".mkv", ".mov", ".avi", ".flv", ".mpg", ".mpeg", ".m4v", ".ogv"}
    | {".mts", ".m2ts", ".3gp", ".3ga", ".amr", ".m4b", ".mp2", ".ac3", ".ape", ".wv", ".spx"}
)
AUDIO_SUFFIXES = CONVERTED_SUFFIXES | frozenset(
    {".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".nist", ".wv1"}
    | {".aif", ".aiff", ".au", ".caf", ".m4a", ".mp4", ".aac", ".webm", ".mka"}
)

_SEGMENT_OVERHANG_SECONDS = 0.5
_CANCELLED = 0.05  # of the power of the channels' difference


def sample_rate_of(audio: Audio) -> int:
    """The rate that the audio was stored at."""
    with open_container(audio) as file:
        return int(file.samplerate)


def seconds_of(audio: Audio) -> float:
    """The length, or 0 if the file cannot be read."""
    if audio.end is not None:
        return audio.end - audio.start
    try:
        with open_audio(audio) as sound:
            return sound.seconds
    except AsrError:
        return 0.0


def read_audio(audio: Audio, rate: int) -> np.ndarray:
    """All the samples, shape ``(samples,)``."""
    with open_audio(audio) as sound:
        return np.concatenate(list(sound.blocks(rate)))


class Sound:
    """An open recording. It is opened once only, since it may be a pipe."""

    def __init__(self, file: Source, audio: Audio) -> None:
        self._file, self._audio = file, audio
        self.stored_rate = int(file.samplerate)

    @property
    def seconds(self) -> float:
        """The length, as far as it is known with no decoding."""
        file, audio = self._file, self._audio
        return float((audio.end or file.frames / file.samplerate) - audio.start)

    def blocks(self, rate: int) -> Iterator[np.ndarray]:
        """The samples a block at a time, so that a long file needs little memory."""
        resampler = None
        if self.stored_rate != rate:
            resampler = soxr.ResampleStream(self.stored_rate, rate, 1, dtype="float32")
        for block in _stored_blocks(self._file, self._audio):
            if block.dtype.kind == "i":
                mono = block[:, 0].astype(np.float32)
            else:
                mono = mix_down(_in_phase(block), str(self._audio))
            yield resampler.resample_chunk(mono) if resampler else mono
        if resampler:
            yield resampler.resample_chunk(np.empty(0, np.float32), last=True)


@contextmanager
def open_audio(audio: Audio) -> Iterator[Sound]:
    """Open a recording for reading in blocks."""
    with open_container(audio) as file:
        yield Sound(file, audio)


def convert_samples(samples: np.ndarray, given_rate: int, rate: int) -> np.ndarray:
    """Bring ``(samples,)`` or ``(samples, channels)`` of floats (±1) or integers to our form."""
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fiu" or not samples.size:
        raise AsrError("Samples must be numbers of shape (samples,) or (samples, channels).")
    if samples.ndim == 2 and samples.shape[1] > samples.shape[0]:
        raise AsrError(f"Samples of shape {samples.shape} have channels first. Transpose them.")
    check_rate(given_rate, "The audio")
    scaled = samples.reshape(len(samples), -1).astype(np.float32)
    if samples.dtype.kind != "f":
        # Wider integers often hold 16-bit samples.
        is_narrow = samples.itemsize > 2 and np.abs(scaled).max() <= FULL_SCALE
        half_range = FULL_SCALE if is_narrow else 2.0 ** (8 * min(samples.itemsize, 4) - 1)
        scaled = scaled / half_range - (samples.dtype.kind == "u")
    mono = mix_down(scaled, "The audio")
    return mono if given_rate == rate else soxr.resample(mono, given_rate, rate)


def mix_down(block: np.ndarray, name: str) -> np.ndarray:
    """From ``(samples, channels)`` of floats within ±1 to ``(samples,)`` on the 16-bit scale."""
    mono = block[:, 0] if block.shape[1] == 1 else block.mean(axis=1)
    peak = float(np.abs(mono).max())
    if not peak < 2.0**32:
        raise AsrError(f"{name} has samples that are infinite or not numbers. Export it again.")
    # Some programs write floats on the 16-bit scale; a greater range would overflow when squared.
    return np.clip(mono, -FULL_SCALE, FULL_SCALE) * np.float32(FULL_SCALE)


def _in_phase(block: np.ndarray) -> np.ndarray:
    """A balanced microphone in a stereo socket gives opposite channels, whose mean is silence."""
    if block.shape[1] != 2:
        return block
    left, right = block.T
    with np.errstate(all="ignore"):  # `mix_down` refuses what is not finite
        is_opposed = (left + right).var() < _CANCELLED * (left - right).var()
    return block * np.array([1, -1], np.float32) if is_opposed else block


def _stored_blocks(file: Source, audio: Audio) -> Iterator[np.ndarray]:
    first = round(audio.start * file.samplerate)
    last = TO_THE_END if audio.end is None else round(audio.end * file.samplerate)
    overhang = 0 if audio.end is None else audio.end - file.frames / file.samplerate
    if overhang > _SEGMENT_OVERHANG_SECONDS or (first and first >= file.frames):
        seconds = file.frames / file.samplerate
        raise AsrError(f"{audio} ends at {seconds:.2f} s, before its segment does. Fix the times.")
    if (audio.channel or 0) >= file.channels:
        raise AsrError(f"{audio} has no channel {audio.channel}. They are counted from 0.")
    is_empty = True
    for block in file.blocks(first, last):
        is_empty = False
        yield block if audio.channel is None else block[:, audio.channel, None]
    if is_empty:
        raise AsrError(f"{audio} holds no samples. Record or copy it again.", code="empty_audio")
