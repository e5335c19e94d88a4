"""An n-gram as a deterministic automaton that kernels can step through, with exact back-off.

A state is the node of a history. Spoken commands are taken as `with_commands` takes them.
"""

import math
from typing import NamedTuple

import numpy as np

from asr.lm.commands import COMMAND_WEIGHT, MID_SENTENCE
from asr.lm.ngram import END, ROOT, START, WORD_MASK, NGram
from asr.runtime.compiled import bare_kernel, step_kernel, wide

_MID_COMMAND, _LAST_COMMAND = -1, -2  # in place of a word's number
_AFTER_COMMAND = -1  # the state after a command that ends a sentence
_LN_10 = math.log(10.0)
_LEAST_MASS = 1e-100


class Automaton(NamedTuple):
    """An `NGram`'s arrays. Node ``n`` has the children ``first[n]`` to ``first[n + 1] - 1``."""

    first: np.ndarray
    keys: np.ndarray
    suffixes: np.ndarray
    probabilities: np.ndarray
    backoffs: np.ndarray
    masses: np.ndarray  # for each node, the sum of the probabilities of all those before it
    start: int  # the state in which a sentence starts
    end: int  # the word that ends it
    has_end: bool  # whether that word has a unigram. If not, it costs nothing there


def automaton_of(model: NGram) -> Automaton:
    """It shares the model's arrays."""
    first = np.ones(len(model.keys) + 1, np.int32)
    first[1:] += np.bincount(model.parents(slice(1, None)), minlength=len(model.keys)).cumsum()
    masses = np.zeros(len(first))
    np.minimum(model.probabilities, 0.0, out=masses[1:])
    masses *= _LN_10
    np.cumsum(np.exp(masses, out=masses), out=masses)
    arrays = model.keys, model.suffixes, model.probabilities, model.backoffs, masses
    return Automaton(first, *arrays, model.numbers[START] + 1, model.numbers[END], model.knows(END))


def command_token(mark: str) -> int:
    """What stands for a spoken command in `next_state`, given its mark."""
    return _MID_COMMAND if mark in MID_SENTENCE else _LAST_COMMAND


@bare_kernel
def next_state(lm: Automaton, state: int, token: int) -> tuple[int, float]:
    """The state after a word's number or a `command_token`, and its natural log probability.

    A history that nothing extends backs off at once, so that more paths share a state.
    """
    if state == _AFTER_COMMAND:
        if token < 0:
            return _AFTER_COMMAND, COMMAND_WEIGHT
        if token == lm.end:
            return _AFTER_COMMAND, 0.0
        state = lm.start
    node, log10 = ROOT, 0.0
    while state != ROOT:
        node = _child(lm, state, token)
        if node != ROOT:
            break
        state, log10 = lm.suffixes[state], log10 + lm.backoffs[state]
    if token < 0:
        node = ROOT if token == _MID_COMMAND else _AFTER_COMMAND
        return node, log10 * _LN_10 + COMMAND_WEIGHT
    if state == ROOT:
        node = token + 1
    if token != lm.end or state != ROOT or lm.has_end:
        log10 += lm.probabilities[node]
    while token != lm.end and lm.first[node] == lm.first[node + 1]:
        node, log10 = lm.suffixes[node], log10 + lm.backoffs[node]
    return node, log10 * _LN_10


@bare_kernel
def look_ahead(
    lm: Automaton, state: int, first: int, last: int, unigram: float
) -> tuple[int, float, float]:
    """Score the words `first` to `last` together, given the sum of their `unigram` scores.

    A history that none of them extends backs off at once, so that more paths share a state. Returns
    the state after that, its cost, and the words' score from there. That is a little too high,
    since a word counts at every order that has it. All scores are natural log probabilities.
    """
    if state == _AFTER_COMMAND:
        return state, 0.0, unigram
    cost = 0.0
    mass = 0.0
    weight = 1.0  # of backing off from `state` to `node`
    node = state
    while node != ROOT:
        start = _first_from(lm, lm.first[node], lm.first[node + 1], first)
        stop = _first_from(lm, start, lm.first[node + 1], last + 1)
        backoff = lm.backoffs[node] * _LN_10
        if start == stop and node == state:
            cost += backoff
            state = lm.suffixes[node]
        else:
            mass += weight * (lm.masses[stop] - lm.masses[start])
            weight *= math.exp(backoff)
        node = lm.suffixes[node]
    if state == ROOT:
        return state, cost, unigram
    return state, cost, math.log(max(mass + weight * math.exp(unigram), _LEAST_MASS))


@bare_kernel
def _child(lm: Automaton, node: int, word: int) -> int:
    """ROOT if there is none."""
    stop = lm.first[node + 1]
    child = _first_from(lm, lm.first[node], stop, word)
    return child if child < stop and lm.keys[child] & WORD_MASK == word else ROOT


@step_kernel
def _first_from(lm: Automaton, start: int, stop: int, word: int) -> int:
    """By binary search, the first of some children whose word is not before `word`, or `stop`."""
    low = wide(start)
    size = stop - low
    while size > 1:
        half = size >> 1
        low += half * (lm.keys[low + half - 1] & WORD_MASK < word)
        size -= half
    return low + (size == 1 and lm.keys[low] & WORD_MASK < word)
