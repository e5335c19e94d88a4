"""Where a Turkish paragraph can be cut: into sentences, and into runs that are read alone."""

import re

from asr.language.base import MARKER
from asr.language.turkish.abbreviations import abbreviations
from asr.language.turkish.spelling import fold

_UPPER = "A-ZÇĞİÖŞÜÂÎÛ"
_LOWER = "a-zçğıöşüâîû"
_POSSIBLE_END = re.compile(rf"""[.!?…]["'”’»)]{{0,3}} +(?=[-–—"'“‘«(]{{0,3}} ?[{_UPPER}0-9])""")
_LAST_WORD = re.compile(r"(?<![\w'’])[\w'’]*$")
_NUMBER_OR_INITIAL = re.compile(r"\d+|[IVXLC]+|[^\W\do]")
# Titles and references that have no reading in the table of abbreviations.
_SHORT_FORMS = re.compile(
    "alb|arş|astsb|bkz|bl|bnb|bşk|bul|çev|dt|ecz|ed|gen|haz|korg|krş|mr|mrs|ms|no|op|org|öğr|sf|st"
    "|tğm|tuğg|tümg|ütğm|yard|yzb"
)
_LONGEST_SHORT_FORM = 12

# Reading looks across a space only beside a number, an initial, an apostrophe or a sign; within a
# marker; and from a currency to its "bin milyon". An entity, such as &euro;, may be any of those.
_SIGNS = "₺$€£＄&"
_PLAIN = rf"[^ <\[{{+(*{_SIGNS}]*+"
_FREE_SPACE = rf"""(?:(?<=[{_UPPER}{_LOWER}])|(?<=[{_UPPER}{_LOWER}][,:"”]))
                   [ ] (?![VX][^{_LOWER}]) ["“]? [{_UPPER}{_LOWER}]"""
_RUN = re.compile(
    rf"""(?=.) ( {_PLAIN} (?: (?!{_FREE_SPACE}) (?: (?-x:{MARKER.pattern}) | [{_SIGNS}].* | . )
                              {_PLAIN} )*+ ) [ ]?""",
    re.VERBOSE | re.DOTALL,
)


def split_sentences(text: str) -> list[str]:
    """Cut at line ends, and at a final mark that a capital or a digit follows."""
    return _POSSIBLE_END.sub(_line_end, text).split("\n")


def _line_end(mark: re.Match[str]) -> str:
    before = mark.string[max(0, mark.start() - _LONGEST_SHORT_FORM) : mark.start()]
    if mark[0].startswith(". ") and (found := _LAST_WORD.search(before)):
        word = fold(found[0])
        is_short = f"{word}.".replace("ı", "i") in abbreviations().readings
        if is_short or _SHORT_FORMS.fullmatch(word) or _NUMBER_OR_INITIAL.fullmatch(found[0]):
            return mark[0]
    return mark[0].rstrip() + "\n"


def independent_runs(sentence: str) -> list[str]:
    """Runs of tokens, mostly of one, that are read alone just as they are read in the sentence."""
    return _RUN.findall(sentence)
