"""Removes junctions from a network by joining the arcs into each to the arcs out of it."""

import numpy as np

from asr.compiled import kernel
from asr.network.network import ARC, FINAL, JUNCTION, Network


def bypass_junctions(network: Network, *, every: bool) -> Network:
    """Remove every junction but START and FINAL, or only those with a single way out."""
    removed = network.states["tied"] == JUNCTION
    if not every:
        removed &= np.diff(network.first) <= 1
    removed[: FINAL + 1] = False
    first, arcs = _bypass(network.first, network.arcs, removed)
    return Network(network.states[~removed], first, arcs, network.words)


@kernel
def _bypass(
    first: np.ndarray, arcs: np.ndarray, removed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    renumbered = np.empty(len(removed), np.int64)
    kept = 0
    for state in range(len(removed)):
        renumbered[state] = kept
        kept += not removed[state]
    new_first = np.zeros(kept + 1, np.int64)
    joined = [(0, 0, 0, 0.0) for _ in range(0)]  # the arc in, then target, label and weight
    waiting = [(0, 0, 0.0) for _ in range(0)]
    for state in range(len(removed)):
        if removed[state]:
            continue
        for index in range(first[state], first[state + 1]):
            waiting.append((index, 0, 0.0))
            while waiting:
                step, label, weight = waiting.pop()
                target = arcs[step]["target"]
                # No path through junctions has two labels: only an HMM's exit or a first arc has.
                label, weight = label + arcs[step]["label"], weight + arcs[step]["weight"]
                if removed[target]:
                    for onward in range(first[target], first[target + 1]):
                        waiting.append((onward, label, weight))
                else:
                    joined.append((index, renumbered[target], label, weight))
        new_first[renumbered[state] + 1] = len(joined)
    new_arcs = np.empty(len(joined), ARC)
    for place, (index, target, label, weight) in enumerate(joined):
        arc = new_arcs[place]
        arc["target"], arc["transition"] = target, arcs[index]["transition"]
        arc["label"], arc["weight"] = label, weight
    return new_first, new_arcs
