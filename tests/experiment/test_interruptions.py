"""Kills, full disks and runs at the same time lose nothing."""

import multiprocessing
import os
import random
import re
import resource
import shutil
import signal
import time
from pathlib import Path

import pytest

from asr.audio.reader import read_audio
from asr.audio.source import Audio
from asr.formats.atomic import write_text
from tests.experiment import tiny_run
from tests.support import write, write_audio

OUTPUTS = ("model", "results.json", "report.html", "reference.txt", "hypothesis.txt")
OTHER = "--set=data.synthesis.seed=1"
STAMP = "synthetic/.finished"
PATIENCE = 600  # seconds; the first run may have to compile the kernels


class Child:
    def __init__(self, function, *arguments):
        context = multiprocessing.get_context("forkserver")
        self._pipe, theirs = context.Pipe()
        self.process = context.Process(
            target=tiny_run.answer, args=(theirs, function, *arguments), daemon=True
        )
        self.process.start()

    def status(self):
        self.process.join(PATIENCE)
        return self.process.exitcode

    def result(self):
        assert self.status() == 0
        return self._pipe.recv()


def read(path):
    """A file, without the report's stopwatch readings."""
    return re.sub(rb'<td class="seconds">[^<]*', b"", path.read_bytes())


def contents(exp):
    files = (path for path in exp.rglob("*") if path.is_file())
    return {path.relative_to(exp).as_posix(): read(path) for path in files}


def outputs(exp):
    return [read(exp / name) for name in OUTPUTS]


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    multiprocessing.set_forkserver_preload(["pytest", tiny_run.__name__])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
        patch.setenv(tiny_run.WARM_UP, "1")
        Child(os.getpid).result()
    return tiny_run.write_recipe(tmp_path_factory.mktemp("recipe"))


@pytest.fixture(scope="module")
def unbroken(recipe):
    """The folder of a whole run, the number of its steps, and its seconds."""
    started = time.monotonic()
    steps = Child(tiny_run.count_steps, recipe, recipe.with_name("unbroken")).result()
    return recipe.with_name("unbroken"), steps, time.monotonic() - started


@pytest.fixture(scope="module")
def other(recipe, unbroken):
    """The folder of a run on other speech."""
    exp = recipe.with_name("other")
    assert Child(tiny_run.run, recipe, exp, OTHER).result() is None
    assert all(a != b for a, b in zip(outputs(exp)[:3], outputs(unbroken[0]), strict=False))
    return exp


@pytest.mark.parametrize("seed", range(20))
def test_a_run_killed_at_a_random_moment_resumes_to_the_same_result(
    recipe, unbroken, other, tmp_path, seed
):
    """Half are killed by the clock. That seldom hits a write, so the rest are killed at one.
    Half of each start in the folder of an earlier run."""
    (whole, steps, seconds), exp = unbroken, tmp_path / "exp"
    share = (seed + random.Random(seed).random()) / 20
    earlier = contents(other) if seed % 4 >= 2 else {}
    status = 0
    while status == 0:  # it may have finished before the signal
        shutil.rmtree(exp, ignore_errors=True)
        if earlier:
            shutil.copytree(other, exp)
        if seed % 2:
            child = Child(tiny_run.die_at_step, recipe, exp, int(share * steps))
        else:
            child = Child(tiny_run.run, recipe, exp)
            child.process.join(share * seconds)
            child.process.kill()
        status, share = child.status(), 0.7 * share
    assert status == -signal.SIGKILL
    expected, left = contents(whole), contents(exp)
    for name in {*left, *OUTPUTS} - {STAMP}:
        is_temporary = name.endswith(".partial") or name.startswith(".asr-scratch-")
        assert is_temporary or left.get(name) in (
            expected.get(name),
            earlier.get(name),
        ), name
    assert Child(tiny_run.run, recipe, exp).result() is None
    assert contents(exp) == earlier | expected


def test_a_disk_that_fills_at_each_write_in_turn(recipe, unbroken, other, tmp_path):
    exp, expected = shutil.copytree(other, tmp_path / "exp"), contents(unbroken[0])
    earlier = contents(other)
    room = {exp / name: len(data) // 2 for name, data in expected.items() if data}
    while message := Child(tiny_run.fill_the_disk, recipe, exp, room).result():
        (failed,) = (path for path in room if f"{path} cannot be written" in message)
        assert "Free some space" in message
        left = contents(exp)
        for name in {*left, *OUTPUTS} - {STAMP}:
            assert left[name] in (expected.get(name), earlier.get(name)), name
        assert exp / "model" not in room or left["model"] == earlier["model"]
        del room[failed]
    assert not room
    assert contents(exp) == earlier | expected


def test_of_two_different_runs_in_one_folder_one_is_left_whole(recipe, unbroken, other, tmp_path):
    runs = [Child(tiny_run.run, recipe, tmp_path, *options) for options in ([], [OTHER])]
    assert [run.result() for run in runs] == [None, None]
    first, second = contents(unbroken[0]), contents(other)
    assert contents(tmp_path) in (first | second, second | first)


def test_partial_files_go_once_they_are_abandoned(tmp_path):
    old, recent, foreign = (
        write(tmp_path / f".{name}.partial", "half") for name in ("0a" * 8, "1b" * 8, "download")
    )
    for path in (old, foreign):
        os.utime(path, (0, 0))
    write_text(tmp_path / "model", "whole")
    assert set(tmp_path.iterdir()) == {recent, foreign, tmp_path / "model"}


def test_no_room_for_a_temporary_copy_is_not_the_recordings_fault(tmp_path):
    """As a fault, it would be skipped, and a recipe would keep the stage that lacks it."""
    path = write_audio(tmp_path / "a.wav")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    compressed = write_audio(tmp_path / "a.ogg")
    for audio in (Audio(compressed, end=0.5), Audio(command=f"cat '{path}'")):
        with pytest.raises(OSError, match="TMPDIR"):
            resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size // 2, limits[1]))
            try:
                read_audio(audio, 16000)
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, limits)
