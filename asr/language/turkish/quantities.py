"""Reads out what is written in digits: dates, times, and numbers with their signs and units."""

import re

from asr.language.turkish.abbreviations import abbreviations
from asr.language.turkish.numbers import MONTHS, cardinal, ordinal, read_digits, with_suffix
from asr.language.turkish.spelling import fold
from asr.language.turkish.suffixes import refit

LETTER = r"[^\W\d_²³¹½¼¾]"

# 0532 123 45 67, however its groups are divided, or with the country's +90.
TELEPHONE = r"""(?: 0 | \+90 ) [ ]? \(? [2-58][0-9]{2} \)? (?: [ .-]? [0-9]{3} )
                (?: [ .-]? [0-9]{2} ){2} (?![0-9])"""

_DAY, _MONTH = "(?:0?[1-9]|[12][0-9]|3[01])", "(?:0?[1-9]|1[0-2])"
_END = r"(?![0-9]|[.,:][0-9])"
_AFTER_TIME_WORD = "(?i:{})".format(
    "|".join(f"(?<={word}[ ])" for word in ("saat", "sabah", "akşam", "gece", "öğlen", "sonra"))
)
# A number such as 10.25 before one of these is no time of day.
MEASURES = r"(?:kilo|santi|mili)?(?:metre|gram|litre)|(?:kilo|santim|ton|lira|dolar|avro|euro)\b"
MEASURES += r"|(?:milyon|milyar|puan|saniye|şiddetinde|büyüklüğünde|oranında)"
# Numbers may stand side by side. So a group must be round or one of several, in no row of numbers.
_SPACED_THOUSANDS = r"""(?<![0-9][ ]) [1-9][0-9]{0,2}
                        (?: (?:[ ][0-9]{3}){2,5} | [ ](?:0[0-9]{2}|[1-9]00) )
                        (?:,[0-9]++)? (?![.: ]?[0-9])"""
_LETTER_NAMES = {"H": "ha", "K": "ka", "Q": "kü", "W": "ve", "X": "iks"}
_SIGNS = {"-": ["eksi"], "+": ["artı"], "±": ["artı", "eksi"]}
_SHARES = {"%": "yüzde", "‰": "binde"}
_JOINERS = {"-": "ila", "/": "bölü", "x": "çarpı", "×": "çarpı", "*": "çarpı"}
_FRACTIONS = {"½": ("yarım", "buçuk"), "¼": ("çeyrek", "çeyrek"), "¾": ("üç çeyrek", "üç çeyrek")}
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+")
# Suffixes that are often written on a number with no apostrophe.
_BARE_SUFFIX = r"[ıiuü]?nc[ıiuü]|l[ıiuü]k?|[dt][ae]n?|l[ae]r[a-zıü]{0,5}|ş?[ae]r|y?[aeıiuü]"
# After "3." a capital usually starts a new sentence, but not when it starts one of these.
_ORDERED = re.compile(r"(bölge|dünya|yüzyıl|ordu|kolordu|cadde|sokak|lig|madde|sınıf)\b")
_NEXT_WORD = re.compile(rf" {{0,3}}({LETTER}{{1,30}})")


def quantity_pattern() -> str:
    """A regular expression for one date, time or number. `read_quantity` takes its matches."""
    unit = abbreviations().units
    return rf"""
        (?: (?P<day>{_DAY}) (?P<mark>[./-]) (?P<month>{_MONTH}) (?P=mark) (?P<year>[12][0-9]{{3}})
          | (?P<iso_year>[12][0-9]{{3}}) - (?P<iso_month>0[1-9]|1[0-2]) - (?P<iso_day>{_DAY})
        ) {_END}
      | (?P<hour> (?:[01]?[0-9]|2[0-4])(?=:) | [01][0-9] | 2[0-4] | {_AFTER_TIME_WORD}[0-9]
                 | [0-9](?=\.[0-5][05]'[dt][ae]n?\b) )
        [:.] (?P<minute>[0-5][0-9]) (?: : (?P<second>[0-5][0-9]) )? {_END}
        (?! [ ]? (?:(?-x:{unit}) | % | derece | (?:{MEASURES})) )
      | (?: (?<![\w%)']) (?P<sign>[-+±]) )?
        (?: (?P<share>[%‰]) [ ]? (?P<inner_sign>-)? | (?P<currency>[₺$€£]) [ ]? )?
        (?: (?P<number> {_SPACED_THOUSANDS} | [0-9]++(?:[.,][0-9]++)*+ )
            (?: [ ]? (?P<and_fraction>[½¼¾]) )?
          | (?P<fraction>[½¼¾]) )
        (?(currency) (?P<scales> (?:[ ](?:bin|milyon|milyar|trilyon)\b)*+ ) )
        (?: (?! (?<![0-9]{{2}}) (?<=[2-6]) G (?!\w) )
            [ ]? (?P<unit>(?-x:{unit})) (?:\.(?='))?
          | [ ]? (?P<late_share>[%‰]) (?![ ]?[0-9])
          | (?P<letter>[A-Z]) (?!\w) | (?P<dot>\.) (?![.0-9])
          | (?P<bare>{_BARE_SUFFIX}) (?!\w) )?
    """


def joiner_pattern() -> str:
    """What stands between two quantities, as in ``2-4``, ``2 - 4`` and ``1/2``."""
    return r"(?P<joiner> (?:[-/x×*] | [ ][-/x×*][ ] | -[ ]) (?=[-+%]?[0-9]) )?"


def read_quantity(match: re.Match[str], suffix: str) -> list[str]:
    """The words of one quantity, with `suffix` on the last."""
    if year := match["year"] or match["iso_year"]:
        day, month = match["day"] or match["iso_day"], match["month"] or match["iso_month"]
        date = [*cardinal(int(day)), MONTHS[int(month) - 1], *cardinal(int(year))]
        return with_suffix(date, suffix)
    if match["hour"]:
        return _read_time(match, suffix)
    words = [*_SIGNS.get(match["sign"], ())]
    if share := match["share"] or match["late_share"]:
        words += [_SHARES[share], *_SIGNS.get(match["inner_sign"], ())]
    if match["fraction"]:
        words += _FRACTIONS[match["fraction"]][0].split()
    else:
        words += _read_number(match["number"].replace(" ", "."))
        words += _FRACTIONS[match["and_fraction"]][1].split() if match["and_fraction"] else []
    if unit := match["unit"] or match["currency"]:
        return words + (match["scales"] or "").split() + abbreviations().read(unit, suffix)
    if letter := match["letter"]:  # 3G, 5A
        name = fold(letter) if letter in "AEIOU" else _LETTER_NAMES.get(letter, fold(letter) + "e")
        return [*words, name + suffix]
    if match["dot"] and _is_ordinal(match, suffix):
        words = ordinal(words)
        return [*words[:-1], refit(words[-1], re.sub("^[ıiuü]?nc[ıiuü]", "", suffix))]
    return with_suffix(words, fold(match["bare"] or "") + suffix)


def read_telephone(written: str, suffix: str) -> list[str]:
    """In groups of three, three, two and two digits, as Turkish numbers are said."""
    digits = re.sub("[^0-9]", "", written)
    groups = digits[:-10], digits[-10:-7], digits[-7:-4], digits[-4:-2], digits[-2:]
    words = [word for group in groups for word in read_digits(group)]
    return with_suffix(_SIGNS.get(written[0], []) + words, suffix)


def read_joiner(match: re.Match[str]) -> list[str]:
    """The word for the sign after a quantity, if there is one."""
    sign = (match["joiner"] or "").strip()
    is_code = (match["number"] or "").startswith("0") and match["number"][1:2].isdigit()
    is_pair = sign == "/" and (match["unit"] or match.string[match.end()] in "-+")  # 12°/-3°
    return [_JOINERS[sign]] if sign and not is_code and not is_pair else []


def follows_ordinals(word: str) -> bool:
    """Whether a number and a full stop before this word are an ordinal, despite its capital."""
    return (len(word) > 1 and word[:2].isupper()) or bool(_ORDERED.match(fold(word)))


def _read_time(match: re.Match[str], suffix: str) -> list[str]:
    parts = [match["minute"], match["second"] or "00"]
    while parts and parts[-1] == "00":
        parts.pop()
    words = cardinal(int(match["hour"])) + [word for part in parts for word in read_digits(part)]
    # Writers disagree on whether the suffix of 15.00 suits the hour or the zeros.
    return with_suffix(words, refit(words[-1], suffix)[len(words[-1]) :])


def _read_number(written: str) -> list[str]:
    """Full stops group thousands, and one comma is the decimal mark. More commas make a list."""
    parts = written.split(",")
    if len(parts) == 2 and (parts[1].isdigit() and _is_whole(parts[0])):
        return [*read_digits(parts[0].replace(".", "")), "virgül", *read_digits(parts[1])]
    if len(parts) > 2 and _THOUSANDS.fullmatch(".".join(parts)):
        parts = ["".join(parts)]
    words = []
    for part in parts:
        for index, digits in enumerate(
            [part.replace(".", "")] if _is_whole(part) else part.split(".")
        ):
            words += ["nokta"] * (index > 0) + read_digits(digits)
    return words


def _is_whole(written: str) -> bool:
    return written.isdigit() or bool(_THOUSANDS.fullmatch(written))


def _is_ordinal(match: re.Match[str], suffix: str) -> bool:
    """Whether the full stop after a number makes it an ordinal, or ends a sentence."""
    if match["sign"] or match["share"] or not _is_whole(match["number"] or ""):
        return False
    text, start, end = match.string, match.start(), match.end("dot")
    if suffix or match["joiner"] or text[end : end + 1] == ",":
        return True
    following = _NEXT_WORD.match(text, end)
    if not following:
        return False
    before = text[max(0, start - 3) : start].rstrip()
    starts_sentence = not before or before[-1] in '.!?("'
    word = following[1]
    is_shouted = len(word) > 1 and word.isupper() and len(match["number"]) < 4
    return word[0].islower() or starts_sentence or is_shouted or bool(_ORDERED.match(fold(word)))
