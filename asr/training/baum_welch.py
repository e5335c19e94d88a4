"""Baum-Welch passes over a training set: a map over shards, a sum, and an update."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.corpus.utterance import Fault, stop_if_many
from asr.training.accumulate import Statistics, accumulate, accumulate_gaussians
from asr.training.posteriors import Batch, compile_networks, state_alignments
from asr.training.settings import TrainingSettings
from asr.training.shards import Shard, TrainingSet
from asr.training.update import reestimate, split_mixtures, state_occupancy

SKIP_MORE = "To train on the rest, raise training.max_skipped."


class Pass(NamedTuple):
    """What one pass saw, before it updated the model. The likelihood is per frame."""

    log_likelihood: float
    acoustic_scale: float
    states: int
    gaussians: int


class Trained(NamedTuple):
    """A model, the passes that made it, and the utterances that the last of them left out."""

    model: AcousticModel
    history: list[Pass]
    faults: list[Fault]


class BaumWelch:
    """Holds a model and re-estimates it on a fixed set of examples.

    `model` and `data` may be replaced, by one with the same trees and by `data.with_features`.
    """

    def __init__(
        self,
        model: AcousticModel,
        data: TrainingSet,
        settings: TrainingSettings,
        *,
        by_context: bool = False,
        remedy: str = SKIP_MORE,
    ) -> None:
        self.model, self.settings = model, settings
        self.data = data.filled(
            "networks", partial(compile_networks, model, by_context), "Networks"
        ).with_room_for_occupancies()
        self.history: list[Pass] = []
        self.faults: list[Fault] = []  # the utterances that the last pass left out
        self._by_context, self._remedy = by_context, remedy
        self._occupancy = np.zeros(model.mixtures.states)

    @property
    def result(self) -> Trained:
        """The model as it is now."""
        return Trained(self.model, list(self.history), self.faults)

    def expect(self, description: str, *, acoustic_scale: float = 1.0) -> Statistics:
        """The E-step: accumulate the statistics of all the examples under the current model."""
        work = partial(
            accumulate,
            model=self.model,
            settings=self.settings,
            acoustic_scale=acoustic_scale,
            by_context=self._by_context,
        )
        total = self._summed(work, description)
        self.faults = total.faults
        share = self.settings.max_skipped
        stop_if_many(total.faults, len(self.data), share=share, remedy=self._remedy)
        return total

    def aligned(self, description: str = "Aligning") -> TrainingSet:
        """The examples with their alignments: the likeliest state of each frame."""
        return self.data.filled(
            "alignments", partial(_alignments, self.model, self.settings), description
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
        self._maximise(statistics)

    def step_gaussians(self, name: str) -> None:
        """A pass that keeps the state occupancies of the last `step`. It is not in the history,
        since the likelihood is not computed."""
        work = partial(accumulate_gaussians, model=self.model)
        self._maximise(self._summed(work, f"{name}, mixtures for pass {len(self.history) + 1}"))

    def mix_up(
        self,
        name: str,
        sizes: Sequence[int],
        before_last_pass: Callable[[int], None] | None = None,
    ) -> Iterator[Trained]:
        """Double the mixtures, with a round of passes each time. Yields the result at each of the
        ascending `sizes`, which is the same model again where the data allows no larger.

        `before_last_pass` is called in each round, with the number of doublings so far.
        """

        def run_round(splits: int, passes: int) -> None:
            for to_come in range(passes - 1, 0, -1):
                realigns = not splits or to_come % self.settings.realign_every == 0
                (self.step if realigns else self.step_gaussians)(name)
            if before_last_pass:
                before_last_pass(splits)
            self.step(name)

        # Single Gaussians converge quickly, so one pass is enough before a split.
        run_round(0, self.settings.passes_per_split if sizes[0] == 1 else 1)
        size, splits = 1, 0
        for wanted in sizes:
            while size < wanted and self.split(size := min(2 * size, wanted)):
                run_round(splits := splits + 1, self.settings.passes_per_split)
            yield self.result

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

    def _summed(self, work: Callable[[list[Shard]], Statistics], description: str) -> Statistics:
        total = Statistics.empty(self.model)
        for statistics in self.data.map(work, description):
            total.add(statistics)
            del statistics  # before waiting for the next
        return total

    def _maximise(self, statistics: Statistics) -> None:
        self._occupancy = state_occupancy(self.model.mixtures, statistics)
        self.model = reestimate(
            self.model,
            statistics,
            variance_floor=self.settings.variance_floor * self.data.mean_and_variance[1],
            smoothing=self.settings.variance_smoothing,
        )


def _alignments(
    model: AcousticModel, settings: TrainingSettings, shard: Shard
) -> dict[int, np.ndarray]:
    return state_alignments(Batch.of(shard), model, settings)
