"""Triphone expansion: from a phone graph to a network of HMM states.

A phone's model is not known until the next phone is, so the network runs one phone behind the
phone graph. Its junctions stand for ``(node, left, phone)``: `node` was reached through `left`
and `phone`, and the HMM of `phone` is still pending. Each arc out of `node` supplies a right
context, and with it the HMM that leads to the next junction.

Word-internal triphones differ in one thing: across the start of a word, both contexts are silence.
"""

from typing import Any

import numpy as np

from asr.acoustic.hmms import Hmms
from asr.acoustic.topology import EXIT, SHORT_PAUSE, SILENCE, STATES
from asr.acoustic.tree import NO_STATE, descend
from asr.language.subwords import continues_word
from asr.network.growing import with_room
from asr.network.junctions import bypass_junctions
from asr.network.labels import NO_LABEL, NO_WORD, label_of
from asr.network.network import ARC, JUNCTION, NO_TRANSITION, STATE, Network
from asr.network.phone_graph import END_OF_SPEECH, NO_PHONE, PhoneGraph
from asr.runtime.compiled import kernel, wide

# A junction is kept as one number: see `_key`.
_START_KEY, _FINAL_KEY = SILENCE << 16 | NO_PHONE + 1, -1


def search_network(graph: PhoneGraph, hmms: Hmms) -> Network:
    """The network for decoding. It keeps the junctions that have several outgoing arcs."""
    return bypass_junctions(_network(graph, hmms, keep_contexts=False), remove_all=False)


def training_network(graph: PhoneGraph, hmms: Hmms, *, keep_contexts: bool) -> Network:
    """A network in which every state but START and FINAL is emitting.

    With `keep_contexts`, triphones get states of their own even where the model ties them, so
    that their statistics can be told apart.
    """
    return bypass_junctions(_network(graph, hmms, keep_contexts=keep_contexts), remove_all=True)


def _network(graph: PhoneGraph, hmms: Hmms, *, keep_contexts: bool) -> Network:
    tying = hmms.tying
    contextual = tying.depends_on_context
    if keep_contexts:
        contextual = np.arange(len(hmms.phones)) > SHORT_PAUSE
    cuts_context = np.zeros(len(graph.arcs), bool)
    if not tying.cross_word:
        continues = np.array([continues_word(word) for word in graph.words], bool)
        _mark_word_starts(graph.first, graph.arcs, graph.word_boundaries, continues, cuts_context)
    states, first, arcs = _expand(
        graph.first,
        graph.arcs,
        graph.word_boundaries,
        cuts_context,
        tying.roots,
        tying.nodes,
        tying.questions,
        hmms.transitions,
        contextual,
        keep_contexts,
    )
    return Network(states, first, arcs, graph.words)


@kernel
def _mark_word_starts(
    first: np.ndarray,
    arcs: np.ndarray,
    word_boundaries: int,
    continues: np.ndarray,
    starts_word: np.ndarray,
) -> None:
    """Mark the arcs of each word's first phone. A non-initial subword unit starts no word.

    Such units have prefix trees of their own, so any path from an arc tells which kind it begins.
    """
    for index in range(first[word_boundaries]):
        if arcs[index]["phone"] > SHORT_PAUSE:
            last = wide(index)
            while arcs[last]["word"] == NO_WORD:
                last = wide(first[arcs[last]["target"]])
            starts_word[index] = not continues[arcs[last]["word"]]


@kernel
def _expand(
    first: np.ndarray,
    phone_arcs: np.ndarray,
    word_boundaries: int,
    cuts_context: np.ndarray,
    roots: np.ndarray,
    nodes: np.ndarray,
    questions: np.ndarray,
    transitions: np.ndarray,
    contextual: np.ndarray,
    keep_contexts: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Expand the junctions breadth first. Each becomes a state, followed by the states of the HMMs
    out of it. Until all are numbered, an arc to junction ``j`` has the target ``~j``."""
    capacity = 4 * len(phone_arcs) + 2
    all_states = np.empty(capacity, STATE)
    all_arcs = np.empty(2 * capacity, ARC)
    all_first = np.empty(capacity, np.int64)
    state_count = wide(0)
    all_first[0] = 0
    junctions = [_START_KEY, _FINAL_KEY]  # so that they become the states START and FINAL
    numbers = {key: number for number, key in enumerate(junctions)}
    sources = [0 for _ in range(0)]  # the state of each expanded junction
    # What one junction adds: the fields of STATE; a source and the fields of ARC; its prefix tree.
    states = [(0, 0, 0, 0, 0) for _ in range(0)]
    arcs = [(0, 0, 0, 0, 0.0) for _ in range(0)]
    prefixes = [(0, 0, 0, 0.0) for _ in range(0)]
    path = np.empty(STATES, np.int64)
    lookahead = np.empty(STATES)
    while len(sources) < len(junctions):
        source = state_count
        key = junctions[len(sources)]
        node, left, phone = key >> 32, key >> 16 & 0xFFFF, (key & 0xFFFF) - 1
        sources.append(source)
        states.append((JUNCTION, 0, 0, 0, 0))
        start, stop = (0, 0) if key == _FINAL_KEY else (first[node], first[node + 1])
        for index in range(start, stop):
            arc = phone_arcs[index]
            next_phone = wide(arc["phone"])
            next_node = wide(arc["target"])
            weight = 1.0 * arc["weight"]
            if next_phone == END_OF_SPEECH:
                key = _FINAL_KEY
            elif next_phone == NO_PHONE:  # back-off: `phone` still lacks its right context
                key = _key(next_node, left, phone)
            else:
                sees_left = contextual[next_phone] and not cuts_context[index]
                next_left = _as_context(phone) if sees_left else SILENCE
                key = _key(next_node, next_left, next_phone)
            number = numbers.setdefault(key, len(junctions))
            if number == len(junctions):
                junctions.append(key)
            target = ~number
            if next_phone == NO_PHONE or phone == NO_PHONE:  # at the start, no phone is pending
                label = label_of(arc["word"], False)
                arcs.append((source, target, NO_TRANSITION, label, weight))
                continue

            # The HMMs out of one junction share a prefix of equal tied states. Weights are pushed:
            # a state's look-ahead is the weight of the first arc to use it, which is the likeliest.
            sees_right = contextual[phone] and not cuts_context[index]
            right = _as_context(next_phone) if sees_right else SILENCE
            size = 0
            shared = 0
            previous = source
            while size < STATES and roots[phone, size] != NO_STATE:
                tied = wide(descend(nodes, questions, roots[phone, size], left, right))
                key = right if keep_contexts else tied
                path[size], lookahead[size] = source + len(states), weight
                for parent, known_key, state, known_weight in prefixes:
                    if parent == previous and known_key == key:
                        path[size], lookahead[size], shared = state, known_weight, size + 1
                if shared <= size:
                    prefixes.append((previous, key, path[size], weight))
                    states.append((tied, left, phone, right, size))
                previous = path[size]
                size += 1

            if shared == 0:
                arcs.append((source, path[0], NO_TRANSITION, NO_LABEL, weight))
            label = label_of(arc["word"], node < word_boundaries)
            for i in range(size):
                row = (phone * STATES + i) * (STATES + 1)
                for j in range(size):
                    if transitions[phone, i, j] > 0 and max(i, j) >= shared:
                        pushed = lookahead[j] - lookahead[i]
                        arcs.append((path[i], path[j], row + j, NO_LABEL, pushed))
                if transitions[phone, i, EXIT] > 0:
                    arcs.append((path[i], target, row + EXIT, label, weight - lookahead[i]))

        all_states = with_room(all_states, source, len(states))
        all_first = with_room(all_first, source + 1, len(states) + 1)
        all_arcs = with_room(all_arcs, all_first[source], len(arcs))
        _append(states, arcs, source, all_states, all_first, all_arcs)
        state_count += len(states)
        states.clear()
        arcs.clear()
        prefixes.clear()
    all_arcs = all_arcs[: all_first[state_count]]
    for arc in all_arcs:
        if arc["target"] < 0:
            arc["target"] = sources[~arc["target"]]
    return all_states[:state_count], all_first[: state_count + 1], all_arcs


@kernel
def _as_context(phone: int) -> int:
    """As a context, a short pause or either end of the utterance counts as silence."""
    return phone if phone > SHORT_PAUSE else SILENCE


@kernel
def _key(node: int, left: int, phone: int) -> int:
    """A junction as one number."""
    return node << 32 | left << 16 | phone + 1


@kernel
def _append(
    new_states: Any,
    new_arcs: Any,
    count: int,
    states: np.ndarray,
    first: np.ndarray,
    arcs: np.ndarray,
) -> None:
    """Append states after the first `count`, and their arcs, sorted by source state."""
    for index, (tied, left, phone, right, position) in enumerate(new_states):
        state = states[count + index]
        state["tied"], state["position"] = tied, position
        state["left"], state["phone"], state["right"] = left, phone, right
        first[count + index + 2] = 0
    first[count + 1] = first[count]
    for entry in new_arcs:
        first[entry[0] + 2] += 1
    for index in range(count + 2, count + len(new_states) + 1):
        first[index] += first[index - 1]
    for source, target, transition, label, weight in new_arcs:
        arc = arcs[first[source + 1]]
        first[source + 1] += 1
        arc["target"], arc["transition"] = target, transition
        arc["label"], arc["weight"] = label, weight
