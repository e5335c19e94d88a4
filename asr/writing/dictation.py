"""Turns spoken commands into punctuation, with capitals that follow it."""

import re
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from asr.language.base import UNDO, Language
from asr.language.tokens import Token, join_tokens

_SENTENCE_ENDS = (".", "?", "!", "\n", "\n\n")
_CLOSERS = (")", "”")
_NO_SPACE_BEFORE = (*_SENTENCE_ENDS, *_CLOSERS, ",", ":", ";", "-")
_NO_SPACE_AFTER = ("(", "“", "-")
# The text before a sentence's first word. A quotation after a colon is a sentence too.
_BEFORE_SENTENCE = re.compile(r"(?:\A|[.?!\n][”)]*|: “)[ (“—-]*\Z")
_ASIDE = re.compile(r"[^.?!\n”)] \([^()]*\)\Z")  # brackets inside a sentence, which goes on
_CONTEXT_LETTERS = 300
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
        self._contexts = deque[str](maxlen=_MOST_UNDONE)  # the text up to each utterance's end

    def preview(self, words: Sequence[str]) -> Dictated:
        """What `add` would give."""
        pieces, taken_back = carry_out(words, self._language)
        undo = taken_back.count("")
        context = self._context(undo)
        tokens: list[Token] = []
        follows_mark = True
        for each in self._language.tokens([piece.text for piece in pieces], self._spellings):
            text = each.text
            is_mark = text in self._language.commands.values()
            if follows_mark and not is_mark and self._starts_sentence(context, text):
                text = self._language.capitalize(text)
            token = Token(text, pieces[each.start].start, pieces[each.end - 1].end, each.is_tied)
            gap = _gap(context, text)
            if tokens and not gap and (is_mark or not context.endswith("\n")):
                tokens[-1] = _merged(tokens[-1], token, is_mark=is_mark)
            else:
                tokens.append(token)
            context = (context + gap + text)[-_CONTEXT_LETTERS:]
            follows_mark = is_mark
        return Dictated(tokens, undo)

    def add(self, words: Sequence[str]) -> Dictated:
        """Write the next utterance.

        The undo command takes back the sentence before it in the same utterance, or if it comes
        first, the whole utterance before.
        """
        dictated = self.preview(words)
        for _ in range(min(dictated.undo, len(self._contexts))):
            self._contexts.pop()
        if text := join_tokens(dictated.tokens):
            context = self._context(0)
            self._contexts.append((context + _gap(context, text) + text)[-_CONTEXT_LETTERS:])
        return dictated

    def _context(self, undo: int) -> str:
        """The end of the text, once so many utterances are taken back."""
        return self._contexts[-1 - undo] if undo < len(self._contexts) else ""

    def _starts_sentence(self, context: str, word: str) -> bool:
        if context.endswith("”") and word in self._language.quoting_words:
            return False
        return bool(_BEFORE_SENTENCE.search(context)) and not _ASIDE.search(context)


def carry_out(words: Sequence[str], language: Language) -> tuple[list[Token], list[str]]:
    """The words and the marks that are not taken back; and for each sentence that is, if it may
    have begun in an earlier utterance, its part in this one."""
    pieces: list[Token] = []
    taken_back: list[str] = []
    start = 0
    for command in language.find_commands(words):
        pieces += [Token(words[at], at, at + 1) for at in range(start, command.start)]
        start = command.end
        if command.text == UNDO:
            part = join_tokens(pieces)
            _drop_sentence(pieces)
            if not pieces:
                taken_back.append(part)
        else:
            pieces.append(command)
    return pieces + [Token(words[at], at, at + 1) for at in range(start, len(words))], taken_back


def _gap(before: str, text: str) -> str:
    is_closed = before.endswith((*_NO_SPACE_AFTER, "\n")) or not before
    is_mark = text.startswith(_NO_SPACE_BEFORE) and not re.match(r"-%?\d", text)
    return "" if is_closed or is_mark else " "


def _merged(first: Token, second: Token, *, is_mark: bool) -> Token:
    """One token, which lasts as long as its words do, and not its commands."""
    if is_mark:
        return Token(first.text + second.text, first.start, first.end)
    start = first.start if any(map(str.isalnum, first.text)) else second.start
    return Token(first.text + second.text, start, second.end, second.is_tied)


def _drop_sentence(pieces: list[Token]) -> None:
    """Remove the last sentence. The one before keeps the marks that close it."""
    while pieces and pieces[-1].text in (*_SENTENCE_ENDS, *_CLOSERS):
        pieces.pop()
    closers: list[Token] = []
    while pieces and pieces[-1].text not in _SENTENCE_ENDS:
        piece = pieces.pop()
        closers = [piece, *closers] if piece.text in _CLOSERS else []
    if pieces:
        pieces += closers
