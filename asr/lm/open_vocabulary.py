"""Gives any string of letters a probability as the next word, or as the beginning of it."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache
from itertools import accumulate

import numpy as np

from asr.language.subwords import MARK, START_MARK
from asr.lm.ngram import END, ROOT, START, NGram

History = tuple[int, ...]  # a node of each n-gram

_LN_10 = math.log(10.0)
_LAST_LETTER = "\uffff"
# Minus log probabilities.
_UNKNOWN_COST = 5.0  # of a word that no n-gram can spell,
_LETTER_COST = 2.5  # and of each of its letters
_FALLBACK_COST = 2.0  # of taking a word from the next n-gram


class SortedNGram:
    """An n-gram whose tokens are sorted in normal form, so that they are found by their prefix."""

    def __init__(self, model: NGram, spoken: Callable[[str], str]) -> None:
        self.model = model
        tokens = model.vocabulary
        plain = {x: x for x in tokens if x.isalpha() and x.islower()}  # most need no normalising
        others = {spoken(x).removeprefix(START_MARK): x for x in tokens if x not in plain}
        self.tokens = others | plain
        self._sorted = sorted(self.tokens)
        nodes = [model.numbers[self.tokens[each]] + 1 for each in self._sorted]
        self._cumulative = [0.0, *accumulate(10.0**x for x in model.probabilities[nodes].tolist())]

    def prefix_score(self, prefix: str) -> float:
        """The natural log of the summed unigrams of the tokens that begin so."""
        first = bisect_left(self._sorted, prefix)
        end = bisect_left(self._sorted, prefix + _LAST_LETTER)
        total = self._cumulative[end] - self._cumulative[first]
        return math.log(total) if total > 0 else -math.inf


class OpenVocabulary:
    """Adds up the probabilities that some n-grams give a word, whole or in pieces.

    Scores are natural logs. It remembers them all, so make one for each utterance.
    """

    def __init__(self, ngrams: Sequence[SortedNGram]) -> None:
        self._ngrams = ngrams
        self.start: History = tuple(each.model.step(ROOT, START)[1] for each in ngrams)
        self._spelled = cache(self._best_spelling)

    def step(self, history: History, word: str) -> tuple[History, float]:
        """The history after `word`, and its score."""
        pairs = zip(self._ngrams, history, strict=True)
        scores, nodes = zip(*(self._spelled(each, node, word) for each, node in pairs), strict=True)
        return nodes, max(_summed(scores), _unknown(word))

    def look_ahead(self, history: History, letters: str) -> float:
        """About the score of all the words that begin with these letters."""
        scores = []
        for ngram, node in zip(self._ngrams, history, strict=True):
            best = self._spelled(ngram, node, letters)[0]
            for cut in range(len(letters)):
                before = self._spelled(ngram, node, letters[:cut])[0]
                best = max(best, before + ngram.prefix_score(_piece(letters, cut)))
            scores.append(best)
        return max(_summed(scores), _unknown(letters))

    def end(self, history: History) -> float:
        """The score of ending the sentence."""
        pairs = zip(self._ngrams, history, strict=True)
        return _summed([_LN_10 * each.model.step(node, END)[0] for each, node in pairs])

    def _best_spelling(self, ngram: SortedNGram, node: int, letters: str) -> tuple[float, int]:
        """The score of the likeliest tokens that spell the letters, and the node after them."""
        if not letters:
            return 0.0, node
        best = -math.inf, ROOT
        for cut in range(len(letters)):
            if token := ngram.tokens.get(_piece(letters, cut)):
                before, previous = self._spelled(ngram, node, letters[:cut])
                log10, reached = ngram.model.step(previous, token)
                best = max(best, (before + _LN_10 * log10, reached), key=lambda each: each[0])
        return best


def _piece(letters: str, cut: int) -> str:
    return MARK + letters[cut:] if cut else letters


def _summed(scores: Sequence[float]) -> float:
    total = scores[0]
    for score in scores[1:]:
        total = float(np.logaddexp(total, score - _FALLBACK_COST))
    return total


def _unknown(word: str) -> float:
    return -_UNKNOWN_COST - _LETTER_COST * len(word)
