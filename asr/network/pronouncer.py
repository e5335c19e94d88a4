"""Joins a lexicon to a model's phone set."""

import math
from collections.abc import Sequence
from functools import cache

from asr.acoustic.positions import plain, positioned
from asr.language.lexicon import Lexicon
from asr.network.phone_graph import Pronounce


def pronouncer(lexicon: Lexicon, phones: Sequence[str]) -> Pronounce:
    """Look words up as phone numbers. Each phone needs a model, or a stand-in that has one."""
    numbers = {phone: index for index, phone in enumerate(phones)}
    plain_phones = set(map(plain, phones))
    placed = positioned if len(plain_phones) < len(phones) else list

    def known(phone: str) -> Sequence[str]:
        return [phone] if phone in plain_phones else lexicon.language.stand_ins.get(phone, [phone])

    @cache
    def pronounce(word: str) -> list[tuple[tuple[int, ...], float]]:
        ways = [
            (placed([each for phone in way.phones for each in known(phone)]), way.probability)
            for way in lexicon.pronunciations(word)
        ]
        return [
            (tuple(numbers[phone] for phone in spelled), math.log(probability))
            for spelled, probability in ways
            if all(phone in numbers for phone in spelled)
        ]

    return pronounce
