"""Weighted sums of ``[x, x², 1]``: the sufficient statistics of a diagonal Gaussian."""

from typing import NamedTuple

import numpy as np

from asr.acoustic.tiles import Tile, new_tile
from asr.runtime.compiled import bare_kernel, kernel, trailing_zeros, vector_kernel
from asr.runtime.lanes import LANES, add, aligned_zeros, load, multiply_add, store
from asr.training.emissions import Emissions, gather_tile, gaussian_posteriors
from asr.training.forward_backward import Posteriors

_MIN_WEIGHT = 1e-4
_RUN = 512  # frames


def mean_and_variance(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From ``(..., 2 * dimensions + 1)`` to two of ``(..., dimensions)``. No frames give zeros."""
    dimensions = moments.shape[-1] // 2
    counts = np.maximum(moments[..., -1:], 1e-10)
    means, variances = moments[..., :dimensions] / counts, moments[..., dimensions:-1] / counts
    variances -= means**2
    return means, np.maximum(variances, 0.0, out=variances)


def pooled_log_likelihood(moments: np.ndarray, variance_floor: np.ndarray) -> np.ndarray:
    """The log likelihood of frames under the one Gaussian that fits them best."""
    variances = mean_and_variance(moments)[1]
    floored = np.maximum(variances, variance_floor)
    return -0.5 * moments[..., -1] * (np.log(2 * np.pi * floored) + variances / floored).sum(-1)


class Occupancies(NamedTuple):
    """Tied state ``s`` has the `frames` from ``starts[s]`` up to ``starts[s + 1]``, and is occupied
    in them with the probabilities `weights`."""

    frames: np.ndarray
    weights: np.ndarray
    starts: np.ndarray

    @classmethod
    def of(cls, posteriors: Posteriors, tied: np.ndarray, count: int) -> "Occupancies":
        """`tied` says which of `count` tied states each state in `posteriors` has."""
        states = tied[posteriors.states].astype(int)
        return cls(*_by_state(posteriors.frames.astype(int), states, posteriors.weights, count))


def add_gaussian_moments(
    moments: np.ndarray, emissions: Emissions, occupancies: Occupancies
) -> None:
    """Add each frame to each Gaussian's row of `moments`, weighted by that Gaussian's posterior."""
    _add_moments(moments, emissions, *occupancies)


def labelled_moments(
    features: np.ndarray, frames: np.ndarray, labels: np.ndarray, weights: np.ndarray, count: int
) -> np.ndarray:
    """For each of `count` labels, the moments of the frames that have it, with their weights."""
    moments = np.zeros((count, 2 * features.shape[1] + 1), np.float32)
    single = Emissions.from_scores(features)._replace(offsets=np.arange(count + 1))
    _add_moments(
        moments, single, *_by_state(frames.astype(int), labels.astype(int), weights, count)
    )
    return moments


@vector_kernel
def _add_moments(
    moments: np.ndarray,
    emissions: Emissions,
    frames: np.ndarray,
    weights: np.ndarray,
    starts: np.ndarray,
) -> None:
    # A frame has only one or two likely states, so scoring their Gaussians again costs less than
    # keeping every Gaussian's score from the forward pass. A state takes its frames in runs, whose
    # sums are short enough for single precision.
    offsets = emissions.offsets
    width = emissions.frames.shape[1]
    tile = new_tile(width, offsets)
    vectors = (width + LANES - 1) // LANES
    max_size = np.diff(offsets).max()
    sums = aligned_zeros(max_size * (2 * vectors + 1)).reshape((max_size, -1))
    for state in range(len(offsets) - 1):
        for first in range(starts[state], starts[state + 1], _RUN):
            stop = min(first + _RUN, starts[state + 1])
            _add_run(sums, tile, emissions, state, frames[first:stop], weights[first:stop])
            for g in range(offsets[state + 1] - offsets[state]):
                row = np.uint64(offsets[state] + g)
                for i in range(np.uint64(width)):
                    moments[row, i] += sums[g, i]
                for i in range(np.uint64(width)):
                    moments[row, np.uint64(width) + i] += sums[g, np.uint64(vectors * LANES) + i]
                moments[row, -1] += sums[g, -1]
                for at in range(0, sums.shape[1], LANES):
                    store(sums, g * sums.shape[1] + at, add(0.0, 0.0))


@bare_kernel
def _add_run(
    sums: np.ndarray,
    tile: Tile,
    emissions: Emissions,
    state: int,
    frames: np.ndarray,
    weights: np.ndarray,
) -> None:
    """A row of `sums` is a Gaussian's: x, x² and the count, each padded to whole vectors."""
    features = emissions.frames
    width = features.shape[1]
    gammas = tile.densities
    size = emissions.offsets[state + 1] - emissions.offsets[state]
    squares = (sums.shape[1] - LANES) // 2
    for first in range(0, len(frames), LANES):
        chosen = frames[first : first + LANES]
        if size > 1:
            gather_tile(tile, emissions, chosen)
            gaussian_posteriors(tile, emissions, state)
        for g in range(size):
            mask = 0  # a bit for each lane: few pass the threshold, and a branch would mispredict
            for lane in range(len(chosen)):
                at = np.uint64(g * LANES + lane)
                gammas[at] = weights[np.uint64(first + lane)] * (gammas[at] if size > 1 else 1)
                mask |= (gammas[at] >= _MIN_WEIGHT) << lane
            while mask:
                lane = trailing_zeros(mask)
                mask &= mask - 1
                weight = gammas[np.uint64(g * LANES + lane)]
                for i in range(0, squares, LANES):
                    x = load(features, chosen[lane] * width + i)
                    to = g * sums.shape[1] + i
                    weighted = multiply_add(weight, x, 0.0)
                    store(sums, to, add(weighted, load(sums, to)))
                    store(sums, to + squares, multiply_add(weighted, x, load(sums, to + squares)))
                sums[g, -1] += weight


@kernel
def _by_state(
    frames: np.ndarray, states: np.ndarray, weights: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The entries above the weight threshold, counting-sorted by state, and each state's offset."""
    starts = np.zeros(count + 2, np.int64)
    for k in range(len(states)):
        starts[states[k] + 2] += weights[k] >= _MIN_WEIGHT
    for state in range(2, len(starts)):
        starts[state] += starts[state - 1]
    new_frames, new_weights = np.empty(starts[-1], np.int64), np.empty(starts[-1], np.float32)
    for k in range(len(states)):
        if weights[k] >= _MIN_WEIGHT:
            at = starts[states[k] + 1]
            new_frames[at] = frames[k]
            new_weights[at] = weights[k]
            starts[states[k] + 1] = at + 1
    return new_frames, new_weights, starts
