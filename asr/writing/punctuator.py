"""Chooses the marks of recognised speech, from its words, its pauses and the second pass's text."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from asr.language.base import Language
from asr.language.tokens import Token
from asr.output.transcript import Alternative, Transcript, Word
from asr.writing.draft import Draft
from asr.writing.punctuation import (
    LOOK_AHEAD,
    LOOK_BACK,
    MARKS,
    SENTENCE_ENDS,
    Phrase,
    built_in_weights,
    features,
    mark_scores,
    phrases_of,
)
from asr.writing.style import Style

_IS_END = np.isin(MARKS, SENTENCE_ENDS)
_IS_INNER = np.isin(MARKS, (",", ";", ":"))

# What a pause adds to the log odds of an inner mark and of an end, up to each length in seconds.
_PAUSE_LIMITS = (0.12, 0.35, 0.75, 1.5)
_INNER_GAINS = (0.0, 0.8, 0.5, 0.0, -0.5)
_END_GAINS = (-1.0, 0.3, 1.0, 1.8, 3.3)
_STREAM_PAUSE = 1.0  # stands for the one after an utterance, whose length is not yet known
_DRAFT_GAIN = 3.0  # for the mark that the second pass wrote, or for none if it wrote none
_LEAST_ODDS = 0.55  # of an inner mark against none. Even odds would miss too many commas
_SURE = 0.65  # the probability that a colon or a semicolon needs. Below it a comma is safer
_FOLLOWING_WORDS = 4 * LOOK_AHEAD
_CAPITAL_AFTER = (*SENTENCE_ENDS, ":")


class Punctuator:
    """Any number of threads may share one, since the sentence under way is passed in and out."""

    def __init__(self, language: Language, style: Style) -> None:
        self._language = language
        self._spellings = style.spellings
        self._layers = (built_in_weights(), style.weights)

    def punctuate(
        self,
        tokens: Sequence[Token],
        heard: Transcript | Alternative,
        unfinished: Sequence[Phrase],
        following: Sequence[Word] | None,
    ) -> tuple[list[Token], list[Phrase]]:
        """The `tokens` of what was `heard`, marked; and the sentence that they leave unfinished.

        They go on from an `unfinished` one. What is `following` is None while it is unknown, and
        empty at the end of a recording.
        """
        words = heard.words
        spoken = [word.word for word in words]
        draft = Draft(heard.written, spoken, self._language)
        tokens = list(draft.with_names(tokens, self._spellings))
        phrases = phrases_of(tokens, spoken, self._language)
        ahead = [*phrases, *self._phrases(following or ())]
        gaps = [after.start - each.end for each, after in pairwise([*words, *(following or ())])]
        gaps.append(_STREAM_PAUSE)

        sentence = list(unfinished)
        written: list[Token] = []
        for number, phrase in enumerate(phrases, 1):
            opens = not sentence or sentence[-1].mark in _CAPITAL_AFTER
            last_word = phrase.tokens[-1].end - 1
            names = features([*sentence, phrase], ahead[number : number + LOOK_AHEAD])
            scores = mark_scores(self._layers, names) + _pause_scores(gaps[last_word])
            scores += _draft_scores(draft.mark_after(last_word), is_last=number == len(phrases))
            if number == len(ahead) and following is not None:
                scores[~_IS_END] = -np.inf
            mark = _likeliest(scores)
            written += self._marked(phrase.tokens, mark, capital=opens)
            sentence.append(phrase._replace(mark=mark))
            if mark in SENTENCE_ENDS:
                sentence.clear()
            del sentence[:-LOOK_BACK]
        return written, sentence

    def _phrases(self, words: Sequence[Word]) -> list[Phrase]:
        spoken = [word.word for word in words[:_FOLLOWING_WORDS]]
        return phrases_of(self._language.tokens(spoken, self._spellings), spoken, self._language)

    def _marked(self, tokens: Sequence[Token], mark: str, *, capital: bool) -> list[Token]:
        marked = list(tokens)
        if capital:
            marked[0] = marked[0]._replace(text=self._language.capitalize(marked[0].text))
        marked[-1] = marked[-1]._replace(text=marked[-1].text.removesuffix(mark) + mark)
        return marked


def _pause_scores(seconds: float) -> np.ndarray:
    length = bisect_right(_PAUSE_LIMITS, seconds)
    return _INNER_GAINS[length] * _IS_INNER + _END_GAINS[length] * _IS_END


def _draft_scores(mark: str | None, *, is_last: bool) -> np.ndarray:
    """The decoder ends whatever it is given, so its last mark only tells if it is a question."""
    if mark is None:
        return np.zeros(len(MARKS))
    if is_last and mark != "?":
        return -_DRAFT_GAIN * np.equal(MARKS, "?")
    return _DRAFT_GAIN * np.equal(MARKS, mark)


def _likeliest(scores: np.ndarray) -> str:
    """First whether the sentence ends, goes on with a mark, or without. Then which mark it is."""
    odds = np.exp(scores - scores.max())
    if odds[_IS_END].sum() > odds[~_IS_END].sum():
        return MARKS[(odds * _IS_END).argmax()]
    if odds[_IS_INNER].sum() <= _LEAST_ODDS * odds[0]:
        return ""
    best = (odds * _IS_INNER).argmax()
    return MARKS[best] if odds[best] > _SURE * odds.sum() else ","
