"""What a stage of training takes, does and gives."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from asr.acoustic.model import AcousticModel
from asr.corpus.utterance import Fault
from asr.features.front_end import FrontEnd
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.model.model import front_end_of
from asr.pipeline.cache import Archive
from asr.pipeline.copies import scaled_for_copies
from asr.pipeline.settings import Settings
from asr.pipeline.training_data import TrainingData
from asr.training.baum_welch import Pass
from asr.training.projection import with_projection
from asr.training.schedule import Trainer
from asr.training.shards import TrainingSet


class System(NamedTuple):
    """A stage's result, with the passes that made it and the utterances that they left out."""

    front_end: FrontEnd
    acoustic: AcousticModel
    history: list[Pass]
    faults: list[Fault]

    def to_archive(self) -> Archive:
        """This, for the cache."""
        rest = {"system.json": [self.front_end.header(), self.history, self.faults]}
        return self.front_end.to_members() | self.acoustic.to_members() | rest

    @classmethod
    def from_archive(cls, archive: Archive) -> "System":
        """Undo `to_archive`."""
        header, history, faults = archive["system.json"]
        parts = front_end_of(header, archive), AcousticModel.from_members(archive)
        return cls(*parts, [Pass(*row) for row in history], [Fault(*row) for row in faults])


class Stage(ABC):
    """`Pipeline` trains a stage without the held-out data, chooses its size and tunes the search
    on that data, and finishes the stage on all of it. It caches each step."""

    system: str  # the result's name, in reports and in a recipe's `decode.systems`
    plural = ""  # what the log calls the stage, if not `system`
    augmented = False  # whether it trains on the corpus's copies too
    is_optional = True  # whether the model may be an earlier stage's, if that is better
    finishes_from_previous = False  # whether `finish` starts from the stage before, finished

    def __init__(self, data: TrainingData) -> None:
        self.data = data
        self.settings = scaled_for_copies(data.settings) if self.augmented else data.settings

    @staticmethod
    def is_enabled(settings: Settings) -> bool:
        """Whether the settings ask for this stage."""
        return True

    @abstractmethod
    def inputs(self) -> Any:
        """What the result depends on, beside the stage before, as plain data or settings."""

    @abstractmethod
    def train(self, previous: System | None, omit: Collection[str]) -> Iterator[System]:
        """Train without these utterances. Only the first stage has no `previous`.

        Yields the system at each size that it may have, from the smallest.
        """

    def finish(self, start: System, trained: System) -> System:
        """Train on all but ``data.dev``. `start` is `trained`, unless `finishes_from_previous`."""
        trainer = Trainer(self.examples(start, self.data.dev), self.settings.training)
        return System(start.front_end, *trainer.final_passes(start.acoustic))

    def examples(self, system: System, omit: Collection[str]) -> TrainingSet:
        """The examples in the system's features and phones."""
        assert isinstance(system.front_end, MfccFrontEnd)
        data = self.data.examples(system.acoustic.phones, omit, augmented=self.augmented)
        return with_projection(data, system.front_end.projection)
