"""The first stage: monophones, from a flat start."""

from collections.abc import Collection, Iterator
from typing import Any

from asr.features.mfcc_front_end import MfccFrontEnd
from asr.pipeline.screening import training_mean
from asr.pipeline.stages.stage import Stage, System
from asr.training.schedule import Trainer


class Monophones(Stage):
    system, plural = "monophone", "monophones"

    def inputs(self) -> Any:
        return [self.data.key, self.settings.training, self.settings.monophones]

    def train(self, previous: System | None, omit: Collection[str]) -> Iterator[System]:
        data, settings = self.data, self.settings
        front_end = MfccFrontEnd(settings.features, training_mean(data.screened.usable))
        trainer = Trainer(data.examples(data.phones, omit), settings.training)
        trained = trainer.monophones(data.phones, settings.monophones, front_end.frame_seconds)
        yield System(front_end, *trained)
