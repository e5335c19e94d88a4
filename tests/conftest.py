import logging
import os
import signal
import sys
import threading
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import settings

import asr
from asr.cli import main
from asr.enrollment.domain import Domain
from asr.experiment.synthetic import SynthesisSettings, synthesise_corpus
from asr.runtime.kernel_cache import announce_compiling
from asr.search import grammar
from asr.server.access import Limits
from asr.server.app import make_server
from asr.server.page_state import PageState
from asr.server.running import listen
from asr.whisper.checkpoint import HubUnreachable, find_checkpoint
from tests.support import (
    SHARED,
    TINY_GRAMMAR,
    WORDS,
    said,
    write,
    write_tiny_corpus,
    write_toy_encoder,
)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# A shell's background job starts with SIGINT ignored, and its children inherit that, so no test
# could interrupt one. A signal that has a handler goes back to its default in a child.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the folder ../shared, with real recordings and other tools' files, is absent")
    return SHARED


@pytest.fixture(scope="session")
def hub():
    """Fetches an encoder by name. Without the hub a test is skipped, but in CI it fails."""

    def fetch(name):
        try:
            return find_checkpoint(name)
        except HubUnreachable as error:
            if os.environ.get("CI"):
                raise
            pytest.skip(f"the Hugging Face hub cannot be reached: {error}")

    return fetch


@pytest.fixture(scope="session")
def built_in(hub):
    hub("openai/whisper-small")
    return asr.Recognizer.load("tr-weather")


@pytest.fixture(scope="session")
def toy_encoder(tmp_path_factory):
    return write_toy_encoder(tmp_path_factory.mktemp("encoder"))


@pytest.fixture(scope="session")
def toy_hybrid(corpus, toy_encoder, tmp_path_factory):
    """A hybrid that needs no download."""
    path = tmp_path_factory.mktemp("hybrid") / "model"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ASR_CACHE", str(path.parent))
        asr.train(corpus, path, preset="hybrid", settings={"hybrid.encoder": str(toy_encoder)})
    return path


@pytest.fixture
def own_cache(monkeypatch, tmp_path):
    """An empty cache, so that toys stay out of the user's."""
    monkeypatch.setenv("ASR_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def as_large(monkeypatch, own_cache):
    """Once this is called, every n-gram is stored and searched as a large one."""
    return lambda: monkeypatch.setattr(grammar, "MAX_EXPANDED_NGRAMS", 0)


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """Three minutes of synthetic Turkish, as Kaldi data directories train/ and test/."""
    return write_tiny_corpus(tmp_path_factory.mktemp("corpus"))


@pytest.fixture(scope="session")
def words(tmp_path_factory):
    """A synthetic corpus of the isolated `WORDS`."""
    folder = tmp_path_factory.mktemp("words")
    voices = SynthesisSettings(
        train_voices=("m1", "m2", "f1"), test_voices=("m3",), takes=4, snr_db=(25, 40)
    )
    synthesise_corpus(folder, write(folder / "five.words", "\n".join(WORDS)), voices, jobs=None)
    return folder


@pytest.fixture(scope="session")
def model(corpus, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model"
    asr.train(corpus, path)
    return path


@pytest.fixture(scope="session")
def recognizer(model):
    return asr.Recognizer.load(model)


@pytest.fixture(scope="session")
def speech():
    """Three sentences with long pauses between them, and their words."""
    texts = ["bugün ankara sisli", "yarın izmir karlı ve soğuk", "pazar muş açık"]
    return np.concatenate([said(text) for text in texts]), texts


@pytest.fixture
def serve(tmp_path):
    """Start servers on loopback ports, in this process. Gives each one's ``host:port``."""
    running = []

    def start(model=None, *, token=None, origins=(), pause=0.8, port=0, lm=None, **limits):
        domain = Domain(write(tmp_path / "tiny.jsgf", TINY_GRAMMAR))
        data = tmp_path / "voice"
        state = PageState(model, data, domain, pause=pause, limits=Limits(**limits), lm=lm)
        state.prepare()
        server, listener = (
            make_server(state, token=token, origins=origins),
            listen("127.0.0.1", port, token),
        )
        running.append((server, threading.Thread(target=server.run, args=([listener],))))
        address = f"127.0.0.1:{listener.getsockname()[1]}"
        running[-1][1].start()
        return address

    def stop():
        for server, thread in running:
            server.should_exit = True
            thread.join()

    start.stop = stop
    yield start
    stop()


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process. A traceback fails the test."""
    announce_compiling()  # it is said once, and must not turn up in whichever test comes first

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
