"""The weights and the beam that each kind of language model gets."""

from dataclasses import replace
from pathlib import Path

import pytest

from asr.decoding.options import resolve_options
from asr.enrollment.training import Loaded
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.model.model import Model
from asr.pipeline.extend import extended
from asr.recognizer import engine_of
from asr.search.settings import SearchSettings
from asr.server.models import Served

SUBJECT = estimate_ngram([["kar", "var"]], NGramSettings())
SYLLABLES = estimate_ngram([["kar", "+lı"]], NGramSettings())


def of_words(count):
    return estimate_ngram([], NGramSettings(order=1), vocabulary=map(str, range(count)))


def chosen(model, **how):
    search = resolve_options(model, **how).search
    return search.language_weight, search.insertion_penalty, search.beam


@pytest.fixture(scope="module")
def hybrid():
    return Model.load(Path("tr-weather"))


@pytest.fixture
def tuned(model):
    """As tuning leaves a GMM whose n-gram knows the held-out speech well."""
    search = SearchSettings(language_weight=24, insertion_penalty=-20)
    training = {"settings": {"search": SearchSettings().model_dump()}}
    return replace(Model.load(model), search=search, training=training)


def test_a_general_ngram_is_trusted_less_than_one_of_a_subject(hybrid, tuned):
    assert chosen(hybrid) == chosen(hybrid, lm=SUBJECT) == (13, -10, 200)
    assert chosen(hybrid, lm=SYLLABLES) == chosen(hybrid, lm=of_words(30_000)) == (7, 0, 95)
    assert chosen(tuned, lm=SUBJECT) == (24, -20, 170)
    assert chosen(tuned, lm=SYLLABLES) == (15, 0, 195)


def test_a_general_ngram_rejects_less_readily(hybrid):
    costs = [resolve_options(hybrid, lm=lm).search.garbage_cost for lm in (SUBJECT, SYLLABLES)]
    assert costs == [2.3, None]


def test_weights_that_were_tuned_for_a_general_ngram_stay(tuned):
    general = replace(tuned, lm=SYLLABLES)
    assert chosen(general) == (24, -20, 170)
    assert chosen(general, lm=SYLLABLES) == (24, -20, 170)


def test_an_extended_model_searches_as_with_its_ngram_given(hybrid, as_large):
    as_large()
    new = extended(hybrid, [], [], 1.0, lm=SYLLABLES)[0]
    assert resolve_options(new).search == resolve_options(hybrid, lm=SYLLABLES).search
    for other in {"words": ["kar"]}, {"lm": SUBJECT}:
        assert resolve_options(new, **other).search == resolve_options(hybrid, **other).search


@pytest.mark.parametrize("texts", [[], ["Kars"]])
def test_a_served_ngram_gets_the_same_settings(tuned, tmp_path, texts):
    served = Served(Loaded(tmp_path / "model", tuned), SYLLABLES, texts)
    expected = resolve_options(tuned, lm=SYLLABLES).search
    assert engine_of(served.recognizer).options.search == expected


def test_the_beam_of_a_large_ngram_follows_the_weight_unless_it_is_given(hybrid, as_large):
    as_large()
    assert chosen(hybrid) == (13, -10, 169)
    assert chosen(hybrid, settings={"search.language_weight": 10}) == (10, -10, 130)
    assert chosen(hybrid, settings={"search.language_weight": 0}) == (0, -10, 95)
    assert chosen(hybrid, settings={"search.beam": 60}) == (13, -10, 60)


def test_a_large_ngram_has_token_limits_of_its_own(hybrid, tuned, as_large):
    def limits(model, **how):
        search = resolve_options(model, **how).search
        return search.min_tokens, search.max_tokens

    as_large()
    assert (limits(hybrid), limits(tuned)) == ((200, 6000), (500, 5000))
    assert limits(tuned, settings={"search.min_tokens": 9, "search.max_tokens": 9000}) == (9, 9000)


def test_a_loop_does_not_take_weights_that_tuning_raised_for_an_ngram(tuned):
    words = ["kar"]
    assert chosen(tuned, words=words) == (12, 0, 170)
    assert chosen(tuned, words=words, settings={"search.insertion_penalty": 3}) == (12, 3, 170)
    for_loop = replace(tuned, training={**tuned.training, "tuned_for_loop": True})
    assert chosen(for_loop, words=words) == (24, -20, 170)
    lowered = replace(tuned, search=SearchSettings(language_weight=9, insertion_penalty=10))
    assert chosen(lowered, words=words) == (9, 10, 170)


def test_the_beam_is_scaled_to_a_vocabulary_that_it_was_not_tuned_for(tuned):
    lm = of_words(9998)

    def least(model=tuned, **how):
        return resolve_options(model, **how).search.min_tokens

    assert least(lm=lm) == least(lm=lm, settings={"search.beam": 9999}) == 500
    assert least(lm=lm, settings={"search.min_tokens": 7}) == 7
    assert least(lm=lm, settings={"search.beam": 1}) == least(replace(tuned, lm=lm)) == least()
