"""Where a line of written Turkish may be broken."""

import re
from collections.abc import Sequence

from asr.language.bonds import Bond, after_number, bond_between
from asr.language.turkish.numbers import MONTHS, ONES, SCALES, TENS
from asr.language.turkish.sentences import takes_a_full_stop
from asr.language.turkish.spelling import fold

_CONJUNCTION = re.compile("ve|veya|veyahut|yahut|ya|hem|ama|fakat|lakin|ancak|çünkü|oysa|yani")
_DOUBLE_CONJUNCTION = re.compile("ya da|hem de|ne de")
_DETERMINER = re.compile("bu|şu|her|hiçbir|birkaç|bazı|en|daha|çok")
_CLITIC = re.compile(
    "d[ae]|ki|ise|bile|dahi|idi|imiş|değil(?:dir|di)?"
    "|m[ıiuü](?:y[ıiuü][mz]|s[ıiuü]n(?:[ıiuü]z)?|d[ıiuü]r|yd[ıiuü][mnk]?|ym[ıiuü]ş)?"
)
_POSTPOSITION = re.compile(
    "ile|için|gibi|kadar|göre|rağmen|karşın|karşı|dolayı|ötürü|beri|itibaren|itibarıyla|üzere"
    "|boyunca|önce|sonra|diye|dek|değin|olarak|nedeniyle|yüzünden|tarafından|hakkında|arasında"
)
_ORDINAL = re.compile(r"\d{1,3}\.")
_NUMBER_WORDS = frozenset((*ONES, *TENS, *SCALES, "yüz", "buçuk", "yarım")) - {""}
_BEFORE_NUMBER = re.compile("|".join(("yüzde|binde|eksi|artı|saat|saatte|metrekareye", *MONTHS)))
_BETWEEN_NUMBERS = re.compile("ile|virgül|nokta|çarpı|[-–x×]")
_INSIDE_QUANTITY = re.compile(r"(?:il[aâ]|bölü|santigrat) .*|.* (?:il[aâ]|bölü|kare|küp|lirası\w*)")


def bonds(tokens: Sequence[str]) -> list[Bond]:
    """The bond after each token but the last."""
    words = ["", *(fold(token).lstrip("\"'“‘«(") for token in tokens)]
    return [_bond(tokens[n], tokens[n + 1], words[n : n + 3]) for n in range(len(tokens) - 1)]


def _bond(left: str, right: str, words: Sequence[str]) -> Bond:
    """`words` are the token before these two and the two themselves, in lower case."""
    before, word, after = words
    after = after.rstrip(".?!…,;:\"'”’»)")
    if _ORDINAL.fullmatch(left) or word in _NUMBER_WORDS:
        return after_number(right)
    if left[0].isupper() and left.endswith(".") and takes_a_full_stop(left[:-1]):
        return Bond.NAME  # Doç. Ayşe, II. Mahmut
    if _is_in_quantity(before, word, after):
        return Bond.TIED
    if _CONJUNCTION.fullmatch(word) or _DOUBLE_CONJUNCTION.fullmatch(f"{before} {word}"):
        return Bond.TIED
    bond = bond_between(left, right)
    if bond == Bond.NAME and "'" in word:  # a suffix ends a name
        bond = Bond.WORD_END
    if bond != Bond.WORD_END:
        return bond
    if _CLITIC.fullmatch(after) or _POSTPOSITION.fullmatch(after) or _DETERMINER.fullmatch(word):
        return Bond.CLOSE
    return Bond.PHRASE_END if _CONJUNCTION.fullmatch(after) else bond


def _is_in_quantity(before: str, word: str, after: str) -> bool:
    if word[-1:].isalpha() and _INSIDE_QUANTITY.fullmatch(f"{word} {after}"):
        return True
    if word[-1:].isdigit():
        return after.partition("'")[0] in MONTHS
    is_range = _is_number(before) and _BETWEEN_NUMBERS.fullmatch(word)
    return _is_number(after) and bool(is_range or _BEFORE_NUMBER.fullmatch(word))


def _is_number(word: str) -> bool:
    return word in _NUMBER_WORDS or word.lstrip("-−+%")[:1].isdigit()
