"""Joins suffixes to words, and lists the common forms of a name, a noun or a verb.

In a suffix pattern, A is a or e and I is ı, i, u or ü, by vowel harmony; D is d or t and C is c or
ç, by the voice of the sound before. A first letter in brackets comes only where it keeps two
vowels, or two consonants, apart.
"""

import re

from asr.language.turkish.spelling import VOICELESS, VOWELS
from asr.language.turkish.syllables import high_vowel, last_vowel, low_vowel, syllabify

CASES = ("(y)I", "(y)A", "DA", "DAn", "(n)In", "(y)lA", "DAki")
CASES_AFTER_POSSESSIVE = ("nI", "nA", "ndA", "ndAn", "nIn", "ylA", "ndAki")
ORDINAL = "(I)ncI"

_VERB_ENDINGS = (
    *("(y)AcAk", "(y)AcAktIr", "(y)AcAğI", "(y)AcAğInI", "(y)AcAğIndAn", "mAyAcAk", "mAyAcAğI"),
    *("(y)An", "(y)ArAk", "(y)Ip", "(y)Abilir", "(y)AbilecAk", "(y)AbilecAğI", "DI", "DIğI", "mIş"),
    *("mAk", "mAktA", "mAktAdIr", "mA", "mAyA", "mAsI", "mAsInA", "mAsIylA", "mAsInIn"),
    *("mAsInI", "mAdAn", "(y)IncA", "DIğInI", "DIğIndAn", "mAlI", "mAlIdIr", "mAlArI"),
    *("(y)AbilecAğIndAn", "mAyAbilir", "mAmAlI", "DIkçA", "DIktAn", "mAsIndAn", "(y)Iş"),
)
_HIGH_AORISTS = (
    "al",
    "bil",
    "bul",
    "dur",
    "gel",
    "gör",
    "kal",
    "ol",
    "öl",
    "san",
    "var",
    "ver",
    "vur",
)
_SOFTENED = {"k": "ğ", "p": "b", "ç": "c"}
_TO_PATTERN = str.maketrans("aeıiuü", "AAIIII")
_UNCHANGING = re.compile("(?<=d[ae])ki|(?<=t[ae])ki|ken$")
_BUFFERED = re.compile("y(?=[AIlmd])|n(?=In$)|s(?=I)")


def attach(word: str, pattern: str, *, vowel: str | None = None) -> str:
    """Add a suffix. `vowel` stands in for the word's last, as loan words like saat need."""
    if pattern.startswith("("):
        is_needed = (word[-1] in VOWELS) != (pattern[1] == "I")
        pattern = pattern[1] * is_needed + pattern[3:]
    vowel = vowel or last_vowel(word)
    for symbol in pattern:
        if symbol in "AI":
            symbol = low_vowel(vowel) if symbol == "A" else high_vowel(vowel)
        elif symbol in "DC":
            symbol = {"D": "dt", "C": "cç"}[symbol][word[-1] in VOICELESS]
        vowel = symbol if symbol in VOWELS else vowel
        word += symbol
    return word


def refit(word: str, suffix: str, *, vowel: str | None = None) -> str:
    """Add a suffix that was written for another word: ``TL'ye`` is read as ``liraya``."""
    if not suffix:
        return word
    fixed = _UNCHANGING.search(suffix)
    cut = fixed.start() if fixed else len(suffix)
    pattern = suffix[:cut].translate(_TO_PATTERN)
    if _BUFFERED.match(pattern):
        pattern = f"({pattern[0]}){pattern[1:]}"
    elif pattern[:1] in ("d", "t"):
        pattern = f"D{pattern[1:]}"
    elif pattern in ("A", "I", "lA"):
        pattern = f"(y){pattern}"
    elif pattern[:1] == "I":
        pattern = ("(n)" if pattern == "In" else "(s)") + pattern
    return attach(word, pattern, vowel=vowel) + suffix[cut:]


def soften(word: str) -> str:
    """A word as it is said before a vowel. Most words of one syllable do not change."""
    if word[-1] in _SOFTENED and len(syllabify(word)) > 1:
        return word[:-1] + _SOFTENED[word[-1]]
    return word


def name_forms(name: str, *, possessed: bool = False) -> list[str]:
    """A name in each case. A `possessed` one, like Kırklareli, ends in a possessive suffix."""
    cases = CASES_AFTER_POSSESSIVE if possessed else CASES
    return [name, *(attach(name, case) for case in cases)]


def noun_forms(noun: str, accusative: str | None = None) -> list[str]:
    """Singular and plural, plain and possessed, in each case.

    Give the `accusative` of a noun whose stem or harmony is irregular: yurdu, şehri, saati.
    """
    stem, vowel = soften(noun), None
    if accusative and noun[-1] not in VOWELS:
        stem, vowel = accusative[:-1], accusative[-1]

    def add(pattern: str) -> str:
        starts_with_vowel = pattern[0] == "(" and pattern[3] in "AI"
        return attach(stem if starts_with_vowel else noun, pattern, vowel=vowel)

    plural = add("lAr")
    forms = [noun, *map(add, CASES), *name_forms(plural)]
    for owned in (add("(s)I"), attach(plural, "I")):
        forms += name_forms(owned, possessed=True)
    return list(dict.fromkeys(forms))


def verb_forms(stem: str) -> list[str]:
    """The third person in the common tenses, and the common participles."""
    soft = f"{stem[:-1]}d" if stem.endswith("et") or stem == "git" else stem
    forms = [attach(soft if ending[0] == "(" else stem, ending) for ending in _VERB_ENDINGS]
    is_low = soft != stem or (len(syllabify(stem)) == 1 and stem not in _HIGH_AORISTS)
    aorist = attach(soft, "Ar" if is_low and stem[-1] not in VOWELS else "(I)r")
    progressive = attach(soft[:-1] if soft[-1] in "ae" else soft, "(I)yor")
    return [*forms, aorist, f"{aorist}ken", progressive, attach(stem, "mIyor")]
