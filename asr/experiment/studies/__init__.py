"""Studies: experiments whose tables are their own, such as those of the baselines' papers.

A recipe names one with the key ``study``. Its module has a class ``Settings`` for the recipe's
``options``, and a function ``run(context, settings)`` that returns `Findings`.
"""

from importlib import import_module
from types import ModuleType

from asr.errors import AsrError

STUDIES = ("compare", "segments", "syllables", "phonemes", "stops")


def study_named(name: str) -> ModuleType:
    """The module of a study."""
    if name not in STUDIES:
        raise AsrError(f"There is no study '{name}'. The choices are: {', '.join(STUDIES)}.")
    return import_module(f"{__name__}.{name}")
