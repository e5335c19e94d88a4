"""Running text in normal form, with a warning for each token that has no reading."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import filterfalse, groupby
from pathlib import Path

import numpy as np

from asr.errors import AsrError, some
from asr.formats.prose import read_prose
from asr.formats.text import numbered_lines, read_text
from asr.language.base import TIE, Language
from asr.language.lexicon import Lexicon
from asr.language.numbered import NumberedText, TokenCache
from asr.runtime.progress import log


def warn_of_doubts(texts: Iterable[str], language: Language, source: str) -> None:
    """One warning for each kind of `Language.doubts`."""
    for doubt in language.doubts("\n".join(texts)).values():
        log.warning("%s: %s", source, doubt)


def read_sentences(
    path: Path, lexicon: Lexicon, *, written: list[str] | None = None
) -> list[list[str]]:
    """The words of each line that has any, for a small file with one utterance a line.

    Those lines themselves are added to `written`.
    """
    sentences, unreadable = [], []
    for number, line in numbered_lines(read_text(path, is_plain=True)):
        words, tokens = lexicon.read(line)
        sentences += [words] * bool(words)
        if words and written is not None:
            written.append(line)
        unreadable += [f"'{token[:40]}' (line {number})" for token in tokens]
    if unreadable:
        log.warning("%s has tokens that cannot be read out: %s", path, some(unreadable))
    if not sentences:
        raise AsrError(f"{path} has no words. Write one sentence a line.")
    return sentences


def stream_sentences(
    paths: Sequence[Path],
    lexicon: Lexicon,
    *,
    keep_foreign: bool = False,
    written: list[str] | None = None,
) -> Iterator[list[str]]:
    """The words of each sentence in any files and folders that `read_prose` takes.

    The text itself is added to `written`, in blocks, since a pipe cannot be read again.
    """
    source = some(map(str, paths), most=3)
    reader = SentenceReader(lexicon, keep_foreign=keep_foreign)
    blocks: Iterable[str] = read_prose(paths)
    if written is not None:
        blocks = list(blocks)
        written += blocks
    sentences = reader.sentences(blocks, source)
    if not (first := next(sentences, None)):
        raise AsrError(f"{source} has no words. Check the path, and the language.")
    yield first
    yield from sentences


class SentenceReader:
    """Normalises much text, reading each distinct run of `tied` tokens only once.

    A sentence that is mostly in another alphabet is left out. In any other sentence, so is a word
    in one, unless the dictionary has it. With `keep_foreign`, both stay.
    """

    def __init__(self, lexicon: Lexicon, *, keep_foreign: bool = False) -> None:
        self._lexicon = lexicon
        self._foreign = (Language if keep_foreign else lexicon.language).foreign_letter
        self._words = [""]
        self._numbers = {"": 0}
        self._unreadable: dict[str, None] = {}

    def sentences(self, blocks: Iterable[str], source: str) -> Iterator[list[str]]:
        """The words of each sentence that has any."""
        for tokens in self._read(blocks, source, math.inf):
            for is_word, numbers in groupby(tokens.tolist(), bool):
                if is_word:
                    yield [self._words[number] for number in numbers]

    def numbered(self, blocks: Iterable[str], source: str, most_words: float) -> NumberedText:
        """The same in little memory, to the end of the sentence that reaches `most_words`."""
        text = bytearray()
        for part in self._read(blocks, source, most_words):
            text += part.data
        tokens = np.frombuffer(text, np.int32)
        return NumberedText(self._words[: tokens.max(initial=0) + 1], tokens)

    def _read(self, blocks: Iterable[str], source: str, most_words: float) -> Iterator[np.ndarray]:
        """Each block as word numbers, with a 0 after each sentence."""
        language = self._lexicon.language
        cache = TokenCache(self._numbers_of)
        kept = left_out = words_read = 0
        for block in blocks:
            sentences = language.sentences(block)
            own = list(filterfalse(self._is_foreign, sentences))
            left_out += len(sentences) - len(own)
            tokens = cache.numbers(language.tied("\n".join([*own, ""])).replace("\n", " \n "))
            tokens = tokens[(tokens > 0) | (np.roll(tokens, 1) > 0)]  # without empty sentences
            ends = np.flatnonzero(tokens == 0)
            if not len(ends):
                continue
            words_by_end = words_read + ends - np.arange(len(ends))
            ends = ends[: np.searchsorted(words_by_end, most_words) + 1]
            yield tokens[: ends[-1] + 1]
            kept += len(ends)
            words_read = words_by_end[-1]
            if words_read >= most_words:
                break
        if left_out:
            share = f"{left_out:,} of {left_out + kept:,}"
            log.warning("%s: left out %s sentences, which are in other alphabets.", source, share)
        if self._unreadable:
            shown = some(f"'{token[:40]}'" for token in self._unreadable)
            log.warning("%s has tokens that cannot be read out: %s", source, shown)

    def _is_foreign(self, sentence: str) -> bool:
        letters = self._foreign.findall(sentence)
        return bool(letters) and 2 * len(letters) > sum(map(str.isalpha, sentence))

    def _numbers_of(self, run: str) -> Iterator[int]:
        if run == "\n":
            yield 0
        words, unreadable = self._lexicon.read(run.replace(TIE, " "))
        for token in unreadable:
            self._unreadable[token] = None
        for word in words:
            if word not in self._numbers:
                if self._foreign.search(word) and word not in self._lexicon.entries:
                    continue
                self._numbers[word] = len(self._words)
                self._words.append(word)
            yield self._numbers[word]
