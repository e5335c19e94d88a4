"""Weighted sums of ``[x, x², 1]``: all that estimating a Gaussian needs to know of its frames."""

import numpy as np

from asr.acoustic.mixtures import Mixtures, expand_frame
from asr.compiled import fast_exp, vector_kernel
from asr.training.forward_backward import Posteriors

_LEAST_WEIGHT = 1e-4


def mean_and_variance(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From ``(..., 2 * dimensions + 1)`` to two of ``(..., dimensions)``. No frames give zeros."""
    dimensions = moments.shape[-1] // 2
    averages = moments[..., :-1] / np.maximum(moments[..., -1:], 1e-10)
    means = averages[..., :dimensions]
    return means, np.maximum(averages[..., dimensions:] - means**2, 0.0)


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
    frames, rows, weights = posteriors.frames, tied[posteriors.states], posteriors.weights
    _add_moments(moments, features, frames, rows, weights, mixtures.packed, mixtures.offsets)


def state_moments(features: np.ndarray, posteriors: Posteriors, states: int) -> np.ndarray:
    """The moments of each state of the network, shape ``(states, 2 * dimensions + 1)``."""
    moments = np.zeros((states, 2 * features.shape[1] + 1))
    unused, single = np.empty((0, 0), np.float32), np.arange(states + 1)
    frames, rows, weights = posteriors.frames, posteriors.states, posteriors.weights
    _add_moments(moments, features, frames, rows, weights, unused, single)
    return moments


@vector_kernel
def _add_moments(
    moments: np.ndarray,
    features: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    packed: np.ndarray,
    offsets: np.ndarray,
) -> None:
    # A frame has only one or two likely states, so scoring their Gaussians again costs less than
    # keeping every Gaussian's score from the forward pass.
    width = moments.shape[1]
    terms = np.empty(width, np.float32)
    shares = np.empty(len(moments), np.float32)
    expanded = -1
    for k in range(len(frames)):
        if weights[k] < _LEAST_WEIGHT:
            continue
        if frames[k] != expanded:
            expanded = frames[k]
            expand_frame(features[expanded], terms)
        start, size = offsets[states[k]], offsets[states[k] + 1] - offsets[states[k]]
        shares[0] = total = np.float32(1.0)
        if size > 1:
            best = np.float32(-1e30)
            for g in range(size):
                score = np.float32(0.0)
                for d in range(width):
                    score += packed[start + g, d] * terms[d]
                shares[g], best = score, max(best, score)
            total = np.float32(0.0)
            for g in range(size):
                shares[g] = fast_exp(shares[g] - best)
                total += shares[g]
        for g in range(size):
            weight = weights[k] * shares[g] / total
            if weight >= _LEAST_WEIGHT:
                for d in range(width):
                    moments[start + g, d] += weight * terms[d]
