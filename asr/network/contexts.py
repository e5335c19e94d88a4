"""From phones to HMM states, with each phone's model chosen by its neighbours, across words too.

A phone's model is not known until the next phone is, so the network runs one phone behind the
phone graph. Its junctions stand for ``(node, left, phone)``: we have come to `node` by way of
`left` and `phone`, and `phone` has yet to be heard. Each arc out of `node` supplies a right
neighbour, and with it the HMM that leads to the next junction.
"""

from typing import Any

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.acoustic.topology import EXIT, SHORT_PAUSE, SILENCE, STATES
from asr.acoustic.tree import NO_STATE, descend
from asr.compiled import kernel
from asr.network.junctions import bypass_junctions
from asr.network.network import ARC, FINAL, JUNCTION, NO_TRANSITION, START, STATE, Network
from asr.network.phone_graph import END_OF_SPEECH, NO_PHONE, PhoneGraph


def search_network(graph: PhoneGraph, model: AcousticModel) -> Network:
    """The network for decoding. It keeps the junctions at which many paths meet and part."""
    return bypass_junctions(_network(graph, model, keep_contexts=False), every=False)


def training_network(graph: PhoneGraph, model: AcousticModel, *, keep_contexts: bool) -> Network:
    """A network in which every state but START and FINAL takes a frame.

    With `keep_contexts`, triphones get states of their own even where the model ties them, so
    that their statistics can be told apart.
    """
    return bypass_junctions(_network(graph, model, keep_contexts=keep_contexts), every=True)


def _network(graph: PhoneGraph, model: AcousticModel, *, keep_contexts: bool) -> Network:
    tying = model.tying
    contextual = tying.depends_on_context
    if keep_contexts:
        contextual = np.arange(len(model.phones)) > SHORT_PAUSE
    states, first, arcs = _expand(
        graph.first,
        graph.arcs,
        graph.word_boundaries,
        tying.roots,
        tying.nodes,
        tying.questions,
        model.transitions,
        contextual,
        keep_contexts,
    )
    return Network(states, first, arcs, graph.words)


@kernel
def _expand(
    first: np.ndarray,
    phone_arcs: np.ndarray,
    word_boundaries: int,
    roots: np.ndarray,
    nodes: np.ndarray,
    questions: np.ndarray,
    transitions: np.ndarray,
    contextual: np.ndarray,
    keep_contexts: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    states = [(JUNCTION, 0, 0, 0, 0), (JUNCTION, 0, 0, 0, 0)]  # the fields of STATE
    arcs = [(0, 0, 0, 0, 0.0) for _ in range(0)]  # a source, and the fields of ARC
    junctions = [(START, 0, SILENCE, NO_PHONE)]
    known = {-1: START}
    path = np.empty(STATES, np.int64)
    paid = np.empty(STATES)
    done = 0
    while done < len(junctions):
        source, node, left, phone = junctions[done]
        done += 1
        made = [(0, 0, 0, 0.0) for _ in range(0)]
        for arc in phone_arcs[first[node] : first[node + 1]]:
            following, weight = _wide(arc["phone"]), 1.0 * arc["weight"]
            onward, label = _wide(arc["target"]), 2 * (arc["word"] + 1)
            if following == NO_PHONE:  # back-off: `phone` goes on waiting for its neighbour
                target = _junction(known, junctions, states, onward, left, phone)
                arcs.append((source, target, NO_TRANSITION, 0, weight))
                continue
            target = FINAL
            if following != END_OF_SPEECH:
                behind = _as_context(phone) if contextual[following] else SILENCE
                target = _junction(known, junctions, states, onward, behind, following)
            if phone == NO_PHONE:  # the start of the utterance: nothing is waiting
                arcs.append((source, target, NO_TRANSITION, label, weight))
                continue

            # The HMMs out of one junction share states for as long as they are tied alike. A
            # state pays the weight of the first arc to use it, which is the likeliest.
            right = _as_context(following) if contextual[phone] else SILENCE
            size, old, previous = 0, 0, source
            while size < STATES and roots[phone, size] != NO_STATE:
                tied = _wide(descend(nodes, questions, roots[phone, size], left, right))
                key = right if keep_contexts else tied
                path[size], paid[size] = len(states), weight
                for parent, made_key, state, made_weight in made:
                    if parent == previous and made_key == key:
                        path[size], paid[size], old = state, made_weight, size + 1
                if old <= size:
                    made.append((previous, key, len(states), weight))
                    states.append((tied, left, phone, right, size))
                previous, size = path[size], size + 1

            if old == 0:
                arcs.append((source, path[0], NO_TRANSITION, 0, weight))
            label += node < word_boundaries
            for i in range(size):
                row = (phone * STATES + i) * (STATES + 1)
                for j in range(size):
                    if transitions[phone, i, j] > 0 and max(i, j) >= old:
                        arcs.append((path[i], path[j], row + j, 0, paid[j] - paid[i]))
                if transitions[phone, i, EXIT] > 0:
                    arcs.append((path[i], target, row + EXIT, label, weight - paid[i]))
    return _as_arrays(states, arcs)


@kernel
def _wide(number: int) -> int:
    """The number in 64 bits. To numba, the tuples in one list must all be of one type."""
    return number + 0


@kernel
def _as_context(phone: int) -> int:
    """To its neighbours, a short pause or either end of the utterance sounds like silence."""
    return phone if phone > SHORT_PAUSE else SILENCE


@kernel
def _junction(known: Any, junctions: Any, states: Any, node: int, left: int, phone: int) -> int:
    """The state for ``(node, left, phone)``, which is made and queued when first asked for."""
    key = node << 32 | left << 16 | phone + 1
    if key not in known:
        known[key] = len(states)
        junctions.append((len(states), node, left, phone))
        states.append((JUNCTION, 0, 0, 0, 0))
    return known[key]


@kernel
def _as_arrays(state_list: Any, arc_list: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    states = np.empty(len(state_list), STATE)
    for index, (tied, left, phone, right, position) in enumerate(state_list):
        state = states[index]
        state["tied"], state["position"] = tied, position
        state["left"], state["phone"], state["right"] = left, phone, right
    first = np.zeros(len(states) + 2, np.int64)
    for entry in arc_list:
        first[entry[0] + 2] += 1
    for index in range(1, len(first)):
        first[index] += first[index - 1]
    arcs = np.empty(len(arc_list), ARC)
    for source, target, transition, label, weight in arc_list:
        arc = arcs[first[source + 1]]
        first[source + 1] += 1
        arc["target"], arc["transition"] = target, transition
        arc["label"], arc["weight"] = label, weight
    return states, first[:-1], arcs
