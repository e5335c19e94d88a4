"""From Turkish as it is written to the words that are spoken.

One pass of one regular expression finds the tokens. None of its parts looks far ahead without
consuming what it sees, so the time is linear in the length of the line.
"""

import html
import re
import unicodedata
from functools import cache
from typing import NamedTuple

from asr.formats.text import compose
from asr.language.base import APOSTROPHES
from asr.language.turkish.abbreviations import abbreviations
from asr.language.turkish.ascii_typing import fold_name
from asr.language.turkish.numbers import ONES, SCALES, TENS, cardinal, ordinal
from asr.language.turkish.quantities import (
    LETTER,
    TELEPHONE,
    joiner_pattern,
    quantity_pattern,
    read_joiner,
    read_quantity,
    read_telephone,
)
from asr.language.turkish.spelling import ALPHABET, fold

_PLAIN_FORMS = {
    **dict.fromkeys(APOSTROPHES, "'"),
    **dict.fromkeys("−‐‑‒–", "-"),
    **dict.fromkeys("º˚", "°"),
    **dict.fromkeys("“”„«»", '"'),
    **{"℃": "°C", "℉": "°F", "㎡": "m²", "㎞": "km", "№": "no.", "\t": " ", "\xa0": " "},
    **{chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width ASCII
    **{"ﬁ": "fi", "ﬂ": "fl", "\u0307": ""},  # the dot is what str.lower() leaves of İ
}
_ODD = re.compile(f"[{''.join(_PLAIN_FORMS.keys() - {chr(39)})}]")
_ENTITY = re.compile(r"&#?\w{2,8};")
_SYMBOLS = {"&": "ve", "+": "artı", "=": "eşittir", "%": "yüzde", "×": "çarpı", "°": "derece"}
_ROMAN_ONES = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
_ROMAN = {"X" * (n // 10) + _ROMAN_ONES[n % 10]: n for n in range(1, 40)}
_RULERS = ("sultan", "padişah", "kral", "kraliçe", "imparator", "çar", "papa")
_PLAIN_WORD = re.compile("[a-zçğıöşüA-ZÇĞİÖŞÜ][a-zçğıöşü]{3,}+")
_SPOKEN = re.compile(f"[{ALPHABET}qwx]+")
# These are never words, so they join the word before even across a stray space: "Anadolu' nun".
_LOOSE_SUFFIX = "n[ıiuü]n|n[dc][ae]n?|yl[ae]|d[ae]n"


class Reading(NamedTuple):
    """The spoken words of a text, and the tokens in it that have no reading."""

    words: list[str]
    unreadable: list[str]


@cache
def _token() -> re.Pattern[str]:
    suffix = rf"""(?: \)?['"]{{1,2}} (?P<suffix>{LETTER}++(?:'{LETTER}++)*+)
                    | (?:[ ]'|'[ ]) (?P<loose>{_LOOSE_SUFFIX}) (?![\w']) )?"""
    return re.compile(
        rf"""
          (?P<plain>{_PLAIN_WORD.pattern}) (?=[,;:!?]|[ ](?!')|$)
        | (?P<address> (?:https?://|www\.) \S++ )
        | (?: (?P<telephone>{TELEPHONE})
            | (?=[-+±%‰₺$€£0-9½¼¾]) (?P<quantity>{quantity_pattern()})
            | (?P<abbreviation>(?-x:{abbreviations().anywhere}))
            | (?P<roman> [IVX]{{2,7}}(?=\.) | (?<!\w\.) [IVX] (?=\.[ ]?{LETTER}{{2}}) ) \.
            | (?P<initials> (?:[A-ZÇĞİÖŞÜ]\.){{2,}}+ )
            | (?P<word>{LETTER}++)
          ) {suffix} (?(quantity){joiner_pattern()})
        | (?P<other>\S)
        """,
        re.VERBOSE,
    )


def read_aloud(text: str) -> Reading:
    """Fold the case, drop punctuation, keep suffixes on their words, and read the rest out."""
    if _PLAIN_WORD.fullmatch(text):  # as most are, when a long text is read token by token
        return Reading([fold_name(text)], [])
    text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)  # pasted from a web page
    text = _ODD.sub(lambda odd: _PLAIN_FORMS[odd[0]], compose(text))
    words: list[str] = []
    unreadable = []
    for token in _token().finditer(text):
        if token["plain"]:
            words.append(fold_name(token[0]))
        elif other := token["other"]:
            if other in _SYMBOLS:
                words.append(_SYMBOLS[other])
            elif other in "@#" or unicodedata.category(other)[0] not in "PM":
                unreadable.append(other)
        elif token["telephone"]:
            words += read_telephone(token["telephone"], fold(token["suffix"] or ""))
        elif token["address"]:
            unreadable.append(token[0])
        else:
            read = _read(token, fold(token["suffix"] or token["loose"] or "").replace("'", ""))
            words += read
            if read and not _SPOKEN.fullmatch("".join(read)):
                unreadable.append(token[0])
    return Reading(words, unreadable)


def _is_bare_unit(token: re.Match[str]) -> bool:
    """A degree sign that no number comes before and no suffix after is a table's heading."""
    before = token.string[max(0, token.start() - 30) : token.start()].split()
    is_counted = before and fold(before[-1]) in (*ONES, *TENS, *SCALES, "yüz", "buçuk", "kaç")
    return token[0].startswith("°") and not token["suffix"] and not is_counted


def _is_middle_initial(token: re.Match[str]) -> bool:
    """As in "Ahmet V. Kaya", but not in "Sultan V. Murat"."""
    before = "".join(token.string[max(0, token.start() - 30) : token.start()].split()[-1:])
    after = token.string[token.end() : token.end() + 2].strip()
    is_between_names = before.isalpha() and before.istitle() and after[:1].isupper()
    return token["roman"] in ("V", "X") and is_between_names and fold(before) not in _RULERS


def _read(token: re.Match[str], suffix: str) -> list[str]:
    if token["quantity"]:
        return read_quantity(token, suffix) + read_joiner(token)
    if token["abbreviation"]:
        if _is_bare_unit(token):
            return []
        return abbreviations().read(token["abbreviation"], suffix)
    if token["roman"] in _ROMAN and not _is_middle_initial(token):
        *words, last = ordinal(cardinal(_ROMAN[token["roman"]]))
        return [*words, last + suffix]
    if token["word"]:
        return [fold_name(token["word"]) + suffix]
    return [fold(token["roman"] or token["initials"].replace(".", "")) + suffix]
