"""The forward-backward algorithm: how likely each state is at each frame, given all the frames."""

from typing import NamedTuple

import numpy as np

from asr.compiled import kernel
from asr.network.network import FINAL, START, Network, transition_scores

MAX_BEAM = 600.0  # exp(-600) is close to the smallest float64

_NEGLIGIBLE = 1e-10
_UNREACHABLE = 2**30


class Posteriors(NamedTuple):
    """State ``states[i]`` is occupied at frame ``frames[i]`` with probability ``weights[i]``."""

    log_likelihood: float
    frames: np.ndarray
    states: np.ndarray
    weights: np.ndarray
    arc_counts: np.ndarray  # how often each arc is expected to be taken


def forward_backward(
    network: Network, transitions: np.ndarray, scores: np.ndarray, *, beam: float
) -> Posteriors | None:
    """Sum over all paths through a training network. None if no path fits the frames.

    `scores` has shape ``(frames, n)``, and a state's ``tied`` field says which column is its own.
    A state is dropped when its forward probability is `beam` (natural log) below the best.
    """
    probabilities = np.exp(transition_scores(network, transitions) + network.arcs["weight"])
    result = _forward_backward(
        network.first.astype(np.uint32),  # unsigned indices need no check for negative ones
        network.arcs["target"].astype(np.uint32),
        probabilities,
        network.states["tied"].astype(np.uint32),
        np.ascontiguousarray(scores, np.float32),
        np.exp(-min(beam, MAX_BEAM)),
    )
    return Posteriors(*result) if np.isfinite(result[0]) else None


@kernel
def _frames_to_end(first: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The fewest further frames that a path in each state needs before it can end."""
    needed = np.full(len(first) - 1, _UNREACHABLE)
    needed[FINAL] = -1
    changed = True
    while changed:  # states are nearly in order, so this takes two or three sweeps
        changed = False
        for state in range(len(needed) - 1, -1, -1):
            for arc in range(first[state], first[state + 1]):
                if needed[targets[arc]] + 1 < needed[state]:
                    needed[state], changed = needed[targets[arc]] + 1, True
    return needed


@kernel
def _forward_backward(
    first: np.ndarray,
    targets: np.ndarray,
    probabilities: np.ndarray,
    columns: np.ndarray,
    scores: np.ndarray,
    floor: float,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    frames, size = len(scores), len(columns)
    needed = _frames_to_end(first, targets)

    # Step 0 is START, step t + 1 is frame t, and the last step is FINAL. The states that are alive
    # at step s are alive[starts[s] : starts[s + 1]]; of these arrays only that much is touched.
    starts = np.zeros(frames + 3, np.uint32)
    alive = np.empty(frames * size + 2, np.uint32)
    alpha = np.empty(len(alive))  # P(state | frames so far), scaled so that the best is 1
    inflow = np.empty(len(alive))  # the same before this step's frame: sum of alpha * a_ij
    alive[0], alpha[0], inflow[0], starts[1] = START, 1.0, 1.0, 1
    incoming = np.zeros(size)
    log_likelihood, one = 0.0, np.uint64(1)
    for step in range(1, frames + 2):
        begin = end = np.uint64(starts[step])
        for k in range(starts[step - 1], begin):
            for arc in range(first[alive[k]], first[alive[k] + one]):
                j, flow = targets[arc], alpha[k] * probabilities[arc]
                if needed[j] <= frames - step and (j != FINAL or step > frames) and flow > 0:
                    if incoming[j] == 0.0:
                        alive[end] = j
                        end += one
                    incoming[j] += flow
        if end == begin:
            return -np.inf, alive[:0], alive[:0], alpha[:0], alpha[:0]
        loudest = -np.inf if step <= frames else 0.0
        for k in range(begin, end):
            alpha[k] = scores[step - 1, columns[alive[k]]] if step <= frames else 0.0
            loudest = max(loudest, alpha[k])
        best = 0.0
        for k in range(begin, end):
            inflow[k], incoming[alive[k]] = incoming[alive[k]], 0.0
            alpha[k] = inflow[k] * np.exp(max(alpha[k] - loudest, -MAX_BEAM))
            best = max(best, alpha[k])
        log_likelihood += loudest + np.log(best)
        kept, scale = begin, 1.0 / best
        for k in range(begin, end):
            alive[kept], alpha[kept], inflow[kept] = alive[k], alpha[k] * scale, inflow[k]
            kept += np.uint64(alpha[kept] >= floor)
        starts[step + 1] = kept

    # Going back, a state's occupancy is shared among its sources in proportion to what each sent:
    #     xi_t(i, j) = gamma_t+1(j) * alpha_t(i) a_ij / inflow_t+1(j)
    #     gamma_t(i) = sum_j xi_t(i, j)
    # This is alpha * beta / P(O) with beta cancelled out, so nothing can overflow.
    gamma = alpha
    gamma[starts[frames + 1]] = 1.0
    arc_counts = np.zeros(len(targets))
    share, found = incoming, 0
    for step in range(frames, -1, -1):
        for k in range(starts[step + 1], starts[step + 2]):
            share[alive[k]] = gamma[k] / inflow[k]
        for k in range(starts[step], starts[step + 1]):
            total = 0.0
            for arc in range(first[alive[k]], first[alive[k] + one]):
                xi = share[targets[arc]] * alpha[k] * probabilities[arc]
                arc_counts[arc] += xi
                total += xi
            gamma[k] = total if total > _NEGLIGIBLE else 0.0
            found += step > 0 and total > _NEGLIGIBLE
        for k in range(starts[step + 1], starts[step + 2]):
            share[alive[k]] = 0.0

    at, states, weights = np.empty(found, np.uint32), np.empty(found, np.uint32), np.empty(found)
    found = 0
    for t in range(frames):
        for k in range(starts[t + 1], starts[t + 2]):
            if gamma[k] > 0.0:
                at[found], states[found], weights[found] = t, alive[k], gamma[k]
                found += 1
    return log_likelihood, at, states, weights, arc_counts
