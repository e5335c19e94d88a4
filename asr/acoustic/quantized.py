"""Gaussian mixtures in 16-bit integers, which is how the search gets its scores.

A processor multiplies twice as many of those at once as it does floats. The log density of a
diagonal Gaussian is a constant plus ``l x + q x²`` for each dimension, so one dimension is one
product of the pairs ``(l, q)`` and ``(x, x²)``. With MFCCs a score is within about 0.01 of
the exact one on average, and 0.2 at worst.
"""

from typing import NamedTuple

import numpy as np

from asr.acoustic.mixtures import Mixtures
from asr.runtime.compiled import bare_kernel, vector_kernel
from asr.runtime.lanes import (
    LANES,
    aligned_zeros,
    as_floats,
    integers,
    load_integers,
    log_sum_exp,
    multiply_add,
    multiply_add_pairs,
    store,
    store_columns,
)

_ONE = 2**15 - 1  # the integer that stands for 1
_LARGEST_SUM = 1.9  # in units of 1, an int32 holds products that add up to 2
_DEVIATIONS = 6  # a feature is clipped this far beyond the outermost Gaussian
_ROWS = 4  # Gaussians in one block of the matrix product
_TILES_AT_ONCE = 16  # this many fit the processor's cache, beside a few states' Gaussians


class QuantizedMixtures(NamedTuple):
    """A feature is mapped to ``x = (feature - centre) * gain``, within ±1."""

    centres: np.ndarray  # (dimensions,)
    gains: np.ndarray  # (dimensions,)
    pairs: np.ndarray  # (gaussians + _ROWS, dimensions) of int32, each the two int16 (l, q)
    steps: np.ndarray  # (gaussians + _ROWS,): what one unit of a Gaussian's sum is worth
    constants: np.ndarray  # (gaussians + _ROWS,)
    offsets: np.ndarray  # as in `Mixtures`

    @classmethod
    def of(cls, mixtures: Mixtures) -> "QuantizedMixtures":
        """Each Gaussian's coefficients are as large as they can be with no sum overflowing."""
        dimensions, packed = mixtures.means.shape[1], mixtures.packed
        centres = (mixtures.weights @ mixtures.means / mixtures.weights.sum()).astype(np.float32)
        linear, quadratic = packed[:, :dimensions], packed[:, dimensions:-1]
        constants = packed[:, -1] + linear @ centres + quadratic @ centres**2
        linear, variances = linear + 2 * quadratic * centres, -0.5 / quadratic
        ranges = (np.abs(linear * variances) + _DEVIATIONS * np.sqrt(variances)).max(axis=0)
        exact = np.stack([linear * ranges, quadratic * ranges**2], axis=2)
        sizes = np.abs(exact).reshape(len(exact), -1)
        steps = np.maximum(sizes.max(axis=1), sizes.sum(axis=1) / _LARGEST_SUM) / _ONE
        pairs = np.rint(exact / steps[:, None, None]).astype(np.int16).view(np.int32)[:, :, 0]
        rows = map(_padded, (pairs, steps / _ONE, constants))
        return cls._make((centres, 1 / ranges, *rows, mixtures.offsets))

    def score(self, features: np.ndarray) -> np.ndarray:
        """As `Mixtures.score`: from ``(frames, dimensions)`` to ``(frames, states)``."""
        if features.shape[1] != len(self.centres):
            raise ValueError(f"the mixtures have {len(self.centres)} dimensions")
        return _score(np.ascontiguousarray(features, np.float32), *self)


def _padded(rows: np.ndarray) -> np.ndarray:
    """With room for the last block to reach beyond the last Gaussian."""
    return np.concatenate([rows, np.zeros((_ROWS, *rows.shape[1:]), rows.dtype)])


@vector_kernel
def _score(
    features: np.ndarray,
    centres: np.ndarray,
    gains: np.ndarray,
    pairs: np.ndarray,
    steps: np.ndarray,
    constants: np.ndarray,
    offsets: np.ndarray,
) -> np.ndarray:
    """A blocked matrix product: LANES states at a time, by a few tiles of LANES frames each."""
    frames, states = len(features), len(offsets) - 1
    scores = np.empty((frames, states), np.float32)
    capacity = 0
    for low in range(0, states, LANES):
        capacity = max(capacity, offsets[min(low + LANES, states)] - offsets[low])
    densities = aligned_zeros(capacity + _ROWS)
    sums, square = aligned_zeros(LANES), aligned_zeros(LANES)
    terms = aligned_zeros(min(_TILES_AT_ONCE, frames // LANES + 1) * len(centres)).view(np.int32)
    for first in range(0, frames, _TILES_AT_ONCE * LANES):
        count = min(_TILES_AT_ONCE * LANES, frames - first)
        _quantize_tiles(features, first, count, centres, gains, terms)
        for low in range(0, states, LANES):
            high = min(low + LANES, states)
            for t in range(first, first + count, LANES):
                tile, start, stop = (t - first) * len(centres), offsets[low], offsets[high]
                _log_densities(pairs, steps, constants, start, stop, terms, tile, densities)
                _sum_mixtures(densities, offsets, low, high, sums)
                store_columns(sums, square, scores, t, low, high)
    return scores


@bare_kernel
def _quantize_tiles(
    features: np.ndarray,
    first: int,
    count: int,
    centres: np.ndarray,
    gains: np.ndarray,
    terms: np.ndarray,
) -> None:
    """The pairs ``(x, x²)`` of `count` frames: each tile gets one vector for each dimension."""
    width, one = len(centres), np.float32(_ONE)
    for t in range(count):
        at = t // LANES * width * LANES + t % LANES
        for i in range(np.uint64(width)):
            x = (features[np.uint64(first + t), i] - centres[i]) * gains[i]
            x = min(max(x, np.float32(-1)), np.float32(1))
            linear, square = np.int32(np.rint(x * one)), np.int32(np.rint(x * x * one))
            terms[np.uint64(at) + i * np.uint64(LANES)] = square << 16 | linear & 0xFFFF


@bare_kernel
def _log_densities(
    pairs: np.ndarray,
    steps: np.ndarray,
    constants: np.ndarray,
    start: int,
    stop: int,
    terms: np.ndarray,
    tile: int,
    out: np.ndarray,
) -> None:
    """Of the Gaussians from `start` to `stop`, for the frames whose terms begin at `tile`."""
    for first in range(start, stop, _ROWS):
        p, q = np.uint64(first), np.uint64(first + 1)
        r, s = np.uint64(first + 2), np.uint64(first + 3)
        a = b = c = d = integers(np.int32(0))
        for i in range(pairs.shape[1]):
            x = load_integers(terms, tile + i * LANES)
            a = multiply_add_pairs(integers(pairs[p, i]), x, a)
            b = multiply_add_pairs(integers(pairs[q, i]), x, b)
            c = multiply_add_pairs(integers(pairs[r, i]), x, c)
            d = multiply_add_pairs(integers(pairs[s, i]), x, d)
        at = (first - start) * LANES
        store(out, at, multiply_add(as_floats(a), steps[p], constants[p]))
        store(out, at + LANES, multiply_add(as_floats(b), steps[q], constants[q]))
        store(out, at + 2 * LANES, multiply_add(as_floats(c), steps[r], constants[r]))
        store(out, at + 3 * LANES, multiply_add(as_floats(d), steps[s], constants[s]))


@bare_kernel
def _sum_mixtures(
    densities: np.ndarray, offsets: np.ndarray, low: int, high: int, sums: np.ndarray
) -> None:
    """A rough log-sum-exp over the Gaussians of each state from `low` to `high`."""
    for state in range(low, high):
        start, stop = offsets[state] - offsets[low], offsets[state + 1] - offsets[low]
        store(sums, (state - low) * LANES, log_sum_exp(densities, start, stop, True))
