"""A lexicon: a dictionary, if there is one, with a language's rules behind it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from asr.formats.dictionary import read_dictionary
from asr.formats.phone_classes import read_phone_classes
from asr.formats.text import tidy
from asr.language import language_named
from asr.language.base import Language, Phones, without_markers
from asr.language.settings import TurkishSettings
from asr.language.subwords import is_piece
from asr.language.turkish import Turkish
from asr.language.turkish.pronunciation import read_exceptions
from asr.runtime.resources import packaged

_PAUSE_PHONES = ("sil", "sp")
_JOINERS = re.compile("[-_.]+")
_REMEMBERED_WORDS = 2**17  # enough for tr, whose network each change of the page's texts rebuilds


class Pronunciation(NamedTuple):
    """One way to say a word. The word's likeliest has probability 1."""

    phones: Phones
    probability: float = 1.0


@dataclass(frozen=True, eq=False)
class Lexicon:
    """Turns text into words, and words into phones. An entry with no pronunciation is silent."""

    language: Language
    entries: Mapping[str, tuple[Pronunciation, ...]] = field(default_factory=dict)

    def words(self, text: str) -> list[str]:
        """The normal form of `text`. A token that the dictionary has, such as ``a.m.``, is kept."""
        return self.read(text)[0]

    def read(self, text: str) -> tuple[list[str], list[str]]:
        """The words of `text`, and the tokens that the language could not read."""
        words, unreadable = self.language.read(text)
        if self.entries and not self.language.phones:
            tokens = without_markers(text).split()
            words = [word for token in tokens for word in self._listed_words(token)]
        return [word for word in words if self.entries.get(word) != ()], unreadable

    def spoken(self, token: str) -> str:
        """The normal form of a language model's token, which may be a piece of a word."""
        if is_piece(token):
            return self.language.fold(token)
        if self.entries and not self.language.phones:
            return " ".join(self.words(tidy(token)))
        words = _normal_form(self.language, token)
        return " ".join([word for word in words if self.entries.get(word) != ()])

    def pronunciations(self, word: str) -> tuple[Pronunciation, ...]:
        """The dictionary's pronunciations, or else the rules'. None if neither has any."""
        if word in self.entries:
            return self.entries[word]
        if " " in word:  # a language model's "15" is one token but two spoken words
            parts = [self.pronunciations(part) for part in word.split()]
            joined = tuple(phone for part in parts for first in part[:1] for phone in first.phones)
            return (Pronunciation(joined),) if all(parts) else ()
        ruled = _by_the_rules(self.language, word)
        if self._has_own_phones:
            return tuple(each for each in ruled if self._listed_phones.issuperset(each.phones))
        return ruled

    def listing(self, words: Iterable[str]) -> "Lexicon":
        """This lexicon with entries for `words`, which then no change to the rules can alter."""
        ruled = {word: found for word in sorted(words) if (found := self.pronunciations(word))}
        return Lexicon(self.language, {**ruled, **self.entries})

    def phone_set(self, words: Iterable[str]) -> list[str]:
        """The phones that a model needs for this lexicon, given the words it is trained on."""
        used = _phones_in(map(self.pronunciations, words))
        ruled = () if self._has_own_phones else self.language.phones
        return sorted(used.union(self._listed_phones, ruled))

    def phone_classes(self) -> Mapping[str, Phones]:
        """The classes that suit the phone set, or none if the set is not a known one."""
        if not self._has_own_phones and (classes := self.language.phone_classes()):
            return classes
        arpabet = read_phone_classes(packaged("lexicon", "arpabet.questions"))
        plain = {phone: phone.rstrip("012").upper() for phone in sorted(self._listed_phones)}
        if not plain or not set(plain.values()) <= {*arpabet["vowel"], *arpabet["consonant"]}:
            return {}
        return {
            name: tuple(phone for phone in plain if plain[phone] in members)
            for name, members in arpabet.items()
        }

    def _listed_words(self, token: str) -> list[str]:
        if (folded := self.language.fold(token)) in self.entries:
            return [folded]
        words: list[str] = []
        for word in self.language.normalize(token):
            parts = [part.strip("'") for part in _JOINERS.split(word)]
            is_compound = word not in self.entries and all(part in self.entries for part in parts)
            words += parts if is_compound else [word]
        return words

    @cached_property
    def _listed_phones(self) -> frozenset[str]:
        return _phones_in(self.entries.values())

    @cached_property
    def _has_own_phones(self) -> bool:
        """Whether the dictionary has another phone set than the rules, so that they cannot mix."""
        known = {*self.language.phones, *self.language.substitutes}
        return bool(self.language.phones) and not self._listed_phones <= known


def load_lexicon(
    language: str | None, dictionary: Path | None, turkish: TurkishSettings | None = None
) -> Lexicon:
    """Turkish rules by default; with a dictionary and no language, no rules at all."""
    rules = language_named(language or (Language.name if dictionary else "tr"))
    turkish = turkish or TurkishSettings()
    if isinstance(rules, Turkish):
        rules = Turkish(ascii_spelling=turkish.ascii)
    entries = {} if dictionary is None else read_entries(dictionary, rules)
    if isinstance(rules, Turkish):
        # The rules must agree with a dictionary that is written in letter-phones.
        is_rich = not entries or not Lexicon(rules, entries)._listed_phones <= set(rules.phones)
        rules = Turkish(
            rich=is_rich if turkish.phones == "auto" else turkish.phones == "rich",
            exceptions=read_exceptions(Path(turkish.exceptions)) if turkish.exceptions else None,
            ascii_spelling=turkish.ascii,
        )
    return Lexicon(rules, entries)


def read_entries(
    dictionary: Path, rules: Language, *, written: list[str] | None = None
) -> dict[str, tuple[Pronunciation, ...]]:
    """A dictionary's entries, by their words in normal form. Its headwords go into `written`."""
    found: dict[str, dict[Phones, float]] = {}
    for word, phones, probability in read_dictionary(dictionary):
        if without_markers(word).strip():
            if written is not None:
                written.append(word)
            pronunciations = found.setdefault(rules.fold(word), {})
            # Pauses between words are modelled anyway, so HTK's trailing "sp" is not needed.
            kept = (phone for phone in phones if phone.lower() not in _PAUSE_PHONES)
            if spoken := tuple(map(rules.fold_phone, kept)):
                pronunciations[spoken] = max(probability, pronunciations.get(spoken, 0.0))
    return {word: _scaled(probabilities) for word, probabilities in sorted(found.items())}


def _scaled(probabilities: dict[Phones, float]) -> tuple[Pronunciation, ...]:
    best = max(probabilities.values(), default=1.0)
    return tuple(Pronunciation(each, probabilities[each] / best) for each in sorted(probabilities))


@lru_cache(maxsize=_REMEMBERED_WORDS)
def _normal_form(language: Language, token: str) -> tuple[str, ...]:
    return tuple(language.read(tidy(token))[0])


@lru_cache(maxsize=_REMEMBERED_WORDS)
def _by_the_rules(language: Language, word: str) -> tuple[Pronunciation, ...]:
    ruled = language.pronounce_part(word[1:]) if is_piece(word) else language.pronounce(word)
    return tuple(map(Pronunciation, ruled))


def _phones_in(entries: Iterable[Iterable[Pronunciation]]) -> frozenset[str]:
    return frozenset(phone for entry in entries for each in entry for phone in each.phones)
