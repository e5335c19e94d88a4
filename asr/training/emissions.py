"""Emission log likelihoods for forward-backward, computed on demand.

In any frame most states of a transcript are outside the beam. An active state tends to stay active,
so it is scored for a whole tile: LANES consecutive frames, one in each SIMD lane.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.acoustic.mixtures import Mixtures
from asr.acoustic.tiles import Tile, score_states
from asr.runtime.compiled import bare_kernel, kernel
from asr.runtime.lanes import LANES, exp_below, load, maximum, store, transpose

_PADDING = 2 * LANES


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
        no_gaussians = np.empty((0, 0), np.float32)
        return cls(padded([scores]), no_gaussians, np.arange(scores.shape[1] + 1), np.float32(1))


def padded(pieces: Sequence[np.ndarray]) -> np.ndarray:
    """Concatenate frames and pad with zero rows, since kernels read LANES x LANES blocks."""
    return np.concatenate([*pieces, np.zeros((_PADDING, pieces[0].shape[1]))], dtype=np.float32)


@bare_kernel
def begin_tile(tile: Tile, emissions: Emissions, first: int) -> None:
    """Load the LANES frames from `first` on into the tile."""
    frames = emissions.frames
    is_precomputed = len(emissions.packed) == 0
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
    frames = emissions.frames
    width = frames.shape[1]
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
    count = 0
    mark = -2 - start  # no tile begins there
    for state in tied:
        if state < len(tile.to_score) and tile.first_frame[state] != mark:  # emitting, and new
            tile.first_frame[state] = mark
            tile.to_score[count] = state
            count += 1
    sample = (2 * np.arange(LANES) + 1) * len(best_in_beam) // (2 * LANES)
    gather_tile(tile, emissions, start + sample)
    score_states(tile, count, emissions.packed, emissions.offsets, emissions.scale)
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
    """Leave in `tile.densities` the posterior of each Gaussian of a state in each frame."""
    tile.to_score[0] = state
    score_states(tile, 1, emissions.packed, emissions.offsets, np.float32(1))
    total = load(tile.scores, state * LANES)
    for g in range(emissions.offsets[state + 1] - emissions.offsets[state]):
        store(tile.densities, g * LANES, exp_below(load(tile.densities, g * LANES), total))
