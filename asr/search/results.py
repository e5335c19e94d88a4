"""What the search hands to the steps that follow it."""

from functools import cache
from typing import NamedTuple

import numpy as np

from asr.search.hypothesis import Hypothesis, WordSpan, hypothesis_of
from asr.search.lattice import PAUSE, Lattice
from asr.search.settings import SearchSettings


class SearchResult(NamedTuple):
    """One utterance: its hypotheses, the best first, and all that they were found from."""

    scores: np.ndarray  # (frames, tied states)
    lattice: Lattice | None
    hypotheses: list[Hypothesis]


def best_hypotheses(lattice: Lattice, count: int, settings: SearchSettings) -> list[Hypothesis]:
    """The N-best list of a lattice that was made with these `settings`."""
    hypotheses = []
    for path in lattice.best_paths(count):
        words = [WordSpan(lattice.words[word], *frames) for word, *frames in _words(lattice, path)]
        score = float(path["score"].sum())
        lm_score = float(path["weight"].sum())
        hypotheses.append(hypothesis_of(words, score, lm_score, settings)._replace(edges=path))
    return hypotheses


def with_confidences(result: SearchResult, posterior_scale: float) -> list[Hypothesis]:
    """Give each word its `Lattice.confidence`."""
    lattice = result.lattice
    assert lattice is not None
    posteriors = lattice.posteriors(posterior_scale)
    confidence = cache(lambda word: lattice.confidence(posteriors, *word))
    return [
        each._replace(confidences=list(map(confidence, _words(lattice, each.edges))))
        for each in result.hypotheses
    ]


def _words(lattice: Lattice, path: np.ndarray) -> list[tuple[int, int, int]]:
    """The number of each word on a path, its first frame and the frame after its last."""
    edges = path[path["word"] != PAUSE]
    starts = lattice.frames[edges["start"]].tolist()
    ends = lattice.frames[edges["end"]].tolist()
    return list(zip(edges["word"].tolist(), starts, ends, strict=True))
