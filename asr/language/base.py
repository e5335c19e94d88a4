"""What the engine needs from a language, and the two languages that have no rules of their own."""

import re
import unicodedata
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

from asr.language.bonds import Bond, bond_between
from asr.language.tokens import Token

Phones = tuple[str, ...]

UNDO = "\b"  # what the spoken command that takes back a sentence stands for
TIE = "\r"  # stands for a space within a run that is read as one. No tidied text has it
APOSTROPHES = "'’‘ʼ`´′"

# <s>, [noise], {LG}, ++BREATH++ and !SIL mark something other than a spoken word. Round brackets
# may hold speech, so they are a tag only around the name of a sound.
_NAME = r"[^\W\d][\w -]{0,30}"
_SOUNDS = (
    r"gül(?:üyor|er|üş|me|erek)|kahkaha|alkış|müzik|öksür|hapşır|ağl[ıa]|iç çek|nefes|gürültü"
    r"|sessizlik|anlaşılm|duyulm|laugh|applau|music|cough|sigh|noise|inaudible|unintelligible"
)
_SOUND = rf"(?i:(?:{_SOUNDS})\w{{0,8}}(?: (?:sesi|sesleri|çalıyor|çalar|[\d:.]{{1,9}}))?)"
_MARKER = re.compile(  # each branch starts with a fixed character, so that the search is fast
    rf"</?{_NAME}/?>|\[[^\[\]\n]{{1,200}}\]|\{{[^{{}}/\n]{{1,200}}\}}|\+\+{_NAME}\+\+"
    rf"|!(?<!\S!)[A-Z]+(?!\S)|\({_SOUND}\)|\*{_SOUND}\*"
)
_ROUND_BRACKETS = re.compile(r"\([^\W\d][^()\n]{0,200}\)")
_SOUNDLESS = ("s", "sil", "silence", "sp", "pause", "enter", "exit", "eps")
_FOLD = str.maketrans({"İ": "i", **dict.fromkeys(APOSTROPHES, "'")})


class Listed(NamedTuple):
    """An entry of a word list as it is written.

    `kind` is "name" or "possessed" if it is marked so, and "heading" if it may be only that.
    """

    text: str
    kind: str = ""


class Spelled(NamedTuple):
    """The written form of some phrases, and the words that the new ones among them end in."""

    spellings: Mapping[str, str]
    words: list[str]


def without_markers(text: str) -> str:
    """Remove the marks that transcripts use for silence, noise and sentence ends."""
    return _MARKER.sub(" ", text)


def tie(match: re.Match[str]) -> str:
    """The matched text, with `TIE` for each space."""
    return match[0].replace(" ", TIE)


def noise_tags(text: str) -> Iterator[re.Match[str]]:
    """The marks that stand for a sound, such as ``[noise]``, and not for silence or an end."""
    marks = _MARKER.finditer(text)
    return (each for each in marks if each[0].strip("</>[]{}+!").lower() not in _SOUNDLESS)


class Language:
    """A language known only through a dictionary. Subclasses add rules."""

    name: ClassVar[str] = "dictionary"
    phones: Phones = ()  # those that every model of the language has
    commands: ClassVar[Mapping[str, str]] = {}  # each spoken command, with its mark or `UNDO`
    quoting_words: ClassVar[tuple[str, ...]] = ()  # they go on with a sentence after a quotation
    is_punctuated: ClassVar[bool] = False  # whether its written form gets automatic marks
    substitutes: Mapping[str, Phones] = {}  # for each rare phone, if training had none of it
    foreign_letter: ClassVar[re.Pattern[str]] = re.compile("^(?!)")  # of another alphabet: none
    suffix: ClassVar[re.Pattern[str]] = re.compile("^(?!)")  # a token that is only a suffix: none

    def options(self) -> dict[str, Any]:
        """The arguments that make this language again, for a model to store."""
        return {}

    def fold(self, word: str) -> str:
        """Spell a dictionary's headword so that it can be looked up: one case, one apostrophe."""
        return word.translate(_FOLD).lower()

    def fold_phone(self, phone: str) -> str:
        """Spell a dictionary's phone as the rules do."""
        return phone

    def normalize(self, text: str) -> list[str]:
        """The spoken words of `text`, in the form that training, search and scoring share."""
        spaced = "".join(
            letter if letter in "'-_." or unicodedata.category(letter)[0] in "LMN" else " "
            for letter in self.fold(without_markers(text))
        )
        words = (word.strip("-_.") for word in spaced.replace("..", " ").replace("--", " ").split())
        unquoted = (word.strip("'") if word[:1] == word[-1:] == "'" else word for word in words)
        return [word for word in unquoted if word]

    def read(self, text: str) -> tuple[list[str], list[str]]:
        """The normal form, and the tokens that it could not read."""
        return self.normalize(text), []

    def sentences(self, text: str) -> list[str]:
        """The sentences of some lines. Without rules, each line is one."""
        return text.split("\n")

    def tied(self, lines: str) -> str:
        """`lines` with `TIE` for each space that `read` may look across.

        What stands between the other spaces is read alone as it is in place, so it can be cached.
        """
        return _MARKER.sub(tie, lines)

    def doubts(self, text: str) -> dict[str, str]:
        """By kind, what the normal form of `text` may have got wrong, for a warning."""
        found: dict[str, str] = {}
        for bracket in _ROUND_BRACKETS.findall(text):
            if _MARKER.fullmatch(bracket):
                doubt = "is taken for a sound, and left out. If it was said, remove the brackets."
            else:
                doubt = "is taken for speech. If it was not said, put it in square brackets."
            found.setdefault(doubt, f"'{bracket[:40]}' {doubt}")
        return found

    def tokens(self, words: Sequence[str], spellings: Mapping[str, str]) -> list[Token]:
        """Words in normal form, as people would write them inside a sentence, with no marks.

        `spellings` has the written form of some phrases, and comes before the language's rules.
        """
        return [Token(word, index, index + 1) for index, word in enumerate(words)]

    def learn_spellings(
        self,
        earlier: Mapping[str, str],
        texts: Iterable[str],
        listed: Sequence[Listed],
        known: Container[str],
    ) -> Spelled:
        """`earlier` spellings for `tokens`, with those of the names in some texts and lists.

        `known` are the words that a model had before.
        """
        return Spelled(earlier, [])

    def capitalize(self, text: str) -> str:
        """`text` as it is at the start of a sentence."""
        return text

    def classify(self, word: str) -> tuple[str, str]:
        """For punctuation: a word's grammatical class, and a spelling that shows its ending."""
        return "", word

    def find_commands(self, words: Sequence[str]) -> Iterable[Token]:
        """The spoken `commands` among the words, each with its mark for a text."""
        return []

    def bonds(self, tokens: Sequence[str]) -> list[Bond]:
        """How closely each written token but the last belongs to the next, for breaking lines."""
        return [bond_between(left, right) for left, right in pairwise(tokens)]

    def pronounce(self, word: str) -> list[Phones]:
        """The pronunciations that rules give a word in normal form; none if no rule applies."""
        return []

    def pronounce_part(self, part: str) -> list[Phones]:
        """Like `pronounce`, for a piece of a word, to which no rule about whole words applies."""
        return self.pronounce(part)

    def syllables(self, word: str) -> list[str]:
        """The word's syllables, or the whole word if the language cannot divide it."""
        return [word]

    def inflect(self, kind: str, parts: Sequence[str]) -> list[str]:
        """The common forms of a word of some kind, from its principal parts; none if unknown."""
        return []

    def with_suffix(self, words: str, suffix: str) -> str:
        """Words in normal form, with a suffix that may have been written for another word."""
        return words + suffix

    def phone_classes(self) -> Mapping[str, Phones]:
        """Named sets of similar phones, for the decision trees to ask about."""
        return {}


class Letters(Language):
    """Any language with a regular spelling: each letter is a phone."""

    name = "letters"

    def pronounce(self, word: str) -> list[Phones]:
        letters = tuple(letter for letter in word if letter not in "'-_.")
        spoken = all(unicodedata.category(letter)[0] in "LM" for letter in letters)
        return [letters] if letters and spoken else []
