"""Decoding an hour of audio, as a whole process, against PocketSphinx."""

from collections.abc import Iterator

from benchmarks.speed import ours, sphinx
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import REPEATS, time_command, typical
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    """The two sides take turns, so that the machine's drift affects them alike."""
    command, task = ours.transcribe_command(space.model, space.hour), space.sphinx_training[1]
    turns = [(time_command(command), sphinx.decode(task, space.hour)) for _ in range(REPEATS)]
    costs = tuple(typical(cost for cost, _ in side) for side in zip(*turns, strict=True))
    (_, output), (_, heard) = turns[0]
    wers = space.wer(space.hour, ours.heard_in(output)), space.wer(space.hour, heard)
    yield compared("Decoding an hour", "PocketSphinx", costs, target=10, wers=wers)
