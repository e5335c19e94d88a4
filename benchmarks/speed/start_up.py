"""What a run costs before any work: starting, and on the first run compiling the kernels."""

import os
import sys
from collections.abc import Iterator

from asr.runtime.parallel import thread_count
from benchmarks.speed import ours
from benchmarks.speed.an4 import utterances_in
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import in_turns, time_command
from benchmarks.speed.workspace import Workspace

REPEATS = 11


def rows(space: Workspace) -> Iterator[Row]:
    """All by the clock, with as many jobs as there are cores, which is the default."""
    cores, audio = thread_count(None), utterances_in(space.test)[0].audio.path
    one_file = ours.transcribe_command(space.model, audio, jobs=cores)
    commands = one_file, [sys.executable, "-c", "import numpy, numba"], [*ours.ASR, "--help"]
    warm, importing, helping = in_turns(commands, repeats=REPEATS)
    yield Row(
        "Start-up: `asr --help`", ours=f"{helping.elapsed:.2f} s", memory=f"{helping.megabytes:.0f}"
    )
    work = "Start-up: `asr transcribe` of one short file"
    yield compared(work, "`import numpy, numba`", (warm, importing), elapsed=True)._replace(
        ratio=f"{warm.elapsed / importing.elapsed:.2f} of its time",
    )

    training = ours.train_command(space.folder, space.folder / "first-model", jobs=cores)
    for verb, command in (("transcribe", one_file), ("train", training)):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(space.folder / f"numba-{verb}")}
        first, second = (time_command(command, environment=environment)[0] for _ in range(2))
        yield Row(
            f"Compiling: what the first `asr {verb}` adds",
            ours=f"{first.elapsed - second.elapsed:.2f} s",
            memory=f"{first.megabytes:.0f}",
        )
