"""Matches a hypothesis with a text in near-linear time, by chains of shared n-grams.

The longest chain is a longest common subsequence of n-grams, found as Hunt and Szymanski's
algorithm does. Its gaps are then matched with shorter n-grams.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

Pair = tuple[int, int]  # the place of a word in the hypothesis, and in the text

ORDERS = (6, 3)
_MOST_OCCURRENCES = 16  # of one n-gram that are tried: those nearest the diagonal


def match_words(
    hypothesis: Sequence[str], text: Sequence[str], orders: Sequence[int] = ORDERS
) -> list[Pair]:
    """Pairs of equal words that ascend on both sides. Each is a part of a shared n-gram."""
    if not orders or not hypothesis or not text:
        return []
    order, pairs = orders[0], [(-1, -1)]
    for i, j in longest_chain(_shared_ngrams(hypothesis, text, order)):
        for step in range(order):
            if i + step > pairs[-1][0] and j + step > pairs[-1][1]:
                pairs.append((i + step, j + step))
    found = []
    for (i, j), (next_i, next_j) in pairwise([*pairs, (len(hypothesis), len(text))]):
        inner = match_words(hypothesis[i + 1 : next_i], text[j + 1 : next_j], orders[1:])
        found += [(i + 1 + a, j + 1 + b) for a, b in inner]
        found.append((next_i, next_j))
    return found[:-1]


def longest_chain(candidates: Sequence[Sequence[int]]) -> list[Pair]:
    """The most pairs ``(i, j)``, with `j` among the sorted ``candidates[i]``, that ascend in both.

    Of equally long chains it prefers one that stays on a diagonal, and so in one copy of a text
    that repeats itself.
    """
    ends: list[int] = []  # the lowest j that ends a chain of each length
    by_length: list[list[Pair]] = []
    for i, places in enumerate(candidates):
        for j in reversed(places):
            length = bisect_left(ends, j)
            if length == len(ends):
                ends.append(j)
                by_length.append([])
            ends[length] = j
            by_length[length].append((i, j))
    chain = [min(by_length.pop(), key=sum)] if by_length else []
    for pairs in reversed(by_length):
        i, j = chain[-1]
        chain.append(max((pair for pair in pairs if pair[0] < i and pair[1] < j), key=sum))
    return chain[::-1]


def _shared_ngrams(hypothesis: Sequence[str], text: Sequence[str], order: int) -> list[list[int]]:
    """For each n-gram of the hypothesis, where the text has it."""
    places: dict[tuple[str, ...], list[int]] = {}
    for j in range(len(text) - order + 1):
        places.setdefault(tuple(text[j : j + order]), []).append(j)
    candidates = []
    for i in range(len(hypothesis) - order + 1):
        found = places.get(tuple(hypothesis[i : i + order]), [])
        middle = bisect_left(found, i * len(text) / len(hypothesis))
        first = max(0, min(middle - _MOST_OCCURRENCES // 2, len(found) - _MOST_OCCURRENCES))
        candidates.append(found[first : first + _MOST_OCCURRENCES])
    return candidates
