"""Classical recognizers of isolated words, to set beside the HMMs."""

from importlib import import_module
from typing import TYPE_CHECKING

from asr.errors import AsrError
from asr.runtime.extras import EXTRAS, require_extra

if TYPE_CHECKING:
    from asr.baselines.base import WordSystem

# Each system's module and class. They are imported when asked for.
SYSTEMS = {
    "word-hmm": ("word_hmm", "WordHmm"),
    "dtw-mfcc": ("dtw_mfcc", "DtwMfcc"),
    "dtw-segment": ("dtw_segment", "DtwSegment"),
    "dtw-syllable": ("dtw_syllable.system", "DtwSyllable"),
    "phoneme-dp": ("phoneme_dp.system", "PhonemeDp"),
}
HMM_SYSTEMS = ("monophone", "triphone")


def system_named(name: str) -> type["WordSystem"]:
    """The class of a word recognizer."""
    if name not in SYSTEMS:
        choices = ", ".join([*HMM_SYSTEMS, *SYSTEMS])
        raise AsrError(f"There is no system '{name}'. The choices are: {choices}.")
    if name in EXTRAS:
        require_extra(name, f"The system {name}")
    module, kind = SYSTEMS[name]
    system: type[WordSystem] = getattr(import_module(f"{__name__}.{module}"), kind)
    return system
