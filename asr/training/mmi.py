"""Boosted maximum mutual information (Povey and others 2008), without lattices.

Maximum likelihood asks that the transcript be likely. This asks that it be likelier than its
rivals: here every string of tied states that a bigram of the training alignments allows.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asr.acoustic.mixtures import Mixtures
from asr.acoustic.model import AcousticModel
from asr.acoustic.positions import plain
from asr.network.network import ARC, FINAL, JUNCTION, NO_TRANSITION, START, STATE, Network
from asr.parallel import ordered_map
from asr.progress import track
from asr.training.forward_backward import Posteriors, forward_backward
from asr.training.moments import add_gaussian_moments
from asr.training.settings import MmiSettings

_BEAM = 14.0
_AT_ONCE = 25  # utterances


def train_mmi(
    model: AcousticModel,
    aligned: Sequence[tuple[np.ndarray, np.ndarray]],
    settings: MmiSettings,
    *,
    jobs: int | None,
) -> tuple[Mixtures, list[float]]:
    """From features and their `BaumWelch.visits`: mixtures, and the criterion before each pass."""
    mixtures, history = model.mixtures, []
    rivals = _state_bigram([states["tied"] for _, states in aligned], mixtures.states)
    phones, every = np.zeros(mixtures.states, int), np.concatenate([each for _, each in aligned])
    phones[every["tied"]] = np.unique(list(map(plain, model.phones)), return_inverse=True)[1][
        every["phone"]
    ]

    def work(first: int) -> tuple[np.ndarray, float]:
        moments, criterion = np.zeros((2, *mixtures.packed.shape)), 0.0
        for features, states in aligned[first : first + _AT_ONCE]:
            right, frames = states["tied"], np.arange(len(states))
            scores = mixtures.score(features) * np.float32(settings.acoustic_scale)
            scores -= np.float32(settings.boost) * (phones[right][:, None] == phones)
            if (wrong := forward_backward(rivals, model.transitions, scores, beam=_BEAM)) is None:
                continue
            criterion += scores[frames, right].sum(dtype=float) - wrong.log_likelihood
            for sums, each in zip(moments, _cancelled(right, wrong), strict=True):
                add_gaussian_moments(sums, features, each, np.arange(mixtures.states), mixtures)
        return moments, criterion

    for number in range(1, settings.passes + 1):
        starts = range(0, len(aligned), _AT_ONCE)
        total, criterion = np.zeros((2, *mixtures.packed.shape)), 0.0
        for moments, own in track(
            ordered_map(work, starts, jobs=jobs), f"MMI, pass {number}", total=len(starts)
        ):
            total, criterion = total + moments, criterion + own
        mixtures = extended_update(mixtures, *total, smoothing=settings.smoothing)
        history.append(criterion / len(every))
    return mixtures, history


def extended_update(
    old: Mixtures, numerator: np.ndarray, denominator: np.ndarray, *, smoothing: float
) -> Mixtures:
    """Extended Baum-Welch: the transcript's frames, less the rivals', plus D frames of the old
    Gaussian. D is twice the rivals' count and `smoothing`, or twice what keeps variances positive.
    """
    difference = numerator - denominator
    counts, (sums, squares) = difference[:, -1:], np.split(difference[:, :-1], 2, axis=1)
    first = sums - counts * old.means  # about the old mean
    second = squares - 2 * old.means * sums + counts * old.means**2
    # The new variance is 0 where (second + D v)(counts + D) = first², a quadratic in D.
    b, c = second + counts * old.variances, second * counts - first**2
    root = (np.sqrt(np.maximum(b * b - 4 * old.variances * c, 0)) - b) / (2 * old.variances)
    weight = np.maximum(2 * denominator[:, -1:] + smoothing, 2 * root.max(axis=1, keepdims=True))
    step = first / (counts + weight)
    variances = (second + weight * old.variances) / (counts + weight) - step**2
    return replace(old, means=old.means + step, variances=np.maximum(variances, old.variances / 4))


def _cancelled(right: np.ndarray, wrong: Posteriors) -> tuple[Posteriors, Posteriors]:
    """What both sides give the same state in the same frame teaches nothing, so it is taken off."""
    tied = wrong.states.astype(np.int64) - FINAL - 1
    agrees = tied == right[wrong.frames]
    left = 1 - np.bincount(wrong.frames, wrong.weights * agrees, len(right))
    frames, kept = np.arange(len(right), dtype=wrong.frames.dtype), ~agrees & (wrong.weights > 2e-3)
    return (
        wrong._replace(frames=frames, states=right, weights=left.astype(wrong.weights.dtype)),
        wrong._replace(frames=wrong.frames[kept], states=tied[kept], weights=wrong.weights[kept]),
    )


def _state_bigram(paths: Sequence[np.ndarray], size: int) -> Network:
    whole = [np.concatenate([[START], each + FINAL + 1, [FINAL]]) for each in paths]
    size += FINAL + 1
    steps, counts = np.unique(
        np.concatenate([p[:-1] * size + p[1:] for p in whole]), return_counts=True
    )
    sources, targets = np.divmod(steps, size)
    arcs, states = np.zeros(len(steps), ARC), np.zeros(size, STATE)
    arcs["target"], arcs["transition"] = targets, NO_TRANSITION
    arcs["weight"] = np.log(counts / np.bincount(sources, counts)[sources])
    states["tied"] = [JUNCTION, JUNCTION, *range(size - FINAL - 1)]
    return Network(states, np.searchsorted(sources, np.arange(size + 1)), arcs, [])
