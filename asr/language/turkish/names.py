"""What tells a name from a common word, and which suffixes a name takes."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache

from asr.formats.text import read_lines
from asr.language.turkish.numbers import ONES
from asr.language.turkish.places import place_forms
from asr.language.turkish.spelling import VOWELS
from asr.language.turkish.suffixes import CASES, CASES_AFTER_POSSESSIVE, attach, noun_forms, soften
from asr.language.turkish.syllables import syllabify
from asr.runtime.resources import packaged

_HARDENED = str.maketrans("ğbc", "kpç")
_SHORTEST_STEM = 4  # of a common word whose suffixed forms count as common too
_COMPOUND_SYLLABLES = 4
_POSSESSED = re.compile(
    "..(?:oğlu|önü|dağı|köyü|gölü|burnu|suyu|pazarı|çayı|altı|üstü|başı|bağı|yolu|hisarı|içi|ağzı"
    "|[aı]sı|[ei]si|[ou]su|[öü]sü|l[ıiuü]ğ[ıiuü]|ları|leri)$"
)
_MAYBE_POSSESSED = re.compile("..(?:eli|beyli|[^lcç][ıiuü])$")
_SPELLED_OUT = re.compile("^.[^aeıioöuü]{1,2}$|[^aeıioöuü]{3}$")


@cache
def common_words() -> frozenset[str]:
    """The words of ``lexicon/turkish.common``."""
    lines = read_lines(packaged("lexicon", "turkish.common"), comment="#")
    return frozenset(word for _, line in lines for word in line.split())


def is_known_name(phrase: str) -> bool:
    """Whether every model writes it with a capital."""
    return tuple(phrase.split()) in place_forms()


@lru_cache(maxsize=2**16)
def is_common(word: str) -> bool:
    """Whether a word in normal form is usually written in lower case."""
    if is_known_name(word):
        return False
    stems = _stems(word, _SHORTEST_STEM)
    return word in common_words() or any(word in _noun_forms(stem) for stem in stems)


@lru_cache(maxsize=2**16)
def is_head(word: str) -> bool:
    """Whether it is a common noun with a possessive, which can end a name: Bankası, Gölü."""
    return not is_known_name(word) and any(
        word in (attach(stem, "(s)I"), attach(soften(stem), "(s)I"), attach(stem, "lArI"))
        for stem in _stems(word, 3)
    )


def is_possessed(name: str) -> bool:
    """Whether a name in normal form surely ends in a possessive, as Eminönü does."""
    *others, last = name.split()
    if others and is_head(last) and last not in ONES:  # the altı of F-16 is a number
        return True
    return bool(_POSSESSED.search(last)) and last not in common_words()  # as pazartesi is


def case_suffixes(name: str, said: str, seen: set[str], *, is_initialism: bool) -> list[str]:
    """The suffix of each case, for a name whose last word is `said` so.

    Suffixes that it was `seen` with show whether it takes an n, and if it ends otherwise than it
    seems to: Kemal'e, iPhone'u. In doubt about the n, it gets both kinds.
    """
    if is_initialism:
        said += "e" * bool(_SPELLED_OUT.search(said))
        patterns: tuple[str, ...] = CASES
    else:
        patterns = _cases(name, seen) if said[-1] in "ıiuü" else CASES
    final = "" if said[-1] in VOWELS else said[-1]
    endings = (vowel + last for last in (final, "n", "t", "") for vowel in "eaoö")
    choices = [_suffixes(ending, patterns) for ending in (said, *endings)]
    return max(choices, key=lambda suffixes: len(seen.intersection(suffixes)))


def spoken_forms(name: str, suffix: str) -> list[str]:
    """Kuzguncuk'a is read as kuzguncuka, and said as kuzguncuğa."""
    before, space, last = name.rpartition(" ")
    softened = before + space + soften(last) if suffix[:1] in VOWELS else name
    return list(dict.fromkeys([name + suffix, softened + suffix]))


@lru_cache(maxsize=2**12)
def _suffixes(word: str, patterns: tuple[str, ...]) -> list[str]:
    return list(dict.fromkeys(attach(word, pattern).removeprefix(word) for pattern in patterns))


def _cases(name: str, seen: set[str]) -> tuple[str, ...]:
    known = (x for x in ("da", "de", "nda", "nde") if is_known_name(name + x))
    shown = seen.union(known)
    has_n = any(re.match("n[dc]|n.$", suffix) for suffix in shown)
    lacks_n = any(re.match("d[ae]|y.$", suffix) for suffix in shown)
    if not (has_n or lacks_n):
        lacks_n = not is_possessed(name)
        has_n = not lacks_n or _may_be_possessed(name.split()[-1])
    return CASES * lacks_n + CASES_AFTER_POSSESSIVE * has_n


def _may_be_possessed(word: str) -> bool:
    """Whether it looks like a compound whose second part has a possessive, as a long name may."""
    tails = (word[start:] for start in range(2, len(word) - 3))
    is_long = len(syllabify(word)) >= _COMPOUND_SYLLABLES
    is_compound = is_long or word.endswith(("eli", "beyli")) or any(map(is_head, tails))
    return is_compound and bool(_MAYBE_POSSESSED.search(word))


def _stems(word: str, shortest: int) -> Iterator[str]:
    """The common words that it may be a suffixed form of."""
    for end in range(shortest, len(word)):
        for stem in {word[:end], word[: end - 1] + word[end - 1].translate(_HARDENED)}:
            if stem in common_words():
                yield stem


@lru_cache(maxsize=2**12)
def _noun_forms(noun: str) -> frozenset[str]:
    return frozenset(noun_forms(noun))
