"""Estimates a back-off n-gram by absolute discounting (Patlar 2009, section 3.5.3).

For a bigram, with discount D and threshold t::

    p(j | i) = (N(i, j) - D) / N(i)    if N(i, j) > t
             = b(i) p(j)               otherwise
    p(j)     = max(N(j), 1) / N

where b(i) makes the probabilities after word i sum to one. Higher orders repeat the step.

Kneser and Ney (1995) change two things. What the discount frees goes to all words, seen or not.
And a lower order, which matters only where the higher has failed, counts not how often an n-gram
occurs but how many different words it follows.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Literal

from pydantic import Field

from asr.errors import AsrError
from asr.formats.arpa import NEVER
from asr.language.base import Language
from asr.language.subwords import split_words
from asr.lm.ngram import END, START, NGram
from asr.options import Options

Counts = Counter[tuple[str, ...]]


class NGramSettings(Options):
    """How a language model is estimated from text."""

    order: int = Field(default=2, ge=1, le=6)
    smoothing: Literal["backoff", "kneser_ney"] = "backoff"
    discount: float = Field(default=0.5, gt=0, lt=1)
    threshold: int = Field(default=0, ge=0)
    reserve: float = Field(default=0.0, ge=0, lt=1)
    units: Literal["words", "syllables"] = "words"
    whole_words: int = Field(default=3, ge=1)


def estimate_units(
    sentences: Sequence[Sequence[str]],
    settings: NGramSettings,
    language: Language,
    *,
    vocabulary: Iterable[str] = (),
) -> NGram:
    """Estimate a model of words or, if the settings say so, of frequent words and syllables."""
    if settings.units == "syllables":
        counts = Counter(word for sentence in sentences for word in sentence)
        whole = {word for word, count in counts.items() if count >= settings.whole_words}
        sentences = [split_words(each, whole, language.syllables) for each in sentences]
        vocabulary = split_words(vocabulary, whole, language.syllables)
    return estimate_ngram(sentences, settings, vocabulary=vocabulary)


def estimate_ngram(
    sentences: Iterable[Sequence[str]], settings: NGramSettings, *, vocabulary: Iterable[str] = ()
) -> NGram:
    """Estimate a model. A word of `vocabulary` that the text lacks counts as seen once."""
    seen = _count(sentences, settings.order)
    counts = _count_contexts(seen) if settings.smoothing == "kneser_ney" else seen
    for word in (*vocabulary, END):
        counts[0].setdefault((word,), 1)
    del counts[0][(START,)]
    if len(counts[0]) == 1:
        raise AsrError("There are no words to build a language model from. Give it some text.")
    total = counts[0].total()
    unigrams = {gram: (math.log10(count / total), 0.0) for gram, count in counts[0].items()}
    model = NGram([{(START,): (NEVER, 0.0), **unigrams}])
    for grams, occurrences in zip(counts[1:], seen[1:], strict=True):
        model.add_order(_discounted(model, grams, occurrences, settings))
    return model


def _count(sentences: Iterable[Sequence[str]], order: int) -> list[Counts]:
    counts: list[Counts] = [Counter() for _ in range(order)]
    for sentence in sentences:
        if sentence:
            marked = (START, *sentence, END)
            for n, counter in enumerate(counts, 1):
                counter.update(marked[i : i + n] for i in range(len(marked) - n + 1))
    return counts


def _count_contexts(seen: list[Counts]) -> list[Counts]:
    """Nothing comes before the start of a sentence, so n-grams there keep their plain counts."""
    counts = []
    for lower, higher in pairwise(seen):
        contexts = Counter(gram[1:] for gram in higher)
        counts.append(Counter({gram: contexts[gram] or count for gram, count in lower.items()}))
    return [*counts, seen[-1]]


def _discounted(
    lower: NGram, grams: Counts, occurrences: Counts, settings: NGramSettings
) -> dict[tuple[str, ...], dict[str, float]]:
    followers: dict[tuple[str, ...], dict[str, int]] = {}
    for gram, count in grams.items():
        followers.setdefault(gram[:-1], {})[gram[-1]] = count
    result = {}
    for history, counts in followers.items():
        scale = (1.0 - settings.reserve) / sum(counts.values())
        kept = {
            word: (count - settings.discount) * scale
            for word, count in counts.items()
            if occurrences[(*history, word)] > settings.threshold
        }
        shared = (
            1.0 - sum(kept.values()) if settings.smoothing == "kneser_ney" else settings.reserve
        )
        if shared:
            for word in kept:
                kept[word] += shared * 10.0 ** lower.log10_probability(history[1:], word)
        if kept:
            result[history] = kept
    return result
