"""Reads the values of spoken number words: the inverse of `numbers`."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import product

from asr.language.turkish.numbers import ONES, SCALES, TENS, cardinal, suffix_for, with_suffix
from asr.language.turkish.suffixes import CASES, CASES_AFTER_POSSESSIVE, ORDINAL

Stems = tuple[str, ...]  # number words without their suffixes

_VALUES = {
    **{word: value for value, word in enumerate(ONES)},
    **{word: 10 * value for value, word in enumerate(TENS) if word},
    **{word: 1000**power for power, word in enumerate(SCALES) if word},
    "yüz": 100,
}
MULTIPLIERS = ("yüz", *SCALES[1:])
_ENDINGS: tuple[str, ...] = ("lI", "DIr", "(y)DI", "(y)mIş", "(y)sA", "(y)ken", "(ş)Ar", "(ş)ArlI")
_ENDINGS += (*CASES, "DAydI", "DAdIr", "(s)I", *(f"(s)I{case}" for case in CASES_AFTER_POSSESSIVE))
_ENDINGS += tuple(f"lAr{case}" for case in ("", "I", "A", "DA", "DAn", "In", "lA", "DAki", "CA"))
_OPEN_ENDINGS = (ORDINAL, "lIk", "lIğ", "(I)mIz", "(I)nIz")  # any suffixes may follow


def _inflected(endings: tuple[str, ...]) -> dict[str, str]:
    """Each number word with each ending, and its stem."""
    pairs = product(_VALUES, endings)
    return {with_suffix([stem], suffix_for(stem, ending))[0]: stem for stem, ending in pairs}


@cache
def _forms() -> tuple[dict[str, str], re.Pattern[str]]:
    return _inflected(("", *_ENDINGS, *_OPEN_ENDINGS)), re.compile(
        "|".join(_inflected(_OPEN_ENDINGS))
    )


@lru_cache(maxsize=2**14)
def stem_of(word: str) -> str:
    """The number word that `word` is a form of, or nothing: ``dörde`` gives ``dört``."""
    stems, open_forms = _forms()
    opening = open_forms.match(word)
    return stems.get(opening[0] if opening else word, "")


def value_of(stems: Stems) -> int | None:
    """The number that is read out as exactly these words."""
    done = 0
    group = 0
    for stem in stems:
        value = _VALUES.get(stem, 0)
        if value >= 1000:
            done += (group or 1) * value
            group = 0
        else:
            group = (group or 1) * 100 if value == 100 else group + value
    return done + group if tuple(cardinal(done + group)) == stems else None


def is_one_number(word: str, following: str) -> bool:
    """Whether two words can stand so inside one number, as ``on`` and ``ikide`` do."""
    pair = (word, stem_of(following))
    return bool(value_of(pair) or (word in SCALES[2:] and value_of(("bir", *pair))))


def digits_of(stems: Stems) -> str:
    """Zeros and then a number, or nothing if they are not that: ``sıfır üç`` is 03."""
    zeros = next((index for index, stem in enumerate(stems) if stem != ONES[0]), len(stems))
    if zeros == len(stems):
        return "0" * zeros
    value = value_of(stems[zeros:])
    return "0" * zeros + str(value) if value else ""


def groupings(stems: Stems, lengths: tuple[int, ...]) -> Iterator[tuple[str, ...]]:
    """Each way to read the words as groups of so many digits."""
    if not lengths and not stems:
        yield ()
    for cut in range(1, min(len(stems), 4) + 1) if lengths else ():
        digits = digits_of(stems[:cut])
        if len(digits) == lengths[0]:
            yield from ((digits, *rest) for rest in groupings(stems[cut:], lengths[1:]))


def side_by_side(stems: Stems) -> list[int]:
    """The numbers in a row of number words, or none if it is unclear where they part."""
    values = []
    start = 0
    while start < len(stems):
        if start and stems[start] in MULTIPLIERS:  # it may multiply the words before it
            return _as_range(stems)
        end = start + 1
        while end < len(stems) and value_of(stems[start : end + 1]):
            end += 1
        value = value_of(stems[start:end])
        if value is None:
            return []
        values.append(value)
        start = end
    return values


def _as_range(stems: Stems) -> list[int]:
    """The closest two that rise: ``bin beş yüz iki bin`` is 1500 and 2000, not 1502 and 1000."""
    pairs = [(value_of(stems[:cut]), value_of(stems[cut:])) for cut in range(1, len(stems))]
    rising = [[low, high] for low, high in pairs if low and high and low < high <= 3 * low]
    return min(rising, key=lambda pair: pair[1] / pair[0], default=[])
