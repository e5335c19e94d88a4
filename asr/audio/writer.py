"""Writes audio in the one form that every tool reads: 16-bit mono WAV."""

import io
from pathlib import Path

import numpy as np
import soundfile

from asr.audio.reader import FULL_SCALE
from asr.formats.atomic import replacing


def write_wav(path: Path, samples: np.ndarray, rate: int) -> None:
    """Write samples on the 16-bit scale, atomically."""
    whole, encoded = (
        samples.round().clip(-FULL_SCALE, FULL_SCALE - 1).astype(np.int16),
        io.BytesIO(),
    )
    soundfile.write(encoded, whole, rate, format="WAV")
    with replacing(path) as file:
        file.write(encoded.getvalue())
