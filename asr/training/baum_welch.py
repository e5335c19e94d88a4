"""Baum-Welch passes over a training set: a map over shards, a sum, and an update."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.corpus.utterance import Fault, stop_if_many
from asr.parallel import ordered_map
from asr.progress import track
from asr.training.accumulate import (
    Compiled,
    Example,
    Statistics,
    accumulate,
    compile_example,
    visited_states,
)
from asr.training.settings import TrainingSettings
from asr.training.update import reestimate, split_mixtures, state_occupancy

# Shards depend on the data alone and are summed in order, so the number of threads cannot change
# the model.
_SHARD_FRAMES = 8000
_LEAST_VARIANCE = 1e-4

SKIP_MORE = "To train on the rest, raise training.max_skipped."


class Pass(NamedTuple):
    """What one pass saw, before it updated the model. The likelihood is per frame."""

    log_likelihood: float
    acoustic_scale: float
    states: int
    gaussians: int


class BaumWelch:
    """Holds a model and re-estimates it on a fixed set of examples."""

    def __init__(
        self,
        model: AcousticModel,
        examples: Sequence[Example],
        settings: TrainingSettings,
        *,
        jobs: int | None,
        by_context: bool = False,
        remedy: str = SKIP_MORE,
    ) -> None:
        self._remedy = remedy
        self.model = model
        self.history: list[Pass] = []
        self.faults: list[Fault] = []  # the utterances that the last pass left out
        self.settings = settings
        self.variance_floor = settings.variance_floor * spread_of(examples)[1]
        self._jobs, self._by_context = jobs, by_context
        self._occupancy = np.zeros(model.mixtures.states)

        def compile_shard(shard: list[Example]) -> list[Compiled]:
            return [compile_example(each, model, keep_contexts=by_context) for each in shard]

        self._shards = list(ordered_map(compile_shard, _shards(examples), jobs=jobs))

    def expect(self, description: str, *, acoustic_scale: float = 1.0) -> Statistics:
        """Gather the statistics of all the examples under the current model."""

        def work(shard: list[Compiled]) -> Statistics:
            return accumulate(
                shard,
                self.model,
                self.settings,
                acoustic_scale=acoustic_scale,
                by_context=self._by_context,
            )

        total = Statistics.empty(self.model)
        results = ordered_map(work, self._shards, jobs=self._jobs)
        for statistics in track(results, description, total=len(self._shards)):
            total.add(statistics)
        self.faults = total.faults
        stop_if_many(
            total.faults,
            sum(map(len, self._shards)),
            share=self.settings.max_skipped,
            remedy=self._remedy,
        )
        return total

    def visits(self, description: str, *, step: int = 1) -> list[np.ndarray]:
        """The `visited_states` of every example, or of every `step`-th."""
        chosen = [each for shard in self._shards for each in shard][::step]
        found = ordered_map(
            lambda each: visited_states(each, self.model, self.settings), chosen, jobs=self._jobs
        )
        return list(track(found, description, total=len(chosen)))

    def use(self, examples: Sequence[Example], model: AcousticModel) -> None:
        """Go on with other features of the same examples, and a model with the same trees."""
        given = iter(examples)
        self._shards = [[each._replace(example=next(given)) for each in s] for s in self._shards]
        self.model, self.variance_floor = (
            model,
            self.settings.variance_floor * spread_of(examples)[1],
        )

    def step(self, name: str, *, acoustic_scale: float = 1.0) -> None:
        """One pass: gather statistics, and replace the model with a likelier one."""
        description = f"{name}, pass {len(self.history) + 1}"
        statistics = self.expect(description, acoustic_scale=acoustic_scale)
        mixtures = self.model.mixtures
        likelihood = statistics.log_likelihood / statistics.frames
        self.history.append(
            Pass(likelihood, acoustic_scale, mixtures.states, len(mixtures.weights))
        )
        self._occupancy = state_occupancy(mixtures, statistics)
        self.model = reestimate(
            self.model,
            statistics,
            variance_floor=self.variance_floor,
            smoothing=self.settings.variance_smoothing,
        )

    def split(self, most: int) -> bool:
        """Double each mixture, as far as `most` and its data allow. False if none could grow."""
        mixtures = self.model.mixtures
        affordable = (self._occupancy / self.settings.frames_per_gaussian).astype(int)
        current = np.diff(mixtures.offsets)
        sizes = np.minimum(np.minimum(2 * current, most), affordable)
        if (sizes <= current).all():
            return False
        self.model = replace(self.model, mixtures=split_mixtures(mixtures, sizes))
        return True


def spread_of(examples: Sequence[Example]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance of all the frames."""
    frames = sum(len(example.features) for example in examples)
    sums = [each.features.sum(axis=0, dtype=float) for each in examples]
    squares = [np.square(each.features, dtype=float).sum(axis=0) for each in examples]
    mean = np.sum(sums, axis=0) / frames
    return mean, np.maximum(np.sum(squares, axis=0) / frames - mean**2, _LEAST_VARIANCE)


def _shards(examples: Sequence[Example]) -> list[list[Example]]:
    shards: list[list[Example]] = []
    frames = _SHARD_FRAMES
    for example in examples:
        if frames >= _SHARD_FRAMES:
            shards.append([])
            frames = 0
        shards[-1].append(example)
        frames += len(example.features)
    return shards
