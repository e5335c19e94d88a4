"""Turkish: normal form, written form, pronunciation, syllables and suffixes."""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from asr.formats.phone_classes import read_phone_classes
from asr.language.base import APOSTROPHES, TIE, Language, Listed, Phones, Spelled, without_markers
from asr.language.bonds import Bond
from asr.language.tokens import Token
from asr.language.turkish import line_breaks, numbers, pronunciation, spelling, suffixes
from asr.language.turkish.ascii_typing import with_short_names, word_without_letters
from asr.language.turkish.commands import COMMANDS, QUOTING_WORDS, find_commands
from asr.language.turkish.name_spellings import learn_spellings
from asr.language.turkish.names import is_possessed
from asr.language.turkish.normal_form import read_aloud
from asr.language.turkish.pronunciation import EXTRA_PHONES, LETTER_PHONES, Exceptions
from asr.language.turkish.sentences import split_sentences, tie_contexts
from asr.language.turkish.syllables import syllabify
from asr.language.turkish.word_classes import classify
from asr.language.turkish.written_form import written_tokens
from asr.runtime.resources import packaged


@cache
def _packaged_exceptions() -> Exceptions:
    return pronunciation.read_exceptions(packaged("lexicon", "turkish.exceptions"))


class Turkish(Language):
    """`exceptions` are the user's, and come before the packaged ones. With `ascii_spelling`, text
    is read in the thesis's spelling."""

    name = "tr"
    commands = COMMANDS
    quoting_words = QUOTING_WORDS
    is_punctuated = True
    foreign_letter = spelling.NOT_LATIN
    suffix = re.compile(rf"[{APOSTROPHES}]([^\W\d_]+)[.,:?!]*")

    def __init__(
        self,
        *,
        rich: bool = False,
        exceptions: Exceptions | None = None,
        ascii_spelling: bool = False,
    ) -> None:
        self._rich = rich
        self._own_exceptions = dict(exceptions or {})
        self._exceptions = {**_packaged_exceptions(), **self._own_exceptions}
        self._decode = spelling.from_ascii if ascii_spelling else str
        self.phones = tuple(phone for phone in LETTER_PHONES if not (rich and phone == "ğ"))
        self.substitutes = EXTRA_PHONES if rich else {}

    def options(self) -> dict[str, Any]:
        return {"rich": self._rich, "exceptions": self._own_exceptions}

    def fold(self, word: str) -> str:
        return spelling.fold(self._decode(word)).replace("'", "")

    def fold_phone(self, phone: str) -> str:
        return self._decode(phone)

    def normalize(self, text: str) -> list[str]:
        return self.read(text)[0]

    def read(self, text: str) -> tuple[list[str], list[str]]:
        return read_aloud(with_short_names(self._decode(without_markers(text))))

    def sentences(self, text: str) -> list[str]:
        if self._decode is str:
            text = with_short_names(text)
        return split_sentences(super().tied(text)).replace(TIE, " ").split("\n")

    def tied(self, lines: str) -> str:
        return tie_contexts(super().tied(lines))

    def doubts(self, text: str) -> dict[str, str]:
        found = super().doubts(text)
        if word := word_without_letters(self._decode(text)):
            found["letters"] = (
                f"Turkish letters seem to be missing, as in '{word[:40]}'. Place names get them "
                "back, but other words are read as they are typed."
            )
        return found

    def tokens(self, words: Sequence[str], spellings: Mapping[str, str]) -> list[Token]:
        return written_tokens(words, spellings)

    def learn_spellings(
        self,
        earlier: Mapping[str, str],
        texts: Iterable[str],
        listed: Sequence[Listed],
        known: Container[str],
    ) -> Spelled:
        if self._decode is not str:  # in the thesis's spelling, a capital is another letter
            return Spelled(earlier, [])
        blocks = (self.sentences(without_markers(text)) for text in texts)
        return learn_spellings(earlier, blocks, listed, known, self._respell)

    def capitalize(self, text: str) -> str:
        return spelling.capitalize(text)

    def classify(self, word: str) -> tuple[str, str]:
        return classify(word)

    def find_commands(self, words: Sequence[str]) -> Iterable[Token]:
        return find_commands(words)

    def bonds(self, tokens: Sequence[str]) -> list[Bond]:
        return line_breaks.bonds(tokens)

    def pronounce(self, word: str) -> list[Phones]:
        return self._phones_of(pronunciation.respellings(word, self._exceptions))

    def pronounce_part(self, part: str) -> list[Phones]:
        if self._rich and part.startswith("ğ"):  # the vowel before it is in another part
            part = "y" * (part[1:2] in ("e", "i")) + part[1:]
        return self._phones_of([pronunciation.plain_respelling(part)])

    def syllables(self, word: str) -> list[str]:
        return syllabify(word)

    def inflect(self, kind: str, parts: Sequence[str]) -> list[str]:
        if kind == "noun" and len(parts) <= 2:
            return suffixes.noun_forms(*parts)
        if kind in ("name", "possessed"):  # in a name of several words, the last takes the suffix
            possessed = kind == "possessed" or is_possessed(" ".join(parts))
            return [*parts[:-1], *suffixes.name_forms(parts[-1], possessed=possessed)]
        return suffixes.verb_forms(parts[0]) if kind == "verb" and len(parts) == 1 else []

    def with_suffix(self, words: str, suffix: str) -> str:
        stem = words + "e" * set(words).isdisjoint(spelling.VOWELS)  # TRT is spelled out
        case = re.fullmatch("[ny]?([dt][ae].*|[aeıiuü])", suffix)
        buffer = "n" if case and is_possessed(words) else ""
        fitted = suffixes.refit(stem + buffer, case[1] if case else suffix).removeprefix(stem)
        return " ".join(numbers.with_suffix(words.split(), fitted))

    def phone_classes(self) -> Mapping[str, Phones]:
        classes = read_phone_classes(packaged("lexicon", "turkish.questions"))
        if not self._rich:
            return classes
        widened = {
            name: (*members, *(extra for extra in EXTRA_PHONES if extra[0] in members))
            for name, members in classes.items()
        }
        pairs = {f"{extra[0]} or {extra}": (extra[0], extra) for extra in EXTRA_PHONES}
        return {**widened, **pairs, "palatal stop": ("kj", "gj")}

    def _respell(self, word: str) -> str:
        said = pronunciation.respellings(word, self._exceptions)[0]
        return "".join(pronunciation.letter_phones(said)) or word

    def _phones_of(self, respellings: list[str]) -> list[Phones]:
        convert = pronunciation.rich_phones if self._rich else pronunciation.letter_phones
        return [phones for phones in dict.fromkeys(map(convert, respellings)) if phones]
