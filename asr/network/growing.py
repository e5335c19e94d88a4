"""Arrays that grow inside a kernel.

Numba's own lists would take several times the memory of a large network.
"""

import numpy as np

from asr.runtime.compiled import kernel


@kernel
def with_room(array: np.ndarray, used: int, more: int) -> np.ndarray:
    """The array itself if `more` items fit after the `used` ones, or else a longer copy."""
    if used + more <= len(array):
        return array
    longer = np.empty(2 * (used + more), array.dtype)
    for index in range(used):
        longer[index] = array[index]
    return longer
