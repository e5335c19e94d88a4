"""Languages and lexicons. The rest of the toolkit knows no language but through these."""

import re

from asr.errors import AsrError
from asr.language.base import Language, Letters
from asr.language.turkish import Turkish

_LANGUAGES: dict[str, type[Language]] = {each.name: each for each in (Turkish, Letters, Language)}

_TURKISH_SIGN = re.compile("[çğıöşüÇĞİÖŞÜ]")
_FOREIGN_SIGN = re.compile("[qwxQWX]|[tT][hH]|[äéèñßÄÉ\u0370-\u1fff\u3040-\ud7ff]")


def language_named(name: str) -> Language:
    """The language that `--language` or a model file names."""
    if name not in _LANGUAGES:
        raise AsrError(f"There is no language '{name}'. The choices are: {', '.join(_LANGUAGES)}.")
    return _LANGUAGES[name]()


def guess_language(text: str) -> Language:
    """Turkish, unless the letters speak against it. For commands that have no model to ask."""
    turkish, foreign = len(_TURKISH_SIGN.findall(text)), len(_FOREIGN_SIGN.findall(text))
    # With no Turkish letter anywhere, a capital I is far likelier to be an i than an ı.
    return Language() if foreign > turkish or (not turkish and "I" in text) else Turkish()
