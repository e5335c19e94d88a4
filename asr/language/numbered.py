"""Long texts as arrays of numbers, and a cache that numbers them without a Python step a word."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from asr.runtime.compiled import kernel

_MOST_CACHED = 2**22
_SPACE = ord(" ")
_FNV_OFFSET = np.uint64(0xCBF29CE484222325)
_FNV_PRIME = np.uint64(0x100000001B3)


class NumberedText(NamedTuple):
    """A text in four bytes a word."""

    words: list[str]  # the first is empty
    tokens: np.ndarray  # indices into `words`, with a 0 after each sentence

    @classmethod
    def of(cls, sentences: Iterable[Sequence[str]], more_words: Iterable[str]) -> "NumberedText":
        """Number the words of some sentences, and `more_words` after them."""
        numbers: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        text = chain.from_iterable((*sentence, "") for sentence in sentences if sentence)
        tokens = np.fromiter(map(numbers.__getitem__, text), np.int32)
        return cls([*numbers, *sorted(set(more_words) - numbers.keys())], tokens)


class Expansions:
    """Numbered lists of numbers, such as the pieces of each word."""

    def __init__(self) -> None:
        self._numbers = array("i")
        self._starts = array("q", [0])

    def add(self, numbers: Iterable[int]) -> int:
        """Returns the new list's own number."""
        self._numbers.extend(numbers)
        self._starts.append(len(self._numbers))
        return len(self._starts) - 2

    def expand(self, tokens: np.ndarray) -> np.ndarray:
        """The lists that `tokens` stand for, joined."""
        return _joined(tokens, np.asarray(self._numbers), np.asarray(self._starts))


class TokenCache:
    """Calls `read` once for each distinct token. Like KenLM, it knows a token by a 64-bit hash."""

    def __init__(self, read: Callable[[str], Iterable[int]]) -> None:
        self._read = read
        self._clear()

    def _clear(self) -> None:
        self._readings = Expansions()
        self._hashes = np.array([np.iinfo(np.uint64).max], np.uint64)  # sorted, and never empty
        self._entries = np.array([self._readings.add([])], np.int32)

    def numbers(self, text: str) -> np.ndarray:
        """The joined readings of the tokens that a space follows."""
        if len(self._hashes) > _MOST_CACHED:
            self._clear()
        data = text.encode("utf-8", "replace")
        hashes, starts = _hashed_tokens(np.frombuffer(data, np.uint8))
        hashes, tokens = np.unique(hashes, return_inverse=True)
        places = np.searchsorted(self._hashes, hashes)
        entries = self._entries[places]
        is_new = self._hashes[places] != hashes
        unread = np.flatnonzero(is_new[tokens])
        unread = np.sort(unread[np.unique(tokens[unread], return_index=True)[1]])
        spans = zip(starts[unread].tolist(), starts[unread + 1].tolist(), strict=True)
        readings = (self._read(data[start : end - 1].decode()) for start, end in spans)
        entries[tokens[unread]] = list(map(self._readings.add, readings))
        self._hashes = np.insert(self._hashes, places[is_new], hashes[is_new])
        self._entries = np.insert(self._entries, places[is_new], entries[is_new])
        return self._readings.expand(entries[tokens])


@kernel
def _hashed_tokens(text: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each token's FNV-1a hash, and where it starts."""
    hashes = np.empty(len(text), np.uint64)
    starts = np.zeros(len(text) + 1, np.int32)
    found = 0
    code = _FNV_OFFSET
    for place, byte in enumerate(text):
        code = (code ^ byte) * _FNV_PRIME
        if byte == _SPACE:
            hashes[found] = code
            found += 1
            starts[found] = place + 1
            code = _FNV_OFFSET
    return hashes[:found], starts[: found + 1]


@kernel
def _joined(tokens: np.ndarray, numbers: np.ndarray, starts: np.ndarray) -> np.ndarray:
    size = 0
    for token in tokens:
        size += starts[token + 1] - starts[token]
    joined = np.empty(size, np.int32)
    end = 0
    for token in tokens:
        for place in range(starts[token], starts[token + 1]):
            joined[end] = numbers[place]
            end += 1
    return joined
