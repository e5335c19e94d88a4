"""Diagonal Gaussian mixtures, one for each tied state, and their log likelihoods."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asr.compiled import fast_exp, fast_log, vector_kernel

_FRAMES_AT_ONCE = 64  # the products of a block stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Mixtures:
    """State ``s`` owns the Gaussians ``offsets[s]`` to ``offsets[s + 1] - 1``."""

    offsets: np.ndarray  # (states + 1,) of int
    weights: np.ndarray  # (gaussians,)
    means: np.ndarray  # (gaussians, dimensions)
    variances: np.ndarray  # (gaussians, dimensions)

    @classmethod
    def single(cls, means: np.ndarray, variances: np.ndarray) -> "Mixtures":
        """One Gaussian a state."""
        return cls(np.arange(len(means) + 1), np.ones(len(means)), means, variances)

    @property
    def states(self) -> int:
        """The number of mixtures."""
        return len(self.offsets) - 1

    @cached_property
    def owners(self) -> np.ndarray:
        """The state that each Gaussian belongs to, shape ``(gaussians,)``."""
        return np.repeat(np.arange(self.states), np.diff(self.offsets))

    @cached_property
    def packed(self) -> np.ndarray:
        """Rows whose dot product with ``[x, x², 1]`` is ``log(weight · N(x; mean, variance))``.

        That is ``-(x - m)² / 2v`` multiplied out. Shape ``(gaussians, 2 * dimensions + 1)``.
        """
        precisions = 1.0 / self.variances
        spread = np.log(2 * np.pi * self.variances) + self.means**2 * precisions
        constants = np.log(self.weights) - 0.5 * spread.sum(axis=1)
        rows = [self.means * precisions, -0.5 * precisions, constants[:, None]]
        return np.hstack(rows).astype(np.float32)

    def score(
        self,
        features: np.ndarray,
        *,
        states: np.ndarray | None = None,
        block: int = _FRAMES_AT_ONCE,
    ) -> np.ndarray:
        """Log likelihoods of ``(frames, dimensions)`` features, shape ``(frames, states)``.

        With `states`, only those are scored, and the columns are in their order. The work is done
        for a whole `block` of frames at a time, so a caller with few should name a small one.
        """
        packed, offsets = self.packed, self.offsets
        if states is not None:
            packed, offsets = _select(packed, offsets, states)
        return _score(np.ascontiguousarray(features, np.float32), packed, offsets, block)


@vector_kernel
def expand_frame(x: np.ndarray, terms: np.ndarray) -> None:
    """Fill `terms` with ``[x, x², 1]``: what a Gaussian scores, and what re-estimates it."""
    for i in range(len(x)):
        terms[i] = x[i]
    for i in range(len(x)):
        terms[len(x) + i] = x[i] * x[i]
    terms[-1] = 1.0


@vector_kernel
def _select(
    packed: np.ndarray, offsets: np.ndarray, states: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    starts = np.zeros(len(states) + 1, np.int64)
    for i, state in enumerate(states):
        starts[i + 1] = starts[i] + offsets[state + 1] - offsets[state]
    rows = np.empty((starts[-1], packed.shape[1]), np.float32)
    for i, state in enumerate(states):
        for g in range(starts[i + 1] - starts[i]):
            source, row = packed[offsets[state] + g], rows[starts[i] + g]
            for d in range(len(row)):
                row[d] = source[d]
    return rows, starts


@vector_kernel
def _score(features: np.ndarray, packed: np.ndarray, offsets: np.ndarray, block: int) -> np.ndarray:
    scores = np.empty((len(features), len(offsets) - 1), np.float32)
    # Every block has the full size, so a frame's score is rounded alike wherever it falls.
    terms = np.zeros((block, packed.shape[1]), np.float32)
    products = np.empty((len(packed), block), np.float32)
    best = np.empty(block, np.float32)
    total = np.empty(block, np.float32)
    for first in range(0, len(features), block):
        frames = min(block, len(features) - first)
        for t in range(frames):
            expand_frame(features[first + t], terms[t])
        np.dot(packed, terms.T, products)
        for state in range(len(offsets) - 1):
            _log_sum_exp(products, offsets[state], offsets[state + 1], best, total)
            for t in range(frames):
                scores[first + t, state] = best[t]
    return scores


@vector_kernel
def _log_sum_exp(
    products: np.ndarray, start: int, stop: int, result: np.ndarray, total: np.ndarray
) -> None:
    """Sum rows `start` to `stop` in the log domain. The inner loops run along frames, in SIMD."""
    frames = products.shape[1]
    for t in range(frames):
        result[t] = products[start, t]
        total[t] = 0.0
    if stop - start == 1:
        return
    for g in range(start + 1, stop):
        for t in range(frames):
            result[t] = max(result[t], products[g, t])
    for g in range(start, stop):
        for t in range(frames):
            total[t] += fast_exp(products[g, t] - result[t])
    for t in range(frames):
        result[t] += fast_log(total[t])
