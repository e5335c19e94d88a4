"""Turns spoken commands into punctuation, with capitals that follow it."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from asr.language.base import UNDO, Language

_SENTENCE_ENDS = (".", "?", "!", "\n")
_MOST_UNDONE = 100


class Dictated(NamedTuple):
    """An utterance's text, and how many earlier utterances it takes back first."""

    written: str
    undo: int


class Dictation:
    """Writes one speaker's utterances in turn. A sentence may go on over several."""

    def __init__(self, language: Language) -> None:
        self._language = language
        self._ended_sentence: deque[bool] = deque(maxlen=_MOST_UNDONE)  # for each utterance

    def preview(self, words: Sequence[str]) -> Dictated:
        """What `add` would give."""
        pieces: list[str] = []
        undo = 0
        for part in self._language.split_at_commands(words):
            if part == UNDO:
                undo += not pieces
                while pieces and pieces[-1].endswith(_SENTENCE_ENDS):
                    pieces.pop()
                while pieces and not pieces[-1].endswith(_SENTENCE_ENDS):
                    pieces.pop()
            elif isinstance(part, str):
                pieces.append(part)
            else:
                capital = pieces[-1].endswith(_SENTENCE_ENDS) if pieces else self._is_new(undo)
                space = " " * bool(pieces and not pieces[-1].endswith("\n"))
                pieces.append(space + self._language.written(part, capital=capital))
        return Dictated("".join(pieces), undo)

    def add(self, words: Sequence[str]) -> Dictated:
        """Write the next utterance.

        The undo command takes back the sentence before it in the same utterance, or if it comes
        first, the whole utterance before.
        """
        dictated = self.preview(words)
        for _ in range(min(dictated.undo, len(self._ended_sentence))):
            self._ended_sentence.pop()
        if dictated.written:
            self._ended_sentence.append(dictated.written.endswith(_SENTENCE_ENDS))
        return dictated

    def _is_new(self, undo: int) -> bool:
        """Whether a new sentence begins, once so many utterances are taken back."""
        return undo >= len(self._ended_sentence) or self._ended_sentence[-1 - undo]
