"""What a run costs before any work: starting, and on the first run compiling the kernels."""

import os
from collections.abc import Iterator

from benchmarks.speed import ours
from benchmarks.speed.an4 import utterances_in
from benchmarks.speed.table import Row
from benchmarks.speed.timing import Cost, time_command
from benchmarks.speed.workspace import Workspace

REPEATS = 5


def rows(space: Workspace) -> Iterator[Row]:
    one_file = ours.transcribe_command(space.model, utterances_in(space.test)[0].audio.path)
    yield _row("Start-up: `asr --help`", time_command([*ours.ASR, "--help"], repeats=REPEATS)[0])
    warm, _ = time_command(one_file, repeats=REPEATS)
    yield _row("Start-up: `asr transcribe` of one short file", warm)

    training = ours.train_command(space.folder, space.folder / "first-model")
    for verb, command, usual in (
        ("transcribe", one_file, warm),
        ("train", training, space.our_training),
    ):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(space.folder / f"numba-{verb}")}
        first, _ = time_command(command, environment=environment)
        extra = first._replace(processor=first.processor - usual.processor)
        yield _row(f"Compiling: what the first `asr {verb}` adds", extra)


def _row(work: str, cost: Cost) -> Row:
    return Row(work, ours=f"{cost.processor:.2f} s", memory=f"{cost.megabytes:.0f}")
