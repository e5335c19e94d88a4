"""A beam search over the decoder's tokens, in which the HMM and the n-gram score every prefix."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from asr.decoding.second_pass.judge import MARKS, Judge
from asr.search.prefixes import Phones
from asr.whisper.decoder import TokenTree
from asr.whisper.vocabulary import END, Tokens

_BEAM_SIZE = 4
_BEAM = 3.0  # below the best prefix's score
_PROPOSALS = 64  # the most tokens that are tried after a prefix
_PATIENCE, _LEAST_PROGRESS = 12, 50  # tokens, and the frames that they must cover
_FLOOR = -8.0  # of a token's log probability
_MOST_GAIN = 2.0  # that one token is expected to bring in the judge's score


class Candidate(NamedTuple):
    """A sentence or a prefix. Its `score` is the judge's plus `decoder_score`."""

    score: float
    decoder_score: float  # weighted
    text: str
    tokens: Tokens
    frame: int = 0  # that a prefix has reached


def joint_search(tree: TokenTree, judge: Judge, weight: float) -> list[Candidate]:
    """Whole sentences, the best first. `weight` is the decoder's.

    Any prefix may end, whatever the decoder thinks, so there is always a sentence. The search
    stops early if it writes on and gets no further in the audio.
    """
    beam = [Candidate(judge.prefix("").score, 0.0, "", ())]
    sentences = []
    best_ended = -math.inf
    reached: list[int] = []
    while beam and len(reached) < tree.max_tokens and not _is_stuck(reached):
        reached.append(beam[0].frame)
        rows = tree.log_probabilities([each.tokens for each in beam])
        proposals: list[Candidate] = []
        for prefix, log_probabilities in zip(beam, rows, strict=True):
            decoder_score = prefix.decoder_score + float(weighted(log_probabilities[END], weight))
            score = decoder_score + judge.sentence(prefix.text)
            sentences.append(Candidate(score, decoder_score, prefix.text, prefix.tokens))
            best_ended = max(best_ended, score + judge.bonus(prefix.text))
            proposals += _proposals(prefix, log_probabilities, weight, tree.texts)
        beam = _best_judged(proposals, judge, best_ended - _BEAM)
    return sorted(sentences, reverse=True)


def weighted(log_probabilities: np.ndarray, weight: float) -> np.ndarray:
    """The decoder's scores. Their floor lets the HMM outvote it, even where it is certain."""
    return weight * np.maximum(log_probabilities, _FLOOR)


def by_word(tokens: Tokens, texts: list[str]) -> list[tuple[str, Tokens]]:
    """Each written word of a candidate, with its tokens."""
    starts = [n for n, token in enumerate(tokens) if texts[token][0] == " "]
    words = (tokens[start:end] for start, end in pairwise([*starts, len(tokens)]))
    return [("".join(texts[token] for token in word).strip(), word) for word in words]


def _is_stuck(reached: list[int]) -> bool:
    return len(reached) > _PATIENCE and reached[-1] - reached[-1 - _PATIENCE] < _LEAST_PROGRESS


def _proposals(
    prefix: Candidate, log_probabilities: np.ndarray, weight: float, texts: list[str]
) -> Iterator[Candidate]:
    """The prefix with each likely token. The judge's part of the score is still the prefix's."""
    likeliest = np.argpartition(-log_probabilities, _PROPOSALS)[:_PROPOSALS]
    scores = weighted(log_probabilities[likeliest], weight)
    for token, score in zip(likeliest.tolist(), scores.tolist(), strict=True):
        if token != END and _may_follow(prefix.text, texts[token]):
            text = prefix.text + texts[token]
            tokens = (*prefix.tokens, token)
            yield Candidate(prefix.score + score, prefix.decoder_score + score, text, tokens)


def _best_judged(proposals: list[Candidate], judge: Judge, cutoff: float) -> list[Candidate]:
    """The next beam. Of texts that differ only in their capitals and marks, it has the best."""
    best: dict[Phones, Candidate] = {}
    for proposal in sorted(proposals, reverse=True):
        if proposal.score + _MOST_GAIN < cutoff:
            break
        phones, score, frame = judge.prefix(proposal.text)
        judged = proposal._replace(score=proposal.decoder_score + score, frame=frame)
        if judged.score > cutoff:
            best[phones] = max(judged, best.get(phones, judged))
            scores = sorted((each.score for each in best.values()), reverse=True)
            cutoff = max(cutoff, scores[0] - _BEAM, *scores[_BEAM_SIZE:])
    return sorted((each for each in best.values() if each.score > cutoff), reverse=True)


def _may_follow(text: str, piece: str) -> bool:
    """Marks take no frames, so they must not repeat."""
    if not text or text[-1] in MARKS:
        return piece[0] == " "
    return text[-1].isalpha() or piece[0].isalpha()
