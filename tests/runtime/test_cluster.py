"""Dask's own scheduler and workers, as processes on loopback, against the same work on threads."""

import json
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

import asr
from asr.corpus import portions
from asr.runtime import cluster
from asr.runtime.workers import Slot, Workers, scratch_folder
from tests.support import copy_as_folder, write

ROOT = Path(__file__).parents[2]


class Processes:
    """Started in a folder of their own, so that a relative path means nothing to them."""

    def __init__(self, folder):
        self.folder, self.running = folder, []
        contact = folder / "scheduler.json"
        self.start("scheduler", "--port=0", "--scheduler-file", contact)
        for _ in range(600):
            if contact.exists() and contact.read_text().endswith("}"):
                break
            time.sleep(0.1)
        self.address = json.loads(contact.read_text())["address"]

    def start(self, verb, *arguments):
        command = [sys.executable, "-m", "dask", verb, "--host=127.0.0.1", "--no-dashboard"]
        command.append("--dashboard-address=127.0.0.1:0")  # its status pages are served regardless
        with (self.folder / f"{len(self.running)}.log").open("w") as log:
            environment = {**os.environ, "PYTHONPATH": str(ROOT), "ASR_CACHE": str(self.folder)}
            self.running.append(
                subprocess.Popen(
                    [*command, *arguments], cwd=self.folder, env=environment, stderr=log
                )
            )
        return self.running[-1]

    def add_worker(self, name):
        with Client(self.address) as client:
            wanted = len(client.nthreads()) + 1
            worker = self.start(
                "worker", self.address, "--nthreads=1", "--no-nanny", "--name", name
            )
            client.wait_for_workers(wanted, timeout=60)
        return worker

    def stop(self):
        for each in self.running:
            each.kill()
            each.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    processes = Processes(tmp_path_factory.mktemp("dask"))
    try:
        processes.add_worker("first")
        yield processes
    finally:
        processes.stop()


@contextmanager
def at_each_step(action):
    """Call `action` with the name of each step of the work, as it begins."""
    handler, logger = logging.Handler(), logging.getLogger("asr")
    handler.emit = lambda record: action(getattr(record, "step", ""))
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)


def test_a_worker_killed_in_mid_pass_leaves_the_model_the_same(dask, corpus, tmp_path, monkeypatch):
    monkeypatch.chdir(corpus)
    options = {
        "preset": "best",
        "settings": {
            "augmentation.noisy": 1,
            "tuning": {"held_out": 0.3, "max_folds": 1, "gaussians": [1, 2]},
        },
    }
    asr.train("train", tmp_path / "local", **options)
    victim, lost = dask.add_worker("victim"), []

    def kill_when_it_has_a_task():
        with Client(dask.address) as client:
            for _ in range(600):
                lost.extend(*client.processing(workers=["victim"]).values())
                if lost:
                    break
                time.sleep(0.1)
        victim.kill()

    killer = threading.Thread(target=kill_when_it_has_a_task)

    def freeze(step):
        if step == "Triphones, pass 2":
            victim.send_signal(signal.SIGSTOP)  # so that it cannot finish what it is given
            killer.start()

    with at_each_step(freeze):
        asr.train("train", tmp_path / "remote", scheduler=dask.address, **options)
    killer.join()
    assert lost and victim.wait() == -signal.SIGKILL
    assert (tmp_path / "remote").read_bytes() == (tmp_path / "local").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["local", "remote"]


def test_a_hybrid_is_the_same(dask, toy_hybrid, toy_encoder, corpus, tmp_path, own_cache):
    options = {"preset": "hybrid", "settings": {"hybrid.encoder": str(toy_encoder)}}
    recognizer = asr.train(corpus, tmp_path / "remote", scheduler=dask.address, **options)
    assert (tmp_path / "remote").read_bytes() == toy_hybrid.read_bytes()
    remote = recognizer.transcribe_all(corpus, scheduler=dask.address)
    assert list(remote) == list(recognizer.transcribe_all(corpus))


def test_transcribing_aligning_and_recipes_give_the_same(
    cli, dask, model, corpus, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    copy_as_folder(corpus / "train", tmp_path / "data", 80)
    write(tmp_path / "data/m1/broken.wav", "no audio")
    write(tmp_path / "words", "bugün\nankara\nsisli\nпривет\n")
    write(tmp_path / "r.yaml", "decode:\n  systems: [triphone]\n")
    seen = []
    for name, extra in (("local", []), ("remote", ["--scheduler", dask.address])):
        heard = cli("transcribe", model, "data", "--format=ctm", "--words=words", *extra)
        assert heard.status == 0 and "broken.wav is damaged" in heard.err
        assert heard.err.count("no pronunciation") == 1
        assert cli("align", model, "data", name, "--format=ctm", "--pictures=0", *extra).status == 0
        assert cli("run", "r.yaml", "--corpus", corpus, "--exp", name, *extra).status == 0
        files = ("phones.ctm", "model", "results.json")
        seen.append([heard.out, *((tmp_path / name / file).read_bytes() for file in files)])
    assert seen[0] == seen[1]


def test_what_goes_wrong_on_a_cluster_is_explained(cli, dask, corpus, tmp_path, monkeypatch):
    with cluster.open_workers(None, dask.address) as workers:
        with pytest.raises(asr.AsrError, match="every worker must see it"):
            list(workers.map(Slot.read, [Slot(tmp_path / "not shared/slot")]))
        monkeypatch.setattr(asr, "__version__", "0.0.0")
        with pytest.raises(asr.AsrError, match=r"Install 0\.0\.0"):
            list(workers.map(abs, [1]))
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"127.0.0.1:{deaf.getsockname()[1]}", "nonsense://127.0.0.1"):
            done = cli("train", corpus, tmp_path / "m", "--scheduler", address)
            assert done.status == 1 and "No Dask scheduler answers" in done.err
    done = cli("train", corpus, tmp_path / "m", "--system=dtw-mfcc", "--scheduler", dask.address)
    assert "this machine only" in done.err


def test_a_scheduler_that_dies_ends_the_run_with_a_message(tmp_path, corpus):
    own = Processes(tmp_path)
    try:
        threading.Timer(2, own.stop).start()  # it has no workers, so the run is still waiting
        with pytest.raises(asr.AsrError, match="scheduler"):
            asr.train(corpus, tmp_path / "m", scheduler=own.address)
    finally:
        own.stop()


def test_speakers_that_take_turns_stay_whole_and_in_order(recognizer, corpus, monkeypatch):
    at_once = list(recognizer.transcribe_all(corpus / "train"))
    monkeypatch.setattr(portions, "_IN_MEMORY", 5)
    assert list(recognizer.transcribe_all(corpus / "train")) == at_once


def test_slots_stay_in_memory_until_the_allowance_is_used(tmp_path, monkeypatch):
    monkeypatch.setattr("asr.runtime.workers._SLOT_MEMORY", 20_000)
    workers, values = Workers(1, tmp_path), [{"x": (np.full(1000, n),)} for n in range(3)]
    slots = workers.fill(lambda value: value, values, "")
    assert len(list(tmp_path.iterdir())) == 1
    assert [slot.read()["x"][0][0] for slot in slots] == [0, 1, 2]
    slots[0].write(np.ones(5000))  # too large, which frees its room for the next
    (last := workers.slot()).write(values[2])
    assert len(list(tmp_path.iterdir())) == 2
    assert slots[0].read().sum() == 5000 and last.read() is values[2]


def test_the_model_is_the_same_with_its_slots_on_disk(corpus, tmp_path, monkeypatch):
    settings = {"tuning.held_out": 0, "triphones.gaussians": 2, "monophones.gaussians": 2}
    asr.train(corpus / "train", tmp_path / "memory", settings=settings)
    monkeypatch.setattr("asr.runtime.workers._SLOT_MEMORY", 0)
    asr.train(corpus / "train", tmp_path / "disk", settings=settings)
    assert (tmp_path / "memory").read_bytes() == (tmp_path / "disk").read_bytes()


def test_scratch_files_go_with_their_slots_and_their_run(tmp_path, monkeypatch):
    monkeypatch.setattr("asr.runtime.workers._SLOT_MEMORY", 0)
    with scratch_folder(tmp_path) as folder:
        slot = Workers(1, folder).slot()
        slot.write([1, 2])
        count = len(list(folder.iterdir()))
        with scratch_folder(tmp_path):
            assert slot.read() == [1, 2]  # another run leaves it alone
        del slot
        assert len(list(folder.iterdir())) == count - 1
        shutil.copytree(folder, folder.with_name(f"{folder.name}-killed"))
    with scratch_folder(tmp_path) as folder:
        assert list(tmp_path.iterdir()) == [folder]
    assert not list(tmp_path.iterdir())
