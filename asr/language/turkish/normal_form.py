"""From Turkish as it is written to the words that are spoken."""

import re

from asr.language.turkish.numbers import read_digits
from asr.language.turkish.spelling import fold

_TOKEN = re.compile(r"([0-9]+)(?:'([^\W\d_]+))?|[^\W\d_]+(?:'[^\W\d_]+)*")


def normalize(text: str) -> list[str]:
    """Fold the case, drop punctuation, keep suffixes on their words, and read numbers out."""
    words = []
    for token in _TOKEN.finditer(fold(text)):
        if token[1]:
            words += read_digits(token[1])
            words[-1] += token[2] or ""
        else:
            words.append(token[0].replace("'", ""))
    return words
