"""Written tokens, each with the spoken words that it stands for."""

from collections.abc import Callable, Iterable, Sequence
from difflib import SequenceMatcher
from itertools import accumulate, chain
from typing import NamedTuple


class Token(NamedTuple):
    """Text between two spaces, for the spoken words from `start` up to `end`.

    A token that `is_tied` and the next are one name or one quantity, and take no mark between them.
    """

    text: str
    start: int
    end: int
    is_tied: bool = False


def join_tokens(tokens: Iterable[Token]) -> str:
    """Their text. A token may end in line breaks, and then no space follows it."""
    return " ".join(token.text for token in tokens).replace("\n ", "\n")


def read_tokens(text: str, words_of: Callable[[str], list[str]]) -> tuple[list[str], list[Token]]:
    """The spoken words of a sentence or a line, and its tokens as they are written.

    `words_of` gives the normal form. A token that is not spoken, such as a dash, has no words.
    Tokens that cannot be read apart, such as ``$5 milyon``, become one.
    """
    words = words_of(text)
    texts = text.split()
    alone = list(map(words_of, texts))
    places = _places(list(chain.from_iterable(alone)), words)
    tokens: list[Token] = []
    waiting: list[str] = []
    start = 0
    for written, count in zip(texts, accumulate(map(len, alone)), strict=True):
        waiting.append(written)
        if count in places:
            tokens.append(Token(" ".join(waiting), start, places[count]))
            start = places[count]
            waiting = []
    return words, tokens


def _places(alone: Sequence[str], in_context: Sequence[str]) -> dict[int, int]:
    """For each word boundary of one reading that the other has too, its place in the other."""
    if alone == in_context:
        return {place: place for place in range(len(alone) + 1)}
    places = {0: 0}
    for first, other, size in SequenceMatcher(None, alone, in_context, False).get_matching_blocks():
        for step in range(size + 1):
            places[first + step] = other + step
    places[len(alone)] = len(in_context)
    return places
