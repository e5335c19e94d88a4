"""The Turkish alphabet: its casing, in which I is ı and İ is i, and the thesis's ASCII spelling."""

import re
import unicodedata

from asr.language.base import APOSTROPHES

ALPHABET = "abcçdefgğhıijklmnoöprsştuüvyz"
VOWELS = frozenset("aeıioöuü")
FRONT = frozenset("eiöü")
ROUNDED = frozenset("oöuü")
VOICELESS = frozenset("çfhkpsşt")
# Unicode's blocks of other scripts, from Greek to the Arabic presentation forms.
NOT_LATIN = re.compile("[\u0370-\u1cff\u1f00-\u1fff\u2c80-\u2dff\u3040-\ud7ff\ufb1d-\ufdff]")

_END_OF_LATIN = 0x370  # the accented Latin letters and the combining accents come before this
_TO_ASCII = str.maketrans("çğıöşü", "CGIOSU")
_FROM_ASCII = str.maketrans("CGIOSU", "çğıöşü")


class _Folding(dict[int, str]):
    """A table for `str.translate` that works out each character when it is first met."""

    def __missing__(self, code: int) -> str:
        folded = chr(code).lower()
        if folded not in ALPHABET and code < _END_OF_LATIN:
            parts = unicodedata.normalize("NFD", folded)
            folded = "".join(part for part in parts if not unicodedata.combining(part))
        self[code] = folded
        return folded


_FOLDING = _Folding({ord("I"): "ı", ord("İ"): "i", **dict.fromkeys(map(ord, APOSTROPHES), "'")})
# What Turkish letters become when Windows-1254 is shown as Latin-1, and the Romanian look-alike.
_FOLDING.update(zip(map(ord, "ýÝþÞðÐșȘß"), [*"ıişşğğşş", "ss"], strict=True))


def fold(text: str) -> str:
    """Lower-case the Turkish way, drop accents that are not the alphabet's, unify apostrophes."""
    return text.translate(_FOLDING)


def capitalize(word: str) -> str:
    """Make the first letter a capital, the Turkish way."""
    return word[:1].replace("i", "İ").upper() + word[1:]


def to_ascii(text: str) -> str:
    """Write lower-case Turkish as Patlar does: ``çığ`` is ``CIG``."""
    return text.translate(_TO_ASCII)


def from_ascii(text: str) -> str:
    """Undo `to_ascii`."""
    return text.translate(_FROM_ASCII)
