"""Epsilon removal: bypasses junctions by joining their incoming arcs to their outgoing arcs."""

import numpy as np

from asr.network.growing import with_room
from asr.network.labels import NO_LABEL, joined_labels
from asr.network.network import ARC, FINAL, JUNCTION, STATE, Network
from asr.runtime.compiled import kernel, wide

_REMOVED = -1


def bypass_junctions(network: Network, *, remove_all: bool) -> Network:
    """Remove every junction but START and FINAL, or only those with one outgoing arc."""
    states, first, arcs = _bypass(network.states, network.first, network.arcs, remove_all)
    return Network(states, first, arcs, network.words)


@kernel
def _bypass(
    states: np.ndarray, first: np.ndarray, arcs: np.ndarray, remove_all: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    renumbered = np.empty(len(states), np.int32)
    kept = 0
    for state in range(len(states)):
        is_junction = state > FINAL and states[state]["tied"] == JUNCTION
        is_removed = is_junction and (remove_all or first[state + 1] - first[state] <= 1)
        renumbered[state] = _REMOVED if is_removed else kept
        kept += not is_removed
    new_states = np.empty(kept, STATE)
    new_first = np.empty(kept + 1, np.int64)
    new_arcs = np.empty(len(arcs), ARC)
    count = wide(0)
    stack = [(0, 0, 0.0) for _ in range(0)]
    for state in range(len(states)):
        if renumbered[state] == _REMOVED:
            continue
        new_states[renumbered[state]], new_first[renumbered[state]] = states[state], count
        for index in range(first[state], first[state + 1]):
            stack.append((index, NO_LABEL, 0.0))
            while stack:
                step, label, weight = stack.pop()
                target = arcs[step]["target"]
                # No path through junctions has two labels: only an HMM's exit or a first arc has.
                label = joined_labels(label, arcs[step]["label"])
                weight += arcs[step]["weight"]
                if renumbered[target] == _REMOVED:
                    for next_arc in range(first[target], first[target + 1]):
                        stack.append((next_arc, label, weight))
                    continue
                if count == len(new_arcs):
                    new_arcs = with_room(new_arcs, count, count)
                arc = new_arcs[count]
                arc["target"], arc["transition"] = renumbered[target], arcs[index]["transition"]
                arc["label"], arc["weight"] = label, weight
                count += 1
    new_first[kept] = count
    # Training keeps many small networks, and a slice would keep the unused capacity alive.
    return new_states, new_first, new_arcs[:count].copy() if remove_all else new_arcs[:count]
