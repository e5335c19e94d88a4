import logging
import sys
from typing import NamedTuple

import pytest
from hypothesis import settings

import asr
from asr.cli import main
from asr.experiment.synthetic import SynthesisSettings, synthesise_corpus
from tests.support import SHARED, TINY_GRAMMAR

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the folder ../shared, with real recordings and other tools' files, is absent")
    return SHARED


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """Three minutes of synthetic Turkish, as Kaldi data directories train/ and test/."""
    folder = tmp_path_factory.mktemp("corpus")
    (folder / "tiny.jsgf").write_text(TINY_GRAMMAR, encoding="utf-8")
    chosen = SynthesisSettings(
        grammar="",
        train_voices=("m1", "m3"),
        test_voices=("m1", "m3"),
        train_sentences=80,
        test_sentences=8,
    )
    synthesise_corpus(folder, folder / "tiny.jsgf", chosen, jobs=None)
    return folder


@pytest.fixture(scope="session")
def model(corpus, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model"
    asr.train(corpus, path)
    return path


@pytest.fixture(scope="session")
def recognizer(model):
    return asr.Recognizer.load(model)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process. A traceback fails the test."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["asr", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        code = stopped.value.code
        return (
            Outcome(1, out, err + code) if isinstance(code, str) else Outcome(code or 0, out, err)
        )

    yield run
    logging.getLogger("asr").handlers = []
    logging.getLogger("asr").setLevel(logging.NOTSET)
