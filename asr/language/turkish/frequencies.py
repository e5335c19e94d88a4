"""Turkish word frequencies, from Robyn Speer's package wordfreq. Its data is CC BY-SA 4.0."""

import re
from collections import defaultdict
from collections.abc import Container

from asr.language.turkish.ascii_typing import WITHOUT_MARKS
from asr.language.turkish.numbers import ONES, SCALES, TENS
from asr.language.turkish.spelling import ALPHABET, fold

_RATIO = 10
_WORD = re.compile(f"o|(?=.*[aeıioöuü])(?=.*[^aeıioöuü])[{ALPHABET}]+")  # a vowel and a consonant
_NUMBER_WORDS = (*ONES, *TENS[1:], "yüz", *SCALES[1:4])


def word_frequencies(trusted: Container[str]) -> dict[str, float]:
    """Words in normal form, with their shares of running text. Number words share the digits'.

    A word that is not `trusted` is left out if it is `_RATIO` times as common in English, or with
    other dots and cedillas: so go ``the``, ``icin`` and ``ıstanbul``.
    """
    from wordfreq import get_frequency_dict

    listed: dict[str, float] = defaultdict(float)
    for written, frequency in get_frequency_dict("tr", "small").items():
        word = fold(written).replace("'", "")
        if word.isdigit():
            for number in _NUMBER_WORDS:
                listed[number] += frequency / len(_NUMBER_WORDS)
        elif _WORD.fullmatch(word):
            listed[word] += frequency
    english = get_frequency_dict("en", "small")
    rarest_first = sorted(listed, key=listed.__getitem__)
    commonest = {word.translate(WITHOUT_MARKS): listed[word] for word in rarest_first}

    def is_stray(word: str) -> bool:
        plain = word.replace("ı", "i")
        return max(english.get(plain, 0), commonest.get(plain, 0)) > _RATIO * listed[word]

    return {word: share for word, share in listed.items() if word in trusted or not is_stray(word)}
