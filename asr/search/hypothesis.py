"""What a search finds: sentences, each with its acoustic and its language model score."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from asr.network.labels import has_word, is_boundary, word_of
from asr.search.lattice import EDGE
from asr.search.settings import SearchSettings

_NO_EDGES = np.empty(0, EDGE)


class WordSpan(NamedTuple):
    """A word, with its first frame and the frame after its last."""

    word: str
    start: int
    end: int


class Hypothesis(NamedTuple):
    """One path's words. Its scores are natural logarithms:

    score = acoustic_score + language_weight * lm_score - insertion_penalty * words

    Rejection replaces some of the words, and leaves the scores and the edges of the path.
    """

    words: list[WordSpan]
    score: float
    acoustic_score: float  # of the frames and the HMMs' transitions
    lm_score: float  # of the words, their pronunciations and the pauses
    edges: np.ndarray = _NO_EDGES  # its path, if it was read from a lattice
    confidences: list[float] | None = None  # of the words, once a step has judged them
    draft: str = ""  # how the second pass wrote them, with its capitals and marks


def hypothesis_of(
    words: list[WordSpan], score: float, lm_score: float, settings: SearchSettings
) -> Hypothesis:
    """The hypothesis of a path that was scored with these `settings`."""
    penalties = settings.insertion_penalty * len(words)
    acoustic_score = score - settings.language_weight * lm_score + penalties
    return Hypothesis(words, score, acoustic_score, lm_score)


def word_spans(
    labels: Iterable[tuple[int, int]], frames: int, words: Sequence[str]
) -> list[WordSpan]:
    """The words of a path of so many `frames`, given its labels, each with its frame.

    A word lies between the boundaries around its label. If one label has both, the boundary is
    the word's start.
    """
    spans = []
    word = None
    start = 0
    for label, frame in labels:
        if is_boundary(label):
            if word is not None:
                spans.append(WordSpan(word, start, frame))
            word = None
            start = frame
        if has_word(label):
            word = words[word_of(label)]
    if word is not None:
        spans.append(WordSpan(word, start, frames))
    return spans
