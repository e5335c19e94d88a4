"""Learns a style from the user's texts and word lists."""

from collections.abc import Container, Sequence
from typing import NamedTuple

from asr.language.base import Listed
from asr.language.lexicon import Lexicon
from asr.writing.punctuation_training import learn_punctuation
from asr.writing.style import Style


class Learned(NamedTuple):
    """A style, and the words that a vocabulary needs for all the forms of its new names."""

    style: Style
    words: list[str]


def learn_style(
    earlier: Style,
    texts: Sequence[str],
    listed: Sequence[Listed],
    lexicon: Lexicon,
    known: Container[str] = (),
) -> Learned:
    """Add to a style. Each of the `texts` is some whole lines, as they were written.

    `known` is the vocabulary that the model had without them.
    """
    spellings, words = lexicon.language.learn_spellings(earlier.spellings, texts, listed, known)
    sentences = (each for text in texts for each in lexicon.language.sentences(text))
    cased = (each for each in sentences if not (each.islower() or each.isupper()))
    weights = learn_punctuation(cased, lexicon, Style(spellings, earlier.weights))
    return Learned(Style(spellings, weights), words)
