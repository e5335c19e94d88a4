"""Swapped arguments, missing transcripts and the meanings of ``--out``."""

import json
import os
import shlex
import shutil
import threading
from pathlib import Path

import pytest

from tests.support import copy_as_folder, said, write, write_audio

ARPA = "\\data\\\nngram 1=2\n\n\\1-grams:\n-0.3 </s>\n-0.3 bir\n\n\\end\\\n"


@pytest.fixture(scope="module")
def sentence():
    return said("pazar muş sisli")


@pytest.fixture
def here(model, sentence, tmp_path, monkeypatch):
    """A working folder with one thing of each kind."""
    monkeypatch.chdir(tmp_path)
    for name in ("my.model", "old.model"):
        shutil.copy(model, name)
    for name in ("a.wav", "data/b.wav"):
        write(write_audio(tmp_path / name, sentence).with_suffix(".txt"), "pazar muş sisli")
    write(tmp_path / "my.arpa", ARPA)
    write(tmp_path / "aligned/scores.tsv", "id\tmisfit\n")
    return tmp_path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("transcribe a.wav my.model", "transcribe my.model a.wav"),
        ("transcribe -j 1 a.wav data tr-weather", "transcribe tr-weather a.wav data -j 1"),
        ("transcribe a.wav --out 'a b.srt'", "transcribe tr-weather a.wav --out 'a b.srt'"),
        ("train my.model data/", "train data/ my.model"),
        ("train new.model data --lm=my.arpa", "train data new.model --lm=my.arpa"),
        ("adapt data my.model old.model", "adapt my.model data old.model"),
        ("adapt my.model new.model data", "adapt my.model data new.model"),
        ("extend new.model my.model --text a.txt", "extend my.model new.model --text a.txt"),
        ("extend old.model tr-weather --text a.txt", "extend tr-weather old.model --text a.txt"),
        ("align data my.model out", "align my.model data out"),
        ("align my.model aligned data --force", "align my.model data aligned --force"),
        ("segment my.model a.txt a.wav out", "segment my.model a.wav a.txt out"),
        ("segment a.wav a.txt out my.model", "segment my.model a.wav a.txt out"),
        ("features a.npy a.wav", "features a.wav a.npy"),
        ("lm build my.arpa a.txt", "lm build a.txt my.arpa"),
        ("lm build my.arpa a.txt data", "lm build a.txt data my.arpa"),
        ("lm perplexity a.txt my.arpa", "lm perplexity my.arpa a.txt"),
        ("lm prune new.arpa my.arpa --size 9", "lm prune my.arpa new.arpa --size 9"),
        ("import htk my.model data", "import htk data my.model"),
        ("export htk out my.model", "export htk my.model out"),
        ("export kaldi out data --force", "export kaldi data out --force"),
        ("export features data my.model out", "export features my.model data out"),
        ("info data", "check data"),
        ("check my.model", "info my.model"),
        ("live a.wav", "live --input a.wav"),
    ],
)
def test_swapped_arguments_get_the_right_command_and_change_nothing(cli, here, typed, meant):
    before, done = contents(here), cli(*shlex.split(typed))
    assert done.status == 1 and done.err.endswith(f"Did you mean this?\n  asr {meant}")
    assert contents(here) == before


def test_mistakes_that_no_order_mends(cli, here):
    shutil.copy("my.model", "data/model")
    for typed, message in [
        ("transcribe my.model absent.wav", "absent.wav does not exist. Check the path."),
        ("transcribe data a.wav", "Did you mean data/model?"),
        ("transcribe a.wav absent.model", "The order is 'asr transcribe MODEL INPUT...'."),
        ("lm perplexity my.model a.txt", "The order is 'asr lm perplexity ARPA TEXT'."),
        ("pronounce merhaba", "echo merhaba | asr ..."),
        ("train data a.txt", "Remove it, or choose another path."),
    ]:
        assert cli(*typed.split()).err.endswith(message)
    assert cli("transcribe", "a.wav", "my.model", "-h").status == 0


def test_content_counts_for_more_than_a_name_and_a_pipe_is_not_looked_into(cli, here):
    os.mkfifo("pipe")
    data = Path("a.wav").read_bytes()
    threading.Thread(target=Path("pipe").write_bytes, args=[data], daemon=True).start()
    model, audio = Path("my.model").rename("m.wav"), Path("a.wav").rename("a.model")
    assert cli("transcribe", model, audio).out == "a pazar muş sisli\n"
    assert cli("transcribe", model, "pipe").out == "pipe pazar muş sisli\n"


def test_out_names_the_file_of_one_recording_and_implies_its_format(cli, here):
    for out, options, start in [
        ("out.srt", (), "1\n00:00:00,"),
        ("new/out.VTT", ("--format", "vtt"), "WEBVTT"),
        ("out.TextGrid", (), 'File type = "ooTextFile"'),
        ("out.mlf", (), "#!MLF!#"),
        ("out.txt", (), "a pazar muş sisli\n"),
        ("out.txt", ("--format", "trn"), "pazar muş sisli (a)\n"),
    ]:
        done = cli("transcribe", "my.model", "a.wav", "--out", out, *options)
        assert not done.out and Path(out).read_text("utf-8").startswith(start)
    cli("transcribe", "my.model", "a.wav", "--out", "out.json", "--nbest", 2)
    assert json.loads(Path("out.json").read_bytes())["alternatives"]
    assert cli("transcribe", "my.model", "a.wav", "-o", "-").out == "a pazar muş sisli\n"


def test_score_warns_of_a_corpus_as_the_hypothesis_and_refuses_a_model(cli, here):
    write(here / "heard.txt", "b pazar sisli")
    assert "wrong way round" in cli("score", "heard.txt", "data").err
    assert "wrong way round" not in cli("score", "data", "heard.txt").err
    assert "my.model is not a text file" in cli("score", "my.model", "data").err


def test_out_is_otherwise_a_folder(cli, here):
    Path("old.srt").mkdir()
    for out in ("old.srt", "new.srt/", "plain", "v1.2", "out.v2", "my.results", "new.ttml/"):
        assert cli("transcribe", "my.model", "a.wav", "--format=srt", "--out", out).status == 0
        assert os.listdir(out) == ["a.srt"]  # noqa: PTH208
    done = cli("transcribe", "my.model", "a.wav", "data", "--out", "all.json")
    assert "all.json will be a folder" in done.err and "Wrote 2 files in the folder" in done.err
    assert sorted(path.name for path in Path("all.json").iterdir()) == ["a.text", "b.text"]
    done = cli("transcribe", "my.model", "a.wav", "--out", "run.json", "--format", "ctm")
    assert "end its name in .ctm" in done.err and Path("run.json/a.ctm").is_file()


def test_out_refuses_a_format_that_there_is_not(cli, here):
    for name in ("x.ttml", "x.DFXP", "sub/x.ass", "x.docx", "x.foo", "x.mp4"):
        done = cli("transcribe", "my.model", "a.wav", "--out", name)
        assert done.status == 1 and "There is no format" in done.err and not Path(name).exists()
    Path("x.ttml").mkdir()
    assert cli("transcribe", "my.model", "a.wav", "--out", "x.ttml").status == 0


def test_out_replaces_no_input_and_nothing_of_another_kind(cli, here):
    shutil.copy("my.arpa", "lm.txt")
    before = contents(here)
    for options, message in [
        ("--out a.wav", "is a file. Name a folder"),
        ("--out my.model", "is a file. Name a folder"),
        ("--out lm.txt", "is not a transcript"),
        ("--out a.txt --words a.txt", "is an input"),
        ("--out a.txt data", "needs a folder"),
    ]:
        done = cli("transcribe", "my.model", "a.wav", *options.split())
        assert done.status == 1 and message in done.err
    assert contents(here) == before


@pytest.fixture
def no_features(monkeypatch):
    """Reading any samples ends the command, with the message ``read``."""

    def stop(*_):
        raise SystemExit("read")

    monkeypatch.setattr("asr.audio.reader.Sound.blocks", stop)


@pytest.mark.parametrize(
    "line",
    [
        "train bare/train new.model",
        "train bare/train new.model --system dtw-mfcc",
        "adapt my.model bare/train new.model",
        "align my.model bare/train out",
        "compare bare/train data --systems triphone,dtw-mfcc",
        "run own.yaml --corpus bare",
    ],
)
def test_missing_transcripts_are_found_before_any_audio_is_read(cli, here, no_features, line):
    for name in ("train/a", "train/b", "test/c"):
        write_audio(here / f"bare/{name}.wav")
    write(here / "own.yaml", "description: Mine.\n")
    done = cli(*line.split())
    assert done.status == 1 and "Error: There is no transcript for 2 of 2 recordings" in done.err


def test_a_few_missing_transcripts_are_only_warned_of(cli, corpus, here, no_features):
    copy_as_folder(corpus / "train", here / "some", 10)
    texts = sorted(here.glob("some/*/*.txt"))
    texts[0].unlink()
    done = cli("train", "some", "new.model", "-j1")
    assert f"1 of 10 recordings: {texts[0].stem}. They will be left out.\nread" in done.err
    for path in texts[1:5]:
        path.unlink()
    assert "training.max_skipped" in cli("train", "some", "new.model").err
    assert cli("train", "some", "new.model", "--set=training.max_skipped=0.6").err.endswith("read")
    aligning = cli("align", "my.model", "some", "out").err
    assert "5 of 10 recordings" in aligning and aligning.endswith("read")
