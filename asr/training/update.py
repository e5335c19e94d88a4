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
    old = model.mixtures
    counts = statistics.gaussians[:, -1:]
    means, variances = mean_and_variance(statistics.gaussians)
    typical = (counts * variances).sum(axis=0) / counts.sum()
    variances = (counts * variances + smoothing * typical) / np.maximum(counts + smoothing, 1e-10)
    occupancy = state_occupancy(old, statistics)[old.owners]
    shares = np.maximum(counts[:, 0] / np.maximum(occupancy, _LEAST_FRAMES), _LEAST_WEIGHT)
    weights = np.where(occupancy >= _LEAST_FRAMES, shares, old.weights)
    mixtures = Mixtures(
        old.offsets,
        weights / np.add.reduceat(weights, old.offsets[:-1])[old.owners],
        np.where(counts >= _LEAST_FRAMES, means, old.means),
        np.where(counts >= _LEAST_FRAMES, np.maximum(variances, variance_floor), old.variances),
    )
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
    states = []
    for start, stop, size in zip(mixtures.offsets[:-1], mixtures.offsets[1:], sizes, strict=True):
        gaussians = [
            (mixtures.weights[g], mixtures.means[g], mixtures.variances[g])
            for g in range(start, stop)
        ]
        while len(gaussians) < size:
            heaviest = max(range(len(gaussians)), key=lambda g: gaussians[g][0])
            weight, mean, variance = gaussians.pop(heaviest)
            step = _SPLIT_DEVIATIONS * np.sqrt(variance)
            gaussians += [(weight / 2, mean + step, variance), (weight / 2, mean - step, variance)]
        states.append(gaussians)
    columns = zip(*(gaussian for state in states for gaussian in state), strict=True)
    return Mixtures(np.cumsum([0, *map(len, states)]), *map(np.array, columns))
