"""State scores that come from outside, such as those of a user's own network."""

from pathlib import Path
from typing import Any

import numpy as np

from asr.errors import AsrError

_GREATEST = 1e6  # a floor such as -1e30 would overflow when the search adds it up


def read_scores(path: Path) -> Any:
    """The array in one of NumPy's files. It is mapped, so its header cannot claim memory."""
    try:
        return np.lib.format.open_memmap(path, "r")
    except (OSError, ValueError, EOFError, OverflowError) as error:
        message = f"{path} is not an array of numbers ({error}). Write it with numpy.save."
        raise AsrError(message) from None


def checked_scores(given: Any, tied_states: int, name: str) -> np.ndarray:
    """As the search takes them: ``(frames, tied states)`` of float32."""
    try:
        scores = np.asarray(given)
    except (ValueError, TypeError, RuntimeError) as error:
        raise AsrError(f"{name} are not an array: {error}") from None
    if scores.dtype.kind not in "fiu":
        raise AsrError(f"{name} must be real numbers, and are of type {scores.dtype}.")
    if scores.ndim != 2 or scores.shape[1] != tied_states:
        is_transposed = scores.ndim == 2 and len(scores) == tied_states
        remedy = "Transpose them." if is_transposed else "Give each tied state a column."
        raise AsrError(
            f"{name} have the shape {scores.shape}, but this model needs "
            f"(frames, {tied_states}). {remedy}"
        )
    if not (is_finite := np.isfinite(scores)).all():
        frame, state = np.argwhere(~is_finite)[0]
        raise AsrError(
            f"{name} must be finite, but frame {frame} has {scores[frame, state]} for state "
            f"{state}. Give probabilities a floor before taking their logarithms."
        )
    wide = scores.astype(np.promote_types(scores.dtype, np.float32))
    return np.clip(wide, -_GREATEST, _GREATEST).astype(np.float32)
