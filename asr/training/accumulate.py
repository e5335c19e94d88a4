"""The expectation step of Baum-Welch: statistics from some shards, to be summed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.acoustic.topology import SHORT_PAUSE, SILENCE, STATES
from asr.corpus.utterance import Fault
from asr.network.network import NO_TRANSITION
from asr.training.moments import Occupancies, add_gaussian_moments, labelled_moments
from asr.training.posteriors import Batch, emissions_of, find_posteriors
from asr.training.settings import TrainingSettings
from asr.training.shards import Shard

Context = tuple[int, int, int, int]  # phone, position of the state, left phone, right phone


@dataclass
class Statistics:
    """Baum-Welch accumulators. Those of several shards can be summed."""

    gaussians: np.ndarray  # (gaussians, 2 * dimensions + 1): see `moments`
    transitions: np.ndarray  # shaped like the model's
    contexts: dict[Context, np.ndarray] = field(default_factory=dict)
    log_likelihood: float = 0.0
    frames: int = 0
    faults: list[Fault] = field(default_factory=list)

    @classmethod
    def empty(cls, model: AcousticModel, precision: type = np.float64) -> "Statistics":
        """The statistics of no utterances."""
        gaussians: np.ndarray = np.zeros(model.mixtures.packed.shape, precision)
        return cls(gaussians, np.zeros(model.transitions.shape))

    def add(self, other: "Statistics") -> None:
        """Add another shard's statistics to these."""
        self.gaussians += other.gaussians
        self.transitions += other.transitions
        add_contexts(self.contexts, other.contexts)
        self.log_likelihood += other.log_likelihood
        self.frames += other.frames
        self.faults += other.faults


def accumulate(
    shards: Iterable[Shard],
    model: AcousticModel,
    settings: TrainingSettings,
    *,
    acoustic_scale: float = 1.0,
    by_context: bool = False,
) -> Statistics:
    """Run forward-backward on each utterance, and accumulate Gaussian and transition statistics.

    An `acoustic_scale` below 1 flattens the posteriors. With `by_context`, statistics are also
    accumulated for each untied triphone state, for decision-tree clustering. A shard that has a
    slot for its state occupancies gets them.
    """
    statistics = Statistics.empty(model, np.float32)  # enough for one task, and half the size
    counts = statistics.transitions.reshape(-1)
    for shard in shards:
        batch, occupancies = Batch.of(shard), []
        states, bins = batch.networks.states, batch.networks.arcs["transition"] - NO_TRANSITION
        emissions = batch.emissions(model, acoustic_scale)
        posteriors, faults = find_posteriors(batch, emissions, model, settings)
        skipped = {each.id for each in faults}
        statistics.faults += faults
        statistics.frames += sum(m.stop - m.start for m in batch.members if m.id not in skipped)
        for each in posteriors:
            statistics.log_likelihood += each.log_likelihood
            occupancies.append(Occupancies.of(each, states["tied"], model.mixtures.states))
            add_gaussian_moments(statistics.gaussians, emissions, occupancies[-1])
            counts += np.bincount(bins, each.arc_counts, len(counts) + 1)[1:]
            if by_context:
                moments = context_moments(
                    batch.frames, each.frames, states[each.states], each.weights
                )
                add_contexts(statistics.contexts, moments)
        if shard.occupancies:
            shard.occupancies.write(occupancies)
    return statistics


def accumulate_gaussians(shards: Iterable[Shard], model: AcousticModel) -> Statistics:
    """The Gaussians' statistics alone, with the state occupancies that `accumulate` left.

    Those change little from pass to pass, and finding them is most of a pass's work.
    """
    statistics = Statistics.empty(model, np.float32)
    for shard in shards:
        assert shard.occupancies is not None
        emissions = emissions_of(shard.members, shard.frames.read(), model)
        for each in shard.occupancies.read():
            add_gaussian_moments(statistics.gaussians, emissions, each)
    return statistics


def context_moments(
    features: np.ndarray, frames: np.ndarray, states: np.ndarray, weights: np.ndarray
) -> dict[Context, np.ndarray]:
    """The moments of each triphone state, from the occupancies `weights` of `network.STATE`s."""
    columns = np.column_stack([states[name] for name in ("phone", "position", "left", "right")])
    columns[states["phone"] == SHORT_PAUSE, :2] = SILENCE, STATES // 2
    keys, labels = np.unique(columns.view(np.int64).ravel(), return_inverse=True)
    moments = labelled_moments(features, frames, labels, weights, len(keys))
    has_data = moments[:, -1] > 0
    contexts = keys[has_data].view(columns.dtype).reshape(-1, 4)
    return dict(zip(map(tuple, contexts.tolist()), moments[has_data].astype(float), strict=True))


def add_contexts(total: dict[Context, np.ndarray], more: Mapping[Context, np.ndarray]) -> None:
    """Add `more` to `total`."""
    for context, moments in more.items():
        total[context] = total.get(context, 0.0) + moments
