"""Sub-word units, and adding text and words to a trained model."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given

import asr
from asr.acoustic.topology import SILENCE
from asr.audio.synthesis import Line, add_noise, speak
from asr.language.turkish import Turkish
from asr.lm.estimate import NGramSettings, estimate_ngram, estimate_units
from asr.lm.mixing import mix
from asr.lm.word_graph import ngram_graph
from asr.model.model import Model
from asr.search.hypothesis import WordSpan
from asr.search.words import whole_words
from tests.lm.test_lm import SENTENCES, SETTINGS
from tests.search.test_search import decoder_for, spoken_scores
from tests.support import random_triphones, said, write, write_audio


def say(text, path):
    spoken = np.pad(next(speak([Line(text)], "tr+m1", 16000)), 4000)
    return write_audio(path, add_noise(spoken, 30, np.random.default_rng(0)) / 32768)


def test_rare_words_become_syllables_and_come_back_whole():
    text = [["kara", "kara", "evlerde"]]
    model = estimate_units(text, NGramSettings(units="syllables", whole_words=2), Turkish())
    assert sorted(model.vocabulary) == ["+de", "+ler", "ev", "kara"]
    spans = [WordSpan(*each) for each in [("ev", 0, 5), ("+de", 5, 9), ("on beş", 10, 20)]]
    assert whole_words(spans) == [("evde", 0, 9), ("on", 10, 15), ("beş", 15, 20)]


def test_no_pause_comes_inside_a_word_and_no_piece_starts_one():
    model = random_triphones(np.random.default_rng(0))
    lexicon = {"a": [((2,), 0.0)], "+b": [((3,), 0.0)], "b": [((3,), -5.0)], "c": [((4,), 0.0)]}
    graph = ngram_graph(estimate_ngram([["a", "+b"], ["c", "b"]], NGramSettings()))
    decoder = decoder_for(graph, model, lexicon=lexicon)

    def tokens(*phones):
        return [span.word for span in decoder.decode(spoken_scores(model, phones)).words]

    assert tokens(2, 3) == ["a", "+b"]
    assert tokens(4, 3) == ["c", "+b"]  # by way of back-off
    assert tokens(2, SILENCE, 3) == ["a", "b"]
    assert tokens(3) == tokens(SILENCE, 3) == ["b"]


def test_a_model_of_syllables_recognises_a_word_that_its_text_never_had(cli, model, tmp_path):
    text = write(tmp_path / "text", "bugün sisli\nyarın karlı\npazar soğuk\nyağmurlu\n")
    cli("lm", "build", text, tmp_path / "lm", "--set", "ngram.units=syllables")
    audio = say("pazarlı", tmp_path / "a.wav")
    assert cli("transcribe", model, audio, "--lm", tmp_path / "lm").out == "a pazarlı\n"
    measured = cli("lm", "perplexity", tmp_path / "lm", write(text, "pazarlı"), "--json")
    assert json.loads(measured.out)["unknown"] == 0


@given(SENTENCES, SENTENCES, SETTINGS, SETTINGS)
def test_a_mixture_sums_to_one(text, other, settings, other_settings):
    first = estimate_ngram([[*words, "ve"] for words in text], settings)
    mixed = mix(first, estimate_ngram(other, other_settings), 0.3)
    assert 10 ** mixed.log10_probability([], "ve") == pytest.approx(
        0.7 * 10 ** first.log10_probability([], "ve")
    )
    for history in itertools.product(["<s>", *mixed.vocabulary], repeat=2):
        total = sum(10 ** mixed.log10_probability(history, w) for w in (*mixed.vocabulary, "</s>"))
        assert total == pytest.approx(1)


def test_a_reserve_keeps_unseen_wordings_likely_however_long_the_text():
    text = [["kar", "var"], ["sis", "yok"]] * 5000
    plain, reserved = (estimate_ngram(text, NGramSettings(reserve=share)) for share in (0, 0.2))
    assert 10 ** plain.log10_probability(["kar"], "yok") < 1e-4
    assert 10 ** reserved.log10_probability(["kar"], "yok") == pytest.approx(0.2 / 6, rel=0.01)


@pytest.mark.parametrize(
    ("option", "content"), [("--text", "Yarın Kars soğuk.\n"), ("--words", "Kars +name\n")]
)
def test_extending_adds_words_and_leaves_the_acoustics_alone(cli, model, tmp_path, option, content):
    audio, before = say("yarın kars soğuk", tmp_path / "a.wav"), model.read_bytes()
    assert "kars" not in asr.Recognizer.load(model).transcribe(audio).text
    assert (
        cli("extend", model, tmp_path / "new", option, write(tmp_path / "a.txt", content)).status
        == 0
    )
    printed = cli("transcribe", tmp_path / "new", audio, "--format", "written").out
    assert printed == "a Yarın Kars soğuk.\n" and model.read_bytes() == before
    old, new = (Model.load(path).acoustic.mixtures.packed for path in (model, tmp_path / "new"))
    np.testing.assert_array_equal(old, new)


def test_extending_asks_for_a_pronunciation_that_it_lacks(cli, model, tmp_path):
    arguments = ("extend", model, tmp_path / "new", "--words", write(tmp_path / "w", "снег\n"))
    assert "cannot pronounce снег" in cli(*arguments).err and not (tmp_path / "new").exists()
    assert cli(*arguments, "--lexicon", write(tmp_path / "d", "снег s n e kj\n")).status == 0
    assert "снег" in Model.load(tmp_path / "new").lm.vocabulary


def test_of_homophones_in_a_word_list_the_commoner_is_written(cli, model, tmp_path):
    phones = cli("pronounce", write(tmp_path / "one", "karlı")).out.split(maxsplit=1)[1]
    lexicon = write(tmp_path / "dict", f"aaa {phones}zzz {phones}")
    assert cli("extend", model, tmp_path / "more", "--lexicon", lexicon).status == 0
    for isolated in (False, True):
        words = ["aaa", "karlı", "zzz"]
        recognizer = asr.Recognizer.load(tmp_path / "more", words=words, isolated=isolated)
        assert recognizer.transcribe(said("karlı"), sample_rate=16000).text == "karlı"
