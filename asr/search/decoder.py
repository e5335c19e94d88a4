"""Viterbi search by token passing. It sees the acoustic model only as a matrix of scores."""

import threading
from typing import NamedTuple

import numpy as np

from asr.network.network import START, Network, transition_scores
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
        self._threads = threading.local()

    def scratch(self) -> tuple[np.ndarray, ...]:
        """Working memory as large as the network, which all searches on this thread share."""
        if not hasattr(self._threads, "scratch"):
            self._threads.scratch = kernels.new_scratch(len(self.first))
        return self._threads.scratch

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
        self._counts = np.zeros(1, kernels.COUNTS)
        self._tokens = np.empty(min(len(self._first), self._limits[2]), kernels.TOKEN)
        self._links = np.empty(0, kernels.LINK)
        self.restart()

    def restart(self) -> None:
        """Forget every frame, and leave one token in the start state."""
        self._counts.fill(0)
        self._counts["tokens"], self._tokens[0] = 1, (START, kernels.NO_LINK, 0.0)

    def advance(self, scores: np.ndarray) -> None:
        """Take the next ``(frames, tied states)`` log likelihoods."""
        scores = np.ascontiguousarray(scores, np.float32)
        if scores.shape[1] < self._decoder.tied_states:
            raise ValueError(f"the network needs {self._decoder.tied_states} scores a frame")
        while len(scores):
            taken = kernels.advance(
                self._trellis(), self._first, self._decoder.arcs, scores, *self._limits
            )
            scores = scores[taken:]

    def best_path(self) -> BestPath:
        """The best complete path so far, or the best of any kind if none is complete."""
        counts, silent = self._counts[0], np.zeros(self._decoder.tied_states, np.float32)
        score, link = kernels.final_token(self._trellis(), self._first, self._decoder.arcs, silent)
        if np.isfinite(score):
            return BestPath(self._trace_back(link), float(counts["score"] + score), True)
        score = float(counts["score"]) if counts["tokens"] else -np.inf
        return BestPath(self.words_so_far(), score, False)

    def words_so_far(self) -> list[WordSpan]:
        """The words of the best token, wherever it is."""
        return self._trace_back(self._tokens[0]["link"]) if self._counts[0]["tokens"] else []

    def _trellis(self) -> kernels.Trellis:
        """With room for one more frame, which can add a link for each state of the network."""
        used = self._counts[0]["links"]
        if used + len(self._first) > len(self._links):
            grown = np.empty(2 * used + len(self._first) + 2**15, kernels.LINK)
            grown[:used] = self._links[:used]
            self._links = grown
        return kernels.Trellis(self._counts, self._tokens, self._links, *self._decoder.scratch())

    def _trace_back(self, link: int) -> list[WordSpan]:
        """Follow the links from last to first. A word lies between the boundaries around it."""
        spans = []
        word, end = None, int(self._counts[0]["frames"])
        while link != kernels.NO_LINK:
            label, frame, link = self._links[link].item()
            if label > 1:
                word = self._decoder.network.words[label // 2 - 1]
            if label & 1:
                if word is not None:
                    spans.append(WordSpan(word, frame, end))
                word, end = None, frame
        if word is not None:
            spans.append(WordSpan(word, 0, end))
        return spans[::-1]
