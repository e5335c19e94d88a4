import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from asr.runtime.extras import EXTRAS
from tests.support import said, write, write_audio

STORED = Path(__file__).parents[1] / "stored"
PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]


def needed_everywhere(extra):
    return [each for each in PROJECT["optional-dependencies"][extra] if ";" not in each]


def test_the_extras_are_those_of_the_package():
    declared = PROJECT["optional-dependencies"].keys() - {"dev"}
    listed = {extra: list(modules.values()) for extra, modules in EXTRAS.items()}
    assert listed == {extra: needed_everywhere(extra) for extra in declared}


@pytest.mark.parametrize(
    ("extra", "module", "command"),
    [
        ("synthesis", "espeakng_loader", ["run", "weather"]),
        ("server", "uvicorn", ["serve"]),
        ("hybrid", "onnxruntime", ["live"]),
        ("word-hmm", "hmmlearn", ["info", STORED / "v1/word-hmm.model"]),
        ("word-hmm", "hmmlearn", ["train", STORED / "v1/corpus", "model", "--system", "word-hmm"]),
    ],
)
def test_a_missing_extra_is_named_with_its_install_command(
    cli, monkeypatch, tmp_path, own_cache, extra, module, command
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    done = cli(*command)
    message, _, install = done.err.partition("Run: ")
    assert done.status == 1 and f"needs the extra '{extra}'" in message
    assert "damaged" not in message
    expected = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--prefer-binary",
        *needed_everywhere(extra),
    ]
    assert shlex.split(install) == expected


def test_a_comparison_without_hmmlearn_loses_only_its_baseline(cli, monkeypatch, tmp_path):
    for part in ("train", "test"):
        for word in ("kar", "yağmur"):
            write_audio(tmp_path / part / f"{word}.wav", said(word))
            write(tmp_path / part / f"{word}.txt", word)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "hmmlearn", None)
    done = cli("compare", "train", "test", "--systems", "word-hmm,dtw-mfcc")
    assert done.status == 0 and "dtw-mfcc" in done.out
    assert "word-hmm is left out: The system word-hmm needs the extra" in done.err
