"""The one reader of audio: any container in, mono float32 at the wanted rate out.

Samples are on the 16-bit scale (±32768), as HTK has them.
"""

import io
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import soundfile
import soxr

from asr.errors import AsrError

FULL_SCALE = 32768.0
AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".nist", ".wv1"}
    | {".aif", ".aiff", ".au", ".caf", ".m4a", ".mp4", ".aac", ".webm", ".mka"}
)
MIN_RATE, MAX_RATE = 2_000, 768_000

_BLOCK_SAMPLES = 2**18
_SEGMENT_OVERHANG_SECONDS = 0.5


@dataclass(frozen=True)
class Audio:
    """Where an utterance's sound is: a file or a shell command's output, whole or in part."""

    path: Path | None = None
    command: str | None = None
    start: float = 0.0
    end: float | None = None

    def __str__(self) -> str:
        return str(self.path or f"the output of '{self.command}'")


def sample_rate_of(audio: Audio) -> int:
    """The rate that the audio was stored at."""
    with _open(audio) as file:
        return int(file.samplerate)


def read_audio(audio: Audio, rate: int) -> np.ndarray:
    """All the samples, shape ``(samples,)``."""
    return np.concatenate(list(read_blocks(audio, rate)))


def read_blocks(audio: Audio, rate: int) -> Iterator[np.ndarray]:
    """The samples a block at a time, so that a long file needs little memory."""
    with _open(audio) as file:
        resampler = None
        if file.samplerate != rate:
            resampler = soxr.ResampleStream(file.samplerate, rate, 1, dtype="float32")
        for block in _stored_blocks(file, audio):
            mono = _mix_down(block, str(audio))
            yield resampler.resample_chunk(mono) if resampler else mono
        if resampler:
            yield resampler.resample_chunk(np.empty(0, np.float32), last=True)


def convert_samples(samples: np.ndarray, given_rate: int, rate: int) -> np.ndarray:
    """Bring ``(samples,)`` or ``(samples, channels)`` of floats (±1) or integers to our form."""
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fiu" or not samples.size:
        raise AsrError("Samples must be numbers of shape (samples,) or (samples, channels).")
    if samples.ndim == 2 and samples.shape[1] > samples.shape[0]:
        raise AsrError(f"Samples of shape {samples.shape} have channels first. Transpose them.")
    _check_rate(given_rate, "The audio")
    scaled = samples.reshape(len(samples), -1).astype(np.float32)
    if samples.dtype.kind != "f":
        half_range = 2.0 ** (8 * samples.itemsize - 1) if samples.itemsize < 8 else FULL_SCALE
        scaled = scaled / half_range - (samples.dtype.kind == "u")
    mono = _mix_down(scaled, "The audio")
    return mono if given_rate == rate else soxr.resample(mono, given_rate, rate)


def _mix_down(block: np.ndarray, name: str) -> np.ndarray:
    mono = block[:, 0] if block.shape[1] == 1 else block.mean(axis=1)
    peak = float(np.abs(mono).max())
    if not peak < 2.0**32:
        raise AsrError(f"{name} has samples that are infinite or not numbers. Export it again.")
    # Some programs write floats on the 16-bit scale; a greater range would overflow when squared.
    return np.clip(mono, -FULL_SCALE, FULL_SCALE) * np.float32(FULL_SCALE)


def _stored_blocks(file: soundfile.SoundFile, audio: Audio) -> Iterator[np.ndarray]:
    first = round(audio.start * file.samplerate)
    last = file.frames if audio.end is None else round(audio.end * file.samplerate)
    if (first and first >= file.frames) or (
        last > file.frames + _SEGMENT_OVERHANG_SECONDS * file.samplerate
    ):
        seconds = file.frames / file.samplerate
        raise AsrError(f"{audio} ends at {seconds:.2f} s, before its segment does. Fix the times.")
    if first:
        file.seek(first)
    position = first
    size = max(1, _BLOCK_SAMPLES // file.channels)
    while position < last:
        block = file.read(min(size, last - position), dtype="float32", always_2d=True)
        if not len(block):
            break
        position += len(block)
        yield block
    if position == first:
        raise AsrError(f"{audio} holds no samples. Record or copy it again.")


def _check_rate(rate: int, name: str) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise AsrError(f"{name} has a rate of {rate} Hz. It must be {MIN_RATE} to {MAX_RATE} Hz.")


@contextmanager
def _open(audio: Audio) -> Iterator[soundfile.SoundFile]:
    with ExitStack() as stack:
        try:
            if audio.path is None:
                stream = _run(str(audio.command), stack, str(audio))
            else:
                stream = stack.enter_context(open(audio.path, "rb", buffering=0))  # noqa: PTH123
            file = stack.enter_context(_decoder(stream, audio, stack))
            _check_rate(file.samplerate, str(audio))
            yield file
        except FileNotFoundError:
            raise AsrError(f"{audio} does not exist. Check the path.") from None
        except OSError as error:
            raise AsrError(f"{audio} cannot be read: {error.strerror}.") from None
        except soundfile.LibsndfileError as error:
            reason = error.error_string.rstrip(".")
            raise AsrError(f"{audio} is damaged or is not audio ({reason}). Replace it.") from None


def _decoder(stream: IO[bytes], audio: Audio, stack: ExitStack) -> soundfile.SoundFile:
    """Open by content. The library gets a descriptor, so it never sees a misleading name."""
    if not stream.seekable():
        stream = _copy(stream, stack)
    head = stream.read(1024)
    stream.seek(0)
    if not head:
        raise AsrError(f"{audio} is empty. Record or copy it again.")
    if head.startswith(b"NIST") and b"shorten" in head:
        raise AsrError(f"{audio} is compressed with Shorten. Unpack it with sph2pipe first.")
    if head[4:8] == b"ftyp" or head.startswith((b"\x1a\x45\xdf\xa3", b"\xff\xf1", b"\xff\xf9")):
        stream = _through_ffmpeg(audio, stack)
    elif head.startswith(b"RIFF") and (length_at := _zero_length_at(head)):
        # A program that writes WAV to a pipe cannot go back to fill in the lengths.
        stream = _copy(stream, stack)
        for offset in (4, length_at):
            stream.seek(offset)
            stream.write(b"\xff\xff\xff\xff")
        stream.seek(0)
    return soundfile.SoundFile(stream.fileno(), closefd=False)


def _zero_length_at(head: bytes) -> int | None:
    position = 12
    while position + 8 <= len(head):
        length = int.from_bytes(head[position + 4 : position + 8], "little")
        if head[position : position + 4] == b"data":
            return position + 4 if length == 0 else None
        position += 8 + length + length % 2
    return None


def _temporary(stack: ExitStack) -> IO[bytes]:
    return stack.enter_context(tempfile.TemporaryFile(buffering=0))


def _copy(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    copy = _temporary(stack)
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def _through_ffmpeg(audio: Audio, stack: ExitStack) -> IO[bytes]:
    if audio.path is None or not shutil.which("ffmpeg"):
        raise AsrError(f"{audio} is M4A, AAC or WebM. Install ffmpeg, or convert it to WAV.")
    source = ["-protocol_whitelist", "file", "-i", f"file:{audio.path}"]
    output = ["-vn", "-c:a", "pcm_f32be", "-f", "au", "-"]
    return _run(["ffmpeg", "-v", "error", *source, *output], stack, str(audio))


def _run(command: str | list[str], stack: ExitStack, name: str) -> IO[bytes]:
    output = _temporary(stack)
    done = subprocess.run(
        command,
        shell=isinstance(command, str),
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=subprocess.PIPE,
    )
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise AsrError(f"{name} cannot be read: {said or f'exit status {done.returncode}'}")
    output.seek(0, io.SEEK_SET)
    return output
