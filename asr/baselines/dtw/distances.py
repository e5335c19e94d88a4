"""Local distances between two frames.

Each distance is split in two: vectors worked out once a frame, and a short loop that joins a test
vector to a whole row of reference vectors. The spectral distances are in decibels, and ignore gain.
"""

from typing import Literal

import numpy as np

from asr.compiled import fast_log, vector_kernel
from asr.features.lpc import autocorrelate, durbin, lpc_cepstra

LpcDistance = Literal["euclidean", "itakura", "cosh", "cepstral", "gupta_absolute", "gupta_squared"]

EUCLIDEAN, SQUARED, ITAKURA, COSH, GUPTA_ABSOLUTE, GUPTA_SQUARED = range(6)
MEASURES = {
    "euclidean": EUCLIDEAN,
    "squared": SQUARED,
    "cepstral": EUCLIDEAN,
    "itakura": ITAKURA,
    "cosh": COSH,
    "gupta_absolute": GUPTA_ABSOLUTE,
    "gupta_squared": GUPTA_SQUARED,
}

DECIBELS = 10 / np.log(10)
# Gupta's measures are the log of a misfit that may be 0. Counting from this floor keeps them
# positive, as early abandoning needs, and adds the same to every path.
GUPTA_FLOOR = 1e-4


def lpc_vectors(lags: np.ndarray, distance: LpcDistance, *, reference: bool) -> np.ndarray:
    """The vectors of frames with these autocorrelations, for the test's or the reference's side."""
    lpc = durbin(lags)
    order = lags.shape[1] - 1
    if distance == "euclidean":
        return lpc.filters[:, 1:]
    if distance == "cepstral":  # c[-k] = c[k], so each coefficient counts twice
        return DECIBELS * np.sqrt(2) * lpc_cepstra(lpc, order)[:, 1:]
    if distance.startswith("gupta"):
        return lpc.filters if reference else lags / lags[:, :1]
    # What one frame's filter leaves of another frame, over what that frame's own filter leaves,
    # is the dot product of these two (Gray and Markel 1976).
    signal = lags / lpc.errors[:, None]
    filters = autocorrelate(lpc.filters, order) * np.r_[1.0, np.full(order, 2.0)]
    if distance == "itakura":
        return filters if reference else signal
    return np.hstack([filters, signal]) / 2 if reference else np.hstack([signal, filters])


@vector_kernel
def local_row(
    measure: int, x: np.ndarray, columns: np.ndarray, start: int, out: np.ndarray, sums: np.ndarray
) -> None:
    """Fill `out` with the distances from `x` to the columns from `start` on.

    The sums are in double precision: a likelihood ratio is a small difference of large terms.
    """
    count, single = len(out), np.float32
    total, misfit = sums[0, :count], sums[1, :count]
    total[:] = 0.0
    if measure >= GUPTA_ABSOLUTE:
        # How badly the reference's filter solves each of the test frame's normal equations.
        for k in range(1, len(x)):
            misfit[:] = 0.0
            for d in range(len(x)):
                lag, row = x[abs(k - d)], columns[d, start : start + count]
                for j in range(count):
                    misfit[j] += lag * row[j]
            for j in range(count):
                total[j] += abs(misfit[j]) if measure == GUPTA_ABSOLUTE else misfit[j] * misfit[j]
        for j in range(count):
            out[j] = fast_log(single(max(total[j] / GUPTA_FLOOR, 1.0)))
        return
    for d in range(len(x)):
        value, row = x[d], columns[d, start : start + count]
        if measure <= SQUARED:
            for j in range(count):
                total[j] += (value - row[j]) * (value - row[j])
        else:
            for j in range(count):
                total[j] += value * row[j]
    if measure == EUCLIDEAN:
        for j in range(count):
            out[j] = np.sqrt(single(total[j]))
    elif measure == SQUARED:
        for j in range(count):
            out[j] = total[j]
    else:
        for j in range(count):
            excess = single(max(total[j] - 1.0, 0.0))
            if measure == COSH:  # the ratios' mean is cosh(distance)
                excess += np.sqrt(excess * (single(2.0) + excess))
            out[j] = single(DECIBELS) * fast_log(single(1.0) + excess)
