"""Emission log likelihoods for forward-backward, computed on demand.

In any frame most states of a transcript are outside the beam. An active state tends to stay active,
so it is scored for a whole tile: LANES consecutive frames, one in each SIMD lane.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.acoustic.mixtures import Mixtures
from asr.runtime.compiled import bare_kernel, kernel
from asr.runtime.lanes import (
    LANES,
    add,
    aligned_zeros,
    exp_below,
    load,
    log_sum_exp,
    maximum,
    multiply_add,
    store,
    transpose,
)

_PADDING = 2 * LANES
_ROWS = 4  # Gaussians at a time


class Emissions(NamedTuple):
    """Features and mixtures; or, with no Gaussians in `packed`, the scores themselves."""

    frames: np.ndarray  # (frames, dimensions) or (frames, states); then padding rows
    packed: np.ndarray
    offsets: np.ndarray
    scale: np.float32

    @classmethod
    def of(
        cls, features: np.ndarray, mixtures: Mixtures, scale: float = 1.0, *, padding: int = 0
    ) -> "Emissions":
        """`scale` multiplies every log likelihood. The last `padding` rows are not frames."""
        if features.shape[1] != mixtures.means.shape[1]:
            raise ValueError(f"the mixtures have {mixtures.means.shape[1]} dimensions")
        frames = features if padding >= _PADDING else padded([features])
        frames = np.ascontiguousarray(frames, np.float32)
        return cls(frames, mixtures.packed, mixtures.offsets, np.float32(scale))

    @classmethod
    def from_scores(cls, scores: np.ndarray) -> "Emissions":
        """Wrap precomputed ``(frames, states)`` log likelihoods."""
        frames, none = padded([scores]), np.empty((0, 0), np.float32)
        return cls(frames, none, np.arange(scores.shape[1] + 1), np.float32(1))


def padded(pieces: Sequence[np.ndarray]) -> np.ndarray:
    """Concatenate frames and pad with zero rows, since kernels read LANES x LANES blocks."""
    return np.concatenate([*pieces, np.zeros((_PADDING, pieces[0].shape[1]))], dtype=np.float32)


class Tile(NamedTuple):
    """The current tile's features and cached scores. Each row is one vector of LANES frames."""

    features: np.ndarray  # a row for each dimension
    scores: np.ndarray  # a row for each tied state
    first_frame: np.ndarray  # for each tied state, of the tile that it was last scored for
    to_score: np.ndarray  # scratch: the tied states to score
    rows: np.ndarray  # scratch: the indices of their Gaussians
    densities: np.ndarray  # scratch: a row of log densities for each of those Gaussians
    square: np.ndarray  # scratch: a LANES x LANES block to transpose


@kernel
def new_tile(emissions: Emissions) -> Tile:
    """A tile in which nothing is scored."""
    states, capacity = len(emissions.offsets) - 1, emissions.offsets[-1] + _ROWS
    return Tile(
        aligned_zeros(emissions.frames.shape[1] + LANES),
        aligned_zeros(states + LANES),
        np.full(states, -1),
        np.empty(states, np.int64),
        np.zeros(capacity, np.uint64),
        aligned_zeros(capacity),
        aligned_zeros(LANES),
    )


@bare_kernel
def begin_tile(tile: Tile, emissions: Emissions, first: int) -> None:
    """Load the LANES frames from `first` on into the tile."""
    frames, is_precomputed = emissions.frames, len(emissions.packed) == 0
    lanes = tile.scores if is_precomputed else tile.features
    width = frames.shape[1]
    for i in range(0, width, LANES):
        transpose(frames, first * width + i, width, lanes, i * LANES, LANES)
    if is_precomputed:
        for state in range(len(tile.first_frame)):
            tile.first_frame[state] = first


@bare_kernel
def gather_tile(tile: Tile, emissions: Emissions, chosen: np.ndarray) -> None:
    """Load the frames at the indices `chosen`, at most LANES of them, into the tile."""
    frames, width = emissions.frames, emissions.frames.shape[1]
    for i in range(0, width, LANES):
        for lane in range(len(chosen)):
            store(tile.square, lane * LANES, load(frames, chosen[lane] * width + i))
        transpose(tile.square, 0, LANES, tile.features, i * LANES, LANES)


@kernel
def best_of_all(
    tile: Tile, emissions: Emissions, tied: np.ndarray, start: int, best_in_beam: np.ndarray
) -> float:
    """Estimate the sum over an utterance's frames of the best score among the states `tied`.

    `best_in_beam` has each frame's best among the active states. One tile of evenly spaced frames,
    scored for all states, estimates how far that falls short.
    """
    count, mark = 0, -2 - start
    for state in tied:
        if state < len(tile.to_score) and tile.first_frame[state] != mark:  # emitting, and new
            tile.first_frame[state], tile.to_score[count] = mark, state
            count += 1
    sample = (2 * np.arange(LANES) + 1) * len(best_in_beam) // (2 * LANES)
    gather_tile(tile, emissions, start + sample)
    score_states(tile, emissions, count)
    best = load(tile.scores, tile.to_score[0] * LANES)
    for k in range(count):
        best = maximum(best, load(tile.scores, tile.to_score[k] * LANES))
    store(tile.densities, 0, best)
    total = 0.0
    for lane in range(LANES):
        total += (tile.densities[lane] - best_in_beam[sample[lane]]) * len(best_in_beam) / LANES
    for score in best_in_beam:
        total += score
    return total


@bare_kernel
def gaussian_posteriors(tile: Tile, emissions: Emissions, state: int) -> None:
    """Leave in `tile.products` the posterior of each Gaussian of a state in each frame."""
    tile.to_score[0] = state
    score_states(tile, emissions, 1)
    total = load(tile.scores, state * LANES)
    for g in range(emissions.offsets[state + 1] - emissions.offsets[state]):
        store(tile.densities, g * LANES, exp_below(load(tile.densities, g * LANES), total))


@bare_kernel
def score_states(tile: Tile, emissions: Emissions, count: int) -> None:
    """Fill in the scores of the first `count` states in `tile.wanted`."""
    offsets, densities, gaussians = emissions.offsets, tile.densities, 0
    for k in range(count):
        for g in range(offsets[tile.to_score[k]], offsets[tile.to_score[k] + 1]):
            tile.rows[gaussians] = g
            gaussians += 1
    _log_densities(emissions.packed, tile.rows, gaussians, tile.features, densities)
    stop = 0
    for k in range(count):
        state = tile.to_score[k]
        start, stop = stop, stop + offsets[state + 1] - offsets[state]
        score = log_sum_exp(densities, start, stop, False)
        store(tile.scores, state * LANES, multiply_add(score, emissions.scale, 0.0))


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
            x, j = load(features, i * np.uint64(LANES)), np.uint64(width) + i
            a = multiply_add(multiply_add(packed[p, j], x, packed[p, i]), x, a)
            b = multiply_add(multiply_add(packed[q, j], x, packed[q, i]), x, b)
            c = multiply_add(multiply_add(packed[r, j], x, packed[r, i]), x, c)
            d = multiply_add(multiply_add(packed[s, j], x, packed[s, i]), x, d)
        for row, value in enumerate((a, b, c, d)):
            store(out, (at + row) * LANES, value)
