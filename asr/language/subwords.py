"""Pieces of words, for languages with more word forms than any list can hold.

A token that starts with ``+`` continues the word before it: ``ev +ler +de`` is ``evlerde``. So
word boundaries are the language model's to predict, like anything else.
"""

from collections.abc import Callable, Container, Iterable

MARK = "+"


def continues_word(token: str) -> bool:
    """Whether a language model's token is a later piece of a word."""
    return token.startswith(MARK) and token[1:].isalpha()


def split_words(
    words: Iterable[str], whole: Container[str], divide: Callable[[str], list[str]]
) -> list[str]:
    """Replace each word that is not in `whole` by its pieces."""
    tokens = []
    for word in words:
        first, *rest = [word] if word in whole else divide(word)
        tokens += [first, *(MARK + piece for piece in rest)]
    return tokens
