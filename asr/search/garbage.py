"""A garbage model: a free loop of phones, which competes with each word of a hypothesis.

The search must answer with the words that it knows, however badly they fit. A phone loop fits any
speech, at a cost for each phone. Where it scores higher than the words do, with their language
model scores, the speech is something that the language model does not know.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from asr.acoustic.hmms import Hmms
from asr.acoustic.positions import plain
from asr.acoustic.topology import EXIT, SHORT_PAUSE, STATES
from asr.acoustic.tree import LEAF
from asr.lm.scorers import FirstPassScorer
from asr.output.transcript import UNKNOWN_WORD
from asr.runtime.compiled import kernel
from asr.search.hypothesis import Hypothesis, WordSpan
from asr.search.lattice import PAUSE, Lattice
from asr.search.results import SearchResult
from asr.search.settings import SearchSettings

# Minus log probabilities, which the language weight multiplies.
_PHONE_COST = 5.0  # unless `search.garbage_cost` gives another
_ENTRY_COST = 7.0  # for each stretch of garbage
_LEAST_WEIGHT = 1.0
# However far ahead the loop is, the word may be right, and only said in a way that is new.
_LEAST_CONFIDENCE = 0.05


class Garbage:
    """The phones have no context: a state scores as the best of its tied states does."""

    def __init__(self, hmms: Hmms, lm: FirstPassScorer, settings: SearchSettings) -> None:
        copies: dict[str, list[int]] = {}  # a phone has one for each word position
        for number, name in enumerate(hmms.phones):
            if number != SHORT_PAUSE:
                copies.setdefault(plain(name), []).append(number)
        groups = [
            _leaves(hmms.tying.nodes, hmms.tying.roots[own, state].tolist())
            for own in copies.values()
            for state in range(STATES)
        ]
        self._tied = np.array([state for group in groups for state in group], np.int64)
        self._first = np.cumsum([0, *map(len, groups)])
        with np.errstate(divide="ignore"):
            self._transitions = np.log(hmms.transitions[[own[0] for own in copies.values()]])
        self._lm = lm
        self._settings = settings
        self._weight = max(settings.language_weight, _LEAST_WEIGHT)

    def judge(self, result: SearchResult, *, reject: bool) -> list[Hypothesis]:
        """Lower each word's confidence by its chance of being garbage.

        With `reject`, each stretch that is likelier garbage than not becomes `UNKNOWN_WORD`.
        """
        assert result.lattice is not None
        given = self._settings.garbage_cost
        phone_cost = self._weight * (_PHONE_COST if given is None else given)
        running = self.running_scores(result.scores, phone_cost)
        return [self._judged(each, result.lattice, running, reject) for each in result.hypotheses]

    def running_scores(self, scores: np.ndarray, phone_cost: float) -> np.ndarray:
        """The score of the loop's best path up to each frame boundary."""
        scores = np.ascontiguousarray(scores, np.float32)
        state_scores = _best_of_each(scores, self._tied, self._first)
        return _viterbi_scores(state_scores, self._transitions, phone_cost)

    def _judged(
        self, hypothesis: Hypothesis, lattice: Lattice, running: np.ndarray, reject: bool
    ) -> Hypothesis:
        settings = self._settings
        path = hypothesis.edges
        starts = lattice.frames[path["start"]].tolist()
        ends = lattice.frames[path["end"]].tolist()
        is_word = path["word"] != PAUSE
        # An edge's own weight has the look-ahead of the next word, so the words are scored anew.
        own = path["score"] - settings.language_weight * path["weight"]
        lm_scores = self._log_probabilities([span.word for span in hypothesis.words])
        own[is_word] += settings.language_weight * np.array(lm_scores)
        gains = settings.posterior_scale * (running[ends] - running[starts] - own)
        entry = -settings.posterior_scale * self._weight * _ENTRY_COST
        # A right word's confidence must not suffer for its neighbours, so each is judged alone.
        # Rejection should leave no stray words, so there they are judged together.
        confidences = 1 - np.exp(-np.logaddexp(0.0, -gains - entry))
        confidences = np.maximum(confidences, _LEAST_CONFIDENCE)
        confidences[is_word] *= hypothesis.confidences or 1.0
        in_stretches = _two_state_posteriors(gains, entry)
        is_rejected = (in_stretches > 0.5) & reject

        spans: list[WordSpan] = []
        judged: list[float] = []
        for is_garbage, group in groupby(range(len(path)), is_rejected.__getitem__):
            stretch = list(group)
            if is_garbage:
                spans.append(WordSpan(UNKNOWN_WORD, starts[stretch[0]], ends[stretch[-1]]))
                judged.append(min(1.0, float(in_stretches[stretch].max())))
                continue
            for n in filter(is_word.__getitem__, stretch):
                spans.append(WordSpan(lattice.words[path["word"][n]], starts[n], ends[n]))
                judged.append(float(confidences[n]))
        had_confidences = hypothesis.confidences is not None
        return hypothesis._replace(words=spans, confidences=judged if had_confidences else None)

    def _log_probabilities(self, words: Sequence[str]) -> list[float]:
        state = self._lm.start
        found = []
        for word in words:
            state, log_probability = self._lm.step(state, word)
            found.append(log_probability)
        return found


def _leaves(nodes: np.ndarray, roots: list[int]) -> list[int]:
    """The tied states below some nodes."""
    waiting = list(roots)
    seen = set()
    leaves = set()
    while waiting:
        if (node := waiting.pop()) >= 0 and node not in seen:
            seen.add(node)
            question, _, yes, no = nodes[node].tolist()
            if question == LEAF:
                leaves.add(yes)
            else:
                waiting += [yes, no]
    return sorted(leaves)


@kernel
def _best_of_each(scores: np.ndarray, tied: np.ndarray, first: np.ndarray) -> np.ndarray:
    best = np.full((len(scores), len(first) - 1), -np.inf, np.float32)
    for t in range(len(scores)):
        for group in range(len(first) - 1):
            for index in range(first[group], first[group + 1]):
                if tied[index] < scores.shape[1]:
                    best[t, group] = max(best[t, group], scores[t, tied[index]])
    return best


@kernel
def _viterbi_scores(scores: np.ndarray, transitions: np.ndarray, cost: float) -> np.ndarray:
    running = np.zeros(len(scores) + 1)
    before = np.full((len(transitions), STATES), -np.inf)
    between_phones = 0.0
    for t in range(len(scores)):
        now = np.empty_like(before)
        entering = between_phones - cost
        running[t + 1] = between_phones = -np.inf
        for phone in range(len(transitions)):
            for j in range(STATES):
                score = entering if j == 0 else -np.inf
                for i in range(STATES):
                    score = max(score, before[phone, i] + transitions[phone, i, j])
                now[phone, j] = score = score + scores[t, phone * STATES + j]
                running[t + 1] = max(running[t + 1], score)
                between_phones = max(between_phones, score + transitions[phone, j, EXIT])
        before = now
    return running


@kernel
def _two_state_posteriors(gains: np.ndarray, entry: float) -> np.ndarray:
    """Forward-backward over the edges. Garbage adds an edge's gain, and `entry` where it begins."""
    forward, backward = np.zeros((len(gains) + 1, 2)), np.zeros((len(gains) + 1, 2))
    forward[0, 1] = -np.inf
    for n in range(len(gains)):
        forward[n + 1, 0] = np.logaddexp(forward[n, 0], forward[n, 1])
        forward[n + 1, 1] = np.logaddexp(forward[n, 0] + entry, forward[n, 1]) + gains[n]
    for n in range(len(gains) - 1, -1, -1):
        as_garbage = gains[n] + backward[n + 1, 1]
        backward[n, 0] = np.logaddexp(backward[n + 1, 0], entry + as_garbage)
        backward[n, 1] = np.logaddexp(backward[n + 1, 0], as_garbage)
    return np.exp(forward[1:, 1] + backward[1:, 1] - backward[0, 0])
