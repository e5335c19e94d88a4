"""The acoustic scores of sentences that grow a few phones at a time.

This is the Viterbi algorithm turned on its side: it goes through the phones, and keeps a score for
every frame at which they may end. Sentences that begin alike share that work. CTC's prefix score
does the same for an attention decoder (Watanabe, Hori, Kim, Hershey and Hayashi, 2017).
"""

from functools import cache

import numpy as np

from asr.acoustic.hmms import Hmms
from asr.acoustic.topology import EXIT, SHORT_PAUSE, SILENCE, STATES
from asr.runtime.compiled import brief_kernel

Phones = tuple[int, ...]  # with `BOUNDARY` before each word

BOUNDARY = -1

_ANY = -2  # a right context that is not yet known
_REMEMBERED = 2000  # rows of scores


class Triphones:
    """Looks up tied states, and remembers them. Any number of threads may share one."""

    def __init__(self, hmms: Hmms) -> None:
        self._tying = hmms.tying
        self.cross_word = hmms.tying.cross_word
        with np.errstate(divide="ignore"):
            self.transitions = np.log(hmms.transitions).astype(np.float32)
        self._contexts = [n for n in range(len(hmms.phones)) if n != SHORT_PAUSE]
        self.states = cache(self._states)

    def _states(self, left: int, phone: int, right: int) -> np.ndarray:
        """A row of tied states for each HMM that it may be."""
        rights = self._contexts if right == _ANY else [right]
        rows = self._tying.lookup_each(phone, np.array([(left, each) for each in rights]))
        distinct = set(map(tuple, rows.tolist()))  # np.unique is slow on so few rows
        return np.array(list(distinct))


class PrefixScorer:
    """For one utterance's ``(frames, tied states)`` scores. Silence may come around any word."""

    def __init__(self, triphones: Triphones, scores: np.ndarray) -> None:
        self._triphones = triphones
        self._by_state = np.ascontiguousarray(scores.T, np.float32)
        self._start = np.append(0, np.full(len(scores), -np.inf)).astype(np.float32)
        self._found: dict[tuple[Phones, int], np.ndarray] = {}

    def unfinished(self, phones: Phones) -> np.ndarray:
        """The score of the best path through the phones, by the number of frames that it takes."""
        return self._ends(phones, _ANY)

    def finished(self, phones: Phones) -> float:
        """The score of the best path through all the frames. It is -inf if they are too few."""
        for end in range(0, len(phones), 50):  # or the recursion could go too deep
            self._ends(phones[:end], phones[end])
        return float(max(self._ends(phones, SILENCE)[-1], self._ends(phones, BOUNDARY)[-1]))

    def _ends(self, phones: Phones, right: int) -> np.ndarray:
        """With `BOUNDARY` as the right context, they end with silence."""
        ends = self._found.pop((phones, right), None)
        if ends is None:
            ends = self._new_ends(phones, right)
        self._found[phones, right] = ends  # as the newest
        if len(self._found) > _REMEMBERED:
            del self._found[next(iter(self._found))]
        return ends

    def _new_ends(self, phones: Phones, right: int) -> np.ndarray:
        if right == BOUNDARY:
            return self._through(self._ends(phones, SILENCE), SILENCE, SILENCE, SILENCE)
        if not phones or phones[-1] == BOUNDARY:
            return self._start
        before = phones[:-1]
        phone = phones[-1]
        if before[-1] != BOUNDARY:
            return self._through(self._ends(before, phone), before[-1], phone, right)
        before = before[:-1]
        paused = self._through(self._ends(before, BOUNDARY), SILENCE, phone, right)
        if before and self._triphones.cross_word:
            unpaused = self._through(self._ends(before, phone), before[-1], phone, right)
        else:
            unpaused = self._through(self._ends(before, SILENCE), SILENCE, phone, right)
        return np.maximum(paused, unpaused)

    def _through(self, starts: np.ndarray, left: int, phone: int, right: int) -> np.ndarray:
        states = self._triphones.states(left, phone, right)
        return _through_phone(starts, self._by_state, states, self._triphones.transitions[phone])


@brief_kernel
def _through_phone(
    starts: np.ndarray, by_state: np.ndarray, states: np.ndarray, transitions: np.ndarray
) -> np.ndarray:
    """From the scores of entering a phone at each frame to those of leaving it."""
    frames = by_state.shape[1]
    emissions = np.full((STATES, frames), -np.inf, np.float32)
    for tied in states:
        for j in range(STATES):
            np.maximum(emissions[j], by_state[tied[j]], emissions[j])
    ends = np.full(frames + 1, -np.inf, np.float32)
    first = middle = last = np.float32(-np.inf)
    for t in range(frames):
        to_first = max(starts[t], first + transitions[0, 0], last + transitions[2, 0])
        to_middle = max(first + transitions[0, 1], middle + transitions[1, 1])
        to_last = max(
            first + transitions[0, 2], middle + transitions[1, 2], last + transitions[2, 2]
        )
        first = to_first + emissions[0, t]
        middle = to_middle + emissions[1, t]
        last = to_last + emissions[2, t]
        ends[t + 1] = last + transitions[2, EXIT]
    return ends
