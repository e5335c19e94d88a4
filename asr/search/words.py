"""Turns the tokens of a best path into whole words."""

from collections.abc import Sequence

from asr.language.subwords import continues_word
from asr.search.decoder import WordSpan
from asr.transcript import Word


def whole_words(spans: Sequence[WordSpan]) -> list[WordSpan]:
    """Join the pieces of a word, and share a phrase's frames evenly among its words."""
    words: list[WordSpan] = []
    for token, start, end in spans:
        if continues_word(token):
            before = words.pop() if words else WordSpan("", start, end)
            words.append(WordSpan(before.word + token[1:], before.start, end))
            continue
        if " " not in token:
            words.append(WordSpan(token, start, end))
            continue
        parts = token.split()
        cuts = [start + (end - start) * n // len(parts) for n in range(len(parts) + 1)]
        words += map(WordSpan, parts, cuts, cuts[1:])
    return words


def timed_words(spans: Sequence[WordSpan], first_frame: int, frame_seconds: float) -> list[Word]:
    """Whole words with their times, for a search that began at `first_frame`."""
    return [
        Word(word, *(round((first_frame + frame) * frame_seconds, 3) for frame in frames))
        for word, *frames in whole_words(spans)
    ]
