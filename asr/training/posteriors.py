"""State posteriors of a shard's utterances, and the check for transcripts that do not fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.corpus.utterance import Fault
from asr.network.contexts import training_network
from asr.network.network import JUNCTION
from asr.training.emissions import Emissions
from asr.training.forward_backward import MAX_BEAM, Networks, Posteriors, forward_backward_all
from asr.training.settings import TrainingSettings
from asr.training.shards import Member, Shard

_SUSPICIOUS_SHARE = 0.5  # of the limit: an estimate of the misfit may be well off


class Batch(NamedTuple):
    """A shard in memory: its members, the frames that they point into, and a network for each."""

    members: Sequence[Member]
    frames: np.ndarray
    networks: Networks

    @classmethod
    def of(cls, shard: Shard) -> "Batch":
        """Of a shard that has its networks."""
        assert shard.networks is not None
        return cls(shard.members, shard.frames.read(), shard.networks.read())

    def emissions(self, model: AcousticModel, acoustic_scale: float = 1.0) -> Emissions:
        """The frames as the model scores them."""
        return emissions_of(self.members, self.frames, model, acoustic_scale)


def emissions_of(
    members: Sequence[Member], frames: np.ndarray, model: AcousticModel, acoustic_scale: float = 1.0
) -> Emissions:
    """A shard's frames as the model scores them."""
    padding = len(frames) - max(each.stop for each in members)
    return Emissions.of(frames, model.mixtures, acoustic_scale, padding=padding)


def compile_networks(model: AcousticModel, keep_contexts: bool, shard: Shard) -> Networks:
    """The members' networks, which serve until the trees change."""
    graphs = shard.graphs.read()
    wanted = (graphs[each.number] for each in shard.members)
    return Networks.of([training_network(g, model, keep_contexts=keep_contexts) for g in wanted])


def find_posteriors(
    batch: Batch, emissions: Emissions, model: AcousticModel, settings: TrainingSettings
) -> tuple[list[Posteriors], list[Fault]]:
    """The posteriors of the members that align, in one or more parts; and a fault for each other.

    Any transcript can be forced onto audio that is long enough. A wrong one shows in how far its
    likelihood falls below that of giving every frame to the state that suits it best. That misfit
    needs all the scores, so it is computed exactly only where a cheap estimate of it is high.
    """
    networks, transitions = batch.networks, model.transitions
    spans = np.array([(n, each.start, each.stop) for n, each in enumerate(batch.members)])
    limit = _SUSPICIOUS_SHARE * settings.max_misfit
    passed, fits = forward_backward_all(
        networks, transitions, emissions, spans, settings.beam, limit
    )
    found, faults = [passed], []
    for n, start, stop in spans[~fits]:
        tied = networks.states["tied"][networks.starts[n] : networks.starts[n + 1]]
        used = np.unique(tied[tied != JUNCTION])
        best = model.mixtures.score(batch.frames[start:stop], states=used).max(axis=1)
        least = emissions.scale * best.sum(dtype=float) - settings.max_misfit * (stop - start)
        for beam in (settings.beam, MAX_BEAM):
            own, (has_path,) = forward_backward_all(
                networks, transitions, emissions, spans[[n]], beam
            )
            if not has_path or own.log_likelihood >= least:
                break
        if not has_path:
            reason = "the audio is too short for its transcript"
        elif own.log_likelihood < least:
            reason = "the transcript does not align with the audio"
        else:
            found.append(own)
            continue
        faults.append(Fault(batch.members[n].id, f"{reason}. Check both."))
    return found, faults


def state_alignments(
    batch: Batch, model: AcousticModel, settings: TrainingSettings
) -> dict[int, np.ndarray]:
    """By member number: each frame's `network.STATE` of the highest posterior."""
    path = np.full(len(batch.frames), -1)
    for each in find_posteriors(batch, batch.emissions(model), model, settings)[0]:
        order = np.argsort(each.weights, kind="stable")
        path[each.frames[order]] = each.states[order]
    paths = {each.number: path[each.start : each.stop] for each in batch.members}
    states = batch.networks.states
    return {number: states[own] for number, own in paths.items() if own.min(initial=0) >= 0}
