"""Maps a lexicon's pronunciations to a model's phone set."""

import math
from collections.abc import Sequence
from functools import cache

from asr.acoustic.positions import has_positions, plain, positioned
from asr.language.lexicon import Lexicon
from asr.network.phone_graph import Pronounce


def pronouncer(lexicon: Lexicon, phones: Sequence[str]) -> Pronounce:
    """Look words up as phone numbers. Each phone needs a model, or a substitute that has one."""
    numbers = {phone: index for index, phone in enumerate(phones)}
    plain_phones, substitutes = set(map(plain, phones)), lexicon.language.substitutes
    mark = positioned if has_positions(phones) else list

    def numbered(said: Sequence[str]) -> tuple[int, ...]:
        """Empty if a phone has no model."""
        if not plain_phones.issuperset(said):
            said = [each for phone in said for each in modelled(phone)]
        try:
            return tuple(map(numbers.__getitem__, mark(said)))
        except KeyError:
            return ()

    def modelled(phone: str) -> Sequence[str]:
        return [phone] if phone in plain_phones else substitutes.get(phone, [phone])

    @cache
    def pronounce(word: str) -> list[tuple[tuple[int, ...], float]]:
        return [
            (sequence, math.log(probability))
            for said, probability in lexicon.pronunciations(word)
            if (sequence := numbered(said))
        ]

    return pronounce
