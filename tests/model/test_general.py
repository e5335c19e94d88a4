"""The built-in model tr, and the option of the second pass, which it has on."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import asr
from asr.decoding.options import resolve_options
from asr.formats.archive import read_archive
from asr.language.turkish.commands import COMMANDS
from asr.language.turkish.frequencies import word_frequencies
from asr.language.turkish.numbers import cardinal
from asr.lm.word_graph import loop_graph
from asr.model import general
from asr.model.model import Model
from asr.runtime.extras import require_extra
from asr.search.grammar import LargeNGram
from tests.support import said, write, write_audio

STORED = Path(__file__).parents[1] / "stored/v1"


@pytest.fixture(scope="module")
def tr():
    return Model.load(Path("tr"))


@pytest.fixture(scope="module")
def weather():
    return Model.load(Path("tr-weather"))


def test_strays_are_left_out_of_wordfreqs_list():
    words = word_frequencies({"of"})
    assert {"için", "o", "video", "öldüğü", "ankarada", "kağıt", "of"} <= words.keys()
    assert not {"icin", "degil", "ıstanbul", "the", "you", "00", "ıı", "chp"} & words.keys()


def test_it_has_the_weather_models_acoustics_and_a_general_ngram(tr, weather):
    assert np.array_equal(tr.acoustic.mixtures.means, weather.acoustic.mixtures.means)
    assert isinstance(resolve_options(tr).grammar, LargeNGram)
    unigrams = tr.lm.probabilities[tr.lm.span(1)]
    assert np.sum(10.0**unigrams) == pytest.approx(1, abs=1e-3)
    assert all(map(tr.lm.knows, ["+ler", "sigortacılık", *" ".join(COMMANDS).split()]))
    numbers = {word for number in (*range(101), 10**3, 10**6, 10**9) for word in cardinal(number)}
    assert min(tr.lm.log10_probability((), word) for word in numbers) > -3.5


def test_its_first_pass_hears_words_numbers_and_commands(built_in):
    recognizer = asr.Recognizer.load("tr", second_pass=False, commands=True)
    samples = said("toplantıya doksan sekiz öğrenci katıldı nokta", "tr+m3")
    assert (
        recognizer.transcribe(samples, sample_rate=16000).written
        == "Toplantıya 98 öğrenci katıldı."
    )


def test_the_mix_is_made_again_only_if_it_is_damaged_or_wordfreq_changes(own_cache, monkeypatch):
    made = []
    frequencies = {"ev": 0.2, "sigortacılık": 0.1}
    monkeypatch.setattr(general, "word_frequencies", lambda _: made.append(1) or frequencies)
    small = write(
        own_cache.parent / "a.arpa", "\\data\\\nngram 1=1\n\n\\1-grams:\n0 su\n\n\\end\\\n"
    )
    monkeypatch.setattr(general, "_SENTENCES", small)

    def times_made():
        assert Model.load(Path("tr")).lm.vocabulary == ["ev", "sigortacılık", "su"]
        return len(made)

    assert [times_made(), times_made()] == [1, 1]
    (cached,) = own_cache.glob("compiled/tr-*")
    cached.write_bytes(cached.read_bytes()[:-40])
    assert [times_made(), times_made()] == [2, 2]
    monkeypatch.setattr(general, "version", lambda _: "99")
    assert times_made() == 3
    monkeypatch.setenv("ASR_CACHE", str(small / "cannot be made"))
    assert [times_made(), times_made()] == [4, 5]


def test_a_file_named_tr_comes_first_and_a_folder_is_data(cli, model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(write_audio(tmp_path / "tr/a.wav", said("pazar muş sisli")).with_suffix(".txt"), "pazar")
    assert "second_pass=true" in cli("info", "tr").out
    assert cli("transcribe", model, "tr").out == "a pazar muş sisli\n"
    assert cli("transcribe", "tr", model).err.endswith(f"asr transcribe {model} tr")
    assert cli("transcribe", "tr/a.wav", "tr").err.endswith("asr transcribe tr tr/a.wav")
    monkeypatch.chdir("tr")
    Path("tr").write_bytes(model.read_bytes())
    assert "a hybrid" not in cli("info", "tr").out


def test_an_extended_model_keeps_the_second_pass_in_a_file_of_version_4(cli, tmp_path):
    arpa = write(tmp_path / "a.arpa", "\\data\\\nngram 1=1\n\n\\1-grams:\n0 su\n\n\\end\\\n")
    assert cli("extend", "tr", tmp_path / "new", "--lm", arpa, "--weight", 1).status == 0
    assert json.loads(cli("info", tmp_path / "new", "--json").out)["format_version"] == 4
    assert resolve_options(Model.load(tmp_path / "new")).second_pass


def test_a_model_without_it_has_no_key_that_earlier_releases_refuse(model):
    assert "second_pass" not in json.dumps(read_archive(model)["model.json"])


def test_the_option_goes_before_the_setting_and_that_before_the_model(tr, weather):
    def is_on(model, setting=None, **how):
        settings = {} if setting is None else {"search.second_pass": setting}
        return resolve_options(model, settings=settings, **how).second_pass

    assert is_on(tr) and is_on(tr, lm=weather.lm) and not is_on(weather)
    assert is_on(weather, True) and is_on(weather, False, second_pass=True)
    assert not is_on(tr, False) and not is_on(tr, True, second_pass=False)
    for obeyed in ({"words": ["kar"]}, {"graph": loop_graph(["kar"])}, {"isolated": True}):
        assert not is_on(weather, second_pass=True, **obeyed)


@pytest.mark.parametrize("kind", ["triphone", "dtw-mfcc"])
def test_only_a_turkish_hybrid_has_a_second_pass(cli, kind, tmp_path):
    audio = write_audio(tmp_path / "a.wav", np.zeros(1600))
    for verb, *rest in (["transcribe", audio], ["live", "--input", audio]):
        command = [verb, STORED / f"{kind}.model", *rest]
        assert "needs a Turkish hybrid" in cli(*command, "--second-pass").err
        assert cli(*command, "--no-second-pass").status == 0


def test_a_gmm_is_refused_a_second_pass_before_it_is_trained(cli, corpus, tmp_path):
    done = cli("train", corpus, tmp_path / "model", "--set", "search.second_pass=true")
    assert done.status == 1 and "needs a hybrid" in done.err


def test_the_extra_as_it_was_released_is_enough_for_tr_weather_alone(built_in, monkeypatch):
    for module in ("tokenizers", "wordfreq"):
        monkeypatch.setitem(sys.modules, module, None)
    require_extra("hybrid", "A hybrid model")
    asr.Recognizer.load("tr-weather")
    with pytest.raises(asr.AsrError, match=r"The model tr needs the extra 'hybrid'.*wordfreq"):
        asr.Recognizer.load("tr", second_pass=False)
    with pytest.raises(asr.AsrError, match=r"The second pass needs the extra .*tokenizers"):
        asr.Recognizer.load("tr-weather", second_pass=True)
