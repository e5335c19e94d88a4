"""The forward-backward algorithm: state occupation probabilities and expected arc counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.acoustic.tiles import Tile, new_tile, score_states
from asr.network.growing import with_room
from asr.network.network import ARC, FINAL, START, STATE, Network
from asr.runtime.compiled import bare_kernel, kernel
from asr.runtime.lanes import LANES
from asr.training.emissions import Emissions, begin_tile, best_of_all

MAX_BEAM = 600.0  # exp(-600) is close to the smallest float64

_NEGLIGIBLE = 1e-10
_UNREACHABLE = 2**30
_STEPS = 16  # entries of the table of exponentials, per unit of the exponent
_EXPONENTIALS = np.exp(-np.arange(MAX_BEAM * _STEPS + 1) / _STEPS)


class Networks(NamedTuple):
    """Concatenated training networks. Network ``n`` has the states from ``starts[n]`` on, and the
    targets of its arcs count from there."""

    starts: np.ndarray
    states: np.ndarray  # of STATE
    first: np.ndarray  # as in one network
    arcs: np.ndarray  # of ARC

    @classmethod
    def of(cls, networks: Sequence[Network]) -> "Networks":
        """Join networks."""
        counts = np.concatenate([[0], *(np.diff(each.first) for each in networks)])
        return cls(
            np.cumsum([0, *(len(each.states) for each in networks)]),
            np.concatenate([each.states for each in networks], dtype=STATE),
            np.cumsum(counts).astype(np.uint32),  # unsigned indices need no check for negative ones
            np.concatenate([each.arcs for each in networks], dtype=ARC),
        )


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
    spans = np.array([[0, 0, len(scores)]])
    emissions = Emissions.from_scores(scores)
    found, fits = forward_backward_all(Networks.of([network]), transitions, emissions, spans, beam)
    return found if fits[0] else None


def forward_backward_all(
    networks: Networks,
    transitions: np.ndarray,
    emissions: Emissions,
    spans: np.ndarray,
    beam: float,
    max_misfit: float = np.inf,
) -> tuple[Posteriors, np.ndarray]:
    """The posteriors of many utterances together, and whether each could be aligned.

    A row of `spans` is an utterance: its network's number, its first frame, and its end. One is
    left out if no path fits, or if its log likelihood per frame is over `max_misfit` below that of
    the unconstrained best state sequence, as estimated from a sample of frames.
    """
    arcs = networks.arcs
    # NO_TRANSITION, being -1, picks the appended 1.
    probabilities = np.append(transitions, 1.0)[arcs["transition"]]
    graph = _Graph(
        networks.first,
        arcs["target"].astype(np.uint32),
        probabilities * np.exp(arcs["weight"], dtype=float),
        networks.states["tied"].astype(np.uint32),
    )
    floor = np.exp(-min(beam, MAX_BEAM))
    result, fits = _each_utterance(graph, networks.starts, emissions, spans, floor, max_misfit)
    return Posteriors(*result), fits


class _Graph(NamedTuple):
    first: np.ndarray
    targets: np.ndarray
    probabilities: np.ndarray
    tied: np.ndarray


class _Trellis(NamedTuple):
    """Step 0 is START, step t + 1 is frame t, and the last step is FINAL. The active states
    at step s are ``active[starts[s] : starts[s + 1]]``; only that much memory is touched."""

    starts: np.ndarray
    active: np.ndarray
    alpha: np.ndarray  # P(state | frames so far), scaled so that the best is 1; later, gamma
    inflow: np.ndarray  # alpha before the emission probability: the sum of alpha * a_ij
    incoming: np.ndarray  # one a state; zero between steps
    best_emissions: np.ndarray  # one a frame: the best emission score in the beam


@kernel
def _each_utterance(
    graph: _Graph,
    starts: np.ndarray,
    emissions: Emissions,
    spans: np.ndarray,
    floor: float,
    max_misfit: float,
) -> tuple[tuple, np.ndarray]:
    capacity = 0
    for number, start, stop in spans:
        capacity = max(capacity, (stop - start + 2) * (starts[number + 1] - starts[number]))
    trellis = _Trellis(
        np.zeros(len(emissions.frames) + 3, np.uint32),
        np.empty(capacity, np.uint32),
        np.empty(capacity),
        np.empty(capacity),
        np.zeros(len(graph.tied)),
        np.empty(len(emissions.frames)),
    )
    tile = new_tile(emissions.frames.shape[1], emissions.offsets)
    arc_counts = np.zeros(len(graph.targets))
    fits = np.zeros(len(spans), np.bool_)
    total = 0.0
    found = 0
    at, states, weights = np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0)
    for index, (number, start, stop) in enumerate(spans):
        low, high = starts[number], starts[number + 1]
        utterance = _Graph(
            graph.first[low : high + 1], graph.targets, graph.probabilities, graph.tied[low:high]
        )
        needed = _frames_to_end(utterance.first, utterance.targets)
        log_like = _forward(trellis, utterance, needed, emissions, tile, start, stop, floor)
        if log_like == -np.inf:
            continue
        if max_misfit < np.inf:
            best_in_beam = trellis.best_emissions[: stop - start]
            unconstrained = best_of_all(tile, emissions, utterance.tied, start, best_in_beam)
            if unconstrained - log_like > max_misfit * (stop - start):
                continue
        fits[index] = True
        total += log_like
        more = _backward(trellis, utterance, stop - start, arc_counts)
        at = with_room(at, found, more)
        states = with_room(states, found, more)
        weights = with_room(weights, found, more)
        for t in range(stop - start):
            for k in range(trellis.starts[t + 1], trellis.starts[t + 2]):
                if trellis.alpha[k] > 0.0:
                    at[found] = start + t
                    states[found] = low + trellis.active[k]
                    weights[found] = trellis.alpha[k]
                    found += 1
    return (total, at[:found], states[:found], weights[:found], arc_counts), fits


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
                    needed[state] = needed[targets[arc]] + 1
                    changed = True
    return needed


@kernel
def _exp_of_minus(x: float) -> float:
    """To eight digits: a table, and a Taylor series between its entries."""
    x = min(x, MAX_BEAM)
    entry = np.uint32(x * _STEPS + 0.5)
    r = entry * (1 / _STEPS) - x
    return _EXPONENTIALS[entry] * (1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6))))


@bare_kernel
def _forward(
    trellis: _Trellis,
    graph: _Graph,
    needed: np.ndarray,
    emissions: Emissions,
    tile: Tile,
    start: int,
    stop: int,
    floor: float,
) -> float:
    """Fill the trellis, and return the log likelihood."""
    starts, active, alpha, inflow, incoming, best_emissions = trellis
    first, targets, probabilities, tied = graph
    scores, scored_for, to_score = tile.scores, tile.first_frame, tile.to_score
    frames = stop - start
    active[0] = START
    alpha[0] = inflow[0] = 1.0
    starts[1] = 1
    log_like = 0.0
    one = np.uint64(1)
    for step in range(1, frames + 2):
        begin = end = np.uint64(starts[step])
        for k in range(starts[step - 1], begin):
            for arc in range(first[active[k]], first[active[k] + one]):
                j = targets[arc]
                flow = alpha[k] * probabilities[arc]
                if needed[j] <= frames - step and (j != FINAL or step > frames) and flow > 0:
                    if incoming[j] == 0.0:
                        active[end] = j
                        end += one
                    incoming[j] += flow
        if end == begin:
            return -np.inf
        for k in range(begin, end):
            inflow[k] = incoming[active[k]]
            incoming[active[k]] = 0.0
        if step > frames:
            starts[step + 1] = end
            log_like += np.log(inflow[begin])
            break

        lane = (step - 1) % LANES
        tile_start = start + step - 1 - lane
        count = 0
        if lane == 0:
            begin_tile(tile, emissions, tile_start)
        for k in range(begin, end):
            if scored_for[tied[active[k]]] != tile_start:
                to_score[count] = tied[active[k]]
                scored_for[to_score[count]] = tile_start
                count += 1
        if count:
            score_states(tile, count, emissions.packed, emissions.offsets, emissions.scale)

        max_score = -np.inf
        best = 0.0
        for k in range(begin, end):
            alpha[k] = scores[np.uint64(tied[active[k]] * LANES + lane)]
            max_score = max(max_score, alpha[k])
        for k in range(begin, end):
            alpha[k] = inflow[k] * _exp_of_minus(max_score - alpha[k])
            best = max(best, alpha[k])
        log_like = log_like + max_score + np.log(best)
        best_emissions[step - 1] = max_score
        kept = begin
        scale = 1.0 / best
        for k in range(begin, end):
            if alpha[k] * scale >= floor:
                active[kept], alpha[kept], inflow[kept] = active[k], alpha[k] * scale, inflow[k]
                kept += one
        starts[step + 1] = kept
    return log_like


@bare_kernel
def _backward(trellis: _Trellis, graph: _Graph, frames: int, arc_counts: np.ndarray) -> int:
    """Turn alpha into gamma, add to `arc_counts`, and return how many gammas are not zero.

    Going back, a state's occupancy is shared among its predecessors, in proportion to inflow:

        xi_t(i, j) = gamma_t+1(j) * alpha_t(i) a_ij / inflow_t+1(j)
        gamma_t(i) = sum_j xi_t(i, j)

    This is alpha * beta / P(O) with beta cancelled out, so nothing can overflow.
    """
    starts, active, alpha, inflow, ratio, _ = trellis
    first, targets, probabilities, _ = graph
    gamma = alpha
    found = 0
    one = np.uint64(1)
    gamma[starts[frames + 1]] = 1.0
    for step in range(frames, -1, -1):
        max_ratio = 0.0
        for k in range(starts[step + 1], starts[step + 2]):
            ratio[active[k]] = gamma[k] / inflow[k]
            max_ratio = max(max_ratio, ratio[active[k]])
        for k in range(starts[step], starts[step + 1]):
            total = 0.0
            if alpha[k] * max_ratio > _NEGLIGIBLE:  # most of the beam has negligible occupancy
                for arc in range(first[active[k]], first[active[k] + one]):
                    xi = ratio[targets[arc]] * alpha[k] * probabilities[arc]
                    arc_counts[arc] += xi
                    total += xi
            gamma[k] = total if total > _NEGLIGIBLE else 0.0
            found += step > 0 and total > _NEGLIGIBLE
        for k in range(starts[step + 1], starts[step + 2]):
            ratio[active[k]] = 0.0
    return found
