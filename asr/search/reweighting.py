"""A lattice's best paths under other language weights and insertion penalties."""

import numpy as np

from asr.runtime.compiled import kernel
from asr.search.lattice import PAUSE, Lattice


def best_words(lattice: Lattice, changes: np.ndarray) -> list[tuple[str, ...]]:
    """The best path's words for each row of `changes`.

    A row is what to add to the language weight and to the insertion penalty that the lattice was
    made with.
    """
    words, counts = _best_words(lattice.edges, len(lattice.frames), changes.astype(float))
    paths = [tuple(row[:count]) for row, count in zip(words.tolist(), counts.tolist(), strict=True)]
    spelled = {path: tuple(lattice.words[word] for word in path[::-1]) for path in set(paths)}
    return [spelled[path] for path in paths]


@kernel
def _best_words(
    edges: np.ndarray, nodes: int, changes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each path's words from last to first, and how many there are."""
    words = np.zeros((len(changes), nodes), np.int32)
    counts = np.zeros(len(changes), np.int64)
    scores = np.zeros(nodes)
    entries = np.zeros(nodes, np.int64)
    for row in range(len(changes)):
        for node in range(1, nodes):
            scores[node] = -np.inf
        for index in range(len(edges)):
            edge = edges[index]
            score = scores[edge["start"]] + edge["score"] + changes[row, 0] * edge["weight"]
            score -= changes[row, 1] * (edge["word"] != PAUSE)
            if score > scores[edge["end"]]:
                scores[edge["end"]], entries[edge["end"]] = score, index
        node = nodes - 1
        while node:
            edge = edges[entries[node]]
            words[row, counts[row]] = edge["word"]
            counts[row] += edge["word"] != PAUSE
            node = edge["start"]
    return words[:, : counts.max()], counts
