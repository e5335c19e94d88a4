"""Folds, lattice rescoring against decoding, and the choices made from held-out errors."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from asr.corpus.layouts import read_corpus
from asr.decoding.options import resolve_options
from asr.experiment.recipe import load_recipe
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.features.settings import FeatureSettings
from asr.language.lexicon import load_lexicon
from asr.lm.word_graph import loop_graph
from asr.model.model import Model
from asr.network.contexts import search_network
from asr.network.phone_graph import build_phone_graph
from asr.pipeline.cache import Cache
from asr.pipeline.corpus_features import analyse_corpus
from asr.pipeline.extend import extended
from asr.pipeline.folds import choose_folds
from asr.pipeline.lm_source import LmSource
from asr.pipeline.pipeline import Pipeline
from asr.pipeline.screening import screen
from asr.pipeline.settings import Settings, TuningSettings
from asr.pipeline.tuning import beams_to_try, choose_beam, choose_weights, last_of_the_best
from asr.runtime.workers import Workers
from asr.search.decoder import Decoder
from asr.search.reweighting import best_words
from asr.search.settings import SearchSettings
from tests.support import random_triphones

LEXICON = load_lexicon("tr", None)


@pytest.fixture(scope="module")
def usable(corpus):
    utterances = read_corpus(corpus / "train").utterances
    analysed = analyse_corpus(utterances, MfccFrontEnd(FeatureSettings()), Workers(None))
    return screen(utterances, analysed.stats, LEXICON).usable


def speakers_of_folds(usable, speakers, *, few=False, isolated=False, **settings):
    own = [
        each._replace(utterance=replace(each.utterance, speaker=str(number % speakers)))
        for number, each in enumerate(usable)
    ]
    tuning = TuningSettings(**{"held_out": 0.3, **settings})
    folds = choose_folds(own, tuning, few_speakers=few, isolated=isolated)
    assert all(one.isdisjoint(other) for one, other in combinations(folds, 2))
    return [{x.utterance.speaker for x in own if x.utterance.id in fold} for fold in folds]


def test_folds_are_added_until_they_have_enough_words(usable):
    counts = [len(speakers_of_folds(usable, 2, min_words=n)) for n in (10, 120, 9999)]
    assert counts == [1, 2, 3]
    assert not speakers_of_folds(usable[:10], 2) and not speakers_of_folds(usable, 2, held_out=0)


def test_whole_speakers_are_held_out_when_there_are_enough(usable):
    for folds in (speakers_of_folds(usable, 20), speakers_of_folds(usable, 4, few=True)):
        assert len(folds) == 3 and all(a.isdisjoint(b) for a, b in combinations(folds, 2))
    assert len(speakers_of_folds(usable, 4)[0]) == 4
    assert speakers_of_folds(usable, 20, isolated=True)
    assert not speakers_of_folds(usable, 4, isolated=True)


def rescored_and_checked(seed):
    random = np.random.default_rng(seed)
    model, words = random_triphones(random), {"a": (2,), "b": (3, 4), "c": (4, 2), "d": (3, 2, 4)}
    graph = build_phone_graph(loop_graph(list(words)), lambda word: [(words[word], 0.0)])
    scores = random.normal(0, 3, (24, model.mixtures.states))

    def decoder(weight, penalty):
        wide = SearchSettings(beam=1e4, lattice_beam=25)
        search = wide.changed({"language_weight": weight, "insertion_penalty": penalty})
        return Decoder(search_network(graph, model), model.transitions, search)

    grid = list(product((0.5, 2, 4), (-4, 1, 4)))
    found = best_words(
        decoder(2, 1).search(scores, lattice=True).lattice(), np.array(grid) - (2, 1)
    )
    assert found == [tuple(x.word for x in decoder(*point).decode(scores).words) for point in grid]
    return found


def test_a_rescored_lattice_gives_what_decoding_with_those_weights_does():
    assert sum(len(set(rescored_and_checked(seed))) > 1 for seed in range(6)) >= 3


def test_only_a_clear_gap_overrules_the_larger_model_and_the_default_weights():
    assert last_of_the_best([140, 100, 102]) == 2 and last_of_the_best([140, 100, 110]) == 1
    errors = np.full((6, 5), 100)
    assert choose_weights(errors, Settings()) == {"language_weight": 12, "insertion_penalty": -5}
    errors[4:, 3:] = 60
    assert choose_weights(errors, Settings()) == {"language_weight": 24, "insertion_penalty": 45}


def test_the_beam_suffices_for_nearly_all_utterances_unless_the_user_gave_one():
    beams = beams_to_try(SearchSettings())
    assert choose_beam(beams, [2] * 99 + [5], 60) == SearchSettings()
    assert choose_beam(beams, [0] * 90 + [4] * 9 + [5], 60) == beams.searches[4]
    assert beams_to_try(SearchSettings(beam=90)) is None


def test_the_beam_narrows_only_where_that_adds_little_to_the_word_errors():
    beams, needed = beams_to_try(SearchSettings()), [0] * 97 + [1] * 2 + [2]
    chosen = [beams.searches.index(choose_beam(beams, needed, errors)) for errors in (60, 20, 19)]
    assert chosen == [0, 1, beams.default]
    assert choose_beam(beams, [0] * 100, 3) == SearchSettings()


def test_with_few_speakers_the_final_model_is_trained_anew_at_the_chosen_size(corpus, monkeypatch):
    utterances = [
        replace(each, speaker=str(number % 3))
        for number, each in enumerate(read_corpus(corpus / "train").utterances)
    ]
    quick = Settings().changed({"monophones.gaussians": 1, "training.suit_speakers": True})
    monkeypatch.setattr("asr.pipeline.tuner.last_of_the_best", lambda errors: 0)
    tuned, fixed = (
        Pipeline(utterances, LEXICON, quick.changed(own), lm_source=LmSource()).build("triphone")
        for own in (
            {"tuning.max_folds": 1, "tuning.gaussians": [2, 4]},
            {"tuning.held_out": 0, "triphones.gaussians": 2},
        )
    )
    assert [size["chosen"] for size in tuned.tuning["sizes"]] == [True, False]
    assert tuned.history == fixed.history[: -quick.training.final_passes]


@pytest.mark.parametrize(("given", "expected"), [({}, (170, 200)), ({"min_tokens": 25}, (150, 25))])
def test_a_beam_that_tuning_narrowed_is_for_the_models_own_words_alone(model, given, expected):
    settings = {"settings": {"search": SearchSettings(**given).model_dump()}}
    narrow = SearchSettings(beam=150, min_tokens=25)
    narrowed = replace(Model.load(model), search=narrow, training=settings)
    assert resolve_options(narrowed).search == narrow
    others = (
        resolve_options(narrowed, words=["sisli"]).search,
        extended(narrowed, [], ["karlı"], 0.5)[0].search,
    )
    assert {(each.beam, each.min_tokens) for each in others} == {expected}


@pytest.mark.parametrize("key", ["beam", "min_tokens", "max_tokens"])
def test_a_beam_that_is_given_at_its_default_is_not_tuned(tmp_path, key):
    given = {f"search.{key}": getattr(SearchSettings(), key)}
    assert beams_to_try(Settings().changed(given).changed({"mmi.passes": 1}).search) is None
    for overrides in (given, {}):
        (recipe,) = load_recipe("an4", overrides)
        search = recipe.training_settings(tmp_path).search
        assert (beams_to_try(search) is None) == bool(overrides)


def test_a_cached_beam_does_not_answer_a_run_that_gives_the_default(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr("asr.pipeline.tuner.choose_beam", lambda beams, *_: beams.searches[-1])
    utterances = read_corpus(corpus / "train").utterances
    quick = Settings().changed(
        {"monophones.gaussians": 1, "tuning.max_folds": 1, "tuning.held_out": 0.4}
    )
    pipelines = (
        Pipeline(utterances, LEXICON, each, lm_source=LmSource(), cache=Cache(tmp_path))
        for each in (quick, quick.changed({"search.beam": 170}))
    )
    assert [each.build("monophone").model.search.beam for each in pipelines] == [374, 170]


def test_a_default_that_is_given_is_not_suited_to_one_speaker():
    given = {"features.cepstra": 12, "triphones.min_gain": Settings().triphones.min_gain}
    suited = Settings().changed({"training.suit_speakers": True, **given}).suited_to(1)
    assert (suited.features, suited.triphones) == (Settings().features, Settings().triphones)
    assert suited.tuning.gaussians == (8, 16, 32)
