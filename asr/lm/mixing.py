"""Interpolates two n-gram models into one."""

import math

from asr.formats.arpa import NEVER
from asr.lm.ngram import NGram


def mix(first: NGram, second: NGram, weight: float) -> NGram:
    """A model with ``(1 - weight) p1 + weight p2`` for each n-gram of either; the rest back off."""

    def probability(gram: tuple[str, ...]) -> float:
        own, other = (
            10.0 ** each.log10_probability(gram[:-1], gram[-1]) for each in (first, second)
        )
        return (1.0 - weight) * own + weight * other

    grams = {gram for model in (first, second) for table in model.tables for gram in table}
    grams |= {gram[:end] for gram in grams for end in range(1, len(gram))}
    unigrams = sorted(gram for gram in grams if len(gram) == 1)
    mixed = NGram([{gram: (max(math.log10(probability(gram)), NEVER), 0.0) for gram in unigrams}])
    for order in range(2, max(first.order, second.order) + 1):
        followers: dict[tuple[str, ...], dict[str, float]] = {}
        for gram in sorted(gram for gram in grams if len(gram) == order):
            followers.setdefault(gram[:-1], {})[gram[-1]] = probability(gram)
        mixed.add_order(followers)
    return mixed
