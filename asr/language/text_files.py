"""Running text in normal form, with a warning for each token that has no reading."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from sys import intern

from asr.errors import AsrError, some
from asr.formats.prose import read_prose
from asr.formats.text import read_lines
from asr.language.base import Language
from asr.language.lexicon import Lexicon
from asr.runtime.progress import log

_MOST_CACHED = 2**20


def warn_of_doubts(texts: Iterable[str], language: Language, source: str) -> None:
    """One warning for each kind of `Language.doubts`."""
    for doubt in language.doubts("\n".join(texts)).values():
        log.warning("%s: %s", source, doubt)


def read_sentences(path: Path, lexicon: Lexicon) -> list[list[str]]:
    """The words of each line that has any, for a small file with one utterance a line."""
    sentences, unreadable = [], []
    for number, line in read_lines(path):
        words, tokens = lexicon.read(line)
        sentences += [words] * bool(words)
        unreadable += [f"{_shown(token)} (line {number})" for token in tokens]
    if unreadable:
        log.warning("%s has tokens that cannot be read out: %s", path, some(unreadable))
    if not sentences:
        raise AsrError(f"{path} has no words. Write one sentence a line.")
    return sentences


def stream_sentences(paths: Sequence[Path], lexicon: Lexicon) -> Iterator[list[str]]:
    """The words of each sentence in any files and folders that `read_prose` takes."""
    source = some(map(str, paths), most=3)
    sentences = SentenceReader(lexicon).read(read_prose(paths), source)
    if not (first := next(sentences, None)):
        raise AsrError(f"{source} has no words. Check the path, and the language.")
    yield first
    yield from sentences


class SentenceReader(dict[str, tuple[str, ...]]):
    """Normalises much text, by keeping the words of each run of tokens that it has read."""

    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        self._unreadable: dict[str, None] = {}

    def __missing__(self, run: str) -> tuple[str, ...]:
        if len(self) >= _MOST_CACHED:
            self.clear()
        words, unreadable = self._lexicon.read(run)
        if unreadable:
            self._unreadable.update(dict.fromkeys(unreadable))
        found = self[run] = tuple(map(intern, words))
        return found

    def words(self, sentence: str) -> list[str]:
        """As `Lexicon.words`."""
        runs = self._lexicon.language.independent_runs(sentence)
        return list(chain.from_iterable(map(self.__getitem__, runs)))

    def read(self, blocks: Iterable[str], source: str) -> Iterator[list[str]]:
        """The words of each sentence that has any.

        A sentence that is mostly in another alphabet is left out. In any other sentence, so is a
        word in one, unless the dictionary has it.
        """
        language = self._lexicon.language
        foreign = language.foreign_letter
        entries = self._lexicon.entries
        kept = left_out = 0
        for sentence in chain.from_iterable(map(language.sentences, blocks)):
            is_mixed = foreign and foreign.search(sentence)
            if is_mixed and 2 * len(is_mixed.re.findall(sentence)) > sum(
                map(str.isalpha, sentence)
            ):
                left_out += 1
                continue
            words = self.words(sentence.strip())
            if is_mixed:
                words = [word for word in words if word in entries or not is_mixed.re.search(word)]
            if words:
                kept += 1
                yield words
        if left_out:
            share = f"{left_out:,} of {left_out + kept:,}"
            log.warning("%s: left out %s sentences, which are in other alphabets.", source, share)
        if self._unreadable:
            tokens = some(map(_shown, self._unreadable))
            log.warning("%s has tokens that cannot be read out: %s", source, tokens)


def _shown(token: str) -> str:
    """A control character is named by its code."""
    return (
        f"U+{ord(token):04X}" if len(token) == 1 and not token.isprintable() else f"'{token[:40]}'"
    )
