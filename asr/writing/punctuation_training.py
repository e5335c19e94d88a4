"""Fits the punctuation model's weights to written text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy  # loads its parts when they are first used

from asr.language.lexicon import Lexicon
from asr.language.tokens import read_tokens
from asr.runtime.parallel import one_blas_thread
from asr.writing.punctuation import (
    LOOK_AHEAD,
    MARKS,
    SENTENCE_ENDS,
    Phrase,
    Weights,
    built_in_weights,
    features,
    final_mark,
    phrases_of,
)
from asr.writing.style import Style

_MOST_SENTENCES, _MOST_PHRASES = 10_000, 20_000  # that are read, and learned from
_USERS_VARIANCE = 0.3
_PAIR_VARIANCE = 100.0  # times as much, so that one sentence can teach where its own marks go
_LEAST_WEIGHT = 0.05


class Example(NamedTuple):
    """A place, the index of its mark, and how much it counts."""

    features: list[str]
    mark: int
    count_as: float = 1.0


def learn_punctuation(
    sentences: Iterable[str], lexicon: Lexicon, style: Style
) -> dict[str, list[float]]:
    """The weights of `style`, adapted to the first of these written sentences."""
    weights = {name: list(row) for name, row in style.weights.items()}
    if not lexicon.language.is_punctuated:
        return weights
    marked = marked_phrases(islice(sentences, _MOST_SENTENCES), lexicon, style.spellings)
    found = list(examples(list(islice(marked, _MOST_PHRASES))))
    if not found:
        return weights
    prior = [built_in_weights(), style.weights]
    for name, row in fit(found, prior, _USERS_VARIANCE, _PAIR_VARIANCE).items():
        weights[name] = np.add(row, weights.get(name, 0.0)).round(2).tolist()
    return weights


def marked_phrases(
    sentences: Iterable[str], lexicon: Lexicon, spellings: Mapping[str, str]
) -> Iterator[Phrase]:
    """The phrases that a writer would make of the sentences, each with the text's own mark.

    What does not end as a sentence does is a heading, or has no punctuation to learn from.
    """
    language = lexicon.language
    words_of = lru_cache(2**14)(lexicon.words)
    for sentence in sentences:
        last_mark = final_mark(sentence.rstrip())
        if last_mark not in SENTENCE_ENDS:
            continue
        words, written = read_tokens(sentence, words_of)
        marks = {token.end: mark for token in written if (mark := final_mark(token.text))}
        # Inside a sentence, a full stop is an abbreviation's or an ordinal's.
        marks = {place: mark for place, mark in marks.items() if mark not in SENTENCE_ENDS}
        marks[len(words)] = last_mark
        for phrase in phrases_of(language.tokens(words, spellings), words, language):
            yield phrase._replace(mark=marks.get(phrase.tokens[-1].end, ""))


def examples(phrases: Sequence[Phrase], count_as: float = 1.0) -> Iterator[Example]:
    """Each place twice: as in a file, and as in a stream, which does not know what follows."""
    sentence: list[Phrase] = []
    for end, phrase in enumerate(phrases, 1):
        sentence.append(phrase)
        mark = MARKS.index(phrase.mark)
        yield Example(features(sentence, phrases[end : end + LOOK_AHEAD]), mark, count_as)
        yield Example(features(sentence, []), mark, count_as / 4)
        if phrase.mark in SENTENCE_ENDS:
            sentence = []


def fit(
    found: Sequence[Example], prior: Sequence[Weights], variance: float, pair_variance: float = 1.0
) -> dict[str, list[float]]:
    """What to add to the `prior` layers, by maximum a posteriori. Slight changes are left out.

    Each change has a Gaussian prior of this `variance`, times `pair_variance` for two words.
    """
    numbers: dict[str, int] = {}
    columns = [numbers.setdefault(name, len(numbers)) for each in found for name in each.features]
    starts = np.cumsum([0, *(len(each.features) for each in found)])
    present = scipy.sparse.csr_array((np.ones(len(columns)), columns, starts))  # (places, features)
    shape = len(numbers), len(MARKS)
    initial = np.zeros(shape)
    for weights in prior:
        for name in numbers.keys() & weights.keys():
            initial[numbers[name]] += weights[name]
    truth = np.eye(len(MARKS))[[each.mark for each in found]]
    counts = np.array([[each.count_as] for each in found])
    is_pair = np.array([[name.startswith("pair ")] for name in numbers])
    deviations = np.sqrt(variance * np.where(is_pair, pair_variance, 1.0))

    def cost(standardized: np.ndarray) -> tuple[float, np.ndarray]:
        changes = deviations * standardized.reshape(shape)
        log_probabilities = scipy.special.log_softmax(present @ (initial + changes), axis=1)
        log_likelihood = (counts * truth * log_probabilities).sum()
        gradient = deviations * (present.T @ (counts * (np.exp(log_probabilities) - truth)))
        return standardized @ standardized / 2 - log_likelihood, standardized + gradient.ravel()

    options = {"maxiter": 30 if prior else 120, "maxcor": 5}
    with one_blas_thread():
        start = np.zeros(initial.size)
        best = scipy.optimize.minimize(cost, start, method="L-BFGS-B", jac=True, options=options)
    changes = deviations * best.x.reshape(shape)
    is_kept = np.abs(changes).max(axis=1) >= _LEAST_WEIGHT
    return {name: changes[n].round(2).tolist() for name, n in numbers.items() if is_kept[n]}
