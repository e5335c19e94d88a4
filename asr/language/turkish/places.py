"""The names that every model knows, from ``lexicon/turkish.places`` and ``turkish.names``."""

from functools import cache

from asr.formats.text import read_lines
from asr.language.turkish.spelling import fold
from asr.language.turkish.suffixes import attach, name_forms
from asr.runtime.resources import packaged


@cache
def place_forms() -> dict[tuple[str, ...], str]:
    """Each name in each case, from its normal form to its written form."""
    forms = {}
    for _, line in read_lines(packaged("lexicon", "turkish.names"), comment="#"):
        spoken, name, endings = line.split(": ")
        *first, last = spoken.split()
        for ending in endings.replace("-", "").split(" "):
            forms[*first, last + ending.lstrip("'")] = name + ending
    return forms | listed_places()


@cache
def listed_places() -> dict[tuple[str, ...], str]:
    """The same for ``turkish.places`` alone."""
    forms = {}
    for _, line in read_lines(packaged("lexicon", "turkish.places"), comment="#"):
        names, _, kind = line.rpartition(" +")
        possessed = kind == "possessed"
        for name in names.split(", "):
            spoken = fold(name)
            inflected = name_forms(spoken, possessed=possessed)
            inflected += [attach(spoken, "ncA" if possessed else "DIr")]
            if spoken.endswith("eli"):  # Kocaeli and Tunceli are written with and without the n
                inflected += name_forms(spoken, possessed=not possessed)
            for form in inflected:
                forms[tuple(form.split())] = f"{name}'{form[len(spoken) :]}".removesuffix("'")
    return forms
