"""HTK parameter files: a 12-byte header, then big-endian frames, plain or compressed."""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr.errors import AsrError
from asr.formats.atomic import write_bytes

FEATURE_SUFFIXES = (".mfc", ".mfcc", ".plp", ".fbk")

_HEADER = struct.Struct(">iiHH")  # frames, period in 100 ns, bytes a frame, kind
_BASES = "WAVEFORM LPC LPREFC LPCEPSTRA LPDELCEP IREFC MFCC FBANK MELSPEC USER DISCRETE PLP".split()  # noqa: SIM905
_QUALIFIERS = {letter: 0o100 << bit for bit, letter in enumerate("ENDACZK0VT")}
_SHORTS = ("WAVEFORM", "IREFC", "DISCRETE")
_SCALE_FRAMES = 4  # a compressed file's two vectors of floats count as frames of shorts
_MODULUS = 36897  # the checksum is the body, read as one number, modulo this


class Kind(NamedTuple):
    """``MFCC_0_D_A`` is the base ``MFCC`` with the qualifiers 0, D and A."""

    base: str
    qualifiers: frozenset[str]

    @classmethod
    def named(cls, name: str) -> "Kind | None":
        """The kind with this name, if there is one."""
        base, *letters = name.upper().split("_")
        is_known = base in _BASES and _QUALIFIERS.keys() >= set(letters)
        return cls(base, frozenset(letters)) if is_known else None

    def __str__(self) -> str:
        return "_".join([self.base, *(each for each in _QUALIFIERS if each in self.qualifiers)])


class HtkFeatures(NamedTuple):
    """``(frames, dimensions)`` values. In `kind`, C is compression and K a checksum."""

    values: np.ndarray
    frame_seconds: float
    kind: Kind


def write_htk_features(path: Path, features: HtkFeatures) -> None:
    """Write the file that the kind asks for."""
    values, frame_seconds, kind = features
    (frames, width), body = values.shape, values.astype(">f4").tobytes()
    if "C" in kind.qualifiers:
        low, high = values.min(axis=0).astype(float), values.max(axis=0).astype(float)
        scale = np.float32(2 * 32767 / np.where(high - low > 1e-20, high - low, 2 * 32767))
        offset = np.float32((high + low) / 2 * scale)
        shorts = (values.astype(float) * scale - offset).round().clip(-32767, 32767)
        body = np.array([scale, offset], ">f4").tobytes() + shorts.astype(">i2").tobytes()
        frames += _SCALE_FRAMES
    if "K" in kind.qualifiers:
        body += (int.from_bytes(body) % _MODULUS).to_bytes(2)
    code = _BASES.index(kind.base) + sum(_QUALIFIERS[letter] for letter in kind.qualifiers)
    size = width * (2 if "C" in kind.qualifiers else 4)
    write_bytes(path, _HEADER.pack(frames, round(frame_seconds * 1e7), size, code) + body)


def is_htk_features(path: Path) -> bool:
    """Whether the file is exactly as long as such a header would say."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            frames, _, size, code = _HEADER.unpack(file.read(_HEADER.size))
    except (OSError, struct.error):
        return False
    spare = path.stat().st_size - _HEADER.size - frames * size
    return 0 < code & 0o77 < len(_BASES) and spare == 2 * bool(code & _QUALIFIERS["K"])


def read_htk_features(path: Path) -> HtkFeatures:
    """Read a file, undoing its compression and testing its checksum."""

    def damaged(reason: str) -> AsrError:
        return AsrError(f"{path} is not a sound HTK feature file: {reason}. Make it again.")

    try:
        data = path.read_bytes()
    except OSError as error:
        raise AsrError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) < _HEADER.size:
        raise damaged("it has no header")
    frames, period, size, code = _HEADER.unpack_from(data)
    letters = frozenset(letter for letter, bit in _QUALIFIERS.items() if code & bit)
    end, item = _HEADER.size + frames * size, 2 if "C" in letters else 4
    if end + 2 * ("K" in letters) != len(data) or frames <= _SCALE_FRAMES * ("C" in letters):
        raise damaged(f"its header claims {frames} frames of {size} bytes, in big-endian order")
    if code & 0o77 >= len(_BASES) or period <= 0 or not size or size % item:
        raise damaged("its header has no meaning")
    kind, body = Kind(_BASES[code & 0o77], letters), data[_HEADER.size : end]
    if kind.base in _SHORTS or "V" in letters:
        raise AsrError(f"{path} holds {kind}, which is not supported. Make it MFCC with HCopy.")
    if "K" in letters and int.from_bytes(body) % _MODULUS != int.from_bytes(data[end:]):
        raise damaged("its checksum is wrong")
    with np.errstate(all="ignore"):
        if "C" in letters:
            scale, offset = np.frombuffer(body, ">f4", size).reshape(2, -1)
            shorts = np.frombuffer(body, ">i2", offset=4 * size).reshape(-1, size // 2)
            values = ((shorts + offset.astype(float)) / scale).astype(np.float32)
        else:
            values = np.frombuffer(body, ">f4").reshape(frames, -1).astype(np.float32)
        if not np.abs(values).max() < 1e15:
            raise damaged("it has values that are infinite or not numbers")
    return HtkFeatures(values, period / 1e7, kind)
