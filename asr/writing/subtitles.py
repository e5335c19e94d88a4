"""Subtitles: timed words, parted into cues that can be read, as SubRip or WebVTT."""

import html
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from asr.output.transcript import Word
from asr.writing.writer import sentences

SUBTITLE_FORMATS = ("srt", "vtt")

_LINE = 42  # letters; a cue has two lines
_MOST_LETTERS, _MOST_SECONDS = 74, 7.0

Written = Callable[[Sequence[str]], str]  # a language's written form of one sentence


class Cue(NamedTuple):
    """Text to show from `start` to `end`, in seconds."""

    start: float
    end: float
    text: str


def make_cues(words: Sequence[Word], written: Written) -> list[Cue]:
    """A long pause always parts two cues, and a long sentence is parted where it pauses most."""
    return [
        cue for each in sentences(words) for cue in _divide(each, _tokens(each, written), written)
    ]


def format_cues(cues: Sequence[Cue], name: str) -> str:
    """The text of an ``srt`` or a ``vtt`` file."""
    blocks = ["WEBVTT\n\n"] * (name == "vtt")
    for number, (start, end, text) in enumerate(cues, 1):
        lines = "\n".join(textwrap.wrap(text, _LINE, break_on_hyphens=False))
        if name == "vtt":
            times = f"{_clock(start, '.')} --> {_clock(end, '.')}"
            lines = html.escape(lines, quote=False)
        else:  # SubRip cannot escape its tags, so look-alikes stand in for their brackets
            times = f"{number}\n{_clock(start, ',')} --> {_clock(end, ',')}"
            lines = lines.translate(str.maketrans("<>{}", "‹›()"))
        blocks.append(f"{times}\n{lines}\n\n")
    return "".join(blocks)


def _gap(words: Sequence[Word], index: int) -> float:
    return words[index].start - words[index - 1].end


def _tokens(words: Sequence[Word], written: Written) -> list[str]:
    return written([word.word for word in words]).split()


def _divide(words: Sequence[Word], tokens: list[str], written: Written) -> Iterator[Cue]:
    whole = Cue(words[0].start, words[-1].end, " ".join(tokens))
    if len(whole.text) > _MOST_LETTERS or whole.end - whole.start > _MOST_SECONDS:
        places = range(1, len(words))
        for cut in sorted(places, key=lambda i: abs(i / len(words) - 0.5) - _gap(words, i)):
            before, after = _tokens(words[:cut], written), _tokens(words[cut:], written)
            # A cut inside a number would change how the two sides are written.
            if len(before + after) == len(tokens) and before[1:] == tokens[1 : len(before)]:
                yield from _divide(words[:cut], tokens[: len(before)], written)
                yield from _divide(words[cut:], tokens[len(before) :], written)
                return
    yield whole


def _clock(seconds: float, point: str) -> str:
    whole, thousandths = divmod(round(seconds * 1000), 1000)
    return f"{whole // 3600:02d}:{whole // 60 % 60:02d}:{whole % 60:02d}{point}{thousandths:03d}"
