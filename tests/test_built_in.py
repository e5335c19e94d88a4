"""The built-in model, with the real encoder: on real Turkish speakers, and on what is no speech."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import asr
from asr.audio.reader import read_audio
from asr.corpus.layouts import read_corpus
from asr.decoding.hmm_engine import HmmEngine
from asr.decoding.options import resolve_options
from asr.experiment.recipe import load_recipe
from asr.language.text_files import read_sentences
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.model.file import model_file
from asr.model.model import Model
from asr.pipeline.settings import Settings
from asr.recognizer import Recognizer, engine_of, with_details
from asr.runtime.options import merged
from asr.runtime.workers import Workers
from tests.support import in_pink_noise, said, write, write_audio

NAME = Path("tr-weather")


def test_it_is_small_and_is_what_its_recipe_says():
    model, recipe = Model.load(NAME), load_recipe("tr-weather", {})[0]
    assert model_file(NAME).stat().st_size <= 3e6
    # A model that does not record `realign_every` realigned in every pass.
    recorded = merged({"training": {"realign_every": 1}}, model.training["settings"])
    used, wanted = Settings.parse(recorded), recipe.training_settings(Path())
    unused = {"features", "tuning"}  # the first is the GMM's, and nothing is held out
    assert used.model_dump(exclude=unused) == wanted.model_dump(exclude=unused)
    assert used.tuning.held_out == wanted.tuning.held_out == 0
    assert model.training["synthetic"] and model.search == recipe.settings.search


def test_its_name_stands_for_a_model_unless_a_file_has_it(cli, model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "openai/whisper-small" in cli("info", NAME).out
    write(tmp_path / "new.txt", "Kızılcahamam\n")
    assert cli("extend", NAME, NAME, "--words", "new.txt").status == 0
    assert "kızılcahamam" in cli("info", NAME, "--words").out.split()
    NAME.write_bytes(model.read_bytes())
    assert "a hybrid" not in cli("info", NAME).out


def test_a_word_loop_takes_the_loop_weight():
    model = Model.load(NAME)

    def weight(**how):
        return resolve_options(model, **how).search.language_weight

    assert weight() == model.search.language_weight != model.search.loop_weight
    assert weight(words=["kar"]) == model.search.loop_weight
    assert weight(words=["kar"], settings={"search.language_weight": 3}) == 3
    assert weight(words=["kar"], settings={"search": {"loop_weight": 4}}) == 4


def test_live_uses_it_when_no_model_is_named(built_in, cli, tmp_path):
    audio = said("yarın ankarada hava parçalı bulutlu olacak", "tr+m3")
    done = cli("live", "--input", write_audio(tmp_path / "a.wav", audio))
    assert (done.out, done.err) == ("Yarın Ankara'da hava parçalı bulutlu olacak.\n", "")


def test_real_sentences_as_files_and_as_a_stream(built_in, shared):
    """The bigram is closed: it has these sentences, among 2,000 others."""
    model = engine_of(built_in).model
    utterances = read_corpus(shared / "corpora/fleurs-tr").utterances
    utterances = sorted(utterances, key=lambda each: len(each.text))[:4]
    text = list(read_sentences(shared / "turkish/sentences.txt", model.lexicon))[:2000]
    text += [model.lexicon.words(each.text) for each in utterances]
    engine = HmmEngine(
        resolve_options(model, lm=estimate_ngram(text, NGramSettings(smoothing="kneser_ney")))
    )
    heard = {each.id: each.text for each in engine.transcribe(utterances, Workers(None))}
    assert asr.score({each.id: each.text for each in utterances}, heard).wer <= 8

    stream, partials, ended = Recognizer(engine).stream(), set(), []
    for each in utterances[:2]:
        samples = np.pad(read_audio(each.audio, 16000) / 32768, (0, 16000))
        for chunk in np.array_split(samples, 60):
            ended += stream.feed(chunk)
            partials.add(stream.partial)
    spoken, heard = (" ".join(x.text for x in each) for each in (utterances[:2], ended))
    assert asr.score({"all": spoken}, {"all": heard}).wer <= 10 and len(partials) > 6


def test_real_words_of_a_speaker_who_had_no_part_in_any_choice(built_in, shared):
    utterances = read_corpus(shared / "corpora/turev").utterances
    own = [each for each in utterances if each.speaker == "7895"][::4]
    words = sorted({each.text for each in utterances})
    engine = HmmEngine(resolve_options(engine_of(built_in).model, words=words, isolated=True))
    heard = engine.transcribe(own, Workers(None))
    assert sum(x.text != y.text for x, y in zip(own, heard, strict=True)) <= 0.05 * len(own)


TIME = np.arange(48000) / 16000
NOISE = np.random.default_rng(0).normal(0, 1e-3, len(TIME))
NOTES = 220 * 2 ** (np.array([0, 4, 7, 12, 9, 5, 2, 7]).repeat(6000) / 12)
SOUNDS = {
    "silence": 0 * TIME,
    "noise": 20 * NOISE * (1.2 + np.sin(5 * TIME)),
    "white": 20 * NOISE,
    "pink": in_pink_noise(NOISE, -30),
    "brown": np.cumsum(NOISE),
    "hum": NOISE + sum(np.sin(100 * np.pi * n * TIME) / n for n in range(1, 12)) / 20,
    "ring": NOISE + 0.1 * (np.sin(880 * np.pi * TIME) + np.sin(960 * np.pi * TIME)) * (TIME < 1),
    "beeps": NOISE + 0.3 * np.sin(2000 * np.pi * TIME) * (TIME % 1 > 0.7),
    "music": NOISE
    + sum(np.sin(2 * np.pi * n * NOTES * TIME) / n for n in range(1, 8))
    * np.exp(-6 * (TIME % 0.375) - 2),
}


@pytest.mark.parametrize("name", SOUNDS)
def test_what_is_no_speech_gives_no_words(built_in, name):
    stream = built_in.stream()
    assert built_in.transcribe(SOUNDS[name], sample_rate=16000).text == ""
    assert stream.feed(SOUNDS[name]) + stream.finish() == []


def test_nor_does_it_in_a_long_file_with_a_grammar_that_must_find_a_word(built_in):
    options = resolve_options(engine_of(built_in).model, words=["bu", "o"], isolated=True)
    recognizer = Recognizer(HmmEngine(options))
    sounds = np.concatenate([np.pad(each, (0, 16000)) for each in SOUNDS.values()])
    assert len(sounds) > 30 * 16000 and recognizer.transcribe(sounds, sample_rate=16000).text == ""


def test_a_long_file_keeps_a_faint_whisper_and_speech_in_loud_noise(built_in):
    forecast = "yarın ankarada sağanak yağış bekleniyor"
    voiced, whispered = said(forecast, "tr+m3"), said(forecast, "tr+whisperf") / 10
    noisy = in_pink_noise(said(forecast, "tr+m3", after=0.5), -3)
    assert not engine_of(built_in).model.front_end.analyse(32768 * noisy).speech.any()
    assert built_in.transcribe(noisy, sample_rate=16000).text.endswith("sağanak yağış bekleniyor")
    samples = np.concatenate([voiced, whispered, np.zeros(25 * 16000), noisy])
    heard = built_in.transcribe(samples, sample_rate=16000).text
    assert heard.startswith(f"{forecast} {forecast} ") and heard.count("yağış bekleniyor") == 3


def test_a_gmm_of_synthetic_speech_says_so_on_other_audio(model, corpus, cli, tmp_path):
    audio = write_audio(tmp_path / "own/a.wav", said("pazar muş açık"))
    write(tmp_path / "own/a.txt", "pazar muş açık")
    align = "align", model, tmp_path / "own", tmp_path / "out", "--pictures", 0
    for command in ("transcribe", model, audio), align:
        assert "only synthetic speech" in cli(*command).err
    assert "synthetic" not in cli("transcribe", model, corpus / "test").err


def test_a_person_who_is_off_the_subject_is_rejected(built_in, shared):
    recognizer = with_details(built_in, confidences=True, reject=True)
    heard = recognizer.transcribe(shared / "corpora/fleurs-tr/clips/tr_tr_00000.ogg")
    assert sum(x.end - x.start for x in heard.words if x.word == "[unk]") > 5
    forecast = "yarın istanbulda sağanak yağış bekleniyor"
    assert recognizer.transcribe(said(forecast, "tr+f2"), sample_rate=16000).text == forecast


def test_one_file_gives_the_same_on_two_threads(built_in, tmp_path):
    path = write_audio(tmp_path / "a.wav", said("yarın ankarada hava bulutlu olacak", "tr+m3"))
    command = [sys.executable, "-m", "asr", "transcribe", "tr-weather", path, "--format=ctm"]
    one, two = (subprocess.check_output([*command, f"--jobs={jobs}"]) for jobs in (1, 2))
    assert one == two and b"bulutlu" in one
