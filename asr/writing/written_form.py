"""The written form of timed words: a line for each sentence, which a long pause ends."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from asr.output.transcript import Transcript, Word

_PAUSE_SECONDS = 0.8

Written = Callable[[Sequence[str]], str]  # a language's written form of one sentence


def sentences(words: Sequence[Word]) -> list[Sequence[Word]]:
    """The words, parted at each long pause."""
    gaps = (after.start - before.end for before, after in pairwise(words))
    pauses = [index for index, gap in enumerate(gaps, 1) if gap >= _PAUSE_SECONDS]
    return [words[a:b] for a, b in pairwise([0, *pauses, len(words)]) if a < b]


def transcript_of(words: Sequence[Word], written: Written) -> Transcript:
    """Each sentence is written by itself, so that no number runs on across a long pause."""
    lines = (written([word.word for word in each]) for each in sentences(words))
    return Transcript("", tuple(words), "\n".join(lines))
