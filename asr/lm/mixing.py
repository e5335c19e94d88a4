"""Interpolates n-gram models into one, and finds the weights that minimise perplexity."""

from collections.abc import Collection, Iterable, Sequence
from itertools import compress, count

import numpy as np

from asr.formats.arpa import NEVER, Table
from asr.lm.ngram import END, NO_WORD, ROOT, START, UNKNOWN, NGram, node_keys
from asr.runtime.progress import track

_MAX_ITERATIONS = 1000
_TOLERANCE = 1e-7
_MIN_WEIGHT = 1e-6  # so that no model's own words become impossible


def mix(first: NGram, second: NGram, weight: float) -> NGram:
    """Interpolate two models, of which the second has the weight `weight`."""
    return interpolate([first, second], [1.0 - weight, weight])


def interpolate(models: Sequence[NGram], weights: Sequence[float]) -> NGram:
    """Static linear interpolation over the union of the models' n-grams. The rest back off."""
    mixed = _union(models)
    total = np.zeros(len(mixed.keys))
    for model, weight in track(zip(models, weights, strict=True), "Mixing", total=len(models)):
        numbers = np.array([model.numbers.get(word, NO_WORD) for word in mixed.words], np.int32)
        nodes = np.full(len(total), ROOT, np.int32)  # where each n-gram leads in this model
        for span in map(mixed.span, range(1, mixed.order + 1)):
            words = numbers[mixed.last_words(span)]
            scores, nodes[span] = model.advance(nodes[mixed.parents(span)], words)
            total[span] += weight * 10.0**scores
    unigrams = mixed.span(1)
    mixed.probabilities[unigrams] = np.maximum(np.log10(total[unigrams]), NEVER)
    for order in range(2, mixed.order + 1):
        mixed.set_order(order, total[mixed.span(order)])
    return mixed


def _union(models: Sequence[NGram]) -> NGram:
    """A trie of every model's n-grams, whose probabilities are yet to be set.

    Renumbering keeps each model's keys sorted, so they need only be merged.
    """
    words = sorted(dict.fromkeys(word for model in models for word in model.words))
    numbers = dict(zip(words, count()))
    renumbered = {x: np.array([numbers[word] for word in x.words], np.int32) for x in models}
    # Where each model's nodes of the last order are in the union.
    nodes: dict[NGram, np.ndarray] = {model: own + 1 for model, own in renumbered.items()}
    levels = [np.arange(len(words))]
    for order in range(2, max(model.order for model in models) + 1):
        keys = {}
        for model in (each for each in models if each.order >= order):
            span = model.span(order)
            parents = nodes[model][model.parents(span) - model.starts[order - 1]]
            keys[model] = node_keys(parents, renumbered[model][model.last_words(span)])
        merged = np.sort(np.concatenate(list(keys.values())), kind="stable")
        if not len(merged):
            break
        level = merged[np.diff(merged, prepend=-1) != 0]
        start = 1 + sum(map(len, levels))
        nodes = {model: start + np.searchsorted(level, own) for model, own in keys.items()}
        levels.append(level)
    union = NGram.from_keys(words, levels)
    union.listed[union.span(1)] = False
    for model, own in renumbered.items():
        union.listed[own + 1] |= model.listed[model.span(1)]
    return union


def without_words(model: NGram, words: Collection[str]) -> NGram:
    """The model without the n-grams that have any of `words`. Their probability is shared out."""
    is_kept = np.array([word not in words for word in model.words])
    if is_kept.all():
        return model
    kept_words = list(compress(model.words, is_kept))
    numbers = np.cumsum(is_kept, dtype=np.int32) - 1
    tables = []
    for table in model.tables:
        if (rows := is_kept[table.grams].all(axis=1)).any():
            grams = numbers[table.grams[rows]]
            tables.append(Table(kept_words, grams, table.probabilities[rows], table.backoffs[rows]))
    rest = NGram.from_tables(tables)
    predicted = rest.listed[rest.span(1)] & (np.arange(len(kept_words)) != rest.numbers[START])
    unigrams = rest.probabilities[rest.span(1)]
    unigrams[predicted] -= np.log10(np.sum(10.0 ** unigrams[predicted]))
    for order in range(2, rest.order + 1):
        rest.set_order(order, 10.0 ** rest.probabilities[rest.span(order)])
    return rest


def fit_weights(models: Sequence[NGram], sentences: Iterable[Sequence[str]]) -> list[float]:
    """The weights under which the sentences are likeliest, by expectation-maximisation.

    Words that no model has are left out.
    """
    known = {word for model in models for word in filter(model.knows, model.words)}
    text = list(sentences)
    counts = np.array([word in known for sentence in text for word in (*sentence, END)], bool)
    text = [[word if word in known else UNKNOWN for word in sentence] for sentence in text]
    scores = np.column_stack([model.word_scores(text)[counts] for model in models])
    probabilities, weights = 10.0**scores, np.full(len(models), 1 / len(models))
    for _ in range(_MAX_ITERATIONS):
        joint = probabilities * weights
        before, weights = weights, (joint / joint.sum(axis=1, keepdims=True)).mean(axis=0)
        if np.abs(weights - before).max() < _TOLERANCE:
            break
    weights = np.maximum(weights, _MIN_WEIGHT)
    return (weights / weights.sum()).tolist()
