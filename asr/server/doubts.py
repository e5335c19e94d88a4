"""Finds the doubtful words in an utterance's written text, and what else they may have been."""

import math
import re
from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import Any

from asr.output.transcript import UNKNOWN_WORD, Word

LEAST_SCORE = math.log(0.1)  # of an alternative that is worth offering
LEAST_CONFIDENCE = 0.5

_TOKEN = re.compile(r"\[\w+\]|[\w%°+-]+(?:[',./]\w+)*")


def find_doubts(
    written: str, alternatives: Sequence[str], words: Sequence[Word]
) -> list[dict[str, Any]]:
    """Stretches of `written` that do not overlap, with their ``start``, ``end`` and
    ``alternatives``: where another sentence differs, and its `words` of low confidence."""
    tokens = list(_TOKEN.finditer(written))
    own, found = [each[0] for each in tokens], dict[tuple[int, int], list[str]]()

    def offer(first: int, end: int, *others: str) -> None:
        if (first, end) in found or all(end <= a or b <= first for a, b in found):
            listed = found.setdefault((first, end), [])
            listed += [each for each in others if each not in listed]

    for other in map(_TOKEN.findall, alternatives):
        for kind, first, end, *theirs in SequenceMatcher(None, own, other, False).get_opcodes():
            if kind in ("replace", "delete"):
                offer(first, end, " ".join(other[slice(*theirs)]))
    confidences = [word.confidence for word in words for _ in _TOKEN.findall(word.word)]
    for number, (token, confidence) in enumerate(zip(own, confidences, strict=True)):
        if token == UNKNOWN_WORD or (confidence is not None and confidence < LEAST_CONFIDENCE):
            offer(number, number + 1)
    return [
        {"start": tokens[first].start(), "end": tokens[end - 1].end(), "alternatives": others}
        for (first, end), others in sorted(found.items())
    ]
