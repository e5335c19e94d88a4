"""Decoding an hour of audio, as a whole process, against PocketSphinx."""

from collections.abc import Iterator

from benchmarks.speed import ours, sphinx
from benchmarks.speed.table import Row, compared
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    own, output = space.our_decoding
    theirs, heard = sphinx.decode(space.sphinx_training[1], space.hour)
    wers = space.wer(space.hour, ours.heard_in(output)), space.wer(space.hour, heard)
    yield compared("Decoding an hour", "PocketSphinx", (own, theirs), target=10, wers=wers)
