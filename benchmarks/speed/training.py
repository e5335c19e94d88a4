"""Training from audio, as a whole process, against SphinxTrain."""

from collections.abc import Iterator

from asr.experiment.sphinx.task import Task
from benchmarks.speed import ours, sphinx
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import time_command, typical
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    def their_wer(task: Task) -> float:
        return space.wer(space.test, sphinx.decode(task, space.test)[1])

    _, output = time_command(ours.transcribe_command(space.model, space.test))
    own_wer = space.wer(space.test, ours.heard_in(output))
    work = f"Training and tuning, {ours.size_of(space.model)}"
    command = ours.train_command(space.folder, space.folder / "timed-model")
    # Ours runs before and after each of the peer's runs, since the machine's speed drifts.
    before = [time_command(command)[0] for _ in range(2)]
    cost, task = space.sphinx_training
    between = [time_command(command)[0] for _ in range(2)]
    costs, wers = (typical(before + between), cost), (own_wer, their_wer(task))
    yield compared(work, "SphinxTrain, fewest passes", costs, target=6, wers=wers)

    cost, task = sphinx.train(space.folder, space.folder / "sphinx-default", {})
    after = [time_command(command)[0] for _ in range(2)]
    costs, wers = (typical(between + after), cost), (own_wer, their_wer(task))
    yield compared(work, "SphinxTrain, its default passes", costs, wers=wers)
