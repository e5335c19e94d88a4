"""Scores of words that an n-gram has whole, in pieces or not at all."""

import math

import pytest

from asr.language.lexicon import load_lexicon
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.open_vocabulary import OpenVocabulary, SortedNGram

SPOKEN = load_lexicon("tr", None).spoken
PIECES = estimate_ngram([["ev", "+ler", "+de"], ["ev", "+de", "kal"], ["evde"]], NGramSettings())
WORDS = estimate_ngram([["KAR", "var"], ["KAR", "yok"]], NGramSettings())


def vocabulary(*ngrams):
    return OpenVocabulary([SortedNGram(each, SPOKEN) for each in ngrams])


def score(ngram, *tokens):
    history = ["<s>", *tokens]
    return math.log(10) * sum(
        ngram.log10_probability(history[: n + 1], x) for n, x in enumerate(tokens)
    )


def test_a_word_has_the_score_of_its_best_spelling():
    lm = vocabulary(PIECES)
    assert lm.step(lm.start, "evlerde")[1] == pytest.approx(score(PIECES, "ev", "+ler", "+de"))
    best = max(score(PIECES, "evde"), score(PIECES, "ev", "+de"))
    assert lm.step(lm.start, "evde")[1] == pytest.approx(best)
    assert -math.inf < lm.step(lm.start, "zzzz")[1] < lm.step(lm.start, "zzz")[1] < best


def test_a_prefix_looks_ahead_to_the_words_that_it_can_become():
    lm = vocabulary(PIECES)
    unigram = math.log(10) * PIECES.log10_probability([], "+ler")
    assert lm.look_ahead(lm.start, "evle") == pytest.approx(score(PIECES, "ev") + unigram)
    assert lm.look_ahead(lm.start, "evlz") == lm.step(lm.start, "zzzz")[1]


def test_the_second_ngram_has_what_the_first_lacks_at_a_cost():
    lm = vocabulary(WORDS, PIECES)
    history, first = lm.step(lm.start, "kar")
    assert first + lm.step(history, "var")[1] == pytest.approx(score(WORDS, "KAR", "var"))
    assert lm.step(lm.start, "evler")[1] == pytest.approx(score(PIECES, "ev", "+ler") - 2)
