"""Weighted sums of ``[x, x², 1]``: all that estimating a Gaussian needs to know of its frames."""

import numpy as np

from asr.acoustic.mixtures import Mixtures
from asr.compiled import kernel, vector_kernel
from asr.lanes import LANES, add, aligned_zeros, load, multiply_add, store
from asr.training.emissions import Emissions, Tile, find_shares, new_tile
from asr.training.forward_backward import Posteriors

_LEAST_WEIGHT = 1e-4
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


def add_gaussian_moments(
    moments: np.ndarray,
    features: np.ndarray,
    posteriors: Posteriors,
    tied: np.ndarray,
    mixtures: Mixtures,
) -> None:
    """Add each frame to the rows of `moments` of the Gaussians that share it.

    `tied` gives the tied state of each state that `posteriors` speaks of.
    """
    emissions = Emissions.of(_with_margin(features), mixtures, 1.0)
    states = tied[posteriors.states].astype(int)
    _add_moments(moments, emissions, posteriors.frames, states, posteriors.weights)


def labelled_moments(
    features: np.ndarray, frames: np.ndarray, labels: np.ndarray, weights: np.ndarray, count: int
) -> np.ndarray:
    """For each of `count` labels, the moments of the frames that have it, with their weights."""
    moments = np.zeros((count, 2 * features.shape[1] + 1), np.float32)
    single = Emissions.given(_with_margin(features))._replace(offsets=np.arange(count + 1))
    _add_moments(moments, single, frames.astype(np.uint32), labels.astype(int), weights)
    return moments


def _with_margin(features: np.ndarray) -> np.ndarray:
    """A frame is read in whole sets of lanes, so something must come after the last."""
    return np.concatenate([features, np.zeros((LANES, features.shape[1]))], dtype=np.float32)


@vector_kernel
def _add_moments(
    moments: np.ndarray,
    emissions: Emissions,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
) -> None:
    # A frame has only one or two likely states, so scoring their Gaussians again costs less than
    # keeping every Gaussian's score from the forward pass. A state takes its frames in runs, whose
    # sums are short enough for single precision.
    offsets, tile, width = emissions.offsets, new_tile(emissions), emissions.frames.shape[1]
    order, starts = _by_state(states, weights, len(offsets) - 1)
    sets = (width + LANES - 1) // LANES
    most = np.diff(offsets).max()
    sums = aligned_zeros(most * (2 * sets + 1)).reshape((most, -1))
    for state in range(len(offsets) - 1):
        for first in range(starts[state], starts[state + 1], _RUN):
            run = order[first : min(first + _RUN, starts[state + 1])]
            _add_run(sums, tile, emissions, state, run, frames, weights)
            for g in range(offsets[state + 1] - offsets[state]):
                row = np.uint64(offsets[state] + g)
                for i in range(np.uint64(width)):
                    moments[row, i] += sums[g, i]
                for i in range(np.uint64(width)):
                    moments[row, np.uint64(width) + i] += sums[g, np.uint64(sets * LANES) + i]
                moments[row, -1] += sums[g, -1]
                for at in range(0, sums.shape[1], LANES):
                    store(sums, g * sums.shape[1] + at, add(0.0, 0.0))


@vector_kernel
def _add_run(
    sums: np.ndarray,
    tile: Tile,
    emissions: Emissions,
    state: int,
    run: np.ndarray,
    frames: np.ndarray,
    weights: np.ndarray,
) -> None:
    """A row of `sums` is a Gaussian's: x, x² and the count, each in whole sets of lanes."""
    features, lanes, shares = emissions.frames, tile.features, tile.products
    size, width = emissions.offsets[state + 1] - emissions.offsets[state], features.shape[1]
    squares = (sums.shape[1] - LANES) // 2
    for first in range(0, len(run), LANES):
        count = min(LANES, len(run) - first)
        if size > 1:
            for lane in range(count):
                t = frames[run[first + lane]]
                for i in range(width):
                    lanes[np.uint64(i * LANES + lane)] = features[t, np.uint64(i)]
            find_shares(tile, emissions, state)
        for lane in range(count):
            entry = run[np.uint64(first + lane)]
            for g in range(size):
                share = shares[np.uint64(g * LANES + lane)] if size > 1 else 1.0
                weight = weights[entry] * share
                if weight < _LEAST_WEIGHT:
                    continue
                for i in range(0, squares, LANES):
                    x, at = load(features, frames[entry] * width + i), g * sums.shape[1] + i
                    weighted = multiply_add(weight, x, 0.0)
                    store(sums, at, add(weighted, load(sums, at)))
                    store(sums, at + squares, multiply_add(weighted, x, load(sums, at + squares)))
                sums[g, -1] += weight


@kernel
def _by_state(states: np.ndarray, weights: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The entries that are heavy enough, sorted by counting; and where each state's begin."""
    starts = np.zeros(count + 2, np.int64)
    for k in range(len(states)):
        starts[states[k] + 2] += weights[k] >= _LEAST_WEIGHT
    for state in range(2, len(starts)):
        starts[state] += starts[state - 1]
    order = np.empty(starts[-1], np.uint32)
    for k in range(len(states)):
        if weights[k] >= _LEAST_WEIGHT:
            order[starts[states[k] + 1]] = k
            starts[states[k] + 1] += 1
    return order, starts
