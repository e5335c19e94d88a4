"""Texts and words that a user has added on the page, and the model that knows them."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asr.errors import AsrError
from asr.formats.atomic import write_text
from asr.formats.text import read_text
from asr.language.lexicon import Lexicon
from asr.model.model import Model
from asr.pipeline.extend import extended
from asr.writing.spellings import name_spellings
from asr.writing.style import Style

MOST_LETTERS, MOST_TEXTS = 20_000, 50

_LISTED_WORDS = 2  # a line whose items are all this short is a list, and not a sentence
_LEAST_WEIGHT, _MOST_WEIGHT, _WORDS_FOR_MOST = 0.05, 0.3, 600
_SENTENCE_END = re.compile(r"(?<=[^\d\s][.!?])\s+|[\r\n]+")
_NAME = re.compile(r"[^\W\d_]{2,}")


def read_texts(path: Path) -> list[str]:
    """The texts that were kept, oldest first."""
    try:
        texts = json.loads(read_text(path)) if path.is_file() else []
    except ValueError:
        texts = None
    if not isinstance(texts, list) or not all(isinstance(each, str) for each in texts):
        raise AsrError(f"{path} is not a JSON list of texts. Mend it, or move it away.")
    return texts


def write_texts(path: Path, texts: Sequence[str]) -> None:
    """Keep the texts."""
    write_text(path, json.dumps(texts, ensure_ascii=False, indent=1) + "\n")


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
    """The model with the texts' sentences and words; how to write the new names among them; and
    the words that are left out, because it cannot pronounce them.

    A listed word with a capital is a name, and gets its suffixed forms too.
    """
    lexicon = model.lexicon
    sentences: list[list[str]] = []
    words: list[str] = []
    spellings: dict[str, str] = {}
    for line in _SENTENCE_END.split("\n".join(texts)):
        items = [lexicon.words(item) for item in re.split("[,;\t]", line)]
        is_list = all(len(item) <= _LISTED_WORDS for item in items)
        names = name_spellings(_NAME.findall(line)[0 if is_list else 1 :], lexicon)
        spellings |= names
        if is_list:
            words += [*(word for item in items for word in item), *names]
        else:
            sentences.append(lexicon.words(line))
    weight = _MOST_WEIGHT * min(1.0, sum(map(len, sentences)) / _WORDS_FOR_MOST)
    known = set(model.lm.vocabulary)
    new, left_out = extended(model, sentences, words, max(weight, _LEAST_WEIGHT))
    spellings = {word: spelled for word, spelled in spellings.items() if word not in known}
    return replace(new, style=Style(spellings)), left_out
