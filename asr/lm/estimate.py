"""Estimates a back-off n-gram by absolute discounting (Patlar 2009, section 3.5.3).

For a bigram, with discount D and threshold t::

    p(j | i) = (N(i, j) - D) / N(i)    if N(i, j) > t
             = b(i) p(j)               otherwise
    p(j)     = max(N(j), 1) / N

where b(i) makes the probabilities after word i sum to one. Higher orders repeat the step.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from pydantic import Field

from asr.errors import AsrError
from asr.formats.arpa import NEVER
from asr.lm.ngram import END, START, NGram
from asr.options import Options


class NGramSettings(Options):
    """How a language model is estimated from text."""

    order: int = Field(default=2, ge=1, le=6)
    discount: float = Field(default=0.5, gt=0, lt=1)
    threshold: int = Field(default=0, ge=0)


def estimate_ngram(
    sentences: Iterable[Sequence[str]], settings: NGramSettings, *, vocabulary: Iterable[str] = ()
) -> NGram:
    """Estimate a model. A word of `vocabulary` that the text lacks counts as seen once."""
    counts = _count(sentences, settings.order)
    for word in (*vocabulary, END):
        counts[0].setdefault((word,), 1)
    del counts[0][(START,)]
    if len(counts[0]) == 1:
        raise AsrError("There are no words to build a language model from. Give it some text.")
    total = counts[0].total()
    unigrams = {gram: (math.log10(count / total), 0.0) for gram, count in counts[0].items()}
    model = NGram([{(START,): (NEVER, 0.0), **unigrams}])
    for grams in counts[1:]:
        _add_order(model, grams, settings)
    return model


def _count(sentences: Iterable[Sequence[str]], order: int) -> list[Counter[tuple[str, ...]]]:
    counts: list[Counter[tuple[str, ...]]] = [Counter() for _ in range(order)]
    for sentence in sentences:
        if sentence:
            marked = (START, *sentence, END)
            for n, counter in enumerate(counts, 1):
                counter.update(marked[i : i + n] for i in range(len(marked) - n + 1))
    return counts


def _add_order(model: NGram, grams: Counter[tuple[str, ...]], settings: NGramSettings) -> None:
    followers: dict[tuple[str, ...], dict[str, int]] = {}
    for gram, count in grams.items():
        followers.setdefault(gram[:-1], {})[gram[-1]] = count
    shorter, table = model.tables[-1], {}
    for history, seen in followers.items():
        total = sum(seen.values())
        kept = {
            word: (count - settings.discount) / total
            for word, count in seen.items()
            if count > settings.threshold
        }
        if not kept:
            continue
        mass = sum(kept.values())
        if len(kept) == len(model.tables[0]) - 1:  # every word was seen: none to back off to
            kept = {word: probability / mass for word, probability in kept.items()}
        else:
            lower = sum(10.0 ** model.log10_probability(history[1:], word) for word in kept)
            shorter[history] = (shorter[history][0], math.log10((1.0 - mass) / (1.0 - lower)))
        table.update({(*history, word): (math.log10(p), 0.0) for word, p in kept.items()})
    if table:
        model.tables.append(table)
