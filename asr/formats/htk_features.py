"""HTK parameter files: a 12-byte header, then big-endian float32 frames."""

import struct
from pathlib import Path

import numpy as np

from asr.formats.atomic import replacing

_HEADER = struct.Struct(">iihH")
_MFCC = 6
_QUALIFIERS = {"E": 0o100, "D": 0o400, "A": 0o1000, "Z": 0o4000, "0": 0o20000}


def write_htk_features(
    path: Path, features: np.ndarray, *, frame_seconds: float, qualifiers: str
) -> None:
    """Write ``(frames, dimensions)`` MFCCs. `qualifiers` ``"EDA"`` makes the kind MFCC_E_D_A."""
    kind = _MFCC + sum(_QUALIFIERS[letter] for letter in qualifiers)
    frames, dimensions = features.shape
    with replacing(path) as file:
        file.write(_HEADER.pack(frames, round(frame_seconds * 1e7), 4 * dimensions, kind))
        file.write(features.astype(">f4").tobytes())
