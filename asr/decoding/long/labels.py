"""Takes speakers' labels and time stamps out of a text, unless they are spoken."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from asr.language.lexicon import Lexicon

_CAPITAL = "[A-ZÇĞİÖŞÜÂÎ]"
_WORD = rf"(?:(?i:prof|doç|uzm|yrd)\.|{_CAPITAL}\w?\.|{_CAPITAL}[\w'’-]{{0,30}}+|\d{{1,3}}+\.?)"
_NAME = rf"{_WORD}(?:,?[ ]{_WORD}){{0,6}}"
_ASIDE = r"\([^()\n]{1,60}\)"
_TIME = r"\d{1,3}(?::\d\d){1,3}(?:[.,]\d{1,3})?"
_STAMP = rf"\(?{_TIME} (?:[ ]?(?:--?>|[-–])[ ]?{_TIME})? \)? (?![\w'’:])"
_GAP = r"(?:[-–—>*_|\t ]|\[[^\[\]\n]{1,60}\]){0,12}+"
_COLON = rf"[*_]{{0,2}} [ ]{{0,3}} (?:(?:{_ASIDE}|{_STAMP})[ ]?)? :(?!\d) [*_]*"
_SPEAKER = rf"""(?: {_NAME} | [^\W\d]\w{{0,30}}(?:[ ]\w{{1,30}})? )? {_COLON} | {_ASIDE}
              | {_NAME} (?: (?:[ ]{_ASIDE})? (?:\t|[ ][-–—][ ]) | [ ]{{1,3}}{_STAMP}$ )"""
_LABEL = re.compile(
    rf"""^{_GAP} (?: {_STAMP} (?:{_GAP}(?:{_SPEAKER}))? | {_SPEAKER} | \d{{1,4}}[ ]*$ )
       | ^[ \t]* (?P<alone>{_NAME}) [ ]*$
       | (?<=[.!?…][ ]) (?:{_STAMP}[ ])? {_NAME}{_COLON}
       | (?<!\S) {_CAPITAL}{{2,30}} (?:[ _](?:{_CAPITAL}{{2,30}}|\d\d?)){{0,2}} {_COLON}
       | \({_TIME}\) | \#{_TIME}(?:-\d)?\# | (?<!\S) \d\d?:\d\d:\d\d (?!\S)""",
    re.VERBOSE | re.MULTILINE,
)
_FEWEST_LETTERS = 3  # a shorter label, such as "S:", can be heard in any sound
_REACH = 80  # characters after a label, in which the next word is sought


def without_labels(text: str, lexicon: Lexicon, heard: Sequence[str] = ()) -> str:
    """A label stays, as in ``Marmara: yağmurlu``, if in half its places it is `heard` before the
    next word. A name that has a line to itself just once is a title, and stays too."""
    pairs = set(pairwise(heard))
    votes = Counter[str]()
    for label in _LABEL.finditer(text):
        own = lexicon.words(label[0])
        pair = *own[-1:], *lexicon.words(text[label.end() : label.end() + _REACH])[:1]
        is_heard = pair in pairs and len("".join(own)) >= _FEWEST_LETTERS
        is_title = label["alone"] and label[0] not in votes
        votes[label[0]] += 0 if is_title else 1 if is_heard else -1
    rest = _LABEL.sub(lambda label: label[0] if votes[label[0]] >= 0 else " ", text)
    return rest if rest.strip() else text
