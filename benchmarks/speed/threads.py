"""Two threads against one, as whole processes, by the clock."""

from collections.abc import Iterator

from benchmarks.speed import ours
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import REPEATS, time_command
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    one, model = space.default_training
    scratch = model.with_name("threads-model")
    for work, command, alone in (
        ("Training by default", ours.train_command(space.folder, scratch, (), jobs=2), one),
        (
            "Decoding an hour by default",
            ours.transcribe_command(model, space.hour, (), jobs=2),
            space.default_decoding[0],
        ),
        (
            "Training, 200 states",
            ours.train_command(space.folder, scratch, jobs=2),
            space.our_training,
        ),
        (
            "Decoding an hour, narrow beam",
            ours.transcribe_command(space.model, space.hour, jobs=2),
            space.our_decoding[0],
        ),
    ):
        two, _ = time_command(command, repeats=REPEATS)
        title = f"{work}: two threads, by the clock"
        yield compared(title, "One thread", (two, alone), target=1.7, elapsed=True)
