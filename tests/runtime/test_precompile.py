"""Compiling beforehand leaves nothing for the usual commands to compile, and they load little."""

import os
import subprocess
import sys

from asr.runtime.precompile import precompile


def run(*arguments):
    """The finished command, and the modules that it imported."""
    command = [sys.executable, "-X", "importtime", "-m", "asr", *arguments]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    return done, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def kernels_in(output):
    """The data files that numba says it has saved or loaded."""
    return {line.split()[-1] for line in output.splitlines() if line.startswith("[cache] data")}


def test_the_tones_need_every_kernel_that_speech_does(corpus, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("NUMBA_DEBUG_CACHE", "1")
    precompile()
    ready = kernels_in(capfd.readouterr().out)
    model = tmp_path / "model"
    for arguments in (
        ["train", corpus, model, "--set", "tuning.held_out=0.3"],  # enough words to tune on
        ["transcribe", model, corpus / "test"],
        ["transcribe", model, min(corpus.rglob("*.flac"))],
    ):
        needed = kernels_in(run(*arguments)[0].stdout)
        assert needed and needed <= ready


def test_transcribing_one_file_imports_nothing_needless(model, corpus):
    done, imported = run("transcribe", model, recording := min(corpus.rglob("*.flac")))
    assert done.stdout.startswith(recording.stem) and "asr.search.token_passing" in imported
    assert not imported & {
        *("scipy.signal", "asr.baselines.engine", "asr.decoding.alignment"),
        *("asr.features.encoder", "asr.lm.grammars", "asr.runtime.cluster"),
    }


def test_a_command_that_runs_no_kernel_does_not_import_numba(model):
    _, imported = run("info", model)
    assert "asr.runtime.compiled" in imported and "numba" not in imported
