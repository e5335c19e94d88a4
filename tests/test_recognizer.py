import json
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import soundfile
import soxr

import asr
from asr.audio.synthesis import Line, add_noise, speak
from asr.corpus.layouts import read_corpus
from asr.formats.archive import read_archive, write_archive
from asr.language.lexicon import load_lexicon
from tests.support import write, write_audio


@pytest.fixture(scope="module")
def sample(corpus):
    utterance = read_corpus(corpus / "test").utterances[0]
    text = " ".join(load_lexicon("tr", None).words(utterance.text))
    return utterance.audio.path, soundfile.read(utterance.audio.path)[0], text


def test_transcribe_then_score(cli, corpus, model, tmp_path):
    for name in ("text", "trn"):
        heard = write(
            tmp_path / name, cli("transcribe", model, corpus / "test", "--format", name).out
        )
        found = json.loads(cli("score", corpus / "test/text", heard, "--json").out)
        assert found["sentences"] == 8 and found["wer"] <= 5


def test_json_and_ctm_have_word_times(cli, model, sample):
    path, samples, text = sample
    found = json.loads(cli("transcribe", model, path, "--format", "json").out)
    assert (found["id"], found["text"]) == (path.stem, text)
    times = [time for word in found["words"] for time in (word["start"], word["end"])]
    loud = np.flatnonzero(np.abs(samples) > 0.2) / 16000
    assert times == sorted(times)
    assert (times[0], times[-1]) == pytest.approx((loud[0], loud[-1]), abs=0.25)
    key, _, start, length, word = cli("transcribe", model, path, "--format", "ctm").out.split()[:5]
    assert (key, word) == (path.stem, text.split()[0])
    assert (float(start), float(start) + float(length)) == pytest.approx(times[:2])


def test_the_same_speech_in_other_forms_gives_the_same_words(recognizer, sample):
    _, samples, text = sample
    for changed, rate in [
        (samples / 50, 16000),
        (samples + 0.2, 16000),
        (np.pad(samples, 32000), 16000),
        ((samples * 32767).astype(np.int16), 16000),
        (np.stack([soxr.resample(samples, 16000, 44100)] * 2, axis=1), 44100),
    ]:
        assert recognizer.transcribe(changed, sample_rate=rate).text == text


def test_silence_and_steady_noise_have_no_words(model):
    noise = np.random.default_rng(0).normal(0, 0.05, 48000)
    for isolated in (False, True):
        recognizer = asr.Recognizer.load(model, isolated=isolated)
        for samples in (
            0 * noise,
            0 * noise + 0.3,
            noise,
            noise[:4000],
            noise[:50],
            np.pad(noise, 9000),
        ):
            assert recognizer.transcribe(samples, sample_rate=16000).words == ()


def test_a_long_file_is_cut_and_keeps_its_times(recognizer, sample, tmp_path):
    _, samples, text = sample
    found = recognizer.transcribe(write_audio(tmp_path / "long.flac", np.tile(samples, 40)))
    assert found.text == " ".join([text] * 40)
    last = found.words[-len(text.split())]
    assert last.start - found.words[0].start == pytest.approx(39 * len(samples) / 16000, abs=0.05)


def test_a_files_result_does_not_depend_on_the_others(recognizer, corpus):
    paths = sorted((corpus / "test/audio").iterdir())
    assert list(recognizer.transcribe_all(paths)) == [recognizer.transcribe(path) for path in paths]


def test_word_lists_new_words_and_isolated_words(cli, model, sample, tmp_path):
    spoken = next(speak([Line("Kars")], "tr+m1", 16000))
    noisy = add_noise(np.pad(spoken, 4000), 30, np.random.default_rng(0))
    audio = write_audio(tmp_path / "a.wav", noisy / 32768)
    words = write(tmp_path / "words", "KARS\nİzmir\nbugün\nпривет\n", "utf-16")
    for extra in ([], ["--isolated"]):
        done = cli("transcribe", model, audio, "--words", words, *extra)
        assert done.out == "a kars\n" and "привет (1)" in done.err
    assert len(cli("transcribe", model, sample[0], "--isolated").out.split()) == 2


def test_another_language_model(cli, model, sample, tmp_path):
    path, _, text = sample
    cli("lm", "build", write(tmp_path / "text", "soğuk\n"), tmp_path / "lm.gz")
    assert set(cli("transcribe", model, path, "--lm", tmp_path / "lm.gz").out.split()[1:]) <= {
        "soğuk"
    }
    cli("lm", "build", write(tmp_path / "text", text), tmp_path / "lm.gz", "--order", 3)
    assert (
        cli("transcribe", model, path, "--lm", tmp_path / "lm.gz").out.split()[1:] == text.split()
    )


def test_a_unigram_file_is_searched_and_its_unknown_words_are_listed(cli, model, sample, tmp_path):
    path, _, text = sample
    entries = "".join(f"-1 {word}\n" for word in [*text.split(), "привет", "<UNK>", "</s>"])
    lm = write(tmp_path / "lm", f"Made by hand\n\\data\\\n\\1-grams:\n{entries}\\end\\", "utf-16")
    done = cli("transcribe", model, path, "--lm", lm)
    assert done.out.split()[1:] == text.split() and "привет (1)" in done.err


def test_a_bad_file_is_reported_and_the_rest_go_on(cli, model, sample, tmp_path):
    bad = write(tmp_path / "bad.wav", "")
    done = cli("transcribe", model, bad, sample[0])
    assert done.out == f"bad\n{sample[0].stem} {sample[2]}\n" and "bad.wav is empty" in done.err
    assert cli("transcribe", model, bad)[:2] == (1, "")


def test_a_narrow_band_gets_a_warning(cli, model, sample, tmp_path):
    path = write_audio(tmp_path / "a.wav", soxr.resample(sample[1], 16000, 8000), 8000)
    assert "narrower" in cli("transcribe", model, path).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "search.beem=1"], "Did you mean 'search.beam'"),
        (["--set", "search.beam=wide"], "cannot be 'wide'"),
        (["--set", "beam"], "KEY=VALUE"),
        (["--format", "doc"], "text, written, json"),
        (["--words", "absent"], "absent does not exist"),
        (["--words", "a", "--lm", "b"], "not both"),
    ],
)
def test_mistakes_get_one_message(cli, model, sample, options, message):
    done = cli("transcribe", model, sample[0], *options)
    assert (done.status, done.out) == (1, "") and message in done.err


def test_a_model_is_one_movable_file_of_plain_data(model, sample, tmp_path):
    moved = shutil.copy(model, tmp_path / "başka yer")
    command = [sys.executable, "-m", "asr", "transcribe", moved, sample[0]]
    printed = subprocess.run(command, capture_output=True, check=True, cwd=tmp_path).stdout
    assert printed.decode().split()[1:] == sample[2].split()
    assert {name.rpartition(".")[2] for name in zipfile.ZipFile(moved).namelist()} == {
        "json",
        "npy",
        "arpa",
    }


def test_damaged_and_newer_models_are_refused(model, tmp_path):
    path, data = tmp_path / "model", model.read_bytes()
    middle = len(data) // 2
    for damaged in (b"", data[:middle], data[:middle] + b"oops" + data[middle + 4 :]):
        path.write_bytes(damaged)
        with pytest.raises(asr.AsrError, match="damaged"):
            asr.Recognizer.load(path)
    members = read_archive(model)
    for change, message in [
        ({"trees/nodes.npy": members["trees/nodes.npy"] * 99}, "do not fit"),
        ({"mixtures/means.npy": members["mixtures/means.npy"][1:]}, "do not fit"),
        ({"model.json": {"format_version": 99}}, "Upgrade"),
    ]:
        write_archive(path, members | change)
        with pytest.raises(asr.AsrError, match=message):
            asr.Recognizer.load(path)


def test_a_pickle_in_a_model_is_not_run(model, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").mkdir, ()

    with (
        zipfile.ZipFile(shutil.copy(model, tmp_path / "model"), "a") as archive,
        archive.open("projection.npy", "w") as member,
    ):
        np.save(member, np.array([Trap()]), allow_pickle=True)
    with pytest.raises(asr.AsrError, match="damaged"):
        asr.Recognizer.load(tmp_path / "model")
    assert not (tmp_path / "ran").exists()


def test_help_imports_nothing_heavy():
    code = "import sys, asr.cli; sys.exit(bool({'numpy', 'numba', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_many_files_taken_in_portions_are_heard_as_each_alone(recognizer, corpus):
    paths = sorted((corpus / "train/audio").iterdir())
    assert len(paths) > 64  # enough for portions on two threads
    assert list(recognizer.transcribe_all(paths, jobs=2)) == list(map(recognizer.transcribe, paths))
