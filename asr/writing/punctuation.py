"""The punctuation model: a logistic regression from the words around a place to the mark there.

A mark's score is the sum of its weights for the place's `features`, and is a log probability but
for a constant. So other evidence, such as a pause, is simply added to it.
"""

import gzip
import json
import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from asr.language.base import Language
from asr.language.tokens import Token
from asr.runtime.resources import packaged

MARKS = ("", ",", ";", ":", ".", "?")
SENTENCE_ENDS = (".", "?")
LOOK_BACK, LOOK_AHEAD = 20, 3  # phrases
WEIGHTS_FILE = packaged("lm", "turkish-punctuation.json.gz")

_ASKING = ("particle", "interrogative")
_FINAL_MARK = re.compile(r"""[,;:.?!…](?=["'”’»)]{0,3}$)""")
_AS_MARK = {"!": ".", "…": "."}

Weights = Mapping[str, Sequence[float]]  # for each feature, one for each of the `MARKS`


class Phrase(NamedTuple):
    """A word, a name or a quantity: tokens that take no mark between them."""

    tokens: Sequence[Token]
    first: str  # word in normal form, or # for a number
    last: str
    kind: str  # the class of the last word, after "name " or "number " if it is one
    ending: str
    mark: str = ""


def final_mark(text: str) -> str:
    """Which of the `MARKS` a written text ends in."""
    found = _FINAL_MARK.search(text[-4:])
    return _AS_MARK.get(found[0], found[0]) if found else ""


def phrases_of(tokens: Sequence[Token], words: Sequence[str], language: Language) -> list[Phrase]:
    """The phrases of the `Language.tokens` of some words."""
    phrases = []
    start = 0
    for end, token in enumerate(tokens, 1):
        if not token.is_tied or end == len(tokens):
            phrases.append(_phrase(tokens[start:end], words, language))
            start = end
    return phrases


def _phrase(tokens: Sequence[Token], words: Sequence[str], language: Language) -> Phrase:
    first = words[tokens[0].start]
    last = words[tokens[-1].end - 1]
    kind, ending = language.classify(last)
    if tokens[0].text[0].isupper():
        suffix = tokens[-1].text.partition("'")[2]
        return Phrase(tokens, first, last, f"name {kind if suffix else 'bare'}", suffix and ending)
    if tokens[0].text[0].isalpha():
        return Phrase(tokens, first, last, kind, ending)
    if tokens[-1].text[-1].isalpha():
        return Phrase(tokens, "#", last, f"number {kind}", ending)
    return Phrase(tokens, "#", "#", "number", "")


def features(sentence: Sequence[Phrase], following: Sequence[Phrase]) -> list[str]:
    """Of the place after the `sentence` so far. With nothing `following`, that is not yet known."""
    this = sentence[-1]
    before = sentence[-2] if len(sentence) > 1 else None
    opening = f"{before.kind}{before.mark}" if before else "start"
    found = [
        "any",
        f"word {this.last}",
        f"kind {this.kind}",
        *(f"ending {this.ending[-size:]}" for size in (2, 3, 4, 5) if len(this.ending) > size),
        f"before {opening}",
        f"before {opening} | {this.kind}",
        f"before {before.last if before else 'start'} | {this.last}",
    ]
    for distance, phrase in enumerate(reversed(sentence[-LOOK_BACK:])):
        if phrase.kind in _ASKING:
            found += [f"asks {phrase.kind} {min(distance, 3)}", f"asks {phrase.last}"]
            break
    if not following:
        return [*found, "last", f"last {this.kind}"]
    after = following[0]
    found += [
        f"next {after.first}",
        f"next kind {after.kind}",
        f"next ending {after.ending[-3:]}",
        f"kinds {this.kind} | {after.kind}",
        f"word {this.last} | {after.kind}",
        f"next {this.kind} | {after.first}",
        f"pair {this.last} | {after.first}",
    ]
    if this.last == after.first:
        found.append("repeated")
    elif this.ending and this.ending[-2:] == after.ending[-2:]:
        found.append(f"rhyme {this.kind}")
    for distance, phrase in enumerate(following[1:LOOK_AHEAD], 2):
        if phrase.kind == this.kind:
            found.append(f"parallel {distance} {this.kind}")
    if len(following) > 1:
        found.append(f"ahead {this.kind} | {after.kind} | {following[1].kind}")
    return found


def mark_scores(layers: Sequence[Weights], names: Sequence[str]) -> np.ndarray:
    """The score of each of the `MARKS` for the features of these `names`, over all the layers."""
    rows = [weights[name] for weights in layers for name in names if name in weights]
    return np.sum([[0.0] * len(MARKS), *rows], axis=0)


@cache
def built_in_weights() -> Weights:
    """Those of Turkish. ``benchmarks/punctuation.py`` makes and measures them."""
    weights: Weights = json.loads(gzip.decompress(WEIGHTS_FILE.read_bytes()))
    return weights
