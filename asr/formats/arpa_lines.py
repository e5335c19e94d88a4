"""The lines of an ARPA file's n-grams, to and from arrays, in compiled code."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from asr.runtime.compiled import bare_kernel, step_kernel

_TAB, _LINE_FEED, _SPACE, _MINUS, _POINT, _ZERO = b"\t\n -.0"
_SCORE_BYTES = len("-99.000000\t")
_THREE_DIGITS = np.array([list(b"%03d" % number) for number in range(1000)], np.uint8)
_POWERS_OF_TEN = np.array([10**n for n in range(16)], float)  # a float holds 15 digits exactly
_FNV_PRIME = np.uint64(0x100000001B3)


class Spellings(NamedTuple):
    """Word ``w`` and a space after it are ``letters[starts[w] : starts[w + 1]]``."""

    letters: np.ndarray
    starts: np.ndarray


def spellings_of(words: Collection[bytes]) -> Spellings:
    """The words, numbered in their order."""
    letters = np.frombuffer(b" ".join([*words, b""]), np.uint8)
    return Spellings(letters, np.cumsum([0, *(len(word) + 1 for word in words)]))


def line_ends(text: bytes) -> np.ndarray:
    """The places of the line feeds. Even for counting them, this is faster than `bytes.count`."""
    return np.flatnonzero(np.frombuffer(text, np.uint8) == _LINE_FEED)


def format_lines(grams: np.ndarray, scores: np.ndarray, words: Spellings) -> bytes:
    """`scores` has a row of probabilities, and perhaps one of back-offs, all within ±99."""
    grams = np.ascontiguousarray(grams, np.intp)
    starts = words.starts.take(grams)
    ends = words.starts[1:].take(grams)
    text = np.empty(ends.sum() - starts.sum() + scores.size * _SCORE_BYTES, np.uint8)
    return text[: _put_lines(text, scores, words.letters, starts, ends)].tobytes()


def hash_table(words: Spellings) -> np.ndarray:
    """For `parse_lines`. A slot has a word's number and its start, or is free and has -1."""
    slots = np.full((2 << len(words.starts).bit_length(), 2), -1, np.int32)
    _add_words(words, slots)
    return slots


def parse_lines(
    text: bytes, grams: np.ndarray, scores: np.ndarray, words: Spellings, slots: np.ndarray
) -> None:
    """Set a column of `grams` and one of `scores` from the fields that each line has.

    An unknown word is -1. Anything but a plain decimal is NaN, as is the score of too long a line.
    """
    _get_lines(np.frombuffer(text, np.uint8), grams, scores, words, slots)


@bare_kernel
def _put_lines(
    text: np.ndarray, scores: np.ndarray, letters: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> int:
    end = 0
    for row in range(len(starts)):
        end = _put_score(text, end, scores[0, row])
        for column in range(starts.shape[1]):
            for letter in letters[starts[row, column] : ends[row, column]]:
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


@bare_kernel
def _get_lines(
    text: np.ndarray, grams: np.ndarray, scores: np.ndarray, words: Spellings, slots: np.ndarray
) -> None:
    order = len(grams)
    row = column = start = 0
    for end, letter in enumerate(text):
        if letter > _SPACE or letter not in (_SPACE, _TAB, _LINE_FEED):
            continue
        if end > start:
            if column > order + 1:
                scores[0, row] = np.nan
            elif 1 <= column <= order:
                grams[column - 1, row] = slots[_slot_of(text[start:end], words, slots), 0]
            else:
                scores[min(column, 1), row] = _get_score(text[start:end])
            column += 1
        start = end + 1
        if letter == _LINE_FEED:
            row += 1
            column = 0


@step_kernel
def _get_score(field: np.ndarray) -> float:
    """Both terms of the division are exact, so it rounds as Python's `float` does."""
    is_negative = field[0] == _MINUS
    value = digits = 0
    point = -1
    for letter in field[int(is_negative) :]:
        if _ZERO <= letter <= _ZERO + 9:
            value = 10 * value + letter - _ZERO
            digits += 1
        elif letter == _POINT and point < 0:
            point = digits
        else:
            return np.nan
    if not 0 < digits < len(_POWERS_OF_TEN):
        return np.nan
    score = value / _POWERS_OF_TEN[0 if point < 0 else digits - point]
    return -score if is_negative else score


@bare_kernel
def _add_words(words: Spellings, slots: np.ndarray) -> None:
    for word in range(len(words.starts) - 1):
        spelling = words.letters[words.starts[word] : words.starts[word + 1] - 1]
        slot = slots[_slot_of(spelling, words, slots)]
        slot[0] = word
        slot[1] = words.starts[word]


@step_kernel
def _slot_of(spelling: np.ndarray, words: Spellings, slots: np.ndarray) -> int:
    """The word's slot, or else a free one, by an FNV hash and linear probing."""
    code = _FNV_PRIME
    for letter in spelling:
        code = (code ^ letter) * _FNV_PRIME
    slot = int(np.int64(code ^ code >> np.uint64(32))) & (len(slots) - 1)
    while slots[slot, 0] >= 0:
        known = words.letters[slots[slot, 1] :]
        same = 0  # the space after the known word ends this loop
        while same < len(spelling) and known[same] == spelling[same]:
            same += 1
        if same == len(spelling) and known[same] == _SPACE:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot
