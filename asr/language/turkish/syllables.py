"""Syllables and vowel harmony."""

import re
from itertools import pairwise

from asr.language.turkish.spelling import FRONT, ROUNDED, VOWELS

_VOWEL = f"[{''.join(sorted(VOWELS))}]"
_OTHER = _VOWEL.replace("[", "[^")
_SYLLABLE = re.compile(f"{_OTHER}*{_VOWEL}(?:{_OTHER}(?!{_VOWEL}))*")


def syllabify(word: str) -> list[str]:
    """Divide a word. Each syllable has one vowel, and takes the one consonant before it."""
    return _SYLLABLE.findall(word) or [word]


def last_vowel(word: str) -> str:
    """The vowel that a suffix must agree with. A letter's name ends in e."""
    return next((letter for letter in reversed(word) if letter in VOWELS), "e")


def low_vowel(after: str) -> str:
    """The a or e that may follow the vowel `after`."""
    return "e" if after in FRONT else "a"


def high_vowel(after: str) -> str:
    """The ı, i, u or ü that may follow the vowel `after`."""
    return ("ıi", "uü")[after in ROUNDED][after in FRONT]


def harmony_class(syllable: str) -> str:
    """Which of the four classes a syllable is in, such as ``front-rounded``."""
    vowel = last_vowel(syllable)
    place = "front" if vowel in FRONT else "back"
    return f"{place}-{'rounded' if vowel in ROUNDED else 'unrounded'}"


def obeys_harmony(word: str) -> bool:
    """Whether each vowel may follow the one before. Many loan words, such as kitap, do not."""
    vowels = [letter for letter in word if letter in VOWELS]
    return all(b in (low_vowel(a), high_vowel(a)) for a, b in pairwise(vowels))
