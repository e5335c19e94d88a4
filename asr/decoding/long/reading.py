"""A script as it was read: its written tokens with their times, less the passages left out."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise

from asr.decoding.long.aligner import LongAlignment
from asr.decoding.long.script import UNREADABLE
from asr.decoding.long.window_search import AlignedWord, Span
from asr.output.transcript import Word

_MOST_MISREAD = 6  # words in a row
_LEAST_SOUND = 0.3  # of the time that the words would take
_MOST_SOUND = 2.0  # times that, at a sentence's start or end
_LONGEST_PAUSE_SECONDS = 1.0  # between found words and the sound that stands for their neighbours


def with_misread_words(found: LongAlignment) -> LongAlignment:
    """Give times to a few missing words of a sentence that was read, if a sound of about their
    length is in their place. They do not fit. Words with no such sound were skipped."""
    script = found.script
    sentences = [0, *accumulate(map(script.ends_sentence, range(len(script.words))))]
    letters = sum(len(script.words[word.number]) for word in found.words)
    pace = sum(word.end - word.start for word in found.words) / letters
    start = AlignedWord(-1, 0.0, 0.0, [], 0.0, False)
    end = AlignedWord(len(script.words), found.seconds, found.seconds, [], 0.0, False)
    words: list[AlignedWord] = []
    for before, after in pairwise([start, *found.words, end]):
        earliest = before.end
        missing = range(before.number + 1, after.number)
        for sentence, group in groupby(missing, sentences.__getitem__):
            numbers = list(group)
            follows = before is not start and sentences[before.number] == sentence
            precedes = after is not end and sentences[after.number] == sentence
            if len(numbers) > _MOST_MISREAD or not (follows or precedes):
                continue
            lengths = [pace * len(script.words[n].removeprefix(UNREADABLE)) for n in numbers]
            sounds = _sounds_between(found.sounds, earliest, after.start)
            if not follows:
                sounds = _adjoining(sounds[::-1], after.start, sum(lengths))[::-1]
            elif not precedes:
                sounds = _adjoining(sounds, earliest, sum(lengths))
            if sum(last - first for first, last in sounds) >= _LEAST_SOUND * sum(lengths):
                words += _spread(numbers, lengths, sounds[0][0], sounds[-1][1])
                earliest = sounds[-1][1]
        words.append(after)
    return found._replace(words=words[:-1])


def timed_tokens(found: LongAlignment) -> list[Word]:
    """The tokens of which any word has times. The last of a sentence ends in a line break."""
    script = found.script
    aligned = {word.number: word for word in found.words}
    timed: list[Word] = []
    for token in script.tokens:
        if words := [aligned[n] for n in range(token.start, token.end) if n in aligned]:
            timed.append(Word(token.text, words[0].start, words[-1].end))
        if timed and script.ends_sentence(token.end - 1) and not timed[-1].word.endswith("\n"):
            timed[-1] = Word(timed[-1].word + "\n", timed[-1].start, timed[-1].end)
    return timed


def _sounds_between(sounds: Sequence[Span], start: float, end: float) -> list[Span]:
    return list(sounds[bisect_left(sounds, (start - 1e-4,)) : bisect_left(sounds, (end - 1e-4,))])


def _adjoining(sounds: Sequence[Span], edge: float, seconds: float) -> list[Span]:
    """Of sounds that lead away from `edge`, as much as may be words of so many seconds."""
    taken = []
    room = _MOST_SOUND * seconds
    for start, end in sounds:
        is_later = start + end > 2 * edge
        if room <= 0 or min(abs(start - edge), abs(end - edge)) > _LONGEST_PAUSE_SECONDS:
            break
        taken.append((start, min(end, start + room)) if is_later else (max(start, end - room), end))
        room -= end - start
        edge = end if is_later else start
    return taken


def _spread(
    numbers: Sequence[int], lengths: Sequence[float], start: float, end: float
) -> Iterator[AlignedWord]:
    scale = (end - start) / sum(lengths)
    times = (round(start + scale * each, 6) for each in accumulate(lengths, initial=0.0))
    for number, span in zip(numbers, pairwise(times), strict=True):
        yield AlignedWord(number, *span, [], 0.0, False)
