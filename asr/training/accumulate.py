"""The expectation step of Baum-Welch: statistics from one shard of utterances, to be summed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.acoustic.topology import SHORT_PAUSE, SILENCE, STATES
from asr.compiled import vector_kernel
from asr.corpus.utterance import Fault
from asr.network.contexts import training_network
from asr.network.network import JUNCTION, NO_TRANSITION, Network
from asr.network.phone_graph import PhoneGraph
from asr.training.forward_backward import MAX_BEAM, Posteriors, forward_backward
from asr.training.moments import add_gaussian_moments, state_moments
from asr.training.settings import TrainingSettings

Context = tuple[int, int, int, int]  # phone, position of the state, left phone, right phone


class Example(NamedTuple):
    """A training utterance: its features, and its transcript as a graph of phones."""

    id: str
    features: np.ndarray
    graph: PhoneGraph
    speaker: str | None = None


class Compiled(NamedTuple):
    """An example with its network for one set of trees."""

    example: Example
    network: Network  # its "tied" fields index `used`
    used: np.ndarray  # the model's tied states that the network has
    tied: np.ndarray  # the model's tied state for each state of the network


@dataclass
class Statistics:
    """Soft counts. Those of several shards add up to those of all their utterances."""

    gaussians: np.ndarray  # (gaussians, 2 * dimensions + 1): see `moments`
    transitions: np.ndarray  # shaped like the model's
    contexts: dict[Context, np.ndarray] = field(default_factory=dict)
    log_likelihood: float = 0.0
    frames: int = 0
    faults: list[Fault] = field(default_factory=list)

    @classmethod
    def empty(cls, model: AcousticModel) -> "Statistics":
        """The statistics of no utterances."""
        return cls(np.zeros(model.mixtures.packed.shape), np.zeros(model.transitions.shape))

    def add(self, other: "Statistics") -> None:
        """Take in another shard's."""
        self.gaussians += other.gaussians
        self.transitions += other.transitions
        for context, moments in other.contexts.items():
            self.contexts[context] = self.contexts.get(context, 0.0) + moments
        self.log_likelihood += other.log_likelihood
        self.frames += other.frames
        self.faults += other.faults


def compile_example(example: Example, model: AcousticModel, *, keep_contexts: bool) -> Compiled:
    """Build an example's network, which serves until the trees change."""
    network = training_network(example.graph, model, keep_contexts=keep_contexts)
    tied = network.states["tied"].copy()
    emitting = tied != JUNCTION
    used, network.states["tied"][emitting] = np.unique(tied[emitting], return_inverse=True)
    return Compiled(example, network, used, tied)


def accumulate(
    shard: Sequence[Compiled],
    model: AcousticModel,
    settings: TrainingSettings,
    *,
    acoustic_scale: float = 1.0,
    by_context: bool = False,
) -> Statistics:
    """Run forward-backward on each utterance, and sum what each Gaussian and arc was given.

    An `acoustic_scale` below 1 blurs the alignment. With `by_context`, the frames are summed for
    each triphone state too, as growing the trees needs.
    """
    statistics = Statistics.empty(model)
    transition_counts = statistics.transitions.reshape(-1)
    for compiled in shard:
        example, network = compiled.example, compiled.network
        posteriors = _align(compiled, model, settings, acoustic_scale)
        if isinstance(posteriors, Fault):
            statistics.faults.append(posteriors)
            continue
        statistics.log_likelihood += posteriors.log_likelihood
        statistics.frames += len(example.features)
        add_gaussian_moments(
            statistics.gaussians, example.features, posteriors, compiled.tied, model.mixtures
        )
        taken = network.arcs["transition"] - NO_TRANSITION
        transition_counts += np.bincount(taken, posteriors.arc_counts, len(transition_counts) + 1)[
            1:
        ]
        if by_context:
            moments = state_moments(example.features, posteriors, len(network.states))
            _add_contexts(statistics.contexts, network, moments)
    return statistics


def visited_states(
    compiled: Compiled, model: AcousticModel, settings: TrainingSettings
) -> np.ndarray:
    """The likeliest state of each frame, as `network.STATE`. None at all if it does not align."""
    states, posteriors = compiled.network.states.copy(), _align(compiled, model, settings, 1.0)
    if isinstance(posteriors, Fault):
        return states[:0]
    states["tied"], order = compiled.tied, np.argsort(posteriors.weights, kind="stable")
    path = np.full(len(compiled.example.features), np.argmax(compiled.tied != JUNCTION))
    path[posteriors.frames[order]] = posteriors.states[order]
    return states[path]


def _align(
    compiled: Compiled, model: AcousticModel, settings: TrainingSettings, acoustic_scale: float
) -> Posteriors | Fault:
    example = compiled.example
    scores = model.mixtures.score(example.features, states=compiled.used)
    if acoustic_scale != 1.0:
        scores *= acoustic_scale
    # Any transcript can be forced onto audio that is long enough. A wrong one shows in how far its
    # likelihood falls below that of giving every frame to the state that suits it best.
    unforced = _sum_of_best(scores)
    for beam in (settings.beam, MAX_BEAM):
        posteriors = forward_backward(compiled.network, model.transitions, scores, beam=beam)
        if posteriors is None:
            return Fault(example.id, "the audio is too short for its transcript. Check both.")
        if unforced - posteriors.log_likelihood <= settings.max_misfit * len(scores):
            return posteriors
    return Fault(example.id, "the transcript does not align with the audio. Check both.")


@vector_kernel
def _sum_of_best(scores: np.ndarray) -> float:
    total = 0.0
    for t in range(len(scores)):
        best = scores[t, 0]
        for state in range(scores.shape[1]):
            best = max(best, scores[t, state])
        total += best
    return total


def _add_contexts(
    contexts: dict[Context, np.ndarray], network: Network, moments: np.ndarray
) -> None:
    for index in np.flatnonzero(moments[:, -1]):
        _, left, phone, right, position = network.states[index].item()
        if phone == SHORT_PAUSE:
            phone, position = SILENCE, STATES // 2
        context = (phone, position, left, right)
        contexts[context] = contexts.get(context, 0.0) + moments[index]
