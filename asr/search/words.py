"""Turns the tokens of a best path into whole words."""

from collections.abc import Sequence
from itertools import zip_longest

from asr.language.subwords import START_MARK, continues_word
from asr.output.transcript import UNKNOWN_WORD, Word
from asr.search.hypothesis import WordSpan


def whole_words(spans: Sequence[WordSpan]) -> list[WordSpan]:
    """Join the pieces of a word, and share a phrase's frames evenly among its words."""
    words: list[WordSpan] = []
    for token, start, end in spans:
        if continues_word(token) and words and words[-1].word == UNKNOWN_WORD:
            words[-1] = words[-1]._replace(end=end)
            continue
        if continues_word(token):
            before = words.pop() if words else WordSpan("", start, end)
            words.append(WordSpan(before.word + token[1:], before.start, end))
            continue
        if " " not in token:
            words.append(WordSpan(token.removeprefix(START_MARK), start, end))
            continue
        parts = token.split()
        cuts = [start + (end - start) * n // len(parts) for n in range(len(parts) + 1)]
        words += map(WordSpan, parts, cuts, cuts[1:])
    return words


def timed_words(
    spans: Sequence[WordSpan],
    start: float,
    frame_seconds: float,
    confidences: Sequence[float] | None = None,
) -> list[Word]:
    """Whole words with their times, for a search that began `start` seconds into the audio.

    Given the `confidences` of the spans, a word has the least of those of its pieces.
    """
    by_word: list[float] = []
    for span, confidence in zip(spans, confidences or (), strict=False):
        rounded = max(round(confidence, 4), 0.0001)  # 0 would say that the word is impossible
        if continues_word(span.word) and by_word:
            by_word[-1] = min(by_word[-1], rounded)
        else:
            by_word += [rounded] * len(span.word.split())

    def seconds(frame: int) -> float:
        return round(start + frame * frame_seconds, 3)

    return [
        Word(span.word, seconds(span.start), seconds(span.end), confidence)
        for span, confidence in zip_longest(whole_words(spans), by_word)
    ]
