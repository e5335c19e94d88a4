"""The cache of an expanded n-gram's network."""

from dataclasses import replace

import numpy as np
import pytest

from asr.language.lexicon import Lexicon, Pronunciation
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.model.model import Model
from asr.search import expansion, grammar
from asr.search.grammar import ngram_grammar

TEXT = [["Kar", "ve", "sis"], ["sis", "ve", "αβ"], ["don"]]
LM = estimate_ngram(TEXT, NGramSettings())


@pytest.fixture(autouse=True)
def everything_is_cached(own_cache, monkeypatch):
    monkeypatch.setattr(grammar, "MIN_CACHED_NGRAMS", 0)


def assert_same(one, other):
    assert all(map(np.array_equal, one.network, other.network)) and one.missing == other.missing


def test_a_later_start_builds_no_graph_until_a_lattice_is_scored(model, monkeypatch):
    loaded = Model.load(model)
    parts = loaded.lexicon, loaded.acoustic
    expected = ngram_grammar(LM, {"nokta": "."}, is_reused=False).compile(*parts)
    ngram_grammar(LM, {"nokta": "."}).compile(*parts)
    with monkeypatch.context() as patch:
        patch.setattr(expansion, "ngram_graph", None)
        later = ngram_grammar(LM, {"nokta": "."}).compile(*parts)
    assert_same(later, expected)
    for word in ("kar", "nokta"):
        ours, theirs = (x.lm_scorer.step(x.lm_scorer.start, word) for x in (later, expected))
        assert ours == theirs


def test_each_input_has_an_entry_of_its_own(model, own_cache):
    loaded = Model.load(model)
    lexicon, hmms = loaded.lexicon, loaded.acoustic
    other_lexicon = Lexicon(lexicon.language, {"kar": (Pronunciation(("k", "a")),)})
    other_hmms = replace(hmms, tying=replace(hmms.tying, cross_word=not hmms.tying.cross_word))
    cases = [
        (LM, {}, lexicon, hmms),
        (estimate_ngram(TEXT, NGramSettings(discount=0.6)), {}, lexicon, hmms),
        (LM, {"nokta": "."}, lexicon, hmms),
        (LM, {}, other_lexicon, hmms),
        (LM, {}, lexicon, other_hmms),
    ]
    for lm, commands, *parts in cases * 2:
        expected = ngram_grammar(lm, commands, is_reused=False).compile(*parts)
        assert_same(ngram_grammar(lm, commands).compile(*parts), expected)
    assert len(list(own_cache.glob("compiled/expanded-*"))) == len(cases)
