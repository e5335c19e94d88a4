"""A word lattice, the posterior probabilities of its edges, and its N-best list."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.formats import slf
from asr.network.labels import NO_WORD
from asr.runtime.compiled import brief_kernel, kernel
from asr.search.settings import SearchSettings

PAUSE = NO_WORD

# `score` is acoustic score + scaled LM score - insertion penalty. `weight` is the LM score alone.
EDGE = np.dtype(
    [("start", "i4"), ("end", "i4"), ("word", "i4"), ("score", "f8"), ("weight", "f8")], align=True
)
# A partial path to a node: a hash of its words, its last edge, and its rank at that edge's start.
_HYPOTHESIS = np.dtype([("score", "f8"), ("words", "u8"), ("edge", "i8"), ("rank", "i8")])


class Lattice(NamedTuple):
    """Paths run from node 0 to the last. Edges lead to later nodes, and are sorted by their end."""

    frames: np.ndarray  # of each node
    edges: np.ndarray  # of EDGE
    words: Sequence[str]

    def posteriors(self, scale: float) -> np.ndarray:
        """Each edge's posterior, with paths weighted in proportion to ``exp(scale * score)``."""
        through, total = _forward_backward(self.edges, len(self.frames), scale, False)
        return np.exp(through - total)

    def confidence(self, posteriors: np.ndarray, word: int, start: int, end: int) -> float:
        """The highest frame posterior of `word` from frame `start` up to `end`.

        This is C_max of Wessel, Schlüter, Macherey and Ney (2001). Unlike the posterior of one
        edge, it is not divided among paths that differ only in their times or their other words.
        """
        return min(1.0, _max_frame_posterior(self.edges, self.frames, posteriors, word, start, end))

    def best_paths(self, count: int) -> list[np.ndarray]:
        """The N-best list: the best path's edges for `count` distinct word sequences, in order."""
        return [self.edges[path] for path in _best_paths(self.edges, len(self.frames), count)]

    def trimmed(self, beam: float = np.inf) -> "Lattice":
        """Lattice pruning: keep the edges and nodes on some path within `beam` of the best."""
        through, best = _forward_backward(self.edges, len(self.frames), 1.0, True)
        edges = self.edges[through > best - beam - 1e-6]
        used = np.zeros(len(self.frames), bool)
        used[edges["start"]] = used[edges["end"]] = True
        numbers = np.cumsum(used) - 1
        edges["start"], edges["end"] = numbers[edges["start"]], numbers[edges["end"]]
        return Lattice(self.frames[used], edges, self.words)

    def as_slf(
        self, settings: SearchSettings, start: float, frame_seconds: float
    ) -> slf.ScoredLattice:
        """With times in seconds from `start`, and the scores apart as these `settings` had them."""
        scale = settings.language_weight
        penalty = settings.insertion_penalty
        times = (start + self.frames * frame_seconds).round(3).tolist()
        links = []
        for source, target, word, score, weight in self.edges.tolist():
            name = slf.NULL if word == PAUSE else self.words[word]
            lm_score = round(weight, 6)
            acoustic_score = score - scale * lm_score + penalty * (word != PAUSE)
            links.append(slf.Link(source, target, name, lm_score, round(acoustic_score, 5)))
        nodes = [slf.Node(time=time) for time in times]
        return slf.ScoredLattice(nodes, links, scale, 0.0 - penalty)


@kernel
def _forward_backward(
    edges: np.ndarray, nodes: int, scale: float, viterbi: bool
) -> tuple[np.ndarray, float]:
    """The log sum (or with `viterbi` the maximum) over the paths through each edge, and in all."""
    forward, backward = np.full(nodes, -np.inf), np.full(nodes, -np.inf)
    forward[0] = backward[-1] = 0.0
    for edge in edges:
        score = forward[edge["start"]] + scale * edge["score"]
        forward[edge["end"]] = _log_add(forward[edge["end"]], score, viterbi)
    through = np.empty(len(edges))
    for index in range(len(edges) - 1, -1, -1):
        edge = edges[index]
        score = scale * edge["score"] + backward[edge["end"]]
        backward[edge["start"]] = _log_add(backward[edge["start"]], score, viterbi)
        through[index] = forward[edge["start"]] + score
    return through, forward[-1]


@kernel
def _log_add(one: float, other: float, viterbi: bool) -> float:
    return max(one, other) if viterbi else np.logaddexp(one, other)


@brief_kernel
def _max_frame_posterior(
    edges: np.ndarray, frames: np.ndarray, posteriors: np.ndarray, word: int, start: int, end: int
) -> float:
    sums = np.zeros(max(end - start, 1))
    for index, edge in enumerate(edges):
        if edge["word"] == word:
            for frame in range(
                max(frames[edge["start"]], start), min(frames[edge["end"]], start + len(sums))
            ):
                sums[frame - start] += posteriors[index]
    return sums.max()


@kernel
def _best_paths(edges: np.ndarray, nodes: int, count: int) -> list[np.ndarray]:
    """Exact N-best: each node keeps its `count` best partial paths with distinct words."""
    nbest = np.zeros((nodes, count), _HYPOTHESIS)
    sizes = np.zeros(nodes, np.int64)
    sizes[0] = 1
    for index in range(len(edges)):
        start, end, word = edges[index]["start"], edges[index]["end"], edges[index]["word"]
        for rank in range(sizes[start]):
            entry = nbest[start, rank]
            score = entry["score"] + edges[index]["score"]
            words = entry["words"]
            if sizes[end] == count and score <= nbest[end, count - 1]["score"]:
                break
            if word != PAUSE:
                words = (words + np.uint64(word + 1)) * np.uint64(0x9E3779B97F4A7C15)
                words ^= words >> np.uint64(29)
            position = 0
            while position < sizes[end] and nbest[end, position]["words"] != words:
                position += 1
            if position < sizes[end] and score <= nbest[end, position]["score"]:
                continue
            position = min(position, count - 1)
            sizes[end] = max(sizes[end], position + 1)
            while position and nbest[end, position - 1]["score"] < score:
                nbest[end, position] = nbest[end, position - 1]
                position -= 1
            entry = nbest[end, position]
            entry["score"], entry["words"], entry["edge"], entry["rank"] = score, words, index, rank
    paths = []
    for last in range(sizes[-1]):
        node = nodes - 1
        rank = last
        path = [0 for _ in range(0)]
        while node:
            entry = nbest[node, rank]
            path.append(entry["edge"])
            node, rank = edges[entry["edge"]]["start"], entry["rank"]
        paths.append(np.array(path[::-1]))
    return paths
