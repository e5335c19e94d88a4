"""Joins a lexicon to a model's phone set."""

import math
from collections.abc import Sequence
from functools import cache

from asr.language.lexicon import Lexicon
from asr.network.phone_graph import Pronounce


def pronouncer(lexicon: Lexicon, phones: Sequence[str]) -> Pronounce:
    """Look words up as phone numbers. A pronunciation with a phone outside `phones` is none."""
    numbers = {phone: index for index, phone in enumerate(phones)}

    @cache
    def pronounce(word: str) -> list[tuple[tuple[int, ...], float]]:
        return [
            (tuple(numbers[phone] for phone in way.phones), math.log(way.probability))
            for way in lexicon.pronunciations(word)
            if all(phone in numbers for phone in way.phones)
        ]

    return pronounce
