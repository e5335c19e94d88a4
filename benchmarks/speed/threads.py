"""Two threads against one, as whole processes, by the clock."""

from collections.abc import Iterator
from functools import partial

from benchmarks.speed import ours
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import in_turns
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    training = partial(ours.train_command, space.folder, space.folder / "threads-model")
    corpus = partial(ours.transcribe_command, space.model, space.hour)
    long_file = partial(ours.transcribe_command, space.model, space.long_file)
    for work, command in (
        ("Training and tuning", training),
        ("Decoding an hour of short files", corpus),
        ("Decoding them as one long file", long_file),
    ):
        two, one = in_turns([command(jobs=2), command(jobs=1)])
        title = f"{work}: two threads, by the clock; {two.processor / two.elapsed:.2f} cores busy"
        yield compared(title, "One thread", (two, one), target=1.6, elapsed=True)
