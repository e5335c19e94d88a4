"""From spoken words to Turkish as it is written: digits, signs, capitals and apostrophes."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

from asr.language.tokens import Token
from asr.language.turkish.numbers import MONTHS
from asr.language.turkish.places import place_forms
from asr.language.turkish.spelling import capitalize
from asr.language.turkish.spoken_numbers import (
    Number,
    decimals_and_scale,
    digit_string,
    whole_number,
)
from asr.language.turkish.suffixes import CASES, attach

Written = tuple[str, int]  # the text for some words, and the index of the word after them

_LONGEST_PHRASE = 5
_SIGNS = {"eksi": "-", "artı": "+"}
_UNITS = {
    "santigrat derece": "°C",
    "derece santigrat": "°C",
    "kilometre bölü saat": "km/sa",
    "kilometre": "km",
    "santimetre": "cm",
    "milimetre": "mm",
    "kilogram": "kg",
    "hektopaskal": "hPa",
}
# With a suffix these are mostly other words: biri, ona, yüzü, altında. So is "bir" without one.
_AMBIGUOUS = ("0", "1", "6", "7", "10", "40", "100", "1000")
_COUNTED = ("ila", "derece", "metre", "santigrat", "virgül")
_ORDINAL = re.compile("[ıiuü]?nc[ıiuü]")


def written_tokens(words: Sequence[str], spellings: Mapping[str, str]) -> list[Token]:
    """As `Language.tokens`."""
    tokens: list[Token] = []
    index = 0
    while index < len(words):
        text, end = (
            _spelled(words, index, spellings)
            or _time(words, index)
            or _quantity(words, index)
            or _phrase(words, index, place_forms())
            or (words[index], index + 1)
        )
        parts = text.split()
        if len(parts) != end - index:
            parts = [text]
        for part in parts[:-1]:
            tokens.append(Token(part, index, index + 1, is_tied=True))
            index += 1
        tokens.append(Token(parts[-1], index, end))
        index = end
    return tokens


def _spelled(words: Sequence[str], start: int, spellings: Mapping[str, str]) -> Written | None:
    for end in range(min(len(words), start + _LONGEST_PHRASE), start, -1):
        if text := spellings.get(" ".join(words[start:end])):
            return text, end
    return None


def _phrase(words: Sequence[str], start: int, forms: dict[tuple[str, ...], str]) -> Written | None:
    for end in range(min(len(words), start + _LONGEST_PHRASE), start, -1):
        if text := forms.get(tuple(words[start:end])):
            return text, end
    return None


@cache
def _after_numbers() -> dict[tuple[str, ...], str]:
    """Units and months in each case."""
    forms = {}
    for spoken, symbol in {**_UNITS, **{month: capitalize(month) for month in MONTHS}}.items():
        forms[tuple(spoken.split())] = symbol
        for ending in (*CASES, "lIk") if spoken in _UNITS else CASES:
            form = attach(spoken, ending, vowel="e" if spoken.endswith("saat") else None)
            forms[tuple(form.split())] = f"{symbol}'{form[len(spoken) :]}"
    return forms


def _time(words: Sequence[str], start: int) -> Written | None:
    hour = whole_number(words, start) if start and words[start - 1] == "saat" else None
    if not hour or hour.suffix or int(hour.digits) > 24:
        return None
    minute = digit_string(words, hour.end)
    if not minute or len(minute.digits) != 2 or not 0 < int(minute.digits) < 60:
        return None
    return _suffixed(f"{hour.digits:0>2}.{minute.digits}", minute.suffix), minute.end


def _quantity(words: Sequence[str], start: int) -> Written | None:
    prefix, index = "", start
    if words[index] in _SIGNS:
        prefix, index = _SIGNS[words[index]], index + 1
    if words[index : index + 1] and words[index] == "yüzde" and whole_number(words, index + 1):
        prefix, index = prefix + "%", index + 1
    number = whole_number(words, index)
    if not number or (not prefix and _is_likelier_a_word(words, start, number)):
        return None
    text = prefix + (
        f"{int(number.digits):,}".replace(",", ".") if number.digits[4:] else number.digits
    )
    has_comma = not number.suffix and "virgül" in words[number.end : number.end + 1]
    if has_comma and (fraction := decimals_and_scale(words, number.end + 1)):
        number, scale = fraction
        text = f"{text},{number.digits}"
        if scale:
            return f"{text} {scale}", number.end + 1
    elif _ORDINAL.fullmatch(number.suffix) and not prefix and _is_plain_word(words, number.end):
        return f"{text}.", number.end
    if not number.suffix and (unit := _phrase(words, number.end, _after_numbers())):
        return text + " " * (not unit[0].startswith("°")) + unit[0], unit[1]
    return _suffixed(text, number.suffix), number.end


def _is_likelier_a_word(words: Sequence[str], start: int, number: Number) -> bool:
    if number.end > start + 1 or (start and words[start - 1] in ("saat", "ila")):
        return False
    if number.suffix:
        return number.digits in _AMBIGUOUS and not _ORDINAL.fullmatch(number.suffix)
    if number.digits != "1" or len(words) == 1:
        return False
    following = words[number.end] if number.end < len(words) else ""
    return not (following.startswith(_COUNTED) or _phrase(words, number.end, _after_numbers()))


def _is_plain_word(words: Sequence[str], index: int) -> bool:
    """Before a capital or a digit, or at the end, an ordinal's full stop would be misread."""
    if index == len(words) or words[index] in _SIGNS:
        return False
    return not (whole_number(words, index) or _phrase(words, index, place_forms()))


def _suffixed(text: str, suffix: str) -> str:
    return f"{text}'{suffix}" if suffix else text
