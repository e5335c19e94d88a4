"""Recipes through SphinxTrain and PocketSphinx, on synthetic Turkish."""

import json
import os
import select
import shutil
import signal
import subprocess
import sys
from urllib.parse import unquote

import numpy as np
import pytest

from asr.errors import AsrError
from asr.experiment.runner import run_recipe
from asr.experiment.sphinx.dictionary import Dictionary, escaped
from asr.experiment.sphinx.toolkit import find_toolkit
from asr.language.lexicon import load_lexicon
from asr.model.model import Model
from asr.papers import study_named
from tests.support import said, write, write_audio

RECIPE = """
language: tr
features: {sample_rate: 8000}
sphinx: {tied_states: 100, gaussians: 2}
tuning: {held_out: 0}
decode: {systems: [triphone]}
grid: {engine: [builtin, sphinx]}
"""


@pytest.fixture(scope="module")
def toolkit():
    try:
        return find_toolkit()
    except AsrError as error:
        if os.environ.get("CI") == "true":
            raise
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def exp(toolkit, corpus, tmp_path_factory):
    """A finished run of both engines, in a folder whose name would upset a shell."""
    folder = tmp_path_factory.mktemp("sphinx") / "Ayşe'nin $deneyi, 1"
    run_recipe(
        str(write(folder / "tiny.yaml", RECIPE)), study_named, corpus=corpus, exp=folder, jobs=2
    )
    shutil.copy(folder / "results.json", folder / "first.json")
    return folder


@pytest.fixture
def again(cli, exp, corpus):
    """Run Sphinx alone in that folder, with more settings."""

    def run(*settings):
        options = [f"--set={each}" for each in ("engine=sphinx", *settings)]
        return cli("run", exp / "tiny.yaml", "--corpus", corpus, "--exp", exp, *options)

    return run


def last_row(exp):
    return json.loads((exp / "results.json").read_text())[-1]


def test_both_engines_land_in_one_table_each_with_its_model(exp):
    ours, sphinx = json.loads((exp / "first.json").read_text())
    assert (ours["engine"], sphinx["engine"]) == ("builtin", "sphinx")
    assert sphinx["system"] == "triphone, engine=sphinx" and sphinx["synthetic"]
    assert sphinx["words"] == ours["words"] and sphinx["wer"] < 20
    assert sphinx["gaussians"] == 2 * sphinx["states"]
    assert "PocketSphinx" in (exp / "report.html").read_text()
    assert Model.load(exp / "model").front_end.framing.rate == 8000
    assert "\nyağmurlu " in (exp / "sphinx-model/words.dic").read_text()


@pytest.mark.parametrize("setting", ["decode.language_model=none", "decode.language_model=closed"])
def test_another_grammar_reuses_the_training_and_spares_our_model(again, exp, setting):
    before = (exp / "model").read_bytes()
    done = again(setting)
    assert "triphones (sphinx): cached" in done.err and "SphinxTrain" not in done.err
    assert "engine=sphinx" in done.out and last_row(exp)["wer"] < 35
    assert (exp / "model").read_bytes() == before and "model is an earlier run's" in done.err


def test_pieces_of_words_are_joined(again, exp):
    assert again("ngram.units=syllables", "ngram.whole_words=1000", "ngram.order=3").status == 0
    assert "%2B" in (exp / "sphinx-model/words.dic").read_text() and last_row(exp)["wer"] < 35


def test_isolated_words_with_odd_names_and_bad_files(again, exp, tmp_path):
    for name, word in (("bir (1)", "bugün"), ("ığ;$x", "pazar")):
        write_audio(tmp_path / f"{name}.flac", said(word, before=0.2, after=0.2))
        write(tmp_path / f"{name}.txt", word)
    write_audio(tmp_path / "brief.wav", np.zeros(80))
    write(tmp_path / "broken.wav", "not audio")
    for name in ("brief", "broken"):
        write(tmp_path / f"{name}.txt", "sisli")
    assert again("decode.isolated=true", f"data.test={tmp_path}").status == 0
    row = last_row(exp)
    assert [fault["id"] for fault in row["failed"]] == ["brief", "broken"]
    assert (row["words"], row["deletions"], row["substitutions"], row["insertions"]) == (4, 2, 0, 0)


def test_a_failed_stage_names_its_log(cli, toolkit, corpus, tmp_path, monkeypatch):
    programs = tmp_path / "programs"
    programs.mkdir()
    for each in toolkit.programs.iterdir():
        if each.name != "mk_flat":
            (programs / each.name).symlink_to(each)
    write(programs / "mk_flat", "#!/bin/sh\nexit 1\n").chmod(0o755)
    broken = toolkit._replace(programs=programs)
    monkeypatch.setattr("asr.experiment.sphinx.pipeline.find_toolkit", lambda: broken)
    recipe = write(tmp_path / "tiny.yaml", RECIPE)
    done = cli("run", recipe, "--corpus", corpus, "--exp", tmp_path, "--set", "engine=sphinx")
    assert done.status == 1 and "stage 20.ci_hmm failed" in done.err
    assert (tmp_path / done.err.rpartition("The log is ")[2]).is_file()


def test_a_missing_toolkit_is_named_before_any_work(cli, toolkit, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = cli("run", "weather", "--exp", tmp_path / "exp", "--set", "engine=sphinx")
    assert done.status == 1 and "apt-get install sphinxtrain sphinxbase-utils" in done.err
    assert not (tmp_path / "exp").exists()


@pytest.mark.parametrize(
    ("recipe", "setting", "message"),
    [
        ("compare", "sphinx.gaussians=2", "takes no engine"),
        ("weather", "decode.systems=[mmi]", "needs monophone or triphone"),
    ],
)
def test_what_sphinx_cannot_do_is_refused(cli, recipe, setting, message):
    done = cli("run", recipe, "--set", "engine=sphinx", "--set", setting)
    assert done.status == 1 and message in done.err


def test_a_setting_of_the_other_engine_is_pointed_out(again):
    assert "'search.beam' changes nothing here" in again("search.beam=100").err


def test_the_dictionary_tells_case_apart_and_drops_phones_with_no_data(tmp_path):
    entries = "su s u\nşu S u\nşu S u u\nşu S y\nay a y\n"
    dictionary = Dictionary(load_lexicon(None, write(tmp_path / "dict", entries)), ["su", "şu"])
    assert dictionary.legend() == "P000 S\nP001 s\nP002 u\n"
    expected = "su P001 P002\nşu P000 P002\nşu(2) P000 P002 P002\n"
    assert dictionary.text(["su", "şu", "ay"]) == expected


@pytest.mark.parametrize("token", ["a(2)", "<sil>", "on beş", "+ler", "%41", "##", "çığ"])
def test_escaping_can_be_undone(token):
    assert unquote(escaped(token)) == token and not set(escaped(token)) & set("()<> +#")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_descendant_outlives_the_run(tmp_path, number):
    program = f"""
from pathlib import Path
from asr.experiment.sphinx.processes import ProcessGroup
with ProcessGroup() as group:
    script = "exec >pipe; trap '' INT; sleep 60 & echo started; wait"
    group.start(["sh", "-c", script], Path(r"{tmp_path}"), Path(r"{tmp_path}/log")).wait()
"""
    os.mkfifo(tmp_path / "pipe")
    with (
        subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.DEVNULL) as run,
        (tmp_path / "pipe").open() as pipe,
    ):
        assert pipe.readline() == "started\n"
        run.send_signal(number)
        # The pipe ends when the last process that holds it has gone.
        assert select.select([pipe], [], [], 30)[0] and pipe.read() == ""
