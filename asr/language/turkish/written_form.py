"""From spoken words to Turkish as it is written: the user's spellings, numbers and place names."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from asr.language.tokens import Token
from asr.language.turkish.places import place_forms
from asr.language.turkish.quantities import follows_ordinals
from asr.language.turkish.spoken_numbers import is_one_number
from asr.language.turkish.written_numbers import quantity_tokens

_LONGEST_PHRASE = 6


def written_tokens(words: Sequence[str], spellings: Mapping[str, str]) -> list[Token]:
    """As `Language.tokens`."""

    def spelled(start: int) -> list[Token]:
        own = _phrase(words, start, lambda phrase: spellings.get(" ".join(phrase)))
        return own and max(own, place(start), key=len)  # the user's ağrı leaves Ağrı Dağı

    def place(start: int) -> list[Token]:
        return _phrase(words, start, place_forms().get)

    def is_name(start: int) -> bool:
        return bool(spelled(start) or place(start))

    tokens: list[Token] = []
    index = 0
    while index < len(words):
        tokens += (
            spelled(index)
            or quantity_tokens(words, index, is_name)
            or place(index)
            or [Token(words[index], index, index + 1)]
        )
        index = tokens[-1].end
    for index, (token, following) in enumerate(pairwise(tokens)):
        if token.text[-1].isdigit() and (index == 0 or follows_ordinals(following.text)):
            tokens[index] = token._replace(is_tied=True)  # a full stop would make it an ordinal
    return tokens


def _phrase(
    words: Sequence[str], start: int, look_up: Callable[[tuple[str, ...]], str | None]
) -> list[Token]:
    """The longest phrase that has a written form, and does not end inside a number."""
    for end in range(min(len(words), start + _LONGEST_PHRASE), start, -1):
        text = look_up(tuple(words[start:end]))
        if not text or (end < len(words) and is_one_number(words[end - 1], words[end])):
            continue
        parts = text.split()
        if len(parts) != end - start:
            return [Token(text, start, end)]
        return [Token(part, at, at + 1, at + 1 < end) for at, part in enumerate(parts, start)]
    return []
