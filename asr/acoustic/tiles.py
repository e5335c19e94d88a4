"""Exact log likelihoods of Gaussian mixtures, for a tile: LANES frames, one in each SIMD lane.

`score_states` does this for training and for `Mixtures.score`. Unlike a matrix product in BLAS, it
can score only the states that a beam has reached, and a frame's score does not depend on the other
frames. The search uses the 16-bit `quantized.py` instead. The benchmark `scoring` times all three.
"""

from typing import NamedTuple

import numpy as np

from asr.runtime.compiled import bare_kernel, kernel
from asr.runtime.lanes import LANES, add, aligned_zeros, load, log_sum_exp, multiply_add, store

_ROWS = 4  # Gaussians at a time


class Tile(NamedTuple):
    """A tile's features and scores. A row is one vector of LANES frames, in a flat array."""

    features: np.ndarray  # a row for each dimension
    scores: np.ndarray  # a row for each tied state
    first_frame: np.ndarray  # for each tied state, of the tile that it was last scored for
    to_score: np.ndarray  # the tied states to score, none of them twice
    gaussians: np.ndarray  # the indices of their Gaussians
    densities: np.ndarray  # a row of log densities for each of those Gaussians
    square: np.ndarray  # scratch: a LANES x LANES block to transpose


@kernel
def new_tile(dimensions: int, offsets: np.ndarray) -> Tile:
    """A tile in which nothing is scored, for mixtures with these `Mixtures.offsets`."""
    states = len(offsets) - 1
    capacity = offsets[-1] + _ROWS
    return Tile(
        aligned_zeros(dimensions + LANES),
        aligned_zeros(states + LANES),
        np.full(states, -1),
        np.empty(states, np.int64),
        np.zeros(capacity, np.uint64),
        aligned_zeros(capacity),
        aligned_zeros(LANES),
    )


@bare_kernel
def score_states(
    tile: Tile, count: int, packed: np.ndarray, offsets: np.ndarray, scale: np.float32
) -> None:
    """Score `tile.features` for the first `count` states in `tile.to_score`.

    Each of those states' rows in `tile.scores` becomes `scale` times its log likelihoods. The
    weighted log densities of their Gaussians are left in `tile.densities`, in the same order.
    `packed` and `offsets` are as in `Mixtures`.
    """
    listed = 0
    for k in range(count):
        for g in range(offsets[tile.to_score[k]], offsets[tile.to_score[k] + 1]):
            tile.gaussians[listed] = g
            listed += 1
    _log_densities(packed, tile.gaussians, listed, tile.features, tile.densities)
    start = 0
    for k in range(count):
        state = tile.to_score[k]
        stop = start + offsets[state + 1] - offsets[state]
        score = log_sum_exp(tile.densities, start, stop, False)
        store(tile.scores, state * LANES, multiply_add(score, scale, 0.0))
        start = stop


@bare_kernel
def _log_densities(
    packed: np.ndarray, rows: np.ndarray, count: int, features: np.ndarray, out: np.ndarray
) -> None:
    """Sums ``(q x + l) x`` over the dimensions, with the quadratic and linear terms of `packed`.
    Only the outer FMA depends on the running sum, so four Gaussians hide its latency."""
    width = packed.shape[1] // 2
    for at in range(0, count, _ROWS):
        p, q, r, s = rows[at], rows[at + 1], rows[at + 2], rows[at + 3]
        a, b = add(packed[p, -1], 0.0), add(packed[q, -1], 0.0)
        c, d = add(packed[r, -1], 0.0), add(packed[s, -1], 0.0)
        for i in range(np.uint64(width)):
            x = load(features, i * np.uint64(LANES))
            j = np.uint64(width) + i
            a = multiply_add(multiply_add(packed[p, j], x, packed[p, i]), x, a)
            b = multiply_add(multiply_add(packed[q, j], x, packed[q, i]), x, b)
            c = multiply_add(multiply_add(packed[r, j], x, packed[r, i]), x, c)
            d = multiply_add(multiply_add(packed[s, j], x, packed[s, i]), x, d)
        for row, value in enumerate((a, b, c, d)):
            store(out, (at + row) * LANES, value)
