"""Crosses the joint search's best sentence with the first pass's, at the places where they differ.

The first pass has words that the decoder would never propose, such as a user's own names.
"""

from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import chain, takewhile
from statistics import fmean
from typing import NamedTuple

from asr.decoding.second_pass.joint_search import Candidate, by_word, weighted
from asr.decoding.second_pass.judge import MARKS, Judge
from asr.language.base import Language
from asr.language.turkish.spelling import capitalize
from asr.whisper.decoder import TokenTree
from asr.whisper.vocabulary import END, Tokens

_LEAST_GAIN = 2.0  # in the judge's score, for the decoder to be asked
_REACH = 6  # so many tokens after a change are scored again, and the rest keep their scores


class _Swap(NamedTuple):
    """Other words for those from `start` up to `end`."""

    start: int
    end: int
    written: list[str]
    bonus: float


def crossings(
    best: Candidate,
    first_pass: Sequence[str],
    bonuses: Sequence[float],
    tree: TokenTree,
    judge: Judge,
    weight: float,
) -> list[Candidate]:
    """`best` with the first pass's words at each one place, and at all those where they won.

    The score of a place gains the mean of those words' `bonuses`.
    """
    written = best.text.split()
    own_tokens = dict(by_word(best.tokens, tree.texts))

    def judged(swaps: Sequence[_Swap]) -> float:
        return judge.sentence(_swapped(written, swaps)) + sum(each.bonus for each in swaps)

    def crossed(swaps: Sequence[_Swap]) -> Candidate:
        text = _swapped(written, swaps)
        divided = (own_tokens.get(word) or tree.tokens(f" {word}") for word in text.split())
        tokens = tuple(chain.from_iterable(divided))[: tree.max_tokens]
        decoder_score = best.decoder_score + _decoder_gain(tokens, best.tokens, tree, weight)
        return Candidate(decoder_score + judged(swaps), decoder_score, text, tokens)

    spoken = [" ".join(judge.words_of(each)) for each in written]
    differences = SequenceMatcher(None, spoken, first_pass, autojunk=False).get_opcodes()
    swaps = []
    for kind, start, end, first, last in reversed(differences):  # the tree keeps what is before
        if kind != "equal":
            words = _in_place_of(written[start:end], first_pass[first:last], judge.lexicon.language)
            swaps.append(_Swap(start, end, words, fmean(bonuses[first:last] or [0.0])))
    least = best.score - best.decoder_score + _LEAST_GAIN
    swaps = [each for each in swaps if judged([each]) > least]
    singles = [crossed([each]) for each in swaps]
    won = [swap for swap, each in zip(swaps, singles, strict=True) if each.score > best.score]
    return [*singles, crossed(won)] if len(won) > 1 else singles


def _decoder_gain(new: Tokens, old: Tokens, tree: TokenTree, weight: float) -> float:
    """How much more the decoder gives to the `new` sentence."""
    sentences = (*new, END), (*old, END)
    backwards = zip(*map(reversed, sentences), strict=False)
    same_at_end = len(list(takewhile(lambda pair: pair[0] == pair[1], backwards)))
    unscored = max(same_at_end - _REACH, 0)
    new_scores, old_scores = (tree.scores(each[: len(each) - unscored]) for each in sentences)
    return float(weighted(new_scores, weight).sum() - weighted(old_scores, weight).sum())


def _in_place_of(old: Sequence[str], words: Sequence[str], language: Language) -> list[str]:
    """The words as the decoder would write them: with the old capital and the old last mark."""
    written = []
    for word in words:
        form = language.tokens([word], {})[0].text
        is_spelled_out = language.fold(form).replace("'", "") == word
        written.append(form if is_spelled_out else word)
    if old and written:
        if old[0][0].isupper():
            written[0] = capitalize(written[0])
        if old[-1][-1] in MARKS:
            written[-1] += old[-1][-1]
    return written


def _swapped(written: Sequence[str], swaps: Sequence[_Swap]) -> str:
    words = list(written)
    for start, end, others, _ in swaps:  # the last first
        words[start:end] = others
    return "".join(f" {word}" for word in words)
