"""The grammar of numbers as they are written.

    quantity = numeral {link numeral} [unit]            3 ila 5 km, 21 Aralık
    numeral  = [sign] [yüzde] figure [suffix]           -3, %85'e
    figure   = clock | telephone | decimal | wholes     14.30, 2,8 milyon, 1500 2000

A numeral takes all the number words that stand together. If one numeral has no sure reading, the
whole quantity keeps its words.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import takewhile
from typing import NamedTuple

from asr.language.tokens import Token
from asr.language.turkish import number_senses as senses
from asr.language.turkish.abbreviations import abbreviations
from asr.language.turkish.numbers import MONTHS, SCALES, cardinal, read_digits, suffix_for
from asr.language.turkish.quantities import MEASURES
from asr.language.turkish.spelling import capitalize
from asr.language.turkish.spoken_numbers import (
    MULTIPLIERS,
    Stems,
    digits_of,
    groupings,
    side_by_side,
    stem_of,
    value_of,
)
from asr.language.turkish.suffixes import CASES, ORDINAL, attach, refit

Parts = list[tuple[str, int]]  # texts, each with the number of words that it stands for

SIGNS = {"eksi": "-", "artı": "+"}
POINTS = {"virgül": ",", "nokta": "."}
_LINKS = ("ila", "bölü", "çarpı", "-")
_WEAK_LINKS = ("ile", "veya", "ya da")  # only before a counted noun or "arasında"
_UNITS = {
    "santigrat derece": "°C",
    "derece santigrat": "°C",
    "kilometre bölü saat": "km/sa",
    "metre bölü saniye": "m/sn",
    "kilogram bölü metrekare": "kg/m²",
    "kilometre": "km",
    "santimetre": "cm",
    "milimetre": "mm",
    "kilogram": "kg",
    "hektopaskal": "hPa",
}
_MOST_WORDS = 40  # of a figure
_CLOCK_REACH = 12  # words after "saat"
_TIMES_OF_DAY = ("sabah", "öğlen", "öğle", "akşam", "gece", "sonra")
_AFTER_CLOCK = ("ile", "ila", "aras", "itibar", "sular", "sıralar", "saatleri")
_NO_CLOCK_BEFORE = re.compile(f"derece|santigrat|hektopaskal|yüzde$|{MEASURES}")


class _Numeral(NamedTuple):
    """The words from `start` up to `end`, and their neighbours, which are empty at a mark."""

    start: int
    end: int
    prefix: str
    stems: Stems
    suffix: str
    before: str
    after: str

    def has_suffix(self, *endings: str) -> bool:
        return any(self.suffix == suffix_for(self.stems[-1], ending) for ending in endings)


def quantity_tokens(
    words: Sequence[str], start: int, is_name: Callable[[int], bool]
) -> list[Token]:
    """The quantity at `start`, in digits or in words; nothing if there is none.

    `is_name` tells whether the word at an index will get a capital.
    """
    if words[start] in MONTHS and _is_year(words, start + 1):
        return [Token(capitalize(words[start]), start, start + 1, is_tied=True)]
    numerals = _linked_numerals(words, start)
    if not numerals:
        return []
    last = numerals[-1]
    numerator = _numerator(words, last)
    parts = [] if numerator else _quantity(words, numerals, is_name)
    if not parts and not numerator and last.end == start + 1:
        return []
    if not parts:
        parts = [(word, 1) for word in words[start : (numerator or last).end]]
        if not last.suffix and senses.is_month(last.after):
            parts.append((_units()[last.after,], 1))
    tokens = []
    for text, count in parts:
        tokens.append(Token(text, start, start + count, is_tied=True))
        start += count
    if start == last.end:
        is_tied = tokens[-1].text.endswith(".") or (
            not last.suffix and senses.is_counted(last.after)
        )
    else:
        is_tied = words[start - 1] in MONTHS and _is_year(words, start)
    return [*tokens[:-1], tokens[-1]._replace(is_tied=is_tied)]


def word_at(words: Sequence[str], index: int) -> str:
    """The word there, or nothing at a mark or beyond either end."""
    return words[index] if 0 <= index < len(words) and words[index].isalpha() else ""


def _numeral(words: Sequence[str], start: int) -> _Numeral | None:
    index = start
    prefix = SIGNS.get(word_at(words, index), "")
    index += len(prefix)
    if word_at(words, index) == "yüzde" and stem_of(word_at(words, index + 1)):
        prefix += "%"
        index += 1
    stems: list[str] = []
    suffix = ""
    while not suffix and (word := word_at(words, index)):
        is_inside = bool(stems) and bool(stem_of(word_at(words, index + 1)))
        if word == "yüzde" and is_inside:  # "iki yüzde beş" is 2 and 5%, or in 200 and 5
            if "%" in prefix or not value_of((*stems[-_MOST_WORDS:], "yüz")):
                break
            stems.append(word)
        elif stem := stem_of(word):
            stems.append(stem)
            suffix = word[len(stem) :]
        elif (word in POINTS and is_inside) or (stems and word.startswith(("buçu", "çeyre"))):
            stems.append(word)
        else:
            break
        index += 1
    before = word_at(words, start - 1)
    if not stems or (prefix[:1] in ("-", "+") and before in SIGNS):
        return None
    return _Numeral(start, index, prefix, tuple(stems), suffix, before, word_at(words, index))


def _linked_numerals(words: Sequence[str], start: int) -> list[_Numeral]:
    numerals = []
    numeral = _numeral(words, start)
    while numeral:
        numerals.append(numeral)
        size = 2 if numeral.after == "ya" else 1
        link = " ".join(words[numeral.end : numeral.end + size])
        is_arithmetic = link in SIGNS and not numeral.prefix
        if numeral.suffix or not (link in _LINKS or link in _WEAK_LINKS or is_arithmetic):
            break
        numeral = _numeral(words, numeral.end + size)
        if numeral and link in _WEAK_LINKS:
            is_range = numeral.after.startswith("aras") or senses.is_counted(numeral.after)
            has_multiplier = numeral.stems[-1] in MULTIPLIERS  # which may be that of both
            numeral = numeral if is_range or has_multiplier else None
    return numerals


def _numerator(words: Sequence[str], numeral: _Numeral) -> _Numeral | None:
    """The ``iki`` of ``üçte iki``, if the numeral is the denominator of a fraction."""
    if not numeral.has_suffix("DA") or numeral.prefix or numeral.before == "saat":
        return None
    following = _numeral(words, numeral.end)
    share = following and not following.prefix and value_of(following.stems)
    return following if share and share < (value_of(numeral.stems) or 0) <= 20 else None


def _is_year(words: Sequence[str], start: int) -> bool:
    numeral = _numeral(words, start)
    if not numeral or numeral.prefix or senses.is_measure(numeral.after):
        return False
    return 1400 < (value_of(numeral.stems) or 0) < 2100


def _quantity(
    words: Sequence[str], numerals: list[_Numeral], is_name: Callable[[int], bool]
) -> Parts:
    """The numerals in digits, with their links and their unit; nothing if one is doubtful."""
    first = numerals[0]
    last = numerals[-1]
    if first is last and last.has_suffix(ORDINAL) and not last.prefix:
        # Before a capital or a digit, the ordinal's stop would seem to end a sentence.
        following = last.after and not _numeral(words, last.end) and not is_name(last.end)
        value = value_of(last.stems)
        if value and following and value < 10_000:
            return [(f"{value}.", len(last.stems))]
    after = (last.after, word_at(words, last.end + 1))
    spoken = tuple(words[first.start : last.end])
    if senses.is_other_word(first.before, spoken, after) or last.after in abbreviations().readings:
        return []
    parts: Parts = []
    low = 0
    end = first.start
    for numeral in numerals:
        written = _written(words, numeral, low)
        if not written:
            return []
        parts += [(link, 1) for link in words[end : numeral.start]] + written
        low = value_of(tuple(takewhile(lambda stem: stem not in POINTS, numeral.stems))) or 0
        end = numeral.end
    return parts if last.suffix else _with_unit(parts, words, last)


def _written(words: Sequence[str], numeral: _Numeral, low: int) -> Parts:
    """One numeral in digits. `low` is the number before it in a range, or zero."""
    spoken = tuple(words[numeral.end - len(numeral.stems) : numeral.end])
    if len(spoken) > _MOST_WORDS or senses.is_never_digits(numeral.before, spoken):
        return []
    if clock := _clock(words, numeral):
        return [(clock, len(spoken))]
    parts = _telephone(numeral) or _decimal(numeral) or _wholes(numeral.stems, low)
    if parts:
        text, count = parts[0]
        parts[0] = (numeral.prefix + text, count + len(numeral.prefix))
        text, count = parts[-1]
        parts[-1] = (_suffixed(text, numeral.suffix), count)
    return parts


def _clock(words: Sequence[str], numeral: _Numeral) -> str:
    readings = [*groupings(numeral.stems, (2, 2)), *groupings(numeral.stems, (1, 2))]
    if not readings or numeral.prefix or _NO_CLOCK_BEFORE.match(numeral.after):
        return ""
    hour, minute = readings[0]
    text = f"{hour:0>2}.{minute}"
    if text > "24.00" or minute >= "60" or not numeral.has_suffix("", *CASES, "DIr", "(y)DI"):
        return ""
    if not _is_time(words, numeral, hour, minute):
        return ""
    last = cardinal(int(hour))[-1] if minute == "00" else numeral.stems[-1]
    return _suffixed(text, refit(last, numeral.suffix)[len(last) :])


def _is_time(words: Sequence[str], numeral: _Numeral, hour: str, minute: str) -> bool:
    """Whether anything says that two numbers are a time, and not a rough count like 15 or 20."""
    is_followed = bool(numeral.suffix) or numeral.after.startswith(_AFTER_CLOCK)
    if not is_followed and senses.is_counted(numeral.after):
        return False
    has_zeros = minute == "00" or (len(hour) == 2 and hour < "10")
    if has_zeros or numeral.before == "saat" or numeral.after.startswith(("sular", "sıralar")):
        return True
    if _follows_a_time(words, numeral.start):
        return is_followed or numeral.before in ("ile", "ila", "ve", "veya", "")
    # A range or a score has its two numbers close together.
    is_unlike_a_range = int(minute) % 5 == 0 and int(minute) >= max(30, int(hour) + 10)
    if numeral.before in _TIMES_OF_DAY:
        return is_followed and is_unlike_a_range
    return numeral.has_suffix("DA") and int(hour) > 10 and is_unlike_a_range


def _follows_a_time(words: Sequence[str], start: int) -> bool:
    """Whether a time with its hour and minutes came a little before, as ``saat dokuz otuz``."""
    places = range(max(0, start - _CLOCK_REACH), start)
    numerals = (_numeral(words, place + 1) for place in places if words[place] == "saat")
    return any(each and len(side_by_side(each.stems)) != 1 for each in numerals)


def _telephone(numeral: _Numeral) -> Parts:
    readings = list(groupings(numeral.stems, (1, 3, 3, 2, 2)))
    if len(readings) != 1 or numeral.prefix:  # "otuz iki yüz on" may be 32 110 or 30 210
        return []
    zero, area, *groups = readings[0]
    if zero != "0" or area[0] not in "23458":
        return []
    return [(group, len(read_digits(group))) for group in (zero + area, *groups)]


def _decimal(numeral: _Numeral) -> Parts:
    stems = numeral.stems
    point = next((index for index, stem in enumerate(stems) if stem in POINTS), 0)
    whole = value_of(stems[:point])
    if whole is None or senses.is_month(numeral.after):
        return []
    # A scale multiplies the whole, but for the "bin" among the digits of 3,1415.
    scales = [index for index in range(point + 2, len(stems)) if stems[index] in SCALES]
    end = scales[0] if scales else len(stems)
    if end < len(stems) - 1 and stems[end] == "bin":
        if len(scales) > 1 or len(digits_of(stems[point + 1 : end])) < 3:
            return []
        end = len(stems)
    decimals = digits_of(stems[point + 1 : end])
    rest = _wholes(stems[end + 1 :], 0)
    if not decimals or (stems[end + 1 :] and not rest):
        return []
    if stems[point] == "nokta":  # 7.250 would be thousands, and 10.25 a time
        is_measured = end < len(stems) and stems[end] in ("milyon", "milyar")
        is_measured |= not numeral.suffix and end == len(stems) and _is_metric(numeral.after)
        if whole > 999 or len(decimals) > (2 if is_measured or whole > 24 or numeral.prefix else 1):
            return []
    text = _grouped(whole) + POINTS[stems[point]] + decimals
    return [(text, end), *((scale, 1) for scale in stems[end : end + 1]), *rest]


def _is_metric(word: str) -> bool:
    return senses.is_counted(word) and bool(re.match(f"derece|{MEASURES}", word))


def _wholes(stems: Stems, low: int) -> Parts:
    values = side_by_side(stems)
    if len(values) > 1:
        # "beş on" is a rough count, and "200 300" would be read as one number.
        is_rough = any(value < 100 and len(cardinal(value)) == 1 for value in values)
        is_fused = any(len(_whole(value)[0][0]) == 3 for value in values[1:])
        return [] if is_rough or is_fused else [part for each in values for part in _whole(each)]
    if values and 100 < values[0] < 10_000 and 0 < low < int(str(values[0])[0]):
        # The multiplier may be that of both: "üç ila dört bin".
        return _with_scales(values[0]) if values[0] % 1000 == 0 else []
    return _whole(values[0]) if values else []


def _whole(value: int) -> Parts:
    is_round = value >= 10_000 and value % 1000 == 0 and value // 1000 % 1000 != 1
    return _with_scales(value) if is_round else [(_grouped(value), len(cardinal(value)))]


def _with_scales(value: int) -> Parts:
    """As in ``2 milyon 500 bin``."""
    parts = []
    for power in range(len(SCALES) - 1, 0, -1):
        if group := value // 1000**power % 1000:
            parts += [(str(group), len(cardinal(group))), (SCALES[power], 1)]
    return parts


def _grouped(value: int) -> str:
    return f"{value:,}".replace(",", ".") if value >= 10_000 else str(value)


def _suffixed(text: str, suffix: str) -> str:
    return f"{text}'{suffix}" if suffix and not text.isalpha() else text + suffix


def _with_unit(parts: Parts, words: Sequence[str], numeral: _Numeral) -> Parts:
    text, count = parts[-1]
    for size in (3, 2, 1):
        spoken = tuple(words[numeral.end : numeral.end + size])
        unit = _units().get(spoken)
        if not unit or word_at(words, numeral.end + len(spoken)) == "bölü":
            continue
        if unit.startswith("°"):
            return parts if text.isalpha() else [*parts[:-1], (text + unit, count + len(spoken))]
        if not senses.is_month(spoken[0]) or (text.isdigit() and 1 <= int(text) <= 31):
            return [*parts, (unit, len(spoken))]
    return parts


@cache
def _units() -> dict[tuple[str, ...], str]:
    """Units and months in each case."""
    forms = {}
    for spoken, symbol in {**_UNITS, **{month: capitalize(month) for month in MONTHS}}.items():
        for ending in ("", *CASES, "lIk", "DIr") if spoken in _UNITS else ("", *CASES):
            form = attach(spoken, ending, vowel="e" if spoken.endswith("saat") else None)
            forms[tuple(form.split())] = f"{symbol}'{form[len(spoken) :]}".removesuffix("'")
    return forms
