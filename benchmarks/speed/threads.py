"""Two threads against one, as whole processes, by the clock."""

import shlex
from collections.abc import Iterator
from functools import partial

from benchmarks.speed import ours
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import REPEATS, Cost, time_command
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    def timed(command: list[object]) -> Cost:
        return time_command(command, repeats=REPEATS)[0]

    training = partial(ours.train_command, space.folder, space.folder / "threads-model")
    corpus = partial(ours.transcribe_command, space.model, space.hour)
    long_file = partial(ours.transcribe_command, space.model, space.long_file)
    for work, command in (
        ("Training and tuning", training),
        ("Decoding an hour of short files", corpus),
        ("Decoding them as one long file", long_file),
    ):
        costs = timed(command(jobs=2)), timed(command(jobs=1))
        title = f"{work}: two threads, by the clock"
        yield compared(title, "One thread", costs, target=1.7, elapsed=True)

    # What the machine allows, since its two cores may be the two threads of one.
    one = shlex.join(map(str, corpus(jobs=1)))
    costs = timed(["sh", "-c", f"{one} & {one}; wait"]), timed(["sh", "-c", f"{one}; {one}"])
    title = "Two such processes for the short files, at once, by the clock"
    yield compared(title, "One after the other", costs, elapsed=True)
