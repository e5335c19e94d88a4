"""Estimates a back-off n-gram by absolute discounting (Patlar 2009, section 3.5.3).

For a bigram, with discount D and threshold t::

    p(j | i) = (N(i, j) - D) / N(i)    if N(i, j) > t
             = b(i) p(j)               otherwise
    p(j)     = max(N(j), 1) / N

where b(i) makes the probabilities after word i sum to one. Higher orders repeat the step.

Kneser and Ney (1995) change two things. The discounted mass is interpolated over all words, seen
or not. And the lower orders use continuation counts: not how often an n-gram occurs, but how many
different words it follows.

Chen and Goodman (1998) modify that. Each order has three discounts, for counts of one, two and
more, which follow from how many of its n-grams have the counts one to four. The unigrams are
discounted too, in favour of a uniform distribution.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, pairwise
from typing import Literal

import numpy as np
from pydantic import Field

from asr.errors import AsrError
from asr.formats.arpa import NEVER, Table
from asr.language.base import Language
from asr.language.numbered import Expansions, NumberedText
from asr.language.subwords import split_words
from asr.lm.counting import Level, count_ngrams, words_of
from asr.lm.ngram import END, START, UNKNOWN, NGram
from asr.runtime.options import Options

MAX_ORDER = 99  # the highest order that the ARPA reader accepts
MAX_TOKENS = 2**31 - 1

_AT_ONCE = 2**18
_NO_MASS = 1e-9


class NGramSettings(Options):
    """How a language model is estimated from text."""

    order: int = Field(default=2, ge=1, le=MAX_ORDER)
    """2 is a bigram, 3 a trigram, and so on."""
    smoothing: Literal["backoff", "kneser_ney", "modified_kneser_ney"] = "backoff"
    """`backoff` is absolute discounting with back-off, as in Patlar's thesis. Both Kneser-Ney
    methods interpolate."""
    discount: float = Field(default=0.5, gt=0, lt=1)
    """This is subtracted from each count, unless the method estimates its own discounts."""
    threshold: int = Field(default=0, ge=0)
    """An n-gram that is seen this often or less is left out."""
    reserve: float = Field(default=0.0, ge=0, lt=1)
    """A share of the probability that always goes to the lower order. Text drawn from a grammar
    needs some, or other wordings become all but impossible."""
    units: Literal["words", "syllables"] = "words"
    """`syllables` divides rare words, which gives an open vocabulary."""
    whole_words: int = Field(default=3, ge=1)
    """With `syllables`, a word that is seen this often stays whole."""
    max_words: int | None = Field(default=None, ge=1)
    """Only so many of the commonest words are kept. The rest become `<unk>` or, with `syllables`,
    are divided."""


def estimate_units(
    sentences: Iterable[Sequence[str]],
    settings: NGramSettings,
    language: Language,
    *,
    vocabulary: Iterable[str] = (),
) -> NGram:
    """Estimate a model of words or, if the settings say so, of frequent words and syllables.

    A word of `vocabulary` that the text lacks counts as seen once.
    """
    estimate = Estimate(NumberedText.of(sentences, vocabulary), settings, language)
    return NGram.from_tables(list(estimate.tables(whole=True)))


def estimate_ngram(
    sentences: Iterable[Sequence[str]], settings: NGramSettings, *, vocabulary: Iterable[str] = ()
) -> NGram:
    """As `estimate_units`, but no word is divided."""
    return estimate_units(sentences, settings, Language(), vocabulary=vocabulary)


class Estimate:
    """A model in about 25 bytes for each n-gram, which is far less than an `NGram` needs."""

    def __init__(self, text: NumberedText, settings: NGramSettings, language: Language) -> None:
        self._settings = settings
        self._words, tokens = _in_units(text, settings, language.syllables)
        if len(self._words) == 2:
            raise AsrError("There are no words to build a language model from. Give it some text.")
        levels = count_ngrams(tokens, len(self._words), self._words.index(END), settings.order)
        del tokens
        kept = [np.ones(len(self._words), bool)]
        kept += [level.counts > settings.threshold for level in levels[1:]]
        if settings.smoothing != "backoff":
            for lower, level in pairwise(levels):
                _count_continuations(lower, level)
        self._kept = [each for each in kept if each.any()]
        self._levels = levels[: len(self._kept)]
        self.sizes = [int(np.count_nonzero(each)) for each in self._kept]

    def tables(self, *, whole: bool = False) -> Iterator[Table]:
        """All the unigrams, and then each higher order, in parts unless it is wanted `whole`."""
        probabilities = self._unigram_probabilities()
        for order, kept in enumerate(self._kept, 1):
            backoffs = np.zeros(len(kept))
            higher = self._next_order(order, probabilities, backoffs)
            step = len(kept) if whole or order == 1 else _AT_ONCE
            for start in range(0, len(kept), step):
                rows = start + np.flatnonzero(kept[start : start + step])
                grams = words_of(self._levels[:order], rows)
                yield Table(self._words, grams, np.log10(probabilities[rows]), backoffs[rows])
            probabilities = higher

    def _unigram_probabilities(self) -> np.ndarray:
        start = self._words.index(START)
        counts = np.maximum(np.delete(self._levels[0].counts, start), 1)
        shares = counts
        if self._settings.smoothing == "modified_kneser_ney":
            discounts = _discounts(counts, self._settings)[np.minimum(counts, 3)]
            shares = counts - discounts + discounts.mean()
        return np.insert(shares / counts.sum(), start, 10.0**NEVER)

    def _next_order(self, order: int, lower: np.ndarray, backoffs: np.ndarray) -> np.ndarray:
        """The probabilities of the order above, if any. This sets the log10 `backoffs` to it."""
        if order == len(self._levels):
            return np.empty(0)
        level = self._levels[order]
        discounts = _discounts(level.counts, self._settings)
        reserve = self._settings.reserve
        probabilities = np.empty(len(level.counts))
        # A part has all the n-grams of its histories.
        cuts = np.unique(np.searchsorted(level.histories, level.histories[::_AT_ONCE]))
        for part in map(slice, cuts, [*cuts[1:], None]):
            first = level.histories[part][0]
            histories = (level.histories[part] - first).astype(np.intp)
            counts = level.counts[part]
            kept = self._kept[order][part]
            scales = (1.0 - reserve) / np.bincount(histories, counts)[histories]
            own = kept * (counts - discounts[np.minimum(counts, 3)]) * scales
            below = kept * lower[level.suffixes[part]]
            if self._settings.smoothing == "backoff":
                own += reserve * below
            else:
                own += (1.0 - np.bincount(histories, own))[histories] * below
            mass = np.bincount(histories, own)
            rest = 1.0 - np.bincount(histories, below)
            is_full = rest < _NO_MASS  # every word was seen, so there is none to back off to
            weights = np.maximum(1.0 - mass, _NO_MASS) / np.maximum(rest, _NO_MASS)
            backoffs[first : first + len(mass)] = np.where(is_full, 0.0, np.log10(weights))
            probabilities[part] = own / np.where(is_full, mass, 1.0)[histories]
        return probabilities


def _in_units(
    text: NumberedText, settings: NGramSettings, divide: Callable[[str], list[str]]
) -> tuple[list[str], np.ndarray]:
    """The model's sorted units, and the text in them. A sentence is followed by END and START."""
    counts = np.bincount(text.tokens, minlength=len(text.words))[1:]
    is_divided = settings.units == "syllables"
    commonest = np.argsort(-counts, kind="stable")[: settings.max_words]
    is_whole = np.zeros(len(counts), bool)
    is_whole[commonest] = counts[commonest] >= (settings.whole_words if is_divided else 0)
    numbers: dict[str, int] = defaultdict(count().__next__)
    spellings = Expansions()
    spellings.add([numbers[END], numbers[START]])
    for word, stays in zip(text.words[1:], is_whole.tolist(), strict=True):
        pieces = [word]
        if not stays:
            pieces = split_words(pieces, (), divide) if is_divided else [UNKNOWN]
        spellings.add(map(numbers.__getitem__, pieces))
    tokens = spellings.expand(text.tokens)
    if len(tokens) > MAX_TOKENS:
        raise AsrError(f"The text has over {MAX_TOKENS:,} words or syllables. Use --stop-after.")
    units = list(numbers)
    in_order = sorted(range(len(units)), key=units.__getitem__)
    return [units[number] for number in in_order], np.argsort(in_order).astype(np.int32)[tokens]


def _count_continuations(lower: Level, level: Level) -> None:
    """Replace the `lower` counts. An n-gram that starts a sentence follows no word, and keeps its
    own."""
    lower.counts[level.suffixes] = 0
    np.add.at(lower.counts, level.suffixes, np.int32(1))


def _discounts(counts: np.ndarray, settings: NGramSettings) -> np.ndarray:
    """The discounts of one order, for a count of 0, 1, 2, and 3 or more."""
    if settings.smoothing != "modified_kneser_ney":
        return np.array([0, 1, 1, 1]) * settings.discount
    n = [np.count_nonzero(counts == k) for k in range(5)]
    if n[1] and n[2] and n[3]:
        y = n[1] / (n[1] + 2 * n[2])
        found = [k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3)]
        if all(0 < discount < k for k, discount in enumerate(found, 1)):
            return np.array([0, *found])
    # A small or repetitive text gives no estimate, or one that leaves a word no probability.
    return np.arange(4) * settings.discount
