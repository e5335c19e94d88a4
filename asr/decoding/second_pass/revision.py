"""Revises the first pass's words with the help of Whisper's decoder. See `docs/second-pass.md`."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy  # loads its parts when they are first used

from asr.acoustic.presence import shows_speech
from asr.decoding.options import DecodingOptions
from asr.decoding.search_choice import is_general
from asr.decoding.second_pass.crossing import crossings
from asr.decoding.second_pass.joint_search import Candidate, by_word, joint_search
from asr.decoding.second_pass.judge import MARKS, Judge
from asr.features.encoder.front_end import EncoderFrontEnd
from asr.lm.open_vocabulary import SortedNGram
from asr.lm.word_graph import sentence_graph
from asr.model.general import general_ngram
from asr.network.phone_graph import build_phone_graph
from asr.output.transcript import Word
from asr.search.forced_alignment import align_words
from asr.search.garbage import Garbage
from asr.search.hypothesis import Hypothesis, WordSpan
from asr.search.prefixes import PrefixScorer, Triphones
from asr.search.results import SearchResult
from asr.search.words import timed_words
from asr.whisper.decoder import TokenTree
from asr.whisper.store import load_decoder

_SURE = 0.5  # the confidence of every word, for a sentence on the n-gram's subject to stand
_SUBJECT_BONUS = 8.0  # for its words in any other sentence, times their confidence
_OWN_WORD_BONUS = 20.0  # for a spoken command, or a word that is not said as it is spelled
_PHONE_COST = 10.0  # in the loop that stands in for the words to come
_USUAL_ENTROPY = 2.5  # of the tied states in a frame of a stranger's clean speech
_LEAST_WEIGHT = 0.2
_MOST_ALIGNED = 10  # candidates
_DROPPED_FRAMES = 100  # in which about half a second of speech would show
_CONFIDENCE_SCALE = 0.5  # the decoder divides a word's probability among its spellings


class Reviser:
    """Loads the decoder and the general n-gram. Any number of threads may share one."""

    def __init__(self, options: DecodingOptions, garbage: Garbage) -> None:
        model = options.model
        assert isinstance(model.front_end, EncoderFrontEnd)
        self.front_end = model.front_end
        self._model = model
        self._garbage = garbage
        self._posterior_scale = options.search.posterior_scale
        self._decoder = load_decoder(model.front_end.spec)
        self._triphones = Triphones(model.acoustic)
        ngrams = {each.digest(): each for each in (options.ngram, general_ngram())}
        self._ngrams = [SortedNGram(each, model.lexicon.spoken) for each in ngrams.values()]
        self._commands = model.lexicon.language.commands if options.commands else {}
        self.has_subject = not is_general(options.ngram)  # then it needs the first confidences

    def is_needed(self, first: Hypothesis) -> bool:
        """Not if the first pass heard no word, or is sure of each and knows the subject."""
        is_sure = self.has_subject and min(first.confidences or [0.0]) >= _SURE
        return bool(first.words) and not is_sure

    def revise(self, result: SearchResult, encoded: np.ndarray, count: int) -> list[Hypothesis]:
        """Up to `count` force-aligned hypotheses, the best first, but at least one."""
        first = result.hypotheses[0]
        heard = timed_words(first.words, 0.0, 1.0, first.confidences)  # with frames for times
        tree = self._decoder.listen(encoded)
        acoustic = PrefixScorer(self._triphones, result.scores)
        phone_loop = self._garbage.running_scores(result.scores, _PHONE_COST)
        judge = Judge(self._model, self._ngrams, acoustic, phone_loop)
        weight = self._decoder_weight(result.scores)

        candidates = joint_search(tree, judge, weight)
        first_pass = [x.word for x in heard]
        bonuses = self._bonuses(heard)
        candidates += crossings(candidates[0], first_pass, bonuses, tree, judge, weight)
        hypotheses: list[Hypothesis] = []
        for candidate in _distinct(candidates, judge)[:_MOST_ALIGNED]:
            sentence = sentence_graph(judge.read(candidate.text).words)
            graph = build_phone_graph(sentence, judge.pronounce)
            aligned = align_words(self._model.acoustic, graph, result.scores)
            if aligned is None or self._drops_speech(aligned, first, result.scores):
                continue
            scores = weight * _word_scores(candidate, tree, judge)
            confidences = list(map(partial(_confidence, heard), aligned.words, scores))
            score = candidate.score / self._posterior_scale
            hypotheses.append(
                aligned._replace(score=score, confidences=confidences, draft=candidate.text)
            )
            if len(hypotheses) >= count:
                break
        return hypotheses or result.hypotheses

    def _bonuses(self, heard: Sequence[Word]) -> list[float]:
        """For keeping each word of the first pass."""
        lexicon = self._model.lexicon
        text = " ".join(each.word for each in heard)
        commands = " ".join(each for each in self._commands if each in text).split()
        bonuses = []
        for each in heard:
            listed = {entry.phones for entry in lexicon.entries.get(each.word, ())}
            if each.word in commands or not listed.issubset(lexicon.language.pronounce(each.word)):
                bonuses.append(_OWN_WORD_BONUS)
            else:
                bonuses.append(
                    _SUBJECT_BONUS * (each.confidence or 0.0) if self.has_subject else 0.0
                )
        return bonuses

    def _drops_speech(self, aligned: Hypothesis, first: Hypothesis, scores: np.ndarray) -> bool:
        """Whether it takes for silence some clear speech in which the first pass has words."""
        is_dropped = np.zeros(len(scores), bool)
        for span in first.words:
            is_dropped[span.start : span.end] = True
        for span in aligned.words:
            is_dropped[span.start : span.end] = False
        return shows_speech(self._model.acoustic, scores * is_dropped[:, None], _DROPPED_FRAMES)

    def _decoder_weight(self, scores: np.ndarray) -> float:
        """It is less where the HMM is sure of its states, as it is for a voice that it knows."""
        speech = scores[~np.isin(scores.argmax(axis=1), self._model.acoustic.silence_states)]
        if not len(speech):
            return 1.0
        entropies = scipy.special.entr(scipy.special.softmax(speech, axis=1)).sum(axis=1)
        return float(np.clip((entropies.mean() / _USUAL_ENTROPY) ** 2, _LEAST_WEIGHT, 1.0))


def _word_scores(candidate: Candidate, tree: TokenTree, judge: Judge) -> np.ndarray:
    """The decoder's log probability of each spoken word, without the marks after it."""
    token_scores = iter(tree.scores(candidate.tokens))
    scores: list[float] = []
    for written, tokens in by_word(candidate.tokens, tree.texts):
        pairs = zip(tokens, token_scores, strict=False)
        total = sum(score for token, score in pairs if tree.texts[token] not in MARKS)
        scores += [total] * len(judge.words_of(written))
    return np.array(scores)


def _confidence(heard: Sequence[Word], span: WordSpan, decoder_score: float) -> float:
    """A word is wrong only if the decoder and the first pass are both wrong about it."""
    same = (x for x in heard if x.word == span.word and x.start < span.end and span.start < x.end)
    first_pass = max((each.confidence or 0.0 for each in same), default=0.0)
    return 1 - (1 - first_pass) * (1 - math.exp(_CONFIDENCE_SCALE * decoder_score))


def _distinct(candidates: Sequence[Candidate], judge: Judge) -> list[Candidate]:
    """The best for each sequence of spoken words, in order."""
    found: dict[tuple[str, ...], Candidate] = {}
    for each in sorted(candidates, reverse=True):
        if each.score > -math.inf:
            found.setdefault(judge.read(each.text).words, each)
    return list(found.values())
