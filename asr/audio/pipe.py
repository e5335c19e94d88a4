"""WAV or raw PCM from a pipe, read as it arrives and without seeking."""

import io
import struct
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import soundfile

from asr.audio.containers import container_named_by
from asr.audio.source import PLACEHOLDER_LENGTH
from asr.errors import AsrError

_BLOCK_SECONDS = 0.1
_LONGEST_HEADER = 2**20
_EXTENSIBLE = 0xFFFE
_SUBTYPES = {  # by WAV's format tag and bits
    **{(1, 8): "PCM_U8", (1, 16): "PCM_16", (1, 24): "PCM_24", (1, 32): "PCM_32"},
    **{(3, 32): "FLOAT", (3, 64): "DOUBLE", (6, 8): "ALAW", (7, 8): "ULAW"},
}
_REMEDY = "Give the file's path, or convert it: ffmpeg -i FILE -f wav -"


class Encoding(NamedTuple):
    """How samples are stored. `length` is their number of bytes, if that is known."""

    rate: int
    channels: int = 1
    bits: int = 16
    subtype: str = "PCM_16"
    length: int | None = None


def read_wav_header(read: Callable[[int], bytes]) -> Encoding:
    """Read the chunks that follow a WAV file's first 12 bytes, up to its samples."""
    encoding, skipped = None, 0
    while len(head := read(8)) == 8:
        name, length = struct.unpack("<4sI", head)
        if name == b"data" and encoding:
            return encoding._replace(length=length if 0 < length < PLACEHOLDER_LENGTH else None)
        if (skipped := skipped + 8 + length) > _LONGEST_HEADER:
            break
        body = read(length + length % 2)
        if name == b"fmt " and len(body) >= 16:
            tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", body)
            tag = int.from_bytes(body[24:26], "little") if tag == _EXTENSIBLE else tag
            if (tag, bits) not in _SUBTYPES or not 1 <= channels <= 64:
                raise AsrError(f"This kind of WAV cannot be streamed. {_REMEDY}")
            encoding = Encoding(rate, channels, bits, _SUBTYPES[tag, bits])
    raise AsrError(f"The WAV header is damaged or cut short. {_REMEDY}")


def other_container(head: bytes) -> str | None:
    """The name of a container, other than WAV, if these first bytes are surely not raw PCM."""
    name = container_named_by(head)
    is_chance = head.startswith((b"\xff", b"\0"))  # the marks of MPEG are ordinary samples too
    return None if name == "WAV" or (is_chance and name != "MP4") else name


def open_pipe(pipe: io.BufferedIOBase, raw_rate: int) -> tuple[int, Iterator[np.ndarray]]:
    """The rate, and blocks ``(samples, channels)`` of floats.

    With no WAV header, the bytes are 16-bit little-endian mono at `raw_rate`.
    """
    head = pipe.read(12)
    if not head:
        raise AsrError("Standard input is empty. Pipe WAV or raw PCM into it.")
    if name := other_container(head):
        raise AsrError(f"Standard input must be WAV or raw PCM, and is {name}. {_REMEDY}")
    if head.startswith((b"RIFF", b"RF64")):
        encoding = read_wav_header(pipe.read)
        return encoding.rate, _blocks(pipe, encoding, b"")
    return raw_rate, _blocks(pipe, Encoding(raw_rate), head)


def _blocks(pipe: io.BufferedIOBase, encoding: Encoding, data: bytes) -> Iterator[np.ndarray]:
    rate, channels, bits, subtype, left = encoding
    width = channels * bits // 8
    size = width * max(1, round(_BLOCK_SECONDS * rate))
    while True:
        more = pipe.read1(size if left is None else min(size, left))
        left, data = None if left is None else left - len(more), data + more
        if whole := len(data) // width * width:
            yield _decode(data[:whole], subtype, bits // 8).reshape(-1, channels)
            data = data[whole:]
        if not more:
            return


def _decode(data: bytes, subtype: str, size: int) -> np.ndarray:
    """Not by libsndfile, which reads through callbacks in which a Ctrl-C would be lost."""
    if subtype in ("FLOAT", "DOUBLE"):
        return np.frombuffer(data, f"<f{size}")
    octets = np.frombuffer(data, np.uint8)
    if size == 1:
        return _byte_values(subtype)[octets]
    return np.pad(octets.reshape(-1, size), [(0, 0), (4 - size, 0)]).view("<i4") / 2**31


@cache
def _byte_values(subtype: str) -> np.ndarray:
    layout = {"format": "RAW", "subtype": subtype, "channels": 1, "samplerate": 8000}
    values: np.ndarray = soundfile.read(io.BytesIO(bytes(range(256))), **layout)[0]
    return values
