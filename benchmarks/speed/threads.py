"""Two threads against one, as whole processes, by the clock."""

from collections.abc import Iterator

from benchmarks.speed import ours
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import REPEATS, time_command
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    training = ours.train_command(space.folder, space.folder / "threads-model", jobs=2)
    decoding = ours.transcribe_command(space.model, space.hour, jobs=2)
    for work, command, one in (
        ("Training", training, space.our_training),
        ("Decoding an hour", decoding, space.our_decoding[0]),
    ):
        two, _ = time_command(command, repeats=REPEATS)
        title = f"{work} on two threads, by the clock"
        yield compared(title, "One thread", (two, one), target=1.7, elapsed=True)
