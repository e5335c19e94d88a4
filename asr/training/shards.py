"""A training set as shards that may lie on disk, and the map and reduce over them.

Shards and tasks depend on the data alone and are summed in order, so neither the number of threads
nor a cluster can change the model.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from asr.network.phone_graph import PhoneGraph
from asr.runtime.progress import track
from asr.runtime.workers import Slot, Workers

SHARD_UTTERANCES = 32

_LEAST_TASK_FRAMES = 8000
_LEAST_VARIANCE = 1e-4

Result = TypeVar("Result")


class Example(NamedTuple):
    """A training utterance: its features, and its transcript as a graph of phones."""

    id: str
    features: np.ndarray
    graph: PhoneGraph
    speaker: str | None = None


class Member(NamedTuple):
    """An example's place in a shard: its `number` in the lists, and its rows of the frames."""

    id: str
    speaker: str | None
    number: int
    start: int
    stop: int


class Shard(NamedTuple):
    """A few examples. Their data is in the slots, which may hold other examples' as well."""

    members: tuple[Member, ...]
    frames: Slot[np.ndarray]
    graphs: Slot[list[PhoneGraph]]
    networks: Slot[Any] | None = None  # `Networks` of just these members
    alignments: Slot[dict[int, np.ndarray]] | None = None  # each frame's `network.STATE`
    occupancies: Slot[Any] | None = None  # the `Occupancies` of the last forward-backward pass

    @property
    def size(self) -> int:
        """The number of frames."""
        return sum(each.stop - each.start for each in self.members)

    def examples(self) -> list[Example]:
        """The members, read."""
        frames, graphs = self.frames.read(), self.graphs.read()
        return [
            Example(m.id, frames[m.start : m.stop], graphs[m.number], m.speaker)
            for m in self.members
        ]


Labelled = tuple[np.ndarray, np.ndarray]  # features, and each frame's tied state


def aligned_in(shards: Iterable[Shard]) -> Iterator[tuple[Member, np.ndarray, np.ndarray]]:
    """Each member that aligned, with its features and its alignment."""
    for shard in shards:
        assert shard.alignments is not None
        frames, alignments = shard.frames.read(), shard.alignments.read()
        for each in shard.members:
            if each.number in alignments:
                yield each, frames[each.start : each.stop], alignments[each.number]


def members_of(rows: Iterable[tuple[str, str | None, int, int]]) -> tuple[Member, ...]:
    """Lay examples end to end, given each one's ID, speaker, number and frames."""
    members, stop = [], 0
    for key, speaker, number, frames in rows:
        members.append(Member(key, speaker, number, stop, stop := stop + frames))
    return tuple(members)


class TrainingSet:
    """Shards, and the workers that can read them."""

    def __init__(self, shards: Iterable[Shard], workers: Workers) -> None:
        self.shards, self.workers = [each for each in shards if each.members], workers

    @classmethod
    def of(cls, examples: Sequence[Example], workers: Workers) -> "TrainingSet":
        """Of examples that are in memory."""
        shards = []
        for first in range(0, len(examples), SHARD_UTTERANCES):
            part = examples[first : first + SHARD_UTTERANCES]
            rows = ((e.id, e.speaker, number, len(e.features)) for number, e in enumerate(part))
            shards.append(Shard(members_of(rows), workers.slot(), workers.slot()))
            shards[-1].frames.write(np.concatenate([each.features for each in part]))
            shards[-1].graphs.write([each.graph for each in part])
        return cls(shards, workers)

    def __len__(self) -> int:
        return sum(len(each.members) for each in self.shards)

    @property
    def size(self) -> int:
        """The number of frames."""
        return sum(each.size for each in self.shards)

    def where(self, is_wanted: Callable[[str], bool]) -> "TrainingSet":
        """The examples whose IDs pass a test. Nothing is copied."""
        shards = (
            each._replace(members=tuple(m for m in each.members if is_wanted(m.id)), networks=None)
            for each in self.shards
        )
        return TrainingSet(shards, self.workers)

    def every(self, step: int) -> "TrainingSet":
        """Every `step`-th example."""
        ids = [each.id for shard in self.shards for each in shard.members]
        return self.where(set(ids[::step]).__contains__)

    def map(self, function: Callable[[list[Shard]], Result], description: str) -> Iterator[Result]:
        """Give `function` the shards, a task's worth at a time.

        Each result costs as much as the model is large, so tasks grow with the set, though only
        with its square root: there must be enough of them for many workers too. They are of equal
        size and a multiple of four in number, so that two or four threads finish together.
        """
        size = max(self.size, 1)
        count = 4 * math.ceil(size / max(_LEAST_TASK_FRAMES, math.isqrt(1000 * size)) / 4)
        by_number: dict[int, list[Shard]] = {}
        frames = 0
        for shard in self.shards:
            by_number.setdefault((frames + shard.size // 2) * count // size, []).append(shard)
            frames += shard.size
        tasks = list(by_number.values())
        return track(self.workers.map(function, tasks), description, total=len(tasks))

    def sums(self, function: Callable[[list[Shard]], Sequence[Any]], description: str) -> list[Any]:
        """`map` a function that returns several things, and add up each."""
        totals: list[Any] = []
        for parts in self.map(function, description):
            totals = [a + b for a, b in zip(totals, parts, strict=True)] if totals else list(parts)
        return totals

    def filled(
        self, field: str, function: Callable[[Shard], Any], description: str
    ) -> "TrainingSet":
        """The same examples, with ``function(shard)`` in the slot `field` of each shard."""
        return self.with_slots(field, self.workers.fill(function, self.shards, description))

    def with_room_for_occupancies(self) -> "TrainingSet":
        """The same examples, with an empty slot `occupancies` in each shard."""
        return self.with_slots("occupancies", [self.workers.slot() for _ in self.shards])

    def with_features(
        self, change: Callable[[np.ndarray, str | None], np.ndarray]
    ) -> "TrainingSet":
        """The same examples, with ``change(features, speaker)`` as the features of each."""
        return self.filled("frames", partial(_changed, change), "Transforming")

    def with_alignments_of(self, aligned: "TrainingSet") -> "TrainingSet":
        """These examples, with the alignments of another set that has the same shards."""
        pairs = zip(self.shards, aligned.shards, strict=True)
        return TrainingSet(
            (own._replace(alignments=each.alignments) for own, each in pairs), self.workers
        )

    @cached_property
    def mean_and_variance(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of all the frames."""
        mean, squares = (each / self.size for each in self.sums(_moments, "Measuring"))
        return mean, np.maximum(squares - mean**2, _LEAST_VARIANCE)

    def with_slots(self, field: str, slots: Sequence[Any]) -> "TrainingSet":
        """The same examples, with one of the `slots` as the `field` of each shard."""
        pairs = zip(self.shards, slots, strict=True)
        result = TrainingSet((each._replace(**{field: slot}) for each, slot in pairs), self.workers)
        if field != "frames" and "mean_and_variance" in vars(self):
            result.mean_and_variance = self.mean_and_variance
        return result


def _changed(change: Callable[[np.ndarray, str | None], np.ndarray], shard: Shard) -> np.ndarray:
    """The rows of other examples than the members become zeros, so that no row moves."""
    old = shard.frames.read()
    pieces = [change(old[each.start : each.stop], each.speaker) for each in shard.members]
    new = np.zeros((len(old), pieces[0].shape[1]), np.float32)
    for each, piece in zip(shard.members, pieces, strict=True):
        new[each.start : each.stop] = piece
    return new


def _moments(shards: list[Shard]) -> tuple[np.ndarray, np.ndarray]:
    sums, squares = [], []
    for shard in shards:
        frames = shard.frames.read()
        own = np.concatenate([frames[m.start : m.stop] for m in shard.members], dtype=float)
        sums.append(own.sum(axis=0))
        squares.append(np.einsum("ti,ti->i", own, own))
    return np.sum(sums, axis=0), np.sum(squares, axis=0)
