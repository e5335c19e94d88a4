"""From a word in normal form to its phones, in either of two phone sets.

In the thesis's set each of the 29 letters is a phone. The rich set has no ğ, which becomes length,
a glide or nothing; it adds the long vowels ``a:`` to ``ü:``, and the palatals ``kj gj lj``.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from asr.errors import error_at
from asr.formats.text import read_lines
from asr.language.base import Phones
from asr.language.turkish.spelling import ALPHABET, FRONT, VOWELS, fold
from asr.language.turkish.syllables import syllabify

Exceptions = Mapping[str, Sequence[str]]  # a word, or a stem ending in "-", to its respellings

LETTER_PHONES = tuple(ALPHABET)
# Each phone that the rich set adds, with the letter-phones that are nearest to it.
EXTRA_PHONES = {
    **{f"{vowel}:": (vowel, vowel) for vowel in sorted(VOWELS)},
    **{f"{consonant}j": (consonant,) for consonant in "kgl"},
}

_LONGEST_STEM = 30
_FOREIGN = str.maketrans({"q": "k", "w": "v", "x": "ks"})
_UNMARKED = str.maketrans("âûô", "auo", ":")
_LETTER_NAMES = {"ğ": "yumuşakge", "q": "kü", "w": "ve", "x": "iks"}
_RESPELLING = re.compile(f"(?:[{ALPHABET}]|[aeıioöuüâûô]:?)+")
_MARKED_LETTER = re.compile(".:?")
_CONSONANTS = re.compile("[^aeıioöuü]*")
_TRUE_CLUSTERS = ("skl", "skr", "spl", "spr", "str", "ştr", "sch", "scr", "chr", "thr")


def read_exceptions(path: Path) -> dict[str, list[str]]:
    """Read lines of ``word respelling``. Spaces in a respelling are ignored."""
    exceptions: dict[str, list[str]] = {}
    for number, line in read_lines(path, comment="#"):
        word, *parts = line.split()
        respelling = "".join(parts).replace("I", "ı").replace("İ", "i").lower()
        if not _RESPELLING.fullmatch(respelling):
            problem = f"write '{word}' and then how it is said, in Turkish letters."
            raise error_at(path, number, problem)
        exceptions.setdefault(fold(word).replace("'", ""), []).append(respelling)
    return exceptions


def respellings(word: str, exceptions: Exceptions) -> list[str]:
    """The word as it is said, in Turkish letters and the marks of the exceptions file."""
    if word in exceptions:
        return list(exceptions[word])
    for end in range(min(len(word), _LONGEST_STEM), 0, -1):
        if stems := exceptions.get(f"{word[:end]}-"):
            return [stem + word[end:].translate(_FOREIGN) for stem in stems]
    return [plain_respelling(_spell_out(word))]


def plain_respelling(letters: str) -> str:
    """Replace q, w and x."""
    return letters.replace("qu", "kv").translate(_FOREIGN)


def _spell_out(word: str) -> str:
    """No word starts with a string of consonants, so that is an initialism: tbmm, trtde."""
    run = _CONSONANTS.match(word).end()  # type: ignore[union-attr]  # it can match nothing
    if run < len(word):
        run = 0 if run < 3 or word[:run] in _TRUE_CLUSTERS else run - 1  # the last is the suffix's
    return "".join(_LETTER_NAMES.get(letter, f"{letter}e") for letter in word[:run]) + word[run:]


def letter_phones(respelling: str) -> Phones:
    """One phone a letter. Empty if some letter is not Turkish."""
    return tuple(respelling.translate(_UNMARKED)) if _RESPELLING.fullmatch(respelling) else ()


def rich_phones(respelling: str) -> Phones:
    """Phones of the rich set. Empty if some letter is not Turkish."""
    letters = letter_phones(respelling)
    if not letters:
        return ()
    marked = tuple(_MARKED_LETTER.findall(respelling))
    phones: list[str] = []
    for syllable in syllabify("".join(letters)):
        start = len(phones)
        phones += _syllable_phones(marked[start : start + len(syllable)])
    return _without_soft_g(phones) if "ğ" in letters else tuple(phones)


@lru_cache(maxsize=2**14)
def _syllable_phones(marked: tuple[str, ...]) -> Phones:
    """One for each letter. A front vowel or a circumflex makes k, g and l palatal."""
    is_front = any(letter[0] in FRONT or letter[0] in "âûô" for letter in marked)
    return tuple(
        letter.translate(_UNMARKED) + ("j" if is_front and letter in "kgl" else letter[1:])
        for letter in marked
    )


def _without_soft_g(spelled: list[str]) -> Phones:
    phones: list[str] = []
    for before, phone, after in zip(["", *spelled], spelled, [*spelled[1:], ""], strict=False):
        if phone == "ğ":
            _soft_g(phones, after[:1])
        elif not (before == "ğ" and phones[-1:] == [f"{phone[0]}:"]):
            phones.append(phone)
    return tuple(phones)


def _soft_g(phones: list[str], following: str) -> None:
    """Between e or i and a vowel it is a glide: değil. Between other vowels it is silent, and
    like ones merge: soğuk, uğur. Anywhere else it lengthens the vowel before it: yağmur."""
    before = phones[-1][0] if phones else ""
    if before not in VOWELS:
        return
    if following in VOWELS and before in "ei":
        phones.append("y")
    elif following not in VOWELS or following == before:
        phones[-1] = f"{before}:"
