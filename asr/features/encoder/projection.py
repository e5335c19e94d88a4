"""From the encoder's frames to features: an affine projection, and twice the frame rate."""

import numpy as np

from asr.whisper.graph import STRIDE


def project(hidden: np.ndarray, projection: np.ndarray, frames: int) -> np.ndarray:
    """So many features of 10 ms. The last column of `projection` is the offset.

    A phone has three states, so at the encoder's 20 ms it would last at least 60 ms, which is too
    long for quick speech. Every other frame therefore lies midway between two of the encoder's.
    """
    projected = hidden.astype(np.float32, copy=False) @ projection[:, :-1].T + projection[:, -1]
    numbers = np.arange(frames)
    before, after = (np.minimum(n // STRIDE, len(hidden) - 1) for n in (numbers, numbers + 1))
    return (projected[before] + projected[after]) / 2
