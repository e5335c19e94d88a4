"""Diagonal Gaussian mixtures, one for each tied state, and their log likelihoods."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asr.acoustic.tiles import new_tile, score_states
from asr.runtime.compiled import kernel, vector_kernel
from asr.runtime.lanes import LANES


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
            means = self.means[rows]
            precisions = 1.0 / self.variances[rows]
            norms = np.log(2 * np.pi * self.variances[rows]) + means**2 * precisions
            constants = np.log(self.weights[rows]) - 0.5 * norms.sum(axis=1)
            packed[rows] = np.hstack([means * precisions, -0.5 * precisions, constants[:, None]])
        return packed

    @cached_property
    def merged(self) -> "Mixtures":
        """One Gaussian a state, with the mean and the variance of its whole mixture."""
        weights = self.weights[:, None]
        starts = self.offsets[:-1]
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
        features = np.ascontiguousarray(features, np.float32)
        if states is None:
            return _score(features, self.packed, self.offsets, np.arange(self.states))
        distinct, columns = np.unique(states.astype(np.int64), return_inverse=True)
        return _score(features, self.packed, self.offsets, distinct).take(columns, axis=1)

    def best_gaussians(self, features: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The likeliest Gaussian for each frame, among those of that frame's state."""
        x = np.ascontiguousarray(features, np.float32)
        terms = np.column_stack([x, x * x, np.ones(len(x), np.float32)])  # as in `packed`
        return _best_gaussians(terms, states.astype(np.int64), self.packed, self.offsets)


@vector_kernel
def _best_gaussians(
    terms: np.ndarray, states: np.ndarray, packed: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    chosen = offsets[states]
    for t in range(len(terms)):
        best = np.float32(-1e30)
        for g in range(offsets[states[t]], offsets[states[t] + 1]):
            score = np.float32(0.0)
            for i in range(terms.shape[1]):
                score += packed[g, i] * terms[t, i]
            if score > best:
                best = score
                chosen[t] = g
    return chosen


@kernel
def _score(
    features: np.ndarray, packed: np.ndarray, offsets: np.ndarray, states: np.ndarray
) -> np.ndarray:
    frames, dimensions = features.shape
    scores = np.empty((frames, len(states)), np.float32)
    tile = new_tile(dimensions, offsets)
    for k, state in enumerate(states):
        tile.to_score[k] = state
    for first in range(0, frames, LANES):
        lanes = min(LANES, frames - first)
        for lane in range(lanes):
            for i in range(dimensions):
                tile.features[i * LANES + lane] = features[first + lane, i]
        score_states(tile, len(states), packed, offsets, np.float32(1))
        for lane in range(lanes):
            for k, state in enumerate(states):
                scores[first + lane, k] = tile.scores[state * LANES + lane]
    return scores
