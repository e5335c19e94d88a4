"""Finds what may be speakers' labels and time stamps in a text. The audio decides if they are."""

import re
from collections.abc import Iterator

_WORD = r"[^\W\d][\w.'’-]{0,30}"
_CAPITAL = "[A-ZÇĞİÖŞÜÂÎ]"
_TITLE = rf"(?i:prof|doç|uzm|yrd|öğr)\.|{_CAPITAL}\w?\."
_CAPITALISED = rf"(?:{_TITLE}|{_CAPITAL}[\w'’-]{{0,30}}|\d{{1,3}}\.?)"
_NAME = rf"{_CAPITALISED}(?:,? {_CAPITALISED}){{0,6}}"
_ASIDE = r"\([^()]{1,60}\)"
_TIME = r"\d{1,3}(?::\d\d){1,3}(?:[.,]\d{1,3})?"
_STAMP = rf"\(?{_TIME}(?: ?(?:--?>|[-–]) ?{_TIME})?\)?(?![\w'’])"
_BEFORE = r"[-–—>*_|\s]{0,6}"
_AFTER = rf"[*_]{{0,2}} {{0,3}}(?:(?:{_ASIDE}|{_STAMP}) ?)?"
_SPEAKER = rf"""(?-x:{_NAME}{_AFTER}(?::(?!\d)|\t|[-–—] |(?<=[)\d])$))
              | (?-x:{_WORD}(?: \w{{1,30}})?{_AFTER}:(?!\d))
              | {_ASIDE}:? | :"""
_LABEL = re.compile(
    rf"""^{_BEFORE} (?: (?-x:{_STAMP}) {_BEFORE} (?:{_SPEAKER})? | {_SPEAKER} | \d{{1,4}}$ ) [*_]*
       | (?<=[.!?…][ ]) (?-x:(?:{_STAMP} )?{_NAME}{_AFTER}:(?!\d))
       | (?<!\S) {_CAPITAL}{{2,30}} (?:[ _](?:{_CAPITAL}{{2,30}}|\d\d?)){{0,2}} :(?!\d)
       | \({_TIME}\) | \#{_TIME}(?:-\d)?\# | (?<!\S)\d\d?:\d\d:\d\d(?:[.,]\d{{1,3}})?(?!\S)""",
    re.VERBOSE,
)
_LONE_NAME = re.compile(_NAME)


def split_labels(line: str, *, is_repeated: bool) -> Iterator[tuple[str, bool]]:
    """The parts of a line, each with whether it looks like a label.

    A name on a line of its own, as in a play, does so if that line `is_repeated`.
    """
    if is_repeated and _LONE_NAME.fullmatch(line):
        yield line, True
        return
    start = 0
    for label in _LABEL.finditer(line):
        if before := line[start : label.start()].strip():
            yield before, False
        yield label[0].strip(), True
        start = label.end()
    if rest := line[start:].strip():
        yield rest, False
