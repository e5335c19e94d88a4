"""Abbreviations and units, from ``lexicon/turkish.abbreviations``."""

import re
from functools import cache
from typing import NamedTuple

from asr.formats.text import read_lines
from asr.language.turkish.spelling import fold
from asr.language.turkish.suffixes import refit
from asr.runtime.resources import packaged

_AFTER_NUMBER = "9 "
_FRONT_HARMONY = ("saat", "kilovatsaat")


class Abbreviations(NamedTuple):
    """Readings by folded form, and regular expressions that match the forms."""

    readings: dict[str, list[str]]
    anywhere: str
    units: str  # what may follow a number

    def read(self, form: str, suffix: str) -> list[str]:
        """The words of an abbreviation, with its suffix fitted to the last of them."""
        *words, last = self.readings[_key(form)]
        return [*words, refit(last, suffix, vowel="e" if last in _FRONT_HARMONY else None)]


@cache
def abbreviations() -> Abbreviations:
    """Read the packaged table."""
    readings, anywhere, units = {}, [], []
    for _, line in read_lines(packaged("lexicon", "turkish.abbreviations"), comment="#"):
        written, _, words = line.partition(": ")
        form = written.removeprefix(_AFTER_NUMBER)
        readings[_key(form)] = words.split()
        anywhere += [form] * (form == written)
        units += [form] * (not form.endswith("."))
    return Abbreviations(readings, _any_of(anywhere), _any_of(units))


def _key(form: str) -> str:
    return fold(form).replace("ı", "i").replace(" ", "")


def _any_of(forms: list[str]) -> str:
    """Longest first. A form that ends in a letter must end the word."""
    patterns = [
        "".join(map(_either_case, form)) + r"(?![^\W_])" * form[-1].isalnum()
        for form in sorted(forms, key=len, reverse=True)
    ]
    return "|".join(patterns)


def _either_case(letter: str) -> str:
    if letter.islower():
        return "[iıİI]" if letter in "iı" else f"[{letter}{letter.upper()}]"
    return {"°": "° ?", "/": " ?/ ?"}.get(letter, re.escape(letter))
