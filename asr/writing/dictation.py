"""Turns spoken commands into punctuation, with capitals that follow it."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from asr.language.base import UNDO, Language
from asr.language.tokens import Token

_SENTENCE_ENDS = (".", "?", "!", "\n")
_MOST_UNDONE = 100


class Dictated(NamedTuple):
    """An utterance's tokens, and how many earlier utterances it takes back first."""

    tokens: list[Token]
    undo: int


class Dictation:
    """Writes one speaker's utterances in turn. A sentence may go on over several."""

    def __init__(self, language: Language, spellings: Mapping[str, str]) -> None:
        self._language = language
        self._spellings = spellings
        self._ended_sentence: deque[bool] = deque(maxlen=_MOST_UNDONE)  # for each utterance

    def preview(self, words: Sequence[str]) -> Dictated:
        """What `add` would give."""
        pieces: list[Token | list[Token]] = []  # marks, and runs of words
        undo = 0
        start = 0
        for command in [*self._language.find_commands(words), None]:
            end = command.start if command else len(words)
            if start < end:
                is_new = _ends_sentence(pieces[-1]) if pieces else self._is_new(undo)
                pieces.append(self._run(words, start, end, capital=is_new))
            if command is None:
                break
            start = command.end
            if command.text != UNDO:
                pieces.append(command)
                continue
            undo += not pieces
            while pieces and _ends_sentence(pieces[-1]):
                pieces.pop()
            while pieces and not _ends_sentence(pieces[-1]):
                pieces.pop()
        return Dictated(_attached(pieces), undo)

    def add(self, words: Sequence[str]) -> Dictated:
        """Write the next utterance.

        The undo command takes back the sentence before it in the same utterance, or if it comes
        first, the whole utterance before.
        """
        dictated = self.preview(words)
        for _ in range(min(dictated.undo, len(self._ended_sentence))):
            self._ended_sentence.pop()
        if dictated.tokens:
            self._ended_sentence.append(_ends_sentence(dictated.tokens[-1]))
        return dictated

    def _run(self, words: Sequence[str], start: int, end: int, *, capital: bool) -> list[Token]:
        tokens = self._language.tokens(words[start:end], self._spellings)
        if capital:
            tokens[0] = tokens[0]._replace(text=self._language.capitalize(tokens[0].text))
        return [each._replace(start=start + each.start, end=start + each.end) for each in tokens]

    def _is_new(self, undo: int) -> bool:
        """Whether a new sentence begins, once so many utterances are taken back."""
        return undo >= len(self._ended_sentence) or self._ended_sentence[-1 - undo]


def _ends_sentence(piece: Token | list[Token]) -> bool:
    return isinstance(piece, Token) and piece.text.endswith(_SENTENCE_ENDS)


def _attached(pieces: Sequence[Token | list[Token]]) -> list[Token]:
    """Each mark joins the token before it, if there is one."""
    tokens: list[Token] = []
    for piece in pieces:
        if not isinstance(piece, Token):
            tokens += piece
        elif tokens:
            tokens[-1] = tokens[-1]._replace(text=tokens[-1].text + piece.text)
        else:
            tokens.append(piece)
    return tokens
