"""Boosted maximum mutual information (Povey and others 2008), without lattices.

Maximum likelihood asks that the transcript be likely. This asks that it be likelier than all
the paths of the denominator graph: here every string of tied states that a bigram of the training
alignments allows.
"""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from asr.acoustic.mixtures import Mixtures
from asr.acoustic.model import AcousticModel
from asr.acoustic.positions import plain
from asr.network.network import ARC, FINAL, JUNCTION, NO_TRANSITION, START, STATE, Network
from asr.training.emissions import Emissions
from asr.training.forward_backward import Posteriors, forward_backward
from asr.training.moments import Occupancies, add_gaussian_moments
from asr.training.settings import MmiSettings
from asr.training.shards import Shard, TrainingSet, aligned_in

_BEAM = 14.0


def train_mmi(
    model: AcousticModel, aligned: TrainingSet, settings: MmiSettings
) -> tuple[Mixtures, list[float]]:
    """The new mixtures, and the objective per frame before each pass."""
    history, size = [], model.mixtures.states
    steps, phones_seen = aligned.sums(partial(_counts, size, len(model.phones)), "MMI")
    graph = _state_bigram(steps, size)
    plain_phones = np.unique(list(map(plain, model.phones)), return_inverse=True)[1]
    phones = plain_phones[phones_seen.argmax(axis=1)]
    for number in range(1, settings.passes + 1):
        work = partial(_moments, model, graph, phones, settings)
        moments, objective = aligned.sums(work, f"MMI, pass {number}")
        mixtures = extended_update(model.mixtures, *moments, smoothing=settings.smoothing)
        model = replace(model, mixtures=mixtures)
        history.append(objective / phones_seen.sum())
    return model.mixtures, history


def _moments(
    model: AcousticModel,
    graph: Network,
    phones: np.ndarray,
    settings: MmiSettings,
    shards: list[Shard],
) -> tuple[np.ndarray, float]:
    """The numerator and denominator statistics, and the objective."""
    mixtures, tied = model.mixtures, np.arange(model.mixtures.states)
    moments, objective = np.zeros((2, *mixtures.packed.shape), np.float32), 0.0
    for _, features, states in aligned_in(shards):
        reference, frames = states["tied"], np.arange(len(states))
        scores = mixtures.score(features) * np.float32(settings.acoustic_scale)
        scores -= np.float32(settings.boost) * (phones[reference][:, None] == phones)
        if (competing := forward_backward(graph, model.transitions, scores, beam=_BEAM)) is None:
            continue
        objective += scores[frames, reference].sum(dtype=float) - competing.log_likelihood
        emissions = Emissions.of(features, mixtures)
        for sums, each in zip(moments, _cancelled(reference, competing), strict=True):
            add_gaussian_moments(sums, emissions, Occupancies.of(each, tied, len(tied)))
    return moments.astype(float), objective


def extended_update(
    old: Mixtures, numerator: np.ndarray, denominator: np.ndarray, *, smoothing: float
) -> Mixtures:
    """Extended Baum-Welch: the numerator statistics less the denominator's, plus D frames of the
    old Gaussian. D is twice the denominator count plus `smoothing`, or if that is more, twice the
    least that keeps the variances positive.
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


def _cancelled(reference: np.ndarray, competing: Posteriors) -> tuple[Posteriors, Posteriors]:
    """Numerator and denominator posteriors, less what they share in each frame, which cancels."""
    tied = competing.states.astype(np.int64) - FINAL - 1
    agrees = tied == reference[competing.frames]
    remainder = 1 - np.bincount(competing.frames, competing.weights * agrees, len(reference))
    frames = np.arange(len(reference), dtype=competing.frames.dtype)
    kept = ~agrees & (competing.weights > 2e-3)
    return (
        competing._replace(
            frames=frames, states=reference, weights=remainder.astype(competing.weights.dtype)
        ),
        competing._replace(
            frames=competing.frames[kept], states=tied[kept], weights=competing.weights[kept]
        ),
    )


def _counts(size: int, phones: int, shards: list[Shard]) -> tuple[Counter[int], np.ndarray]:
    """The bigram counts of tied states, and each tied state's frames in each phone."""
    steps, seen = Counter[int](), np.zeros((size, phones), int)
    for _, _, states in aligned_in(shards):
        path = np.concatenate([[START], states["tied"] + FINAL + 1, [FINAL]])
        steps.update((path[:-1] * (size + FINAL + 1) + path[1:]).tolist())
        np.add.at(seen, (states["tied"], states["phone"]), 1)
    return steps, seen


def _state_bigram(taken: Counter[int], size: int) -> Network:
    size += FINAL + 1
    steps, counts = np.array(sorted(taken.items())).T
    sources, targets = np.divmod(steps, size)
    arcs, states = np.zeros(len(steps), ARC), np.zeros(size, STATE)
    arcs["target"], arcs["transition"] = targets, NO_TRANSITION
    arcs["weight"] = np.log(counts / np.bincount(sources, counts)[sources])
    states["tied"] = [JUNCTION, JUNCTION, *range(size - FINAL - 1)]
    return Network(states, np.searchsorted(sources, np.arange(size + 1)), arcs, [])
