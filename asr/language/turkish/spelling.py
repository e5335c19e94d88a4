"""The Turkish alphabet and its casing, in which I is ı and İ is i."""

import unicodedata

from asr.language.base import APOSTROPHES

ALPHABET = "abcçdefgğhıijklmnoöprsştuüvyz"

_END_OF_LATIN = 0x370  # the accented Latin letters and the combining accents come before this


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


def fold(text: str) -> str:
    """Lower-case the Turkish way, drop accents that are not the alphabet's, unify apostrophes."""
    return unicodedata.normalize("NFC", text).translate(_FOLDING)
