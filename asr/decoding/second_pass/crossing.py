"""Crosses the joint search's best sentence with the first pass's, at the places where they differ.

The first pass has words that the decoder would never propose, such as a user's own names.
"""

from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from asr.decoding.second_pass.joint_search import Candidate
from asr.decoding.second_pass.judge import MARKS, Judge
from asr.language.base import Language
from asr.language.turkish.spelling import capitalize
from asr.whisper.decoder import TokenTree
from asr.whisper.vocabulary import END

_LEAST_GAIN = 2.0  # in the judge's score, for the decoder to be asked


class _Swap(NamedTuple):
    """Other words for those from `start` up to `end`."""

    start: int
    end: int
    written: list[str]


def crossings(
    best: Candidate, first_pass: Sequence[str], tree: TokenTree, judge: Judge, weight: float
) -> list[Candidate]:
    """`best` with the first pass's words at each one place, and at all those where they won."""

    def scored(texts: list[str]) -> list[Candidate]:
        sentences = [tree.tokens(text)[: tree.max_tokens] for text in texts]
        scores = [weight * each.sum() for each in tree.scores([(*x, END) for x in sentences])]
        return [
            Candidate(score + judge.sentence(text), score, text, tokens)
            for score, text, tokens in zip(scores, texts, sentences, strict=True)
        ]

    written = best.text.split()
    spoken = [" ".join(judge.words_of(each)) for each in written]
    differences = SequenceMatcher(None, spoken, first_pass, autojunk=False).get_opcodes()
    swaps = [
        _Swap(start, end, _in_place_of(written[start:end], first_pass[a:b], judge.lexicon.language))
        for kind, start, end, a, b in differences
        if kind != "equal"
    ]
    least = best.score - best.decoder_score + _LEAST_GAIN
    swaps = [each for each in swaps if judge.sentence(_swapped(written, [each])) > least]
    singles = scored([_swapped(written, [each]) for each in swaps])
    won = [swap for swap, each in zip(swaps, singles, strict=True) if each.score > best.score]
    return singles + scored([_swapped(written, won)] if len(won) > 1 else [])


def _in_place_of(old: Sequence[str], words: Sequence[str], language: Language) -> list[str]:
    """The words as the decoder would write them: with the old capital and the old last mark."""
    written = [language.written([word], capital=False) for word in words]
    written = [x if x[0].isalpha() else word for word, x in zip(words, written, strict=True)]
    if old and written:
        if old[0][0].isupper():
            written[0] = capitalize(written[0])
        if old[-1][-1] in MARKS:
            written[-1] += old[-1][-1]
    return written


def _swapped(written: Sequence[str], swaps: Sequence[_Swap]) -> str:
    words = list(written)
    for start, end, others in reversed(swaps):
        words[start:end] = others
    return "".join(f" {word}" for word in words)
