"""How closely two written tokens belong together, as their marks, capitals and digits show."""

import re
from enum import IntEnum

_CLOSERS = "\"'”’»)]"
_LEADING = re.compile(r"[-–—(\[“‘«¿¡%₺$€£+]+")
_TITLE = re.compile(r"(?:[A-Z]|Dr|Mrs?|Ms|Prof|St)\.")


class Bond(IntEnum):
    """What lies between two tokens, from the best place for a line break to the worst."""

    SENTENCE_END = 0
    CLAUSE_END = 1
    PHRASE_END = 2  # before a conjunction
    WORD_END = 3
    CLOSE = 4  # before a clitic or a postposition, or after a determiner
    NAME = 5
    TIED = 6  # after a conjunction or a title, or inside a quantity


def bond_between(left: str, right: str) -> Bond:
    """The rules that hold in any language."""
    last = left.rstrip(_CLOSERS)[-1:]
    if _LEADING.fullmatch(left) or _TITLE.fullmatch(left) or _is_trailing(right):
        return Bond.TIED
    if last in tuple(".?!…") and not right[0].islower():
        return Bond.SENTENCE_END
    if left[-1].isdigit():
        return after_number(right)
    if left[-1] in ".?!…,;:—)”»" or last in tuple(".?!…,;:") or right[0] in "(—–":
        return Bond.CLAUSE_END
    is_capital = left.lstrip("\"'“‘«(")[:1].isupper()
    return Bond.NAME if is_capital and right[0].isupper() else Bond.WORD_END


def after_number(token: str) -> Bond:
    """A number belongs to what it counts. A capital may be a month's, or a new sentence's."""
    return Bond.NAME if token[1:2].islower() and token[0].isupper() else Bond.TIED


def _is_trailing(token: str) -> bool:
    return not token.strip(_CLOSERS + ".?!…,;:")
