"""Training from audio, as a whole process, against SphinxTrain."""

from collections.abc import Iterator

from asr.experiment.sphinx.task import Task
from benchmarks.speed import ours, sphinx
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import time_command
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    def their_wer(task: Task) -> float:
        return space.wer(space.test, sphinx.decode(task, space.test)[1])

    _, output = time_command(ours.transcribe_command(space.model, space.test))
    own, own_wer = space.our_training, space.wer(space.test, ours.heard_in(output))
    work = f"Training and tuning, {ours.size_of(space.model)}"
    cost, task = space.sphinx_training
    wers = own_wer, their_wer(task)
    yield compared(work, "SphinxTrain, fewest passes", (own, cost), target=6, wers=wers)

    cost, task = sphinx.train(space.folder, space.folder / "sphinx-default", {})
    wers = own_wer, their_wer(task)
    yield compared(work, "SphinxTrain, its default passes", (own, cost), wers=wers)
