"""The prefix scorer against dense HMMs of every way to say a sentence."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from asr.acoustic.topology import SILENCE
from asr.search import prefixes
from asr.search.prefixes import BOUNDARY, PrefixScorer, Triphones
from tests.support import WORD_EDGE, random_triphones, string_likelihood


def brute_force(words, model, scores):
    gaps = itertools.product((WORD_EDGE, SILENCE), repeat=len(words) + 1)
    strings = (
        [first, *itertools.chain(*((*word, gap) for word, gap in zip(words, rest, strict=True)))]
        for first, *rest in gaps
    )
    return max(string_likelihood(each, model, scores, best_only=True) for each in strings)


def marked(words):
    return tuple(phone for word in words for phone in (BOUNDARY, *word))


@pytest.mark.parametrize("cross_word", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_a_sentence_has_the_score_of_its_best_path(seed, cross_word, monkeypatch):
    monkeypatch.setattr(prefixes, "_REMEMBERED", 5)
    random = np.random.default_rng(seed)
    model = random_triphones(random)
    model = replace(model, tying=replace(model.tying, cross_word=cross_word))
    scores = random.normal(0, 3, (30, len(model.mixtures.means)))
    scorer = PrefixScorer(Triphones(model), scores)
    words = [tuple(random.integers(2, 5, random.integers(1, 4)).tolist()) for _ in range(3)]
    for count in range(4):
        expected = brute_force(words[:count], model, scores)
        assert scorer.finished(marked(words[:count])) == pytest.approx(expected, abs=1e-3)


def test_a_prefix_is_no_worse_than_a_sentence_that_ends_with_it_and_needs_its_frames():
    random = np.random.default_rng(0)
    model = random_triphones(random)
    scores = random.normal(0, 3, (12, len(model.mixtures.means)))
    scores[:, model.silence_states] = -1000
    scorer = PrefixScorer(Triphones(model), scores)
    phones = marked([(2, 3), (4,)])
    by_frames = scorer.unfinished(phones)
    assert by_frames[-1] >= scorer.finished(phones) > -100
    assert np.isinf(by_frames[:9]).all() and np.isfinite(by_frames[9:]).all()
    assert scorer.finished(marked([(2, 3, 4)] * 200)) == -np.inf
