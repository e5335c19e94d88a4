"""Finds the numbers in spoken words: the inverse of `numbers`."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from asr.language.turkish.numbers import ONES, SCALES, TENS, cardinal, suffix_for, with_suffix
from asr.language.turkish.suffixes import CASES, CASES_AFTER_POSSESSIVE, ORDINAL

_VALUES = {
    **{word: value for value, word in enumerate(ONES)},
    **{word: 10 * value for value, word in enumerate(TENS) if word},
    **{word: 1000**power for power, word in enumerate(SCALES) if word},
    "yüz": 100,
}
_ENDINGS: tuple[str, ...] = (*CASES, ORDINAL, "lIk", "DIr", "lArdA", "(s)I")
_ENDINGS += tuple(f"(s)I{case}" for case in CASES_AFTER_POSSESSIVE)


class Number(NamedTuple):
    """Digits, the suffix on their last word, and the index of the word after that."""

    digits: str
    suffix: str
    end: int


@cache
def _forms() -> dict[str, tuple[str, str]]:
    """Each number word with each ending, as the word and the suffix."""
    pairs = [(word, suffix_for(word, ending)) for word in _VALUES for ending in _ENDINGS]
    pairs += [(word, "") for word in _VALUES]
    return {with_suffix([word], suffix)[0]: (word, suffix) for word, suffix in pairs}


def whole_number(words: Sequence[str], start: int) -> Number | None:
    """The longest number at `start`. It counts only if reading it out gives the same words."""
    found, stems, done, group = None, [], 0, 0
    for end in range(start + 1, len(words) + 1):
        if words[end - 1] not in _forms():
            break
        stem, suffix = _forms()[words[end - 1]]
        stems.append(stem)
        value = _VALUES[stem]
        if value >= 1000:
            done, group = done + (group or 1) * value, 0
        else:
            group = (group or 1) * 100 if value == 100 else group + value
        if cardinal(done + group) == stems:
            found = Number(str(done + group), suffix, end)
        elif stem != "bir":  # "bir" may yet turn out to be the start of "bir milyon"
            break
        if suffix:
            break
    return found


def digit_string(words: Sequence[str], start: int) -> Number | None:
    """Zeros and then a number, as after a decimal comma: ``sıfır üç`` is 03."""
    zeros = ""
    while (number := whole_number(words, start + len(zeros))) and number[:2] == ("0", ""):
        zeros += "0"
    if number:
        return number._replace(digits=zeros + number.digits)
    return Number(zeros, "", start + len(zeros)) if zeros else None


def decimals_and_scale(words: Sequence[str], start: int) -> tuple[Number, str] | None:
    """The digits after a decimal comma, and any word that multiplies the whole: ``sekiz milyon``.

    ``bin`` does so only if it comes last, since ``bin dört yüz on beş`` is the digits 1415.
    """
    decimals = digit_string(words, start)
    if decimals is None:
        return None
    for index in range(start + 1, decimals.end):
        stem, _ = _forms()[words[index]]
        is_last = index == decimals.end - 1
        if stem in SCALES and (stem != "bin" or is_last):
            before_scale = digit_string(words[:index], start)
            return before_scale and (before_scale, words[index])
    return decimals, ""
