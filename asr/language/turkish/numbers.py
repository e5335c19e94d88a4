"""Whole numbers as Turkish words."""

from asr.language.turkish.spelling import VOWELS
from asr.language.turkish.suffixes import ORDINAL, attach

ONES = ("sıfır", "bir", "iki", "üç", "dört", "beş", "altı", "yedi", "sekiz", "dokuz")
TENS = ("", "on", "yirmi", "otuz", "kırk", "elli", "altmış", "yetmiş", "seksen", "doksan")
SCALES = ("", "bin", "milyon", "milyar", "trilyon", "katrilyon")
MONTHS: tuple[str, ...] = ("ocak", "şubat", "mart", "nisan", "mayıs", "haziran")
MONTHS += ("temmuz", "ağustos", "eylül", "ekim", "kasım", "aralık")


def read_digits(digits: str) -> list[str]:
    """Read a run of digits. Leading zeros are spoken, and a very long run goes digit by digit."""
    significant = digits.lstrip("0")
    if len(significant) > 3 * len(SCALES):
        return [ONES[int(digit)] for digit in digits]
    zeros = [ONES[0]] * (len(digits) - len(significant))
    return zeros + (cardinal(int(significant)) if significant else [])


def cardinal(number: int) -> list[str]:
    """The words of a number from 0 to below 10**18. 100 and 1000 take no ``bir``."""
    if number == 0:
        return [ONES[0]]
    words: list[str] = []
    for power in reversed(range(len(SCALES))):
        group = number // 1000**power % 1000
        if group:
            hundreds, tens, ones = group // 100, group // 10 % 10, group % 10
            words += [ONES[hundreds]] * (hundreds > 1) + ["yüz"] * (hundreds > 0)
            words += [TENS[tens]] * (tens > 0)
            words += [ONES[ones]] * (ones > 0 and (group, power) != (1, 1))
            words += [SCALES[power]] * (power > 0)
    return words


def with_suffix(words: list[str], suffix: str) -> list[str]:
    """Join a written suffix to a number's last word: ``4'e`` is ``dörde``."""
    last = words[-1]
    if suffix[:1] in VOWELS:
        if last == "dört":
            last = "dörd"
        elif last[-1] in VOWELS and suffix[1:3] == "nc":  # 2'inci, for 2'nci
            suffix = suffix[1:]
    return [*words[:-1], last + suffix]


def suffix_for(word: str, pattern: str) -> str:
    """The letters that a suffix pattern adds to a word."""
    return attach(word, pattern)[len(word) :]


def ordinal(words: list[str]) -> list[str]:
    """Turn a number's words into its ordinal's."""
    return with_suffix(words, suffix_for(words[-1], ORDINAL))
