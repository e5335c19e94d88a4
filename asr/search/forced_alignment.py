"""Forced alignment: the best path through one transcript, as phones with their frames."""

from typing import NamedTuple

import numpy as np

from asr.acoustic.hmms import Hmms
from asr.acoustic.topology import EXIT, STATES
from asr.network.contexts import training_network
from asr.network.labels import has_word, is_boundary, word_of
from asr.network.network import NO_TRANSITION
from asr.network.phone_graph import PhoneGraph
from asr.search.decoder import Decoder
from asr.search.hypothesis import Hypothesis
from asr.search.settings import SearchSettings

_MISFIT_SECONDS = 0.5

_ALIGNING = SearchSettings(beam=500, language_weight=1)


class AlignedPhone(NamedTuple):
    """A phone or a pause, from its first frame up to the frame after its last."""

    phone: int
    start: int
    end: int
    begins_word: bool  # true of a pause too


class ForcedPath(NamedTuple):
    """The Viterbi path through a transcript."""

    phones: list[AlignedPhone]
    tied_states: np.ndarray  # of each frame
    shortfall: np.ndarray  # how far each frame's score is below that of its best state
    words: list[str]  # those on the path, which matters if the graph has alternatives

    def misfit(self, frame_seconds: float) -> float:
        """How badly the transcript fits: the mean `shortfall` in its worst half second."""
        return misfit(self.shortfall, frame_seconds)

    def worst_frames(self, frame_seconds: float) -> tuple[int, int]:
        """The first frame of that half second, and the frame after its last."""
        window = min(round(_MISFIT_SECONDS / frame_seconds), len(self.shortfall))
        first = int(np.convolve(self.shortfall, np.ones(window), "valid").argmax())
        return first, first + window


def misfit(shortfall: np.ndarray, frame_seconds: float) -> float:
    """`ForcedPath.misfit` of some frames. If they are too few, the rest count as fitting."""
    window = round(_MISFIT_SECONDS / frame_seconds)
    return float(np.convolve(shortfall, np.ones(window), "valid").max() / window)


def align_words(hmms: Hmms, graph: PhoneGraph, scores: np.ndarray) -> Hypothesis | None:
    """As `force_align`, for the frames of the words alone."""
    network = training_network(graph, hmms, keep_contexts=False)
    search = Decoder(network, hmms.transitions, _ALIGNING).search(scores)
    best = search.best_path()
    return best if search.is_complete else None


def force_align(hmms: Hmms, graph: PhoneGraph, scores: np.ndarray) -> ForcedPath | None:
    """Align ``(frames, tied states)`` scores. None if no path through `graph` fits them."""
    network = training_network(graph, hmms, keep_contexts=False)
    search = Decoder(network, hmms.transitions, _ALIGNING, trace_arcs=True).search(scores)
    arcs, entered = search.best_arcs()
    if not search.is_complete or not len(arcs):
        return None
    states = network.states[arcs["target"]]
    tied_states = np.repeat(states["tied"], np.diff(entered, append=len(scores)))
    shortfall = scores.max(axis=1) - scores[np.arange(len(scores)), tied_states]

    is_first = arcs["transition"] == NO_TRANSITION
    begins_phone = is_first | (arcs["transition"] % (STATES + 1) == EXIT)
    begins_word = (is_first | is_boundary(arcs["label"]))[begins_phone].tolist()
    numbers = states["phone"][begins_phone].tolist()
    starts = entered[begins_phone].tolist()
    phones = list(map(AlignedPhone, numbers, starts, [*starts[1:], len(scores)], begins_word))
    words = [graph.words[word_of(label)] for label in arcs["label"].tolist() if has_word(label)]
    return ForcedPath(phones, tied_states, shortfall, words)
