"""Decoding an hour of audio, as a whole process, against PocketSphinx."""

from collections.abc import Iterator

from benchmarks.speed import ours, sphinx
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import REPEATS, time_command
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    sparse = space.model.with_name("sparse-model")
    time_command(ours.train_command(space.folder, sparse, ours.SPARSE_TRAINING))
    command = ours.transcribe_command(sparse, space.hour, ours.SPARSE_DECODING)
    runs = {
        "narrow beam": space.our_decoding,
        "narrow beam, 16 ms frames": time_command(command, repeats=REPEATS),
        "default model and beam": space.default_decoding,
    }
    theirs, heard = sphinx.decode(space.sphinx_training[1], space.hour)
    for name, (own, output) in runs.items():
        wers = space.wer(space.hour, ours.heard_in(output)), space.wer(space.hour, heard)
        target = None if name.startswith("default") else 10
        work = f"Decoding an hour, {name}"
        yield compared(work, "PocketSphinx", (own, theirs), target=target, wers=wers)
