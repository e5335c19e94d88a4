"""Opens audio by its content: through libsndfile, and through ffmpeg for what that cannot read."""

import io
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeAlias

import soundfile

from asr.audio.decoded import DecodedReader, reader_of
from asr.audio.ffmpeg import decoded_by_ffmpeg
from asr.audio.plain_wav import PlainWav
from asr.audio.repair import lacks_its_end, mp3_lacks_its_end, mp3_with_true_length, wav_data_chunk
from asr.audio.scratch import ScratchError, copy_of, output_of
from asr.errors import AsrError
from asr.runtime.progress import log

MIN_RATE, MAX_RATE = 2_000, 768_000

PLACEHOLDER_LENGTH = 0x7F000000  # a WAV header that claims more has no true length

_HEAD_BYTES = 2**16  # room for the tags that may come before a WAV file's samples
_SIGNATURES = (b"RIFF", b"RF64", b"fLaC", b"OggS", b"NIST", b"FORM", b".snd", b"caff", b"ID3")
_FFMPEG_SIGNATURES = (b"\x1aE\xdf\xa3", b"\xff\xf1", b"\xff\xf9")  # WebM, AAC
_RARER_SIGNATURES = (b"0&\xb2u", b"#!AMR", b"FLV\1", b"\0\0\1\xba", b"wvpk")  # WMA first
_MP3_SIGNATURES = (b"\xff\xfb", b"\xff\xfa", b"\xff\xf3", b"\xff\xf2", b"\xff\xe3")

Container: TypeAlias = soundfile.SoundFile | PlainWav | DecodedReader


@dataclass(frozen=True)
class Audio:
    """Where an utterance's sound is: a file or a shell command's output, whole or in part.

    With no `channel`, which is counted from 0, all are mixed.
    """

    path: Path | None = None
    command: str | None = None
    start: float = 0.0
    end: float | None = None
    channel: int | None = None

    @property
    def is_segment(self) -> bool:
        """Whether it is less than all of the recording."""
        return bool(self.start) or self.end is not None or self.channel is not None

    def __str__(self) -> str:
        return str(self.path or f"the output of '{self.command}'")


def check_rate(rate: int, name: str) -> None:
    """Refuse a sample rate that no recording of speech has."""
    if not MIN_RATE <= rate <= MAX_RATE:
        raise AsrError(f"{name} has a rate of {rate} Hz. It must be {MIN_RATE} to {MAX_RATE} Hz.")


def has_audio_header(path: Path) -> bool:
    """Whether `path` is a file that begins as one of the known containers does."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(64)
    except OSError:
        return False
    signatures = _SIGNATURES + _FFMPEG_SIGNATURES + _RARER_SIGNATURES + _MP3_SIGNATURES
    return (head.startswith(signatures) or head[4:8] == b"ftyp") and not _is_text(head)


def _is_text(head: bytes) -> bool:
    return head.isascii() and b"\0" not in head and not head.startswith(b"NIST_1A")


@contextmanager
def open_container(audio: Audio) -> Iterator[Container]:
    """Open a recording. Any fault in it, now or while it is read, raises `AsrError`."""
    with ExitStack() as stack:
        try:
            file = _opened(audio, stack)
            check_rate(file.samplerate, str(audio))
            yield file
        except ScratchError:
            raise
        except FileNotFoundError:
            raise AsrError(f"{audio} does not exist. Check the path.") from None
        except OSError as error:
            raise AsrError(f"{audio} cannot be read: {error.strerror}.") from None
        except soundfile.LibsndfileError as error:
            reason = error.error_string.rstrip(".")
            raise AsrError(
                f"{audio} is damaged or is not audio ({reason}). Replace it.", code="damaged_audio"
            ) from None


def _opened(audio: Audio, stack: ExitStack) -> Container:
    if audio.path is None:
        stream = output_of(str(audio.command), stack, AsrError(f"{audio} cannot be read"))
    else:
        stream = stack.enter_context(open(audio.path, "rb", buffering=0))  # noqa: PTH123, SIM115
    if not (is_file := audio.path is not None and stream.seekable()) and audio.path:
        stream = copy_of(stream, stack)
    if plain := PlainWav.of(stream):
        return plain

    def open_file() -> soundfile.SoundFile:
        return stack.enter_context(_decoder(stream, audio, stack))

    if not (is_file and audio.is_segment):
        return open_file()
    status = os.fstat(stream.fileno())
    return reader_of((audio.path, status.st_ino, status.st_size, status.st_mtime_ns), open_file)


def _decoder(stream: IO[bytes], audio: Audio, stack: ExitStack) -> soundfile.SoundFile:
    """Open by content. The library gets a descriptor, so it never sees a misleading name."""
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    if not head:
        raise AsrError(f"{audio} is empty. Record or copy it again.", code="empty_audio")
    if head.startswith(b"NIST") and b"shorten" in head[:1024]:
        raise AsrError(f"{audio} is compressed with Shorten. Unpack it with sph2pipe first.")
    is_endless_flac = head.startswith(b"fLaC") and not any(head[22:26])  # written to a pipe
    if is_endless_flac or head[4:8] == b"ftyp" or head.startswith(_FFMPEG_SIGNATURES):
        stream = decoded_by_ffmpeg(stream, audio.path, str(audio), stack)
    elif chunk := wav_data_chunk(head):
        stream = _with_true_wav_length(stream, *chunk, audio, stack)
    try:
        file = soundfile.SoundFile(os.dup(stream.fileno()))
    except soundfile.LibsndfileError:
        is_known = head.startswith((b"ID3", b"OggS", *_RARER_SIGNATURES))  # these have many codecs
        if _is_text(head) or not (is_known or shutil.which("ffmpeg")):
            raise
        decoded = decoded_by_ffmpeg(stream, audio.path, str(audio), stack)
        return soundfile.SoundFile(os.dup(decoded.fileno()))
    if lacks_its_end(head, file.frames, file.extra_info):
        _warn_of_cut(audio)
    if file.format != "MP3":
        return file
    file.close()
    stream.seek(0)
    data = stream.read()
    if mp3_lacks_its_end(data, file.frames):
        _warn_of_cut(audio)
    if mended := mp3_with_true_length(data, file.frames):
        stream = copy_of(io.BytesIO(mended), stack)
    stream.seek(0)
    return soundfile.SoundFile(os.dup(stream.fileno()))


def _warn_of_cut(audio: Audio, sign: str = "its end is missing") -> None:
    log.warning("%s is cut short: %s.", audio, sign, extra={"code": "cut_short"})


def _with_true_wav_length(
    stream: IO[bytes], length_at: int, length: int, audio: Audio, stack: ExitStack
) -> IO[bytes]:
    present = os.fstat(stream.fileno()).st_size - length_at - 4
    if 1.01 * present + 100 < length < PLACEHOLDER_LENGTH:
        _warn_of_cut(audio, f"it has {100 * present // length}% of its samples")
    if length == 0:  # a program that writes to a pipe cannot go back to fill in the lengths
        stream = copy_of(stream, stack)
        for offset in (4, length_at):
            stream.seek(offset)
            stream.write(b"\xff\xff\xff\xff")
        stream.seek(0)
    return stream
