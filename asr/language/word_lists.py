"""Word lists, in which a line such as ``yağış +noun`` stands for all the word's common forms."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from asr.errors import AsrError, error_at, some
from asr.formats.dictionary import read_word_list
from asr.language.base import Listed
from asr.language.lexicon import Lexicon
from asr.runtime.progress import log

_SEPARATOR = re.compile(r"[\s;]+|(?<!\d),|,(?!\d)")
_KIND = re.compile(r"(.*)\s\+([a-z]+)")
_BETWEEN_ENTRIES = re.compile("[,;\t]")


class WordList(NamedTuple):
    """A list's words as `load_words` gives them, and the entries that may be names."""

    words: list[str]
    entries: list[Listed]


def load_words(source: Path | Iterable[str], lexicon: Lexicon) -> list[str]:
    """The distinct words of a file or of some lines, in normal form and in order.

    A token stays whole: "15" is one choice, though it is spoken as two words.
    """
    return load_word_list(source, lexicon).words


def load_word_list(source: Path | Iterable[str], lexicon: Lexicon) -> WordList:
    """The words, with how they are written."""
    name = str(source) if isinstance(source, Path) else "The word list"
    lines = read_word_list(source) if isinstance(source, Path) else enumerate(source, 1)
    words: set[str] = set()
    entries: list[Listed] = []
    unreadable: list[str] = []
    for number, line in lines:
        if not (marked := _KIND.fullmatch(line)):
            for spoken, unread in map(lexicon.read, _SEPARATOR.split(line)):
                words.add(" ".join(spoken))
                unreadable += [f"'{token[:40]}' (line {number})" for token in unread]
            entries += [Listed(x.strip()) for x in _BETWEEN_ENTRIES.split(line) if x.strip()]
            continue
        for entry in marked[1].split(","):
            parts = lexicon.words(entry)
            forms = lexicon.language.inflect(marked[2], parts) if parts else []
            if not forms:
                problem = f"'{entry.strip()} +{marked[2]}' has no forms."
                remedy = "Turkish has +noun, +verb, +name and +possessed; put commas between words."
                raise error_at(name, number, f"{problem} {remedy}")
            words.update(forms)
            if marked[2] in ("name", "possessed"):
                entries.append(Listed(entry.strip(), marked[2]))
    if unreadable:
        log.warning("%s has tokens that cannot be read out: %s", name, some(unreadable))
    if not words - {""}:
        raise AsrError(f"{name} has no words. Write one word a line.")
    return WordList(sorted(words - {""}), entries)
