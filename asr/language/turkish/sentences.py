"""Where a Turkish paragraph can be cut: into sentences, and into runs that are read alone."""

import re
from functools import cache, lru_cache

from asr.language.base import TIE, tie
from asr.language.turkish.abbreviations import abbreviations
from asr.language.turkish.spelling import fold

_UPPER = "A-ZÇĞİÖŞÜÂÎÛ"
_LOWER = "a-zçğıöşüâîû"
_POSSIBLE_END = re.compile(rf"""[.!?…]["'”’»)]{{0,3}} +(?=[-–—"'“‘«(]{{0,3}} ?[{_UPPER}0-9])""")
_NOT_IN_A_WORD = re.compile(r"[^\w'’]")
_NUMBER_OR_INITIAL = re.compile(r"\d+|[IVXLC]+|[^\W\do]")
# Titles and references that have no reading in the table of abbreviations.
_SHORT_FORMS = re.compile(
    "alb|arş|astsb|bkz|bl|bnb|bşk|bul|çev|dt|ecz|ed|gen|haz|korg|krş|mr|mrs|ms|no|op|org|öğr|sf|st"
    "|tğm|tuğg|tümg|ütğm|yard|yzb"
)
_LONGEST_SHORT_FORM = 12
# A currency, as in "₺5 bin milyon"; an entity, which may be one; and a marker such as !SIL.
_FAR_REACHING = re.compile("[₺$€£＄&!].*")


def split_sentences(text: str) -> str:
    """End the line at each final mark that a capital or a digit follows."""
    return _POSSIBLE_END.sub(_line_end, text)


def _line_end(mark: re.Match[str]) -> str:
    before = mark.string[max(0, mark.start() - _LONGEST_SHORT_FORM) : mark.start()]
    if mark[0].startswith(". ") and takes_a_full_stop(before.rpartition(" ")[2]):
        return mark[0]
    return mark[0].rstrip() + "\n"


@lru_cache(maxsize=2**14)
def takes_a_full_stop(token: str) -> bool:
    """Whether a full stop after it may be that of an abbreviation, an initial or an ordinal."""
    written = _NOT_IN_A_WORD.split(token)[-1]
    word = fold(written)
    is_listed = f"{word}.".replace("ı", "i") in abbreviations().readings
    return is_listed or bool(_SHORT_FORMS.fullmatch(word) or _NUMBER_OR_INITIAL.fullmatch(written))


def tie_contexts(lines: str) -> str:
    """Tie each space that `read_aloud` may look across, and drop the commas before the others."""
    return _context_space().sub(TIE, _FAR_REACHING.sub(tie, lines)).replace(", ", " ")


@cache
def _context_space() -> re.Pattern[str]:
    """Any space but those known to be free: no initial, time, ordinal or unit is beside them."""
    letter = f"[{_UPPER}{_LOWER}]"
    word = rf"""["“]? (?![VXx][^{_LOWER}]) {letter}"""
    number = rf"%?[0-9]++ (?:,[0-9]++)? ['’ ]{letter}"
    no_unit = rf"(?!(?-x:{abbreviations().units})) {letter}[{_LOWER}]++ [ ,.'’]"
    return re.compile(
        rf"""[ ] (?! (?<={letter}[ ]) (?: [a-wyzçğıöşü] | {word} | (?<!x[ ]) {number} )
                   | (?<={letter}[,:"”][ ]) (?: {word} | {number} )
                   | (?<=[0-9][ ]) (?<![^ 0-9,%][0-9]{{2}}[ ]) {no_unit} )""",
        re.VERBOSE,
    )
