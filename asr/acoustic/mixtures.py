"""Diagonal Gaussian mixtures, one for each tied state, and their log likelihoods."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asr.runtime.compiled import bare_kernel, vector_kernel
from asr.runtime.lanes import (
    LANES,
    add,
    aligned_zeros,
    load,
    log_sum_exp,
    multiply_add,
    store,
    store_columns,
)

_ROWS = 6  # Gaussians in one block of the matrix product
_TILES_AT_ONCE = 16  # this many fit the processor's cache, beside a few states' Gaussians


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
        packed = np.empty((len(self.weights), 2 * self.means.shape[1] + 1), np.float32)
        for first in range(0, len(packed), 1024):  # in blocks, to keep temporaries small
            rows = slice(first, first + 1024)
            means, precisions = self.means[rows], 1.0 / self.variances[rows]
            norms = np.log(2 * np.pi * self.variances[rows]) + means**2 * precisions
            constants = np.log(self.weights[rows]) - 0.5 * norms.sum(axis=1)
            packed[rows] = np.hstack([means * precisions, -0.5 * precisions, constants[:, None]])
        return packed

    @cached_property
    def merged(self) -> "Mixtures":
        """One Gaussian a state, with the mean and the variance of its whole mixture."""
        weights, starts = self.weights[:, None], self.offsets[:-1]
        means = np.add.reduceat(weights * self.means, starts)
        spreads = self.variances + (self.means - means[self.owners]) ** 2
        return Mixtures.single(means, np.add.reduceat(weights * spreads, starts))

    def score(self, features: np.ndarray, *, states: np.ndarray | None = None) -> np.ndarray:
        """Log likelihoods of ``(frames, dimensions)`` features, shape ``(frames, states)``.

        With `states`, only those are scored, and the columns are in their order. A frame's scores
        do not depend on the other frames in the batch.
        """
        if features.shape[1] != self.means.shape[1]:
            raise ValueError(f"the mixtures have {self.means.shape[1]} dimensions")
        states = np.arange(self.states) if states is None else states.astype(np.int64)
        return _score(np.ascontiguousarray(features, np.float32), self.packed, self.offsets, states)

    def best_gaussians(self, features: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The likeliest Gaussian for each frame, among those of that frame's state."""
        features = np.ascontiguousarray(features, np.float32)
        return _best_gaussians(features, states.astype(np.int64), self.packed, self.offsets)


@vector_kernel
def _best_gaussians(
    features: np.ndarray, states: np.ndarray, packed: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    chosen, terms = offsets[states], np.empty(packed.shape[1], np.float32)
    for t in range(len(features)):
        _expand_frame(features[t], terms)
        best = np.float32(-1e30)
        for g in range(offsets[states[t]], offsets[states[t] + 1]):
            score = np.float32(0.0)
            for i in range(len(terms)):
                score += packed[g, i] * terms[i]
            if score > best:
                best, chosen[t] = score, g
    return chosen


@vector_kernel
def _expand_frame(x: np.ndarray, terms: np.ndarray) -> None:
    """Fill `terms` with ``[x, x², 1]``: the vector that a row of `packed` multiplies."""
    for i in range(len(x)):
        terms[i] = x[i]
    for i in range(len(x)):
        terms[len(x) + i] = x[i] * x[i]
    terms[-1] = 1.0


@vector_kernel
def _score(
    features: np.ndarray, packed: np.ndarray, offsets: np.ndarray, states: np.ndarray
) -> np.ndarray:
    """A blocked matrix product: LANES states at a time, by a few tiles of LANES frames each."""
    frames, size = len(features), packed.shape[1]
    scores = np.empty((frames, len(states)), np.float32)
    rows, starts = _rows_of(offsets, states)
    capacity = _ROWS
    for low in range(0, len(states), LANES):
        capacity = max(capacity, starts[min(low + LANES, len(states))] - starts[low] + _ROWS)
    products = aligned_zeros(capacity)
    sums, transposed = aligned_zeros(LANES), aligned_zeros(LANES)
    terms = aligned_zeros(min(_TILES_AT_ONCE, frames // LANES + 1) * size)
    for first in range(0, frames, _TILES_AT_ONCE * LANES):
        count = min(_TILES_AT_ONCE * LANES, frames - first)
        tiles = (count + LANES - 1) // LANES
        _expand_tiles(features, first, count, terms)
        for low in range(0, len(states), LANES):
            high = min(low + LANES, len(states))
            for tile in range(tiles):
                _multiply(packed, rows, starts[low], starts[high], terms, tile, products)
                for s in range(low, high):
                    start, stop = starts[s] - starts[low], starts[s + 1] - starts[low]
                    store(sums, (s - low) * LANES, log_sum_exp(products, start, stop, False))
                store_columns(sums, transposed, scores, first + tile * LANES, low, high)
    return scores


@vector_kernel
def _expand_tiles(features: np.ndarray, first: int, count: int, terms: np.ndarray) -> None:
    """As `_expand_frame`, for `count` frames: each tile gets one vector for each term."""
    width = features.shape[1]
    for t in range(count):
        at = t // LANES * (2 * width + 1) * LANES + t % LANES
        for i in range(width):
            x = terms[np.uint64(at + i * LANES)] = features[first + t, i]
            terms[np.uint64(at + (width + i) * LANES)] = x * x
        terms[at + 2 * width * LANES] = 1.0


@vector_kernel
def _rows_of(offsets: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the states' Gaussians, padded by `_ROWS`, and each state's offset in them."""
    starts = np.zeros(len(states) + 1, np.int64)
    for i, state in enumerate(states):
        starts[i + 1] = starts[i] + offsets[state + 1] - offsets[state]
    rows = np.zeros(starts[-1] + _ROWS, np.uint64)
    for i, state in enumerate(states):
        for g in range(starts[i + 1] - starts[i]):
            rows[starts[i] + g] = offsets[state] + g
    return rows, starts


@bare_kernel
def _multiply(
    packed: np.ndarray,
    rows: np.ndarray,
    start: int,
    stop: int,
    terms: np.ndarray,
    tile: int,
    out: np.ndarray,
) -> None:
    """The matrix product for one tile. Six sums fit any processor's registers."""
    size = packed.shape[1]
    for g in range(start, stop, _ROWS):
        a = b = c = d = e = f = add(0.0, 0.0)
        for i in range(size):
            x = load(terms, (tile * size + i) * LANES)
            a = multiply_add(packed[rows[g], i], x, a)
            b = multiply_add(packed[rows[g + 1], i], x, b)
            c = multiply_add(packed[rows[g + 2], i], x, c)
            d = multiply_add(packed[rows[g + 3], i], x, d)
            e = multiply_add(packed[rows[g + 4], i], x, e)
            f = multiply_add(packed[rows[g + 5], i], x, f)
        for row, value in enumerate((a, b, c, d, e, f)):
            store(out, (g - start + row) * LANES, value)
