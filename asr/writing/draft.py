"""Reads the names and the marks in the text that the second pass has written."""

import re
from collections.abc import Container, Iterator, Sequence

from asr.language.base import Language
from asr.language.tokens import Token, read_tokens
from asr.writing.punctuation import SENTENCE_ENDS, final_mark

_WORD = re.compile(r"\w+(?:'\w+)*")


class Draft:
    """It says nothing if its `text` is not of the `spoken` words, as when it is empty."""

    def __init__(self, text: str, spoken: list[str], language: Language) -> None:
        self._spoken = spoken
        self._language = language
        words, tokens = read_tokens(text, language.normalize)
        self._written = {}  # by the word's number
        if words == spoken:
            self._written = {each.start: each.text for each in tokens if each.end == each.start + 1}

    def mark_after(self, word: int) -> str | None:
        """After the word with this number. None if the draft does not say."""
        return final_mark(self._written[word]) if word in self._written else None

    def with_names(self, tokens: Sequence[Token], known: Container[str]) -> Iterator[Token]:
        """The draft tells names from other words, but for the `known` ones and those in phrases."""
        follows_a_tie = False
        for token in tokens:
            is_alone = not (follows_a_tie or token.is_tied) and token.end == token.start + 1
            follows_a_tie = token.is_tied
            if is_alone and self._spoken[token.start] not in known:
                token = token._replace(text=self._spelling(token))
            yield token._replace(is_tied=token.is_tied or self._name_goes_on(token.end - 1))

    def _spelling(self, token: Token) -> str:
        word = self._spoken[token.start]
        found = _WORD.match(self._written.get(token.start, ""))
        if not found or {self._language.fold(found[0]), self._language.fold(token.text)} != {word}:
            return token.text
        is_bare_capital = found[0] == self._language.capitalize(word)
        if self._opens_a_sentence(token.start) and (is_bare_capital or found[0] == word):
            return token.text
        return token.text if is_bare_capital and "'" in token.text else found[0]

    def _opens_a_sentence(self, word: int) -> bool:
        return word == 0 or self.mark_after(word - 1) in SENTENCE_ENDS

    def _name_goes_on(self, word: int) -> bool:
        """Whether the word and the next have capitals, with no suffix or mark between them."""
        this = self._written.get(word, "")
        following = self._written.get(word + 1, "")
        have_capitals = this[:1].isupper() and following[:1].isupper()
        return have_capitals and this.isalpha() and not self._opens_a_sentence(word)
