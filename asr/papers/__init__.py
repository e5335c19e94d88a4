"""The experiments of the other four papers, each a study (see `asr.experiment.studies`)."""

from importlib import import_module
from types import ModuleType

from asr.errors import AsrError

STUDIES = {
    "compare": "asr.experiment.studies.compare",
    "segments": "asr.papers.segments",
    "syllables": "asr.papers.syllables",
    "phonemes": "asr.papers.phonemes",
    "stops": "asr.papers.stops.study",
}


def study_named(name: str) -> ModuleType:
    """The module of a study that a recipe can name: a paper's, or the comparison of them all."""
    if name not in STUDIES:
        raise AsrError(f"There is no study '{name}'. The choices are: {', '.join(STUDIES)}.")
    return import_module(STUDIES[name])
