"""Counts the n-grams of a text in linear time, in 12 bytes for each distinct one.

Given the places of the (n-1)-grams in sorted order, one counting sort by the word before each
place puts the n-grams in sorted order too, and tells each n-gram's suffix.
"""

from typing import NamedTuple

import numpy as np

from asr.runtime.compiled import kernel


class Level(NamedTuple):
    """The distinct n-grams of one order, sorted by their words. Unigram ``w`` is word ``w``."""

    histories: np.ndarray  # in the level below, the n-gram less its last word
    suffixes: np.ndarray  # in the level below, the n-gram less its first word
    counts: np.ndarray


def count_ngrams(tokens: np.ndarray, size: int, end: int, order: int) -> list[Level]:
    """The levels from the unigrams up, as far as there are n-grams.

    `tokens` are int32 below `size`, and form a ring. No n-gram goes on past the token `end`.
    """
    counts = np.bincount(tokens, minlength=size).astype(np.int32)
    root = np.zeros(size, np.int32)
    levels = [Level(root, root, counts)]
    places = _places_by_word(tokens, np.cumsum(counts) - counts)
    firsts = np.arange(size + 1)
    while len(levels) < order:
        level, places, firsts = _longer(tokens, end, levels[-1], places, firsts)
        if not len(places):
            break
        levels.append(level)
    return levels


def words_of(levels: list[Level], rows: np.ndarray) -> np.ndarray:
    """The words of some n-grams of the last level, as an array (rows, order)."""
    if len(levels) == 1:
        return rows.astype(np.int32)[:, None]
    last = rows
    for level in reversed(levels[1:]):
        last = level.suffixes[last]
    return np.column_stack([words_of(levels[:-1], levels[-1].histories[rows]), last])


@kernel
def _places_by_word(tokens: np.ndarray, next_place: np.ndarray) -> np.ndarray:
    places = np.empty(len(tokens), np.int32)
    for place, word in enumerate(tokens):
        places[next_place[word]] = place
        next_place[word] += 1
    return places


@kernel
def _longer(
    tokens: np.ndarray, end: int, lower: Level, lower_places: np.ndarray, lower_firsts: np.ndarray
) -> tuple[Level, np.ndarray, np.ndarray]:
    """The next level, where its n-grams start in the text, and each word's first n-gram."""
    size = len(lower_firsts) - 1
    before = np.empty_like(lower_places)
    for at, place in enumerate(lower_places):
        before[at] = tokens[place - 1]

    # How many n-grams start with each word, and how many distinct ones.
    occurring = np.zeros(size + 1, np.int64)
    distinct = np.zeros(size + 1, np.int64)
    last_suffix = np.full(size, -1, np.int32)
    start = 0
    for suffix, count in enumerate(lower.counts):
        for word in before[start : start + count]:
            if word != end:
                occurring[word + 1] += 1
                distinct[word + 1] += last_suffix[word] != suffix
                last_suffix[word] = suffix
        start += count

    next_place = np.cumsum(occurring)
    firsts = np.cumsum(distinct)
    places = np.empty(next_place[-1], np.int32)
    suffixes = np.empty(firsts[-1], np.int32)
    counts = np.zeros(firsts[-1], np.int32)
    rows = firsts - 1
    last_suffix[:] = -1
    start = 0
    for suffix, count in enumerate(lower.counts):
        for at in range(start, start + count):
            word = before[at]
            if word != end:
                rows[word] += last_suffix[word] != suffix
                last_suffix[word] = suffix
                suffixes[rows[word]] = suffix
                counts[rows[word]] += 1
                places[next_place[word]] = lower_places[at] - 1
                next_place[word] += 1
        start += count

    # The history of "a b c" is the n-gram that starts with "a" and ends as "b c" starts.
    histories = np.empty_like(suffixes)
    for word in range(size):
        history = lower_firsts[word]
        for row in range(firsts[word], firsts[word + 1]):
            while lower.suffixes[history] != lower.histories[suffixes[row]]:
                history += 1
            histories[row] = history
    return Level(histories, suffixes, counts), places, firsts
