"""Training from audio, as a whole process, against SphinxTrain."""

from collections.abc import Iterator
from pathlib import Path

from asr.experiment.sphinx.task import Task
from benchmarks.speed import ours, sphinx
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import time_command
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    def our_wer(model: Path) -> float:
        _, output = time_command(ours.transcribe_command(model, space.test, ()))
        return space.wer(space.test, ours.heard_in(output))

    def their_wer(task: Task) -> float:
        return space.wer(space.test, sphinx.decode(task, space.test)[1])

    work, own_wer = f"Training, {ours.size_of(space.model)}", our_wer(space.model)
    fast, task = space.sphinx_training
    fast_name, fast_wer = "SphinxTrain, fewest passes", their_wer(task)
    yield compared(work, fast_name, (space.our_training, fast), target=6, wers=(own_wer, fast_wer))

    usual, task = sphinx.train(space.folder, space.folder / "sphinx-default", {})
    costs, wers = (space.our_training, usual), (own_wer, their_wer(task))
    yield compared(work, "SphinxTrain, its default passes", costs, target=6, wers=wers)

    cost, model = space.default_training
    work = f"Training by default, with tuning, {ours.size_of(model)}"
    yield compared(work, fast_name, (cost, fast), wers=(our_wer(model), fast_wer))
