"""Subtitles: timed written tokens, divided into cues that can be read, as SubRip or WebVTT."""

import html
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from asr.language.base import Language
from asr.language.bonds import Bond
from asr.output.transcript import Word
from asr.runtime.progress import log
from asr.writing.cue_breaks import choose_breaks

if TYPE_CHECKING:  # slow to import
    from asr.writing.settings import SubtitleSettings

_MOST_LEAD = 250  # milliseconds by which a cue may come before its speech


class Cue(NamedTuple):
    """One or two lines to show from `start` to `end`, in milliseconds, and their tokens."""

    start: int
    end: int
    lines: Sequence[str]
    tokens: Sequence[Word] = ()


class Subtitler:
    """Makes the cues of any number of recordings, and counts those that cannot be read in time."""

    def __init__(self, language: Language, settings: "SubtitleSettings") -> None:
        self._language = language
        self._settings = settings
        self._count = 0
        self._too_fast = 0
        self._too_short = 0

    def cues(self, written: Sequence[Word]) -> list[Cue]:
        """The cues of one recording. A token that ends in a line break ends a sentence."""
        tokens, line_ends = _pieces(written)
        bonds = self._language.bonds([token.word for token in tokens])
        for place in line_ends:
            if place < len(bonds) and bonds[place] != Bond.TIED:
                bonds[place] = Bond.SENTENCE_END
        cues: list[Cue] = []
        gap = _milliseconds(self._settings.min_gap)
        for first, middle, stop in choose_breaks(tokens, bonds, self._settings):
            parts = filter(None, (tokens[first:middle], tokens[middle:stop]))
            lines = [" ".join(token.word for token in part) for part in parts]
            earliest = cues[-1].end + gap if cues else 0
            latest = _milliseconds(tokens[stop].start) - gap if stop < len(tokens) else math.inf
            cues.append(self._timed(lines, tokens[first:stop], earliest, latest))
        self._count += len(cues)
        return cues

    def warn_of_haste(self) -> None:
        """Say how many of all the cues so far leave too little time to read them."""
        speed = f"faster than {self._settings.characters_per_second:g} characters a second"
        brevity = f"shorter than {self._settings.min_duration:g} s"
        counts = {speed: self._too_fast, brevity: self._too_short}
        if found := [f"{n} of {self._count} {fault}" for fault, n in counts.items() if n]:
            log.warning("The speech leaves some cues too little time: %s.", ", and ".join(found))

    def _timed(self, lines: list[str], tokens: Sequence[Word], earliest: int, latest: float) -> Cue:
        """A cue grows into the silence after it, and if that is not enough, a little before."""
        shortest = _milliseconds(self._settings.min_duration)
        longest = _milliseconds(self._settings.max_duration)
        reading = math.ceil(1000 * len(" ".join(lines)) / self._settings.characters_per_second)
        wanted = min(max(shortest, reading), longest)
        spoken = _milliseconds(tokens[0].start)
        start = max(spoken, earliest)
        end = max(_milliseconds(tokens[-1].end), start + wanted)
        end = max(int(min(end, start + longest, latest)), start + 1)
        start = max(min(start, end - wanted), spoken - _MOST_LEAD, earliest)
        self._too_fast += end - start < reading
        self._too_short += end - start < shortest
        return Cue(start, end, lines, tokens)


def format_cues(cues: Sequence[Cue], name: str) -> str:
    """The text of an ``srt`` or a ``vtt`` file."""
    blocks = ["WEBVTT\n\n"] * (name == "vtt")
    for number, cue in enumerate(cues, 1):
        lines = "\n".join(cue.lines)
        if name == "vtt":
            times = f"{_clock(cue.start, '.')} --> {_clock(cue.end, '.')}"
            lines = html.escape(lines, quote=False)
        else:  # SubRip cannot escape its tags, so look-alikes stand in for their brackets
            times = f"{number}\n{_clock(cue.start, ',')} --> {_clock(cue.end, ',')}"
            lines = lines.translate(str.maketrans("<>{}", "‹›()"))
        blocks.append(f"{times}\n{lines}\n\n")
    return "".join(blocks)


def _pieces(written: Sequence[Word]) -> tuple[list[Word], list[int]]:
    """Tokens with no spaces in them, and the numbers of those that end a line."""
    tokens: list[Word] = []
    line_ends = []
    for token in written:
        tokens += _divided(token) if token.word.split() != [token.word] else [token]
        if tokens and token.word.endswith("\n"):
            line_ends.append(len(tokens) - 1)
    return tokens, line_ends


def _divided(token: Word) -> Iterator[Word]:
    """Its pieces share its time equally."""
    pieces = token.word.split()
    for number, piece in enumerate(pieces):
        seconds = (token.end - token.start) / len(pieces)
        start = token.start + number * seconds
        yield replace(token, word=piece, start=start, end=start + seconds)


def _milliseconds(seconds: float) -> int:
    return round(1000 * seconds)


def _clock(milliseconds: int, point: str) -> str:
    whole, thousandths = divmod(milliseconds, 1000)
    return f"{whole // 3600:02d}:{whole // 60 % 60:02d}:{whole % 60:02d}{point}{thousandths:03d}"
