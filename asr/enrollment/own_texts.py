"""Texts and words that a user has added on the page, and the model that knows them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from asr.errors import AsrError
from asr.language.base import Listed
from asr.language.lexicon import Lexicon
from asr.model.model import Model
from asr.pipeline.extend import extended
from asr.writing.learning import learn_style

MOST_LETTERS, MOST_TEXTS = 20_000, 50

_LISTED_WORDS = 2  # a line whose items are all this short is a list, and not a sentence
_LEAST_WEIGHT, _MOST_WEIGHT, _WORDS_FOR_MOST = 0.05, 0.3, 600
_SENTENCE_END = re.compile(r"(?<=[^\d\s][.!?])\s+|[\r\n]+")
_ITEM_END = re.compile("[,;\t]")


def check_new_text(text: str, earlier: Sequence[str], lexicon: Lexicon) -> None:
    """Refuse a text that is empty or over a limit."""
    if len(text) > MOST_LETTERS:
        raise AsrError(f"The text is over the limit of {MOST_LETTERS} letters. Divide it.")
    if len(earlier) >= MOST_TEXTS:
        raise AsrError(
            f"There are {MOST_TEXTS} texts already, which is the limit. Remove one.",
            code="too_many_texts",
            most=MOST_TEXTS,
        )
    if not lexicon.words(text):
        raise AsrError("The text has no words that can be read out.", code="no_words")


def with_texts(model: Model, texts: Sequence[str]) -> tuple[Model, set[str]]:
    """The model with the texts' sentences, words and style; and the words that are left out,
    because it cannot pronounce them.

    A listed word with a capital is a name, but among sentences it may be a heading.
    """
    lexicon = model.lexicon
    written: list[str] = []
    listed: list[Listed] = []
    for text in texts:
        lines = lexicon.language.sentences("\n".join(text.splitlines()))
        prose = [line for line in lines if not _is_a_list(line, lexicon)]
        items = [x.strip() for line in lines if line not in prose for x in _ITEM_END.split(line)]
        kind = "heading" if prose or re.search("[.!?]", text) else "name"
        listed += [Listed(item, kind) for item in items if item]
        written += prose
    sentences = list(filter(None, map(lexicon.words, _SENTENCE_END.split("\n".join(written)))))
    words = [word for each in listed for word in lexicon.words(each.text)]
    weight = max(_LEAST_WEIGHT, _MOST_WEIGHT * min(1.0, sum(map(len, sentences)) / _WORDS_FOR_MOST))
    known = set(model.lm.vocabulary)
    style, forms = learn_style(model.style, ["\n".join(written)], listed, lexicon, known)
    return extended(replace(model, style=style), sentences, words, weight, forms=forms)


def _is_a_list(line: str, lexicon: Lexicon) -> bool:
    most = 1 if line.rstrip().endswith((".", "!", "?")) else _LISTED_WORDS
    return all(len(lexicon.words(item)) <= most for item in _ITEM_END.split(line))
