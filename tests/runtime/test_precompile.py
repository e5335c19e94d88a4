"""The first run compiles in other processes, and later runs load little."""

import json
import logging
import os
import subprocess
import sys

import numpy as np
import pytest

from asr.runtime import machine_code, precompile
from asr.runtime.kernel_cache import CacheEntry
from asr.runtime.signatures import describe
from tests.runtime.record_calls import record_calls
from tests.support import write

pytestmark = pytest.mark.skipif(not machine_code.is_checked(), reason="numba's own cache is in use")

TOY = """
import numpy as np
from asr.runtime.compiled import kernel

@kernel
def halved(x):
    return x / 2

@kernel
def halves(values):
    result = np.empty(len(values))
    for index in range(len(values)):
        result[index] = halved(values[index])
    return result

@kernel
def unused(x):
    return x
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A module whose kernels, and one that is gone, are the usual calls."""
    calls = [
        ("toy_kernels:gone", ["train"], describe((1,))),
        ("toy_kernels:halves", ["train"], describe((np.zeros(1),))),
        ("toy_kernels:unused", ["transcribe"], describe((1,))),
        ("toy_kernels:halved", ["train"], describe((1,))),
    ]
    listed = write(tmp_path / "calls.jsonl", "".join(json.dumps(call) + "\n" for call in calls))
    choose = f"from asr.runtime import precompile as p; p.USUAL_CALLS = p.Path({str(listed)!r}); "
    monkeypatch.setattr(precompile, "_HELPER", choose + precompile._HELPER)
    monkeypatch.setattr(precompile, "USUAL_CALLS", listed)
    monkeypatch.setattr(precompile, "_expected", [])
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(write(tmp_path / "toy_kernels.py", TOY).parent)
    yield __import__("toy_kernels")
    del sys.modules["toy_kernels"]


def cached(toy):
    return [x.__name__ for x in (toy.halved, toy.unused) if _entry(x).read()]


def _entry(kernel):
    return CacheEntry(kernel.function, describe((1,)))


def test_helpers_compile_all_of_a_verbs_calls_and_the_user_is_told(toy, monkeypatch, caplog):
    monkeypatch.setattr("asr.runtime.compiler.compile_kernel", pytest.fail)
    precompile.announce_compiling.cache_clear()
    caplog.set_level(logging.INFO, "asr")
    precompile.expect("train", 2)
    assert toy.halves(np.array([1.0, 5.0])).tolist() == [0.5, 2.5]
    assert cached(toy) == ["halved"]
    assert len(caplog.messages) == 1 and "Compiling, once" in caplog.text


def test_a_library_starts_no_process(toy, monkeypatch, caplog):
    monkeypatch.setattr(precompile, "_compile_apart", pytest.fail)
    precompile.announce_compiling.cache_clear()
    caplog.set_level(logging.INFO, "asr")
    assert toy.halved(3) == 1.5 and "Compiling, once" in caplog.text


@pytest.mark.parametrize("failure", [(precompile, "_HELPER", "1 / 0"), (sys, "executable", "none")])
def test_what_the_helpers_leave_is_compiled_here(toy, failure, monkeypatch, capfd):
    monkeypatch.setattr(*failure)
    precompile.expect("train", 2)
    assert toy.halved(3) == 1.5 and cached(toy) == ["halved"]
    assert capfd.readouterr() == ("", "")


def test_an_interrupt_ends_the_helpers(toy, monkeypatch):
    waited, wait = [], subprocess.Popen.wait

    def interrupted_once(helper, timeout=None):
        waited.append(helper)
        if len(waited) == 1:
            raise KeyboardInterrupt
        return wait(helper, timeout)

    monkeypatch.setattr(subprocess.Popen, "wait", interrupted_once)
    precompile.expect("train", 2)
    with pytest.raises(KeyboardInterrupt):
        toy.halved(3)
    assert all(wait(helper) < 0 for helper in waited)


def test_the_list_is_up_to_date(corpus, tmp_path):
    made, listed = record_calls(corpus, tmp_path / "model"), precompile.usual_calls()
    assert sorted(map(json.dumps, made)) == sorted(map(json.dumps, listed)), "Run make kernel-list."


def test_transcribing_one_file_imports_nothing_heavy(model, corpus):
    arguments = ["transcribe", model, recording := min(corpus.rglob("*.flac"))]
    command = [sys.executable, "-X", "importtime", "-m", "asr", *arguments]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    for _ in range(2):  # the first may have to compile
        done = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout.startswith(recording.stem) and "asr.search.kernels" in imported
    assert not imported & {
        *("numba", "scipy", "yaml", "asr.baselines.engine", "asr.decoding.alignment"),
        *("asr.features.encoder", "asr.whisper", "asr.lm.grammars", "asr.runtime.cluster"),
    }
