"""What the HMM and the n-gram think of a text that the decoder has written, or has begun."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from asr.language.subwords import START_MARK
from asr.lm.open_vocabulary import History, OpenVocabulary, SortedNGram
from asr.model.model import Model
from asr.network.pronouncer import pronouncer
from asr.search.prefixes import BOUNDARY, Phones, PrefixScorer

MARKS = ".,?!"

# The decoder's log probabilities have a weight of at most 1.
_ACOUSTIC_WEIGHT = 0.06
_LANGUAGE_WEIGHT = 0.5
_LETTER_BONUS = 1.0  # in the search, or the n-gram would favour a prefix for being short


class Reading(NamedTuple):
    """A text as it is said."""

    words: tuple[str, ...]  # in normal form
    phones: Phones
    history: History
    lm_score: float  # -inf if a word has no pronunciation

    @property
    def letters(self) -> int:
        """How many the words have."""
        return sum(map(len, self.words))


class Prefix(NamedTuple):
    """How good the beginning of a sentence is, and how far it has come."""

    phones: Phones
    score: float
    frame: int  # where its last phone most likely ends


class Judge:
    """For one utterance. A text is in written form, with a space before each word.

    `phone_loop` is a free loop's score up to each frame boundary. It stands in for the words that
    a prefix has yet to say, so that prefixes of different lengths can be compared.
    """

    def __init__(
        self,
        model: Model,
        ngrams: Sequence[SortedNGram],
        acoustic: PrefixScorer,
        phone_loop: np.ndarray,
    ) -> None:
        self.lexicon = model.lexicon
        self.pronounce = pronouncer(model.lexicon, model.acoustic.phones)
        self.words_of = cache(model.lexicon.words)
        self._lm = OpenVocabulary(ngrams)
        self._acoustic = acoustic
        self._remaining = (phone_loop[-1] - phone_loop).astype(np.float32)
        self._readings = {"": Reading((), (), self._lm.start, 0.0)}

    def read(self, text: str) -> Reading:
        """A text whose last word is whole."""
        if text not in self._readings:
            before, _, written = text.rpartition(" ")
            reading = self.read(before)
            for word in self.words_of(written):
                history, score = self._lm.step(reading.history, word)
                reading = self._extended(reading, word, word, score)._replace(history=history)
            self._readings[text] = reading
        return self._readings[text]

    def sentence(self, text: str) -> float:
        """Its score as all that was said. Every frame must be a phone of it, or silence."""
        reading = self.read(text)
        lm_score = reading.lm_score + self._lm.end(reading.history)
        acoustic_score = self._acoustic.finished(reading.phones)
        return _ACOUSTIC_WEIGHT * acoustic_score + _LANGUAGE_WEIGHT * lm_score

    def bonus(self, text: str) -> float:
        """What makes a `sentence` comparable with a `prefix`."""
        return _LANGUAGE_WEIGHT * _LETTER_BONUS * self.read(text).letters

    def prefix(self, text: str) -> Prefix:
        """A text that may go on, in the middle of a word too."""
        if text and text[-1] not in f" {MARKS}":
            before, _, written = text.rpartition(" ")
            letters = self.lexicon.language.fold(written).replace("'", "")
            reading = self.read(before)
            score = self._lm.look_ahead(reading.history, letters)
            reading = self._extended(reading, letters, START_MARK + letters, score)
        else:
            reading = self.read(text)
        by_end = self._acoustic.unfinished(reading.phones) + self._remaining
        frame = int(by_end.argmax())
        lm_score = reading.lm_score + _LETTER_BONUS * reading.letters
        score = _ACOUSTIC_WEIGHT * float(by_end[frame]) + _LANGUAGE_WEIGHT * lm_score
        return Prefix(reading.phones, score, frame)

    def _extended(self, reading: Reading, word: str, token: str, lm_score: float) -> Reading:
        """With the first pronunciation of `token`."""
        if not (pronunciations := self.pronounce(token)):
            return reading._replace(lm_score=-math.inf)
        phones = (*reading.phones, BOUNDARY, *pronunciations[0][0])
        return Reading((*reading.words, word), phones, reading.history, reading.lm_score + lm_score)
