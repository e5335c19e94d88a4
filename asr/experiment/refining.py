"""The stages that `best` adds to the triphones, each as a function from a model to a better one."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

from asr.acoustic.model import AcousticModel
from asr.experiment.copies import COPY_MARK, make_copies
from asr.experiment.training_set import Usable, make_examples, training_mean
from asr.language.lexicon import Lexicon
from asr.settings import Settings
from asr.training.accumulate import Example
from asr.training.baum_welch import BaumWelch
from asr.training.mmi import train_mmi
from asr.training.questions import Questions
from asr.training.refinements import (
    speaker_transforms,
    train_adaptive,
    train_projected,
    with_positions,
    with_transforms,
)
from asr.training.schedule import Trained, Trainer


class Refiner:
    """Each stage trains on `usable` and its copies, but for the IDs that it is told to omit."""

    def __init__(
        self, usable: Sequence[Usable], lexicon: Lexicon, settings: Settings, *, jobs: int | None
    ) -> None:
        self._usable, self._lexicon, self._settings, self._jobs = usable, lexicon, settings, jobs
        self._spelled: dict[tuple[str, ...], list[Example]] = {}
        # A copy is not new evidence, so whatever counts frames must count that many more.
        times = 1 + len(settings.augmentation.speeds) + settings.augmentation.noisy
        training, trees = settings.training, settings.triphones
        counts = ("frames_per_gaussian", "variance_smoothing")
        self._training = training.changed({key: times * getattr(training, key) for key in counts})
        counts = ("min_gain", "min_occupancy")
        self._trees = trees.changed({key: times * getattr(trees, key) for key in counts})

    def projected(self, triphones: AcousticModel, omit: Collection[str]) -> Trained:
        """New triphones on LDA and MLLT features."""
        settings, tying = self._settings.lda, triphones.tying
        start = with_positions(triphones) if settings.word_positions else triphones
        examples, questions = (
            self.examples(start, omit),
            Questions(tying.question_names, tying.questions),
        )
        return _of_originals(
            train_projected(
                start, examples, questions, settings, self._training, self._trees, jobs=self._jobs
            )
        )

    def refined(self, model: AcousticModel, omit: Collection[str]) -> Trained:
        """The final passes of a model with a projection."""
        examples = _as_vectors(self.examples(model, omit), model)
        return _of_originals(Trainer(examples, self._training, jobs=self._jobs).refine(model))

    def adaptive(self, model: AcousticModel, omit: Collection[str], rounds: int) -> Trained:
        """The model with speaker-adaptive mixtures."""
        examples = self.examples(model, omit)
        return _of_originals(
            train_adaptive(model, examples, rounds, self._training, jobs=self._jobs)
        )

    def discriminative(self, model: AcousticModel, omit: Collection[str]) -> AcousticModel:
        """The model after MMI of the mixtures that have the last word."""
        examples, last = _as_vectors(self.examples(model, omit), model), model.speaker_adapted()
        aligner = BaumWelch(model, examples, self._training, jobs=self._jobs)
        visits = aligner.visits("Aligning")
        if model.adaptive:
            transforms = speaker_transforms(last, examples, visits, {}, jobs=self._jobs)
            aligner.use(examples := with_transforms(examples, transforms), last)
            visits = aligner.visits("Aligning")
        aligned = [(e.features, v) for e, v in zip(examples, visits, strict=True) if len(v)]
        times = self._training.frames_per_gaussian / self._settings.training.frames_per_gaussian
        settings = self._settings.mmi.changed({"smoothing": times * self._settings.mmi.smoothing})
        mixtures, _ = train_mmi(last, aligned, settings, jobs=self._jobs)
        return (
            replace(model, adaptive=mixtures)
            if model.adaptive
            else replace(model, mixtures=mixtures)
        )

    def examples(self, model: AcousticModel, omit: Collection[str]) -> list[Example]:
        """The recordings and their copies, spelled in the model's phones."""
        if model.phones not in self._spelled:
            every, features = [*self._usable, *self._copies], self._settings.features
            prior = training_mean(self._usable)
            self._spelled = {
                model.phones: make_examples(every, self._lexicon, model.phones, features, prior)
            }
        return [e for e in self._spelled[model.phones] if e.id.partition(COPY_MARK)[0] not in omit]

    @cached_property
    def _copies(self) -> list[Usable]:
        settings = self._settings
        return make_copies(self._usable, settings.augmentation, settings.features, jobs=self._jobs)


def _as_vectors(examples: Sequence[Example], model: AcousticModel) -> list[Example]:
    return [each._replace(features=model.vectors(each.features)) for each in examples]


def _of_originals(trained: Trained) -> Trained:
    """A copy that does not align is nothing that the user can put right."""
    return trained._replace(faults=[each for each in trained.faults if COPY_MARK not in each.id])
