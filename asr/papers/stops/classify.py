"""Trains the classifier that the settings name, and applies it."""

from collections.abc import Callable, Sequence

from asr.errors import AsrError
from asr.papers.stops.gaussian import GaussianClasses
from asr.papers.stops.nearest import Decision, NearestMean
from asr.papers.stops.reference import OTHER, Example, Token
from asr.papers.stops.settings import StopSettings

Classifier = Callable[[Sequence[Token]], list[Decision]]


def train_classifier(
    examples: Sequence[Example], cues: Sequence[str], settings: StopSettings
) -> Classifier:
    """A function that decides on tokens by these cues."""
    if all(each.stop == OTHER for each in examples):
        raise AsrError(
            "No stop was found in the training speech. Use a corpus whose phones include "
            "b, d, g, p, t and k, and check the options f2_floor_db and dip_db."
        )
    if settings.classifier == "gaussian":
        classes = GaussianClasses(
            examples, cues, burst=settings.burst, shrinkage=settings.shrinkage
        )
        return lambda tokens: classes.decide([each.candidate for each in tokens])
    means = NearestMean(examples, cues)
    return lambda tokens: [means.decide(each, settings.tolerance) for each in tokens]
