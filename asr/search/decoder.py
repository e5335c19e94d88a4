"""Viterbi search by token passing. It sees the acoustic model only as a matrix of scores."""

from typing import NamedTuple

import numpy as np

from asr.network.network import Network, transition_scores
from asr.search import kernels
from asr.search.settings import SearchSettings

_RETRY_WIDENING = 4


class WordSpan(NamedTuple):
    """A word, with its first frame and the frame after its last."""

    word: str
    start: int
    end: int


class BestPath(NamedTuple):
    """The result of a search. It is `complete` if it ends where the grammar allows."""

    words: list[WordSpan]
    score: float
    complete: bool


class Decoder:
    """A network made ready for searching. Any number of threads may share one."""

    def __init__(self, network: Network, transitions: np.ndarray, settings: SearchSettings) -> None:
        self.network, self.settings = network, settings
        self.first = network.first.astype(np.uint32)
        self.tied_states = int(network.states["tied"].max()) + 1
        self.arcs = np.empty(len(network.arcs), kernels.SCORED_ARC)
        self.arcs["target"], self.arcs["label"] = network.arcs["target"], network.arcs["label"]
        self.arcs["tied"] = network.states["tied"][network.arcs["target"]]
        self.arcs["score"] = (
            transition_scores(network, transitions)
            + settings.language_weight * network.arcs["weight"]
            - settings.insertion_penalty * (network.arcs["label"] > 1)
        )

    def decode(self, scores: np.ndarray) -> BestPath:
        """The best path for ``(frames, tied states)`` log likelihoods.

        If pruning left no complete path, the search is run once more with wider limits.
        """
        for widening in (1, _RETRY_WIDENING):
            search = Search(self, widening=widening)
            search.advance(scores)
            if (path := search.best_path()).complete:
                break
        return path


class Search:
    """The search through one utterance, which takes its frames a block at a time."""

    def __init__(self, decoder: Decoder, *, widening: int = 1) -> None:
        self._decoder, self._first = decoder, decoder.first
        settings = decoder.settings
        self._limits = settings.beam * widening, settings.min_tokens, settings.max_tokens * widening
        self._trellis = kernels.new_trellis(len(self._first))

    def advance(self, scores: np.ndarray) -> None:
        """Take the next ``(frames, tied states)`` log likelihoods."""
        scores = np.ascontiguousarray(scores, np.float32)
        if scores.shape[1] < self._decoder.tied_states:
            raise ValueError(f"the network needs {self._decoder.tied_states} scores a frame")
        while len(scores):
            self._make_room()
            taken = kernels.advance(
                self._trellis, self._first, self._decoder.arcs, scores, *self._limits
            )
            scores = scores[taken:]

    def best_path(self) -> BestPath:
        """The best complete path so far, or the best of any kind if none is complete."""
        self._make_room()
        trellis, silent = self._trellis, np.zeros(self._decoder.tied_states, np.float32)
        score, link = kernels.final_token(trellis, self._first, self._decoder.arcs, silent)
        complete = bool(np.isfinite(score))
        if not complete:
            if trellis.counts[0]["tokens"] == 0:
                return BestPath([], -np.inf, False)
            score, link = 0.0, trellis.tokens[0]["link"]
        return BestPath(self._trace_back(link), float(trellis.counts[0]["score"] + score), complete)

    def _make_room(self) -> None:
        """One frame can add a link record for each state of the network."""
        links, used = self._trellis.links, self._trellis.counts[0]["links"]
        if used + len(self._first) > len(links):
            grown = np.empty(2 * used + len(self._first) + 2**15, kernels.LINK)
            grown[:used] = links[:used]
            self._trellis = self._trellis._replace(links=grown)

    def _trace_back(self, link: int) -> list[WordSpan]:
        """Follow the links from last to first. A word lies between the boundaries around it."""
        spans = []
        word, end = None, int(self._trellis.counts[0]["frames"])
        while link != kernels.NO_LINK:
            label, frame, link = self._trellis.links[link].item()
            if label > 1:
                word = self._decoder.network.words[label // 2 - 1]
            if label & 1:
                if word is not None:
                    spans.append(WordSpan(word, frame, end))
                word, end = None, frame
        if word is not None:
            spans.append(WordSpan(word, 0, end))
        return spans[::-1]
