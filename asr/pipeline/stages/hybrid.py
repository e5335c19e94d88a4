"""The hybrid: the GMM's trees and alignments, with scores from Whisper's encoder."""

from collections.abc import Collection, Iterator
from typing import Any

from asr.features.encoder.front_end import EncoderFrontEnd
from asr.pipeline.copies import original_id
from asr.pipeline.encoded_examples import encode_examples, project_examples
from asr.pipeline.settings import Settings
from asr.pipeline.stages.stage import Stage, System
from asr.pipeline.training_data import TrainingData
from asr.training.discriminant import encoder_statistics, train_discriminant
from asr.training.projection import aligned_as_originals
from asr.training.shards import TrainingSet
from asr.whisper.store import load_encoder, specify_encoder


class Hybrid(Stage):
    system, augmented, finishes_from_previous = "hybrid", True, True
    is_optional = False  # it is for voices unlike the training data, which no held-out part shows

    def __init__(self, data: TrainingData) -> None:
        super().__init__(data)
        # Now, so that a failed download stops the run at once.
        self._spec = specify_encoder(self.settings.hybrid.encoder, self.settings.hybrid.layers)
        load_encoder(self._spec)
        self._encoded: TrainingSet | None = None

    @staticmethod
    def is_enabled(settings: Settings) -> bool:
        return settings.hybrid.enabled

    def inputs(self) -> Any:
        return [self.settings.augmentation, self.settings.hybrid, self._spec]

    def train(self, previous: System | None, omit: Collection[str]) -> Iterator[System]:
        assert previous
        yield self._from_alignments(previous, omit)

    def finish(self, start: System, trained: System) -> System:
        """The utterances that the finished GMM could not align are left out here too."""
        return self._from_alignments(start, self.data.dev)

    def examples(self, system: System, omit: Collection[str]) -> TrainingSet:
        if not isinstance(system.front_end, EncoderFrontEnd):
            return super().examples(system, omit)
        phones = system.acoustic.phones
        examples, encoded = self.data.examples(phones, omit), self._encode(phones, omit, False)
        return project_examples(examples, encoded, system.front_end.projection)

    def _from_alignments(self, gmm: System, omit: Collection[str]) -> System:
        model = gmm.acoustic
        aligned = aligned_as_originals(model, self.examples(gmm, omit), self.settings.training)
        encoded = self._encode(model.phones, omit, True).with_alignments_of(aligned)
        statistics = encoder_statistics(encoded, model.mixtures.states)
        projection, gaussians = train_discriminant(statistics, self.settings.hybrid)
        model = model.with_only(gaussians)
        return System(EncoderFrontEnd(self._spec, projection), model, [], gmm.faults)

    def _encode(self, phones: tuple[str, ...], omit: Collection[str], copies: bool) -> TrainingSet:
        """Everything is encoded once, whatever is then left out."""
        data = self.data
        if self._encoded is None:
            examples = data.examples(phones, (), augmented=True)
            self._encoded = encode_examples(examples, data.audio, self._spec, data.cache)
        return self._encoded.where(
            lambda name: original_id(name) not in omit and (copies or original_id(name) == name)
        )
