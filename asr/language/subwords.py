"""Pieces of words, for languages with more word forms than any list can hold.

A token that starts with ``+`` continues the word before it: ``ev +ler +de`` is ``evlerde``. So
word boundaries are the language model's to predict, like anything else. Other tools mark
pieces in other ways, which `asr.lm.pieces` respells.
"""

from collections.abc import Callable, Container, Iterable

MARK = "+"
START_MARK = "▁"  # before a first piece that must not be read as a word: ▁k +ar


def continues_word(token: str) -> bool:
    """Whether a language model's token is a later piece of a word."""
    return token.startswith(MARK) and token[1:].isalpha()


def is_piece(token: str) -> bool:
    """Whether a token is marked as a piece of a word, be it the first or a later one."""
    return token.startswith((MARK, START_MARK)) and token[1:].isalpha()


def split_words(
    words: Iterable[str], whole: Container[str], divide: Callable[[str], list[str]]
) -> list[str]:
    """Replace each word that is not in `whole` by its pieces."""
    tokens = []
    for word in words:
        first, *rest = [word] if word in whole else divide(word)
        tokens += [first, *(MARK + piece for piece in rest)]
    return tokens
