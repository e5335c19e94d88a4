"""Decoding an hour of audio and ten, as a whole process, against PocketSphinx."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed import ours, sphinx
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import REPEATS, time_command, typical
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    yield _row(space, "an hour", space.hour, repeats=REPEATS, target=5)
    yield _row(space, "ten hours", space.ten_hours, repeats=1, target=10)


def _row(space: Workspace, length: str, data: Path, *, repeats: int, target: float) -> Row:
    """The two sides take turns, so that the machine's drift affects them alike."""
    command = ours.transcribe_command(space.model, data)
    task = space.sphinx_training[1]
    turns = [(time_command(command), sphinx.decode(task, data)) for _ in range(repeats)]
    costs = tuple(typical(cost for cost, _ in side) for side in zip(*turns, strict=True))
    (_, output), (_, heard) = turns[0]
    wers = space.wer(data, ours.heard_in(output)), space.wer(data, heard)
    return compared(f"Decoding {length}", "PocketSphinx", costs, target=target, wers=wers)
