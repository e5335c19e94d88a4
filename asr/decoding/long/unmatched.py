"""Lists the text and the audio of a long recording that were left out, and why."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from asr.decoding.long.aligner import LongAlignment
from asr.decoding.long.script import UNREADABLE
from asr.decoding.long.strays import has_sound
from asr.decoding.long.window_search import AlignedWord, Span
from asr.errors import some

_LONG_PAUSE_SECONDS = 5.0
_WORDS_A_ROW = 100


class Unmatched(NamedTuple):
    """Words of one `line`, with their times if any were found; or audio, which has no line."""

    line: int | None
    times: Span | None
    problem: str
    words: str = ""


def list_unmatched(found: LongAlignment, kept: Sequence[AlignedWord]) -> list[Unmatched]:
    """The words that are not among `kept`, and then the audio in which no word was found."""
    return [*_text(found, {word.number for word in kept}), *_audio(found)]


def list_unmatched_script(found: LongAlignment) -> list[Unmatched]:
    """The words that subtitles leave out, those that they show in doubt, and then the audio."""
    timed = {word.number for word in found.words}
    doubtful = {word.number for word in found.words if not word.fits}
    for token in found.script.tokens:  # one is shown whole, if any of its words was found
        numbers = set(range(token.start, token.end))
        if numbers & timed and numbers - timed:
            doubtful |= numbers
            timed |= numbers
    others = set(range(len(found.script.words))) - doubtful
    shown = [row._replace(problem=f"shown, but {row.problem}") for row in _text(found, others)]
    rows = sorted([*_text(found, timed), *shown], key=lambda row: row.line or 0)
    return [*rows, *_audio(found)]


def _text(found: LongAlignment, kept: set[int]) -> Iterator[Unmatched]:
    script, aligned = found.script, {word.number: word for word in found.words}
    groups = groupby(range(len(script.words)), lambda n: None if n in kept else script.lines[n])
    for line, group in groups:
        numbers = list(group) if line else []
        for first in range(0, len(numbers), _WORDS_A_ROW):
            row = numbers[first : first + _WORDS_A_ROW]
            timed = [aligned[n] for n in row if n in aligned]
            times = (timed[0].start, timed[-1].end) if timed else None
            yield Unmatched(line, times, _problem(found, row, timed), " ".join(_shown(found, row)))


def _problem(found: LongAlignment, row: Sequence[int], timed: Sequence[AlignedWord]) -> str:
    if unknown := [n for n in row if found.script.words[n] in found.unpronounced]:
        return f"no pronunciation: {some(_shown(found, unknown))}"
    if not timed:
        return "not found"
    if missing := sorted(set(row) - {word.number for word in timed}):
        return f"not found: {some(_shown(found, missing))}"
    if poor := [word.number for word in timed if not word.fits]:
        return f"fits badly: {some(_shown(found, poor))}"
    return "there is no pause to cut at"


def _shown(found: LongAlignment, numbers: Sequence[int]) -> list[str]:
    return [found.script.words[n].removeprefix(UNREADABLE) for n in numbers]


def _audio(found: LongAlignment) -> Iterator[Unmatched]:
    edges = [(0.0, 0.0), *((x.start, x.end) for x in found.words), (found.seconds, found.seconds)]
    for (_, start), (end, _) in pairwise(edges):
        if has_sound(found.sounds, start, end) or end - start >= _LONG_PAUSE_SECONDS:
            yield Unmatched(None, (start, end), "not in the text")
