"""Cuts a long alignment into utterances, leaving out each phrase that differs from its text."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from asr.decoding.long.aligner import LongAlignment
from asr.decoding.long.script import Break, Script
from asr.decoding.long.strays import has_sound
from asr.decoding.long.window_search import AlignedWord

Phrase = list[AlignedWord]

LONGEST_SECONDS = 30.0

_USUAL_SECONDS, _SHORT_SECONDS = 15.0, 2.0  # the range for a part of a line that is too long
_PHRASE_SECONDS = 3.0  # a part with a fault is cut until it is no longer than this
_PAUSE_SECONDS = 0.2  # half as much will do at the end of a line
_CLEAR_SECONDS = 0.15  # between a phrase and a sound that does not touch it
_PADDING_SECONDS = 0.25
_FEW_WORDS = 2


class Segment(NamedTuple):
    """An utterance. Its times take in some of the pause on each side."""

    words: list[AlignedWord]
    start: float
    end: float

    def text(self, script: Script) -> str:
        """In normal form."""
        return " ".join(script.words[word.number] for word in self.words)


def cut_segments(found: LongAlignment) -> list[Segment]:
    """A line of the text stays whole if it can. Other cuts are at pauses, if there are any."""
    script, room = found.script, _Room(found)
    numbers = {word.number for word in found.words}
    lines: list[list[Phrase]] = []
    for phrase in _phrases(found):
        for part in _exact_parts(phrase, found, numbers):
            if not lines or not _continues_line(lines[-1][-1][-1], part[0], found):
                lines.append([])
            lines[-1].append(part)
    return [room.padded(words) for line in lines for words in _divided(line, script)]


def _phrases(found: LongAlignment) -> Iterator[Phrase]:
    script, first = found.script, 0
    for n, (last, word) in enumerate(pairwise(found.words), 1):
        least = _PAUSE_SECONDS / 2 if script.ends_line(last.number) else _PAUSE_SECONDS
        if script.ends_sentence(last.number) or word.start - last.end >= least:
            yield found.words[first:n]
            first = n
    yield found.words[first:]


def _exact_parts(phrase: Phrase, found: LongAlignment, numbers: set[int]) -> Iterator[Phrase]:
    """A fast reader leaves no clear pause. So what is too long to keep, or to lose for one fault,
    is cut again and again at the best place that it has."""
    waiting = [phrase]
    while waiting:
        part = waiting.pop()
        seconds = _seconds(part[0], part[-1])
        if seconds <= _USUAL_SECONDS and _is_exact(part, found, numbers):
            yield part
        elif seconds > _PHRASE_SECONDS and len(part) >= 2 * _FEW_WORDS:
            cut = _best_cut(part, found.script)
            waiting += [part[cut:], part[:cut]]


def _best_cut(phrase: Phrase, script: Script) -> int:
    """At punctuation, or else at the longest pause, or else between the two middle words."""

    def merit(cut: int) -> tuple[Break, float, int]:
        pause = round(phrase[cut].start - phrase[cut - 1].end, 2)
        return script.breaks[phrase[cut - 1].number], pause, -abs(2 * cut - len(phrase))

    return max(range(_FEW_WORDS, len(phrase) - _FEW_WORDS + 1), key=merit)


def _is_exact(phrase: Phrase, found: LongAlignment, numbers: set[int]) -> bool:
    """Whether no word of it is misread, skipped or added, and no other sound touches it."""
    first, last = phrase[0], phrase[-1]
    after = bisect_left(found.sounds, (last.end + _CLEAR_SECONDS,))
    return (
        all(word.fits for word in phrase)
        and last.number - first.number + 1 == len(phrase)
        and not (after and found.sounds[after - 1][1] > first.start - _CLEAR_SECONDS)
        and not _lacks_few_words(first.number, -1, found.script, numbers)
        and not _lacks_few_words(last.number, 1, found.script, numbers)
    )


def _lacks_few_words(edge: int, step: int, script: Script, numbers: set[int]) -> bool:
    """Whether the sentence goes on past `edge` with a word or two that were not found. They may
    have been said too lightly to show, which a longer stretch cannot have been."""
    for missing in range(_FEW_WORDS + 1):
        beyond = edge + step * (missing + 1)
        if beyond < 0 or beyond in numbers or script.ends_sentence(min(beyond, beyond - step)):
            return missing > 0
    return False


def _continues_line(last: AlignedWord, word: AlignedWord, found: LongAlignment) -> bool:
    return (
        word.number == last.number + 1
        and not found.script.ends_line(last.number)
        and not has_sound(found.sounds, last.end, word.start)
    )


def _divided(line: Sequence[Phrase], script: Script) -> Iterator[list[AlignedWord]]:
    """A line that is too long is cut at its strongest punctuation, then at its longest pauses."""

    def seconds(first: int, stop: int) -> float:
        return _seconds(line[first][0], line[stop - 1][-1])

    def merit(stop: int) -> tuple[bool, Break, float]:
        last = line[stop - 1][-1]
        is_long_enough = min(seconds(first, stop), seconds(stop, len(line))) >= _SHORT_SECONDS
        return is_long_enough, script.breaks[last.number], line[stop][0].start - last.end

    first = 0
    longest = LONGEST_SECONDS if seconds(0, len(line)) <= LONGEST_SECONDS else _USUAL_SECONDS
    while first < len(line):
        stop = first + 1
        while stop < len(line) and seconds(first, stop + 1) <= longest:
            stop += 1
        if stop < len(line):
            stop = max(range(first + 1, stop + 1), key=merit)
        yield [word for phrase in line[first:stop] for word in phrase]
        first = stop


def _seconds(first: AlignedWord, last: AlignedWord) -> float:
    """The length of an utterance from one word to another, at most."""
    return last.end - first.start + 2 * _PADDING_SECONDS


class _Room:
    """The quiet around words, of which an utterance takes up to half."""

    def __init__(self, found: LongAlignment) -> None:
        spans = [*found.sounds, *((word.start, word.end) for word in found.words)]
        self._starts, self._ends = sorted(x for x, _ in spans), sorted(x for _, x in spans)
        self._seconds = found.seconds

    def padded(self, words: list[AlignedWord]) -> Segment:
        start, end = words[0].start, words[-1].end
        before = bisect_left(self._ends, words[0].end) - 1
        after = bisect_left(self._starts, words[-1].start) + 1
        earliest = (self._ends[before] + start) / 2 if before >= 0 else 0.0
        latest = (end + self._starts[after]) / 2 if after < len(self._starts) else self._seconds
        times = max(earliest, start - _PADDING_SECONDS), min(latest, end + _PADDING_SECONDS)
        return Segment(words, *(round(time, 4) for time in times))
