"""Step patterns: the moves that a warping path may make, and what each costs.

A path is a chain of productions, and a production a short chain of moves ``(test, reference)``.
Symmetric weights charge a move for the frames that it passes in both utterances, and asymmetric
ones for the test's alone, so that all paths weigh the same in total (Sakoe and Chiba 1978).
"""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np

Constraint = Literal["P0", "P1/2", "P1", "P2", "I", "II", "III", "IV", "itakura"]
Weights = Literal["symmetric", "asymmetric"]
Move = tuple[int, int]

REACH = 3  # no production passes more frames than this

_D, _T, _R = (1, 1), (1, 0), (0, 1)
# P is Sakoe and Chiba's slope limit: the diagonal moves owed for each straight one. I to IV are
# the local constraints of Myers, Rabiner and Rosenberg (1980).
PRODUCTIONS: dict[str, list[list[Move]]] = {
    "P0": [[_D], [_T], [_R]],
    "P1/2": [[_D], [_D, _T], [_D, _R], [_D, _T, _T], [_D, _R, _R]],
    "P1": [[_D], [_D, _T], [_D, _R]],
    "P2": [[_D], [_D, _D, _T], [_D, _D, _R]],
    "I": [[_D], [_D, _T], [_D, _R]],
    "II": [[_D], [(2, 1)], [(1, 2)]],
    "III": [[(1, j), *[_T] * i] for j in (1, 2) for i in (0, 1)],
    "IV": [[(1, j), *[_T] * i] for j in (1, 2, 3) for i in (0, 1, 2)],
    "itakura": [[_D], [(1, 2)], [_T]],  # but the last not twice running
}


class Pattern(NamedTuple):
    """A production starts `origins` back, and adds up to `REACH` weighted local distances."""

    origins: np.ndarray  # (productions, 2)
    offsets: np.ndarray  # (productions, REACH, 2): how far back each local distance lies
    weights: np.ndarray  # (productions, REACH)
    symmetric: bool
    steepest: float  # the greatest slope of a path, or 0 if it has no limit
    unrepeatable: int  # the production that may not follow itself, or -1


@cache
def step_pattern(constraint: Constraint, weighting: Weights) -> Pattern:
    """Work out a constraint's weights."""
    symmetric = weighting == "symmetric"
    productions = PRODUCTIONS[constraint]
    offsets = np.zeros((len(productions), REACH, 2), np.uint64)
    weights = np.zeros((len(productions), REACH), np.float32)
    for index, moves in enumerate(productions):
        costs = np.array([test + reference * symmetric for test, reference in moves])
        # Type I shares a production's weight evenly, and so must any whose move would be free.
        is_shared = constraint == "I" or not costs.all()
        weights[index, : len(moves)] = costs.mean() if is_shared else costs
        offsets[index, : len(moves)] = np.sum(moves, axis=0) - np.cumsum(moves, axis=0)
    origins = np.array([np.sum(moves, axis=0) for moves in productions], np.uint64)
    slopes = [max(origin) / min(origin) for origin in origins if min(origin)]
    return Pattern(
        origins,
        offsets,
        weights,
        symmetric,
        0.0 if constraint == "P0" else float(max(slopes)),
        2 if constraint == "itakura" else -1,
    )
