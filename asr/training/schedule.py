"""The order of training: flat start, monophones, trees, triphones, mixtures."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.corpus.utterance import Fault
from asr.training.baum_welch import BaumWelch, Pass
from asr.training.questions import cluster_phones, make_questions, single_phones
from asr.training.settings import MonophoneSettings, TrainingSettings, TriphoneSettings
from asr.training.shards import TrainingSet
from asr.training.tying import tie_states
from asr.training.update import flat_start

_FIRST_ACOUSTIC_SCALE = 0.02
_FRAMES_A_MINUTE = 6000


class Trained(NamedTuple):
    """A model, the passes that made it, and the utterances that the last of them left out."""

    model: AcousticModel
    history: list[Pass]
    faults: list[Fault]

    def to_members(self) -> dict[str, Any]:
        """This as members of an archive."""
        return {**self.model.to_members(), "history.json": self.history, "faults.json": self.faults}

    @classmethod
    def from_members(cls, members: Mapping[str, Any]) -> "Trained":
        """Undo `to_members`."""
        return cls(
            AcousticModel.from_members(members),
            [Pass(*row) for row in members["history.json"]],
            [Fault(*row) for row in members["faults.json"]],
        )


class Trainer:
    """Trains acoustic models on one set of examples."""

    def __init__(self, data: TrainingSet, settings: TrainingSettings) -> None:
        self._data, self._settings = data, settings
        self._mean, self._variance = data.spread
        self._floor = settings.variance_floor * self._variance

    def monophones(self, phones: Sequence[str], settings: MonophoneSettings) -> Trained:
        """Train from a flat start. `phones` begins with the two pauses.

        The first passes weaken the acoustic scores, so that the alignment stays blurred while the
        models are poor and does not settle in the first place that it finds. They are
        slow for that reason, and a sample of the data is enough for them.
        """
        step = math.ceil(self._data.size / (_FRAMES_A_MINUTE * settings.flat_start_minutes))
        start = flat_start(phones, self._mean, self._variance)
        trainer = BaumWelch(start, self._data.every(step), self._settings)
        for scale in np.geomspace(_FIRST_ACOUSTIC_SCALE, 1.0, settings.flat_start_passes):
            trainer.step("Monophones", acoustic_scale=float(scale))
        if step > 1:
            first, trainer = trainer, self._baum_welch(trainer.model)
            trainer.history = first.history
        return self._grow(trainer, "Monophones", settings.gaussians)

    def triphones(
        self,
        monophones: AcousticModel,
        classes: Mapping[str, Sequence[str]],
        settings: TriphoneSettings,
        *,
        only_classes: bool = False,
    ) -> Trained:
        """Tie cross-word triphones by trees that ask about `classes`, and train them.

        With no classes, they are clustered from the data. Unless `only_classes` is set, the trees
        may also ask about single phones.
        """
        phones = monophones.phones
        contexts = self._baum_welch(monophones, by_context=True).expect("Contexts").contexts
        classes = classes or cluster_phones(contexts, phones, self._floor)
        singles = {} if only_classes else single_phones(phones)
        questions = make_questions({**classes, **singles}, phones)
        tied = tie_states(monophones, contexts, questions, settings, self._floor)
        return self._grow(self._baum_welch(tied), "Triphones", settings.gaussians)

    def refine(self, model: AcousticModel) -> Trained:
        """Make the final passes, which also take in examples that `model` has not seen."""
        trainer = self._baum_welch(model)
        for _ in range(self._settings.final_passes):
            trainer.step("Final model")
        return Trained(trainer.model, trainer.history, trainer.faults)

    def _grow(self, trainer: BaumWelch, name: str, gaussians: int) -> Trained:
        # Single Gaussians settle quickly, so they get their full passes only if they are the end.
        for _ in range(1 if gaussians > 1 else self._settings.passes_per_split):
            trainer.step(name)
        for _ in range(math.ceil(math.log2(gaussians))):
            if not trainer.split(gaussians):
                break
            for _ in range(self._settings.passes_per_split):
                trainer.step(name)
        return Trained(trainer.model, trainer.history, trainer.faults)

    def _baum_welch(self, model: AcousticModel, *, by_context: bool = False) -> BaumWelch:
        return BaumWelch(model, self._data, self._settings, by_context=by_context)
