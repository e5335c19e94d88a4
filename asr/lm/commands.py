"""Lets spoken commands into any word graph."""

import math
from collections.abc import Mapping
from dataclasses import replace

from asr.lm.word_graph import WordArc, WordGraph, WordState

COMMAND_WEIGHT = math.log(0.05)  # the probability of each, where one may come
MID_SENTENCE = (",", ":", ";", "(", ")", "“", "”", "-", "—")

_COMMONEST = (",", ":")
_MOST_STATES_FOR_ALL = 500


def with_commands(graph: WordGraph, commands: Mapping[str, str], backoff: int | None) -> WordGraph:
    """A copy that also accepts `commands`, each given with its mark. One that ends a sentence
    leads back to the start.

    An n-gram takes them at its `backoff` state, the unigram's, which every state can reach. Any
    other graph takes `MID_SENTENCE` marks in every state, and the rest where it may begin or end.
    Each state has its own copy of them, so a large graph takes only the `_COMMONEST` in every one.
    """
    is_large = backoff is None and len(graph) > _MOST_STATES_FOR_ALL
    everywhere = _COMMONEST if is_large else MID_SENTENCE
    states = [replace(each, arcs=list(each.arcs), skips=list(each.skips)) for each in graph]
    after = len(states)
    for number, state in enumerate(states):
        if backoff not in (None, number):
            continue
        for command, mark in commands.items():
            if mark in everywhere:
                state.arcs.append(WordArc(command, number, COMMAND_WEIGHT))
            elif number in (0, backoff) or state.final is not None:
                state.arcs.append(WordArc(command, after, COMMAND_WEIGHT))
    again = [WordArc(command, after, COMMAND_WEIGHT) for command in commands]
    return [*states, WordState(again, [(0, 0.0)], final=0.0)]
