"""The stages that `best` adds to the triphones, each as a function from a model to a better one."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

from asr.acoustic.model import AcousticModel
from asr.experiment.copies import make_copies, original_id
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
        self._phones: tuple[str, ...] = ()
        self._spelled: list[Example] = []  # in those phones
        # A copy is not new evidence, so whatever counts frames must count that many more. But
        # speech in noise is not like clean speech, and the two need a model of twice the size.
        self._times = times = 1 + len(settings.augmentation.speeds) + settings.augmentation.noisy
        size = 2 if settings.augmentation.noisy else 1
        training, trees = settings.training, settings.triphones
        self._training = training.changed(
            {
                "frames_per_gaussian": training.frames_per_gaussian * times / size,
                "variance_smoothing": training.variance_smoothing * times,
            }
        )
        self._trees = trees.model_copy(
            update={
                "min_gain": trees.min_gain * times / size,
                "min_occupancy": trees.min_occupancy * times,
                "gaussians": trees.gaussians * size,
            }
        )

    def projected(self, triphones: AcousticModel, omit: Collection[str]) -> Trained:
        """New triphones on LDA and MLLT features."""
        settings, tying = self._settings.lda, triphones.tying
        start = with_positions(triphones) if settings.word_positions else triphones
        examples = self.examples(start, omit)
        trained = train_projected(
            start,
            examples,
            _originals(examples),
            Questions(tying.question_names, tying.questions),
            settings,
            self._training,
            self._trees,
            jobs=self._jobs,
        )
        return _of_originals(trained)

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
            transforms = speaker_transforms(last, examples, visits, jobs=self._jobs)
            aligner.use(examples := with_transforms(examples, transforms), last)
            visits = aligner.visits("Aligning")
        aligned = [(e.features, v) for e, v in zip(examples, visits, strict=True) if len(v)]
        settings = self._settings.mmi
        settings = settings.changed({"smoothing": self._times * settings.smoothing})
        mixtures, _ = train_mmi(last, aligned, settings, jobs=self._jobs)
        return (
            replace(model, adaptive=mixtures)
            if model.adaptive
            else replace(model, mixtures=mixtures)
        )

    def examples(self, model: AcousticModel, omit: Collection[str]) -> list[Example]:
        """The recordings and their copies, spelled in the model's phones."""
        if model.phones != self._phones:
            every, features = [*self._usable, *self._copies], self._settings.features
            prior = training_mean(self._usable)
            self._spelled = make_examples(every, self._lexicon, model.phones, features, prior)
            self._phones = model.phones
        return [each for each in self._spelled if original_id(each.id) not in omit]

    @cached_property
    def _copies(self) -> list[Usable]:
        settings = self._settings
        return make_copies(self._usable, settings.augmentation, settings.features, jobs=self._jobs)


def _originals(examples: Sequence[Example]) -> list[Example]:
    """For each example, the one that it was copied from if their frames match, or else itself."""
    by_id = {each.id: each for each in examples}
    pairs = ((each, by_id[original_id(each.id)]) for each in examples)
    return [first if len(first.features) == len(each.features) else each for each, first in pairs]


def _as_vectors(examples: Sequence[Example], model: AcousticModel) -> list[Example]:
    return [each._replace(features=model.vectors(each.features)) for each in examples]


def _of_originals(trained: Trained) -> Trained:
    """A copy that does not align is nothing that the user can put right."""
    return trained._replace(
        faults=[each for each in trained.faults if original_id(each.id) == each.id]
    )
