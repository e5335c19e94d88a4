"""The lines of an ARPA file's n-grams, made from arrays by compiled code."""

import math
from collections.abc import Sequence

import numpy as np

from asr.runtime.compiled import bare_kernel, step_kernel

_TAB, _LINE_FEED, _MINUS, _POINT, _ZERO = b"\t\n-.0"
_SCORE_BYTES = len("-99.000000\t")
_THREE_DIGITS = np.array([list(b"%03d" % number) for number in range(1000)], np.uint8)


class LineWriter:
    """Spells n-grams of some words in UTF-8."""

    def __init__(self, words: Sequence[str]) -> None:
        spellings = [f"{word} ".encode("utf-8", "replace") for word in words]
        self._letters = np.frombuffer(b"".join(spellings), np.uint8)
        self._lengths = np.fromiter(map(len, spellings), np.int64)
        self._starts = np.append(0, np.cumsum(self._lengths))

    def lines(self, grams: np.ndarray, scores: np.ndarray) -> bytes:
        """`scores` has a row of probabilities, and perhaps one of back-offs, all within ±99."""
        text = np.empty(self._lengths[grams].sum() + scores.size * _SCORE_BYTES, np.uint8)
        grams = np.array(grams, np.int32, order="C")
        return text[: _put_lines(text, grams, scores, self._letters, self._starts)].tobytes()


@bare_kernel
def _put_lines(
    text: np.ndarray, grams: np.ndarray, scores: np.ndarray, letters: np.ndarray, starts: np.ndarray
) -> int:
    end = 0
    for row in range(len(grams)):
        end = _put_score(text, end, scores[0, row])
        for column in range(grams.shape[1]):
            word = grams[row, column]
            for letter in letters[starts[word] : starts[word + 1]]:
                text[np.uint64(end)] = letter  # a signed index would be checked for its sign
                end += 1
        text[end - 1] = _TAB
        if len(scores) > 1:
            end = _put_score(text, end, scores[1, row])
        text[end - 1] = _LINE_FEED
    return end


@step_kernel
def _put_score(text: np.ndarray, start: int, score: float) -> int:
    """As ``%.6f``, and a tab. Returns the place after them."""
    if math.copysign(1.0, score) < 0:
        text[start] = _MINUS
        start += 1
    millionths = int(np.rint(abs(score) * 1e6))
    if millionths >= 10**7:
        text[start] = _ZERO + millionths // 10**7
        start += 1
    text[start] = _ZERO + millionths // 10**6 % 10
    text[start + 1] = _POINT
    for place in range(3):
        text[start + 2 + place] = _THREE_DIGITS[millionths // 1000 % 1000, place]
        text[start + 5 + place] = _THREE_DIGITS[millionths % 1000, place]
    text[start + 8] = _TAB
    return start + 9
