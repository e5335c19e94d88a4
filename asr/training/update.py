"""The maximisation step of Baum-Welch, the flat start before it, and mixture splitting."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asr.acoustic.mixtures import Mixtures
from asr.acoustic.model import AcousticModel
from asr.acoustic.topology import initial_transitions
from asr.acoustic.tree import TiedStates
from asr.training.accumulate import Statistics
from asr.training.moments import mean_and_variance

_LEAST_FRAMES = 3.0
_LEAST_WEIGHT = 1e-5
_LEAST_TRANSITION = 0.01
_SPLIT_DEVIATIONS = 0.2


def flat_start(phones: Sequence[str], mean: np.ndarray, variance: np.ndarray) -> AcousticModel:
    """Monophones in which every state has the mean and variance of all the data."""
    tying = TiedStates.monophone(len(phones))
    shape = (len(tying.nodes), 1)
    mixtures = Mixtures.single(np.tile(mean, shape), np.tile(variance, shape))
    return AcousticModel(tuple(phones), initial_transitions(len(phones)), tying, mixtures)


def reestimate(
    model: AcousticModel, statistics: Statistics, *, variance_floor: np.ndarray, smoothing: float
) -> AcousticModel:
    """The parameters that make the counted frames likeliest. What had no frames stays as it is.

    Each variance is estimated as if the Gaussian had `smoothing` more frames, which vary as those
    of all Gaussians do on average. That keeps rare ones from fitting their few frames too closely.
    """
    old, moments = model.mixtures, statistics.gaussians
    counts = moments[:, -1:]
    means, variances = mean_and_variance(moments)  # changed in place below: they may be large
    typical = np.einsum("g,gi->i", counts[:, 0], variances) / counts.sum()
    variances *= counts
    variances += smoothing * typical
    variances /= np.maximum(counts + smoothing, 1e-10)
    np.maximum(variances, variance_floor, out=variances)
    rare = counts[:, 0] < _LEAST_FRAMES
    means[rare], variances[rare] = old.means[rare], old.variances[rare]
    occupancy = state_occupancy(old, statistics)[old.owners]
    shares = np.maximum(counts[:, 0] / np.maximum(occupancy, _LEAST_FRAMES), _LEAST_WEIGHT)
    weights = np.where(occupancy >= _LEAST_FRAMES, shares, old.weights)
    weights /= np.add.reduceat(weights, old.offsets[:-1])[old.owners]
    mixtures = Mixtures(old.offsets, weights, means, variances)
    transitions = _reestimate_transitions(model.transitions, statistics.transitions)
    return replace(model, mixtures=mixtures, transitions=transitions)


def _reestimate_transitions(old: np.ndarray, counts: np.ndarray) -> np.ndarray:
    totals = counts.sum(axis=2, keepdims=True)
    floored = np.maximum(counts, _LEAST_TRANSITION * totals) * (old > 0)
    new = floored / np.maximum(floored.sum(axis=2, keepdims=True), 1e-10)
    return np.where(totals >= _LEAST_FRAMES, new, old)


def state_occupancy(mixtures: Mixtures, statistics: Statistics) -> np.ndarray:
    """The expected number of frames in each tied state."""
    return np.add.reduceat(statistics.gaussians[:, -1], mixtures.offsets[:-1])


def split_mixtures(mixtures: Mixtures, sizes: np.ndarray) -> Mixtures:
    """Grow each state to its size in `sizes`, by parting its heaviest Gaussian again and again."""
    counts = np.diff(mixtures.offsets)
    offsets = np.cumsum([0, *np.maximum(sizes, counts)])
    weights, (means, variances) = (
        np.zeros(offsets[-1]),
        np.zeros((2, offsets[-1], mixtures.means.shape[1])),
    )
    kept = np.arange(len(mixtures.weights)) + (offsets - mixtures.offsets)[mixtures.owners]
    weights[kept], means[kept], variances[kept] = (
        mixtures.weights,
        mixtures.means,
        mixtures.variances,
    )
    for start, stop, count in zip(offsets[:-1], offsets[1:], counts, strict=True):
        for new in range(start + count, stop):
            old = start + weights[start:new].argmax()
            step = _SPLIT_DEVIATIONS * np.sqrt(variances[old])
            weights[old] = weights[new] = weights[old] / 2
            means[old], means[new], variances[new] = (
                means[old] + step,
                means[old] - step,
                variances[old],
            )
    return Mixtures(offsets, weights, means, variances)
