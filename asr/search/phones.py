"""Forced alignment: the best path through one transcript, as phones with their frames."""

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.acoustic.topology import EXIT, STATES
from asr.network.contexts import training_network
from asr.network.network import FINAL, NO_TRANSITION
from asr.network.phone_graph import PhoneGraph
from asr.search.decoder import Decoder, WordSpan
from asr.search.settings import SearchSettings

_ALIGNING = SearchSettings(beam=500, language_weight=1)


def align_phones(model: AcousticModel, graph: PhoneGraph, features: np.ndarray) -> list[WordSpan]:
    """Each phone and pause in order, or nothing if the transcript does not fit the frames."""
    network = training_network(graph, model, keep_contexts=False)
    # Relabel the arcs, so that the search takes each phone for a word.
    arcs, transition = network.arcs, network.arcs["transition"]
    enters = (transition == NO_TRANSITION) | (transition % (STATES + 1) == EXIT)
    phones = network.states["phone"][arcs["target"]].astype(np.int32)
    arcs["label"] = enters * np.where(arcs["target"] == FINAL, 1, 2 * (phones + 1) + 1)
    decoder = Decoder(network._replace(words=list(model.phones)), model.transitions, _ALIGNING)
    path = decoder.decode(model.mixtures.score(features))
    return path.words if path.complete else []
