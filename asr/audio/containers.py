"""Opens audio by its content: samples and FLAC through libsndfile, and all else through PyAV."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from asr.audio import faults
from asr.audio.decoded import kept_copy
from asr.audio.plain_wav import PlainWav
from asr.audio.scratch import ScratchError, copy_of, output_of
from asr.audio.source import BLOCK_SAMPLES, TO_THE_END, Audio, Source
from asr.errors import AsrError

MIN_RATE, MAX_RATE = 2_000, 768_000

_HEAD_BYTES = 1024
_SIGNATURES = {
    "WAV": (b"RIFF", b"RF64"),
    "FLAC": (b"fLaC",),
    "SPHERE": (b"NIST",),
    "AIFF": (b"FORM",),
    "AU": (b".snd",),
    "CAF": (b"caff",),
    "Ogg": (b"OggS",),
    "MP3": (b"ID3", b"\xff\xfb", b"\xff\xfa", b"\xff\xf3", b"\xff\xf2", b"\xff\xe3"),
    "WebM": (b"\x1aE\xdf\xa3",),
    "AAC": (b"\xff\xf1", b"\xff\xf9"),
    "WMA": (b"0&\xb2u",),
    "AMR": (b"#!AMR",),
    "FLV": (b"FLV\1",),
    "MPEG": (b"\0\0\1\xba",),
    "WavPack": (b"wvpk",),
}
# Ogg and MPEG audio. libsndfile stops at a change or a fault in them, and prints complaints.
_READ_BADLY = re.compile(rb"OggS|ID3|\xff[\xe0-\xff]")


def check_rate(rate: int, name: str) -> None:
    """Refuse a sample rate that no recording of speech has."""
    if not MIN_RATE <= rate <= MAX_RATE:
        raise AsrError(f"{name} has a rate of {rate} Hz. It must be {MIN_RATE} to {MAX_RATE} Hz.")


def container_named_by(head: bytes) -> str | None:
    """The container that begins with these bytes, if it is a known one."""
    if head[4:8] == b"ftyp":
        return "MP4"
    return next((name for name, starts in _SIGNATURES.items() if head.startswith(starts)), None)


def has_audio_header(path: Path) -> bool:
    """Whether `path` is a file that begins as one of the known containers does."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(64)
    except OSError:
        return False
    return bool(container_named_by(head)) and not _is_text(head)


def _is_text(head: bytes) -> bool:
    return head.isascii() and b"\0" not in head and not head.startswith(b"NIST_1A")


@contextmanager
def open_container(audio: Audio) -> Iterator[Source]:
    """Open a recording. Any fault in it, now or while it is read, raises `AsrError`."""
    with ExitStack() as stack:
        try:
            yield _opened(audio, stack)
        except ScratchError:
            raise
        except FileNotFoundError:
            raise AsrError(f"{audio} does not exist. Check the path.") from None
        except OSError as error:
            raise AsrError(f"{audio} cannot be read: {error.strerror}.") from None


def _opened(audio: Audio, stack: ExitStack) -> Source:
    if audio.path is None:
        stream = output_of(str(audio.command), stack, AsrError(f"{audio} cannot be read"))
    else:
        stream = stack.enter_context(open(audio.path, "rb", buffering=0))  # noqa: PTH123, SIM115
    is_file = audio.path is not None and stream.seekable()
    if not stream.seekable():
        stream = copy_of(stream, stack)
    source = PlainWav.of(stream) or _seekable(stream, audio, stack)
    if source and audio.track in (None, 1):
        check_rate(source.samplerate, str(audio))
        return source
    if not (is_file and audio.is_segment):
        return _media(stream, audio)
    status = os.fstat(stream.fileno())
    key = audio.path, audio.track, status.st_ino, status.st_size, status.st_mtime_ns
    return kept_copy(key, lambda: _media(stream, audio))


def _seekable(stream: IO[bytes], audio: Audio, stack: ExitStack) -> Source | None:
    """The file in libsndfile's hands, if that reads it well."""
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    if not head:
        raise AsrError(f"{audio} is empty. Record or copy it again.", code="empty_audio")
    if head.startswith(b"NIST") and b"shorten" in head:
        raise AsrError(f"{audio} is compressed with Shorten. Unpack it with sph2pipe first.")
    if _is_text(head):
        raise faults.not_audio(audio, "it is text")
    if _READ_BADLY.match(head):
        return None
    try:  # it gets a descriptor, so it never sees a misleading name
        file = stack.enter_context(soundfile.SoundFile(os.dup(stream.fileno())))
    except soundfile.LibsndfileError:
        return None
    # A program that writes to a pipe cannot go back to fill in the length.
    if not 0 < file.frames < TO_THE_END:
        return None
    return _SoundFile(file, stream, audio, faults.share_present(head, file.frames, file.extra_info))


def _media(stream: IO[bytes], audio: Audio) -> Source:
    from asr.audio.media import Media  # only now, since PyAV is slow to import

    source = Media(stream, audio)
    check_rate(source.samplerate, str(audio))
    return source


class _SoundFile:
    """A `Source` through libsndfile. Where that gives up, as at damage in FLAC, PyAV goes on."""

    def __init__(
        self, file: soundfile.SoundFile, stream: IO[bytes], audio: Audio, share_present: float
    ) -> None:
        self._file = file
        self._stream = stream
        self._audio = audio
        self._share_present = share_present
        self.samplerate: int = file.samplerate
        self.channels: int = file.channels
        self.frames: int = file.frames

    def blocks(self, first: int, last: int) -> Iterator[np.ndarray]:
        file = self._file
        end = min(last, self.frames)
        size = max(1, BLOCK_SAMPLES // self.channels)
        # The usual kind of recording is on our scale already, and is read much faster as it is.
        kind = "int16" if self.channels == 1 and file.subtype == "PCM_16" else "float32"
        position = first
        with suppress(soundfile.LibsndfileError):
            if first:
                file.seek(first)
            while len(block := file.read(min(size, end - position), kind, always_2d=True)):
                position += len(block)
                yield block
        if position < end:
            yield from _media(self._stream, self._audio).blocks(position, last)
        elif end == self.frames and self._share_present < 0.99:
            faults.warn_of_cut(self._audio, f"it has {self._share_present:.0%} of its samples")
