"""Acoustic look-ahead (Nolden, Schlüter and Ney 2011): how well a state can go on.

A tied state's outlook is the best score of the next few frames, over all the sequences of tied
states that the network has, whatever their words. It counts only for pruning. So a token is dropped
as it enters the wrong phone, and not after it has been through it and its many successors.
"""

import numpy as np

from asr.network.network import JUNCTION, Network
from asr.runtime.compiled import kernel, vector_kernel

HORIZON = 8  # frames

_STEP_COST = 1.3  # the LM is taken to charge this log probability for each change of state
_WORST = np.float32(-1e6)  # in place of an impossible score


def tied_steps(network: Network) -> np.ndarray:
    """The pairs of tied states of which the second can follow the first, in order."""
    tied = np.ascontiguousarray(network.states["tied"])
    return np.argwhere(_can_follow(tied, network.first, network.arcs)).astype(np.int32)


def outlooks(scores: np.ndarray, steps: np.ndarray, language_weight: float) -> np.ndarray:
    """For each frame and tied state of `scores`, its outlook less the frame's best.

    That of the last `HORIZON` frames rests on the fewer that follow them.
    """
    ahead = np.zeros((scores.shape[1], len(scores) + HORIZON), np.float32)
    ahead[:, : len(scores) - 1] = scores[1:].T
    np.maximum(ahead, _WORST, out=ahead)
    best = _backward(ahead, steps, np.float32(_STEP_COST * language_weight))[:, : len(scores)]
    return np.subtract(best.T, best.max(axis=0)[:, None], order="C")


@kernel
def _can_follow(tied: np.ndarray, first: np.ndarray, arcs: np.ndarray) -> np.ndarray:
    """In a word loop, at most one junction lies between two emitting states."""
    size = tied.max() + 1
    can_follow = np.zeros((size, size), np.bool_)
    for state in np.flatnonzero(tied != JUNCTION):
        for arc in arcs[first[state] : first[state + 1]]:
            target = arc["target"]
            if tied[target] != JUNCTION:
                can_follow[tied[state], tied[target]] = True
                continue
            for onward in arcs[first[target] : first[target + 1]]:
                if tied[onward["target"]] != JUNCTION:
                    can_follow[tied[state], tied[onward["target"]]] = True
    return can_follow


@vector_kernel
def _backward(ahead: np.ndarray, steps: np.ndarray, step_cost: np.float32) -> np.ndarray:
    """The Viterbi recursion on ``(tied states, frames)``. Each round looks one frame further."""
    states, frames = ahead.shape
    best = np.zeros((states, frames + 1), np.float32)
    entering = np.empty_like(ahead)
    for _ in range(HORIZON):
        for state in range(states):
            for t in range(frames):
                entering[state, t] = ahead[state, t] + best[state, t + 1]
            for t in range(frames):
                best[state, t] = _WORST * HORIZON
        for index in range(len(steps)):
            source = np.uint32(steps[index, 0])
            target = np.uint32(steps[index, 1])
            cost = np.float32(0) if source == target else step_cost
            for t in range(frames):
                best[source, t] = max(best[source, t], entering[target, t] - cost)
    return best
