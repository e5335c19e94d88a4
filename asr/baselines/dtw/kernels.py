"""The one compiled DTW recurrence, and the loops that run it over many templates.

``grid[i, j]`` is the least cost of warping the first i test frames onto the first j of a template.
It is filled a row at a time, and has a margin of `REACH` impossible cells so that no production
needs a bounds check.
"""

from typing import NamedTuple

import numpy as np

from asr.baselines.dtw.distances import local_distances
from asr.baselines.dtw.patterns import REACH, Pattern
from asr.runtime.compiled import kernel, vector_kernel

FAR = np.float32(1e30)  # stands for infinity, which SIMD arithmetic may not assume to exist

# What to do about a vector that stands for several frames (Brown 1982, section 3.2).
IGNORE, WEIGHT, EXPAND = range(3)


class Pairing(NamedTuple):
    """A test utterance, and all the templates side by side."""

    test: np.ndarray  # see distances.factors
    test_lengths: np.ndarray  # frames that each vector stands for
    references: np.ndarray  # the same for all vectors of all templates
    lengths: np.ndarray
    starts: np.ndarray  # (templates + 1,)
    measure: int
    duration: int
    window: int


class Grids(NamedTuple):
    """The working memory of one warp."""

    local: np.ndarray
    total: np.ndarray
    choice: np.ndarray  # the production that reached each cell, where that is needed
    row_best: np.ndarray


@vector_kernel
def new_grids(pairing: Pairing, template: int, choices: bool) -> Grids:
    """Grids for the test utterance against one template, with the local distances filled in."""
    start, stop = pairing.starts[template], pairing.starts[template + 1]
    table = local_distances(pairing.measure, pairing.test, pairing.references[start:stop])
    down, across = pairing.test_lengths, pairing.lengths[start:stop]
    rows, columns = (down.sum(), across.sum()) if pairing.duration == EXPAND else table.shape
    shape = (REACH + rows, REACH + columns)
    local = np.full(shape, FAR, np.float32)
    total = np.full(shape, FAR, np.float32)
    margin = np.uint64(REACH)
    if pairing.duration == EXPAND:
        # Now the vector that stands for each frame.
        down = np.repeat(np.arange(len(down)), down)
        across = np.repeat(np.arange(len(across)), across)
    for row in range(rows):
        first, last = _band(row, rows, columns, 0.0, pairing.window)
        i, low, high = np.uint64(row), np.uint64(first), np.uint64(last)
        if pairing.duration == IGNORE:
            for j in range(low, high):
                local[i + margin, j + margin] = table[i, j]
        elif pairing.duration == WEIGHT:
            for j in range(low, high):
                local[i + margin, j + margin] = table[i, j] * (down[i] + across[j]) / 2
        else:
            for j in range(low, high):
                local[i + margin, j + margin] = table[np.uint64(down[i]), np.uint64(across[j])]
    choice = np.zeros(shape if choices else (0, 0), np.int8)
    return Grids(local, total, choice, np.full(shape[0], FAR, np.float32))


@kernel
def normaliser(pairing: Pairing, pattern: Pattern, template: int) -> float:
    """The weight of any whole path, which turns its total into an average distance."""
    own = pairing.lengths[pairing.starts[template] : pairing.starts[template + 1]]
    if pairing.duration == IGNORE:
        return len(pairing.test_lengths) + len(own) * pattern.symmetric
    return pairing.test_lengths.sum() + own.sum() * pattern.symmetric


@kernel
def _band(i: int, rows: int, columns: int, steepest: float, window: int) -> tuple[int, int]:
    """The columns that a path can use in row `i`: Itakura's parallelogram, and the window."""
    low, high = max(0, i - window), min(columns, i + window + 1)
    if steepest:
        left = rows - 1 - i
        low = max(low, int(max(i / steepest, columns - 1 - left * steepest)) - REACH + 1)
        high = min(high, int(min(i * steepest, columns - 1 - left / steepest)) + REACH)
    return low, high


@vector_kernel
def fill(
    pattern: Pattern, window: int, grids: Grids, start: int, stop: int, limits: np.ndarray
) -> tuple[bool, int]:
    """Fill rows `start` to `stop`. Returns whether a path is left, and the cells filled.

    The warp is abandoned once every path costs more than the row's limit. Indices are unsigned and
    no row is sliced, because for rows this short either would cost more than the arithmetic.
    """
    local, total, choice, row_best = grids
    rows, columns = local.shape[0] - REACH, local.shape[1] - REACH
    best, cells = np.empty(local.shape[1], np.float32), 0
    jump = np.int64(pattern.origins[:, 0].max())
    for row in range(start, stop):
        first, last = _band(row, rows, columns, pattern.steepest, window)
        if first >= last:
            return False, cells
        cells += last - first
        i, low, high = np.uint64(REACH + row), np.uint64(REACH + first), np.uint64(REACH + last)
        start_cost = local[REACH, REACH] * (1 + pattern.symmetric) if row == 0 else FAR
        if pattern.steepest or len(choice):
            least = _any_row(pattern, local, total, choice, best, i, low, high, start_cost)
        else:
            least = _free_row(pattern.weights, local, total, i, low, high, start_cost)
        row_best[i] = least
        for before in range(1, jump):  # a production may jump over a row
            least = min(least, row_best[REACH + row - before])
        if least > limits[row] or least >= FAR:
            return False, cells
    return True, cells


@vector_kernel
def _any_row(
    pattern: Pattern,
    local: np.ndarray,
    total: np.ndarray,
    choice: np.ndarray,
    best: np.ndarray,
    i: np.uint64,
    low: np.uint64,
    high: np.uint64,
    start_cost: np.float32,
) -> float:
    """Let each cell of a row take its cheapest production. Returns the row's least total."""
    origins, offsets, weights = pattern.origins, pattern.offsets, pattern.weights
    for j in range(low, high):
        best[j] = FAR
    best[low] = start_cost
    for p in range(len(origins)):
        up, back = origins[p, 0], origins[p, 1]
        w0, w1, w2 = weights[p, 0], weights[p, 1], weights[p, 2]
        i0, i1, i2 = i - offsets[p, 0, 0], i - offsets[p, 1, 0], i - offsets[p, 2, 0]
        j0, j1, j2 = offsets[p, 0, 1], offsets[p, 1, 1], offsets[p, 2, 1]
        if len(choice):
            for j in range(low, high):
                cost = total[i - up, j - back] if up else best[j - back] if j > low else FAR
                cost += w0 * local[i0, j - j0] + w1 * local[i1, j - j1] + w2 * local[i2, j - j2]
                is_barred = p == pattern.unrepeatable and choice[i - up, j - back] == p
                if cost < best[j] and not is_barred:
                    best[j], choice[i, j] = cost, p
        else:
            for j in range(low, high):
                cost = total[i - up, j - back] + w0 * local[i0, j - j0]
                best[j] = min(best[j], cost + w1 * local[i1, j - j1] + w2 * local[i2, j - j2])
    least = FAR
    for j in range(low, high):
        total[i, j] = best[j]
        least = min(least, best[j])
    return float(least)


@vector_kernel
def _free_row(
    weights: np.ndarray,
    local: np.ndarray,
    total: np.ndarray,
    i: np.uint64,
    low: np.uint64,
    high: np.uint64,
    start_cost: np.float32,
) -> float:
    """The same with no slope limit. Each cell waits for the one before, so one pass does it all."""
    diagonal, down, along = weights[0, 0], weights[1, 0], weights[2, 0]
    above = np.uint64(i - 1)
    corner = total[above, np.uint64(low - 1)]
    cost, least, seed = FAR, FAR, np.float32(start_cost)
    for j in range(low, high):
        distance, top = local[i, j], total[above, j]
        from_above = min(seed, min(corner + diagonal * distance, top + down * distance))
        total[i, j] = cost = min(from_above, cost + along * distance)
        corner, least, seed = top, min(least, cost), FAR
    return float(least)


@kernel
def distance_at_end(
    pairing: Pairing, pattern: Pattern, template: int, grids: Grids, backup: int
) -> float:
    """The average distance along the best path. It may also end early, anywhere in row `backup`."""
    best = np.inf
    if grids.total[-1, -1] < FAR / 2:
        best = grids.total[-1, -1] / normaliser(pairing, pattern, template)
    if backup >= 0:
        for j in range(grids.total.shape[1] - REACH):
            total = grids.total[REACH + backup, REACH + j]
            if total < FAR / 2:
                best = min(best, total / (backup + 1 + (j + 1) * pattern.symmetric))
    return best


@kernel
def search_in_turn(
    pairing: Pairing,
    pattern: Pattern,
    candidates: np.ndarray,
    limits: np.ndarray,
    backup: int,
    nearest_only: bool,
) -> tuple[np.ndarray, int]:
    """Warp each candidate. With `nearest_only`, give up on any that cannot beat the best."""
    distances, cells = np.full(len(candidates), np.inf), 0
    best, own_limits = np.inf, limits.copy()
    for index, template in enumerate(candidates):
        if nearest_only and best < np.inf:
            bound = best * normaliser(pairing, pattern, template) * 1.00001
            for i in range(len(limits)):
                own_limits[i] = min(limits[i], bound)
        grids = new_grids(pairing, template, pattern.unrepeatable >= 0)
        _, worked = fill(pattern, pairing.window, grids, 0, len(limits), own_limits)
        distances[index] = distance_at_end(pairing, pattern, template, grids, backup)
        best, cells = min(best, distances[index]), cells + worked
    return distances, cells


@kernel
def search_by_halving(
    pairing: Pairing,
    pattern: Pattern,
    candidates: np.ndarray,
    limits: np.ndarray,
    backup: int,
    checkpoints: np.ndarray,
) -> tuple[np.ndarray, int]:
    """Warp all candidates together, and at each checkpoint drop the worse half."""
    all_grids = [new_grids(pairing, template, pattern.unrepeatable >= 0) for template in candidates]
    alive, cells, start = np.ones(len(candidates), np.bool_), 0, 0
    for stage in range(len(checkpoints) + 1):
        stop = checkpoints[stage] if stage < len(checkpoints) else len(limits)
        so_far = np.full(len(candidates), np.inf)
        for index in range(len(candidates)):
            if alive[index]:
                alive[index], worked = fill(
                    pattern, pairing.window, all_grids[index], start, stop, limits
                )
                cells += worked
                if alive[index]:
                    so_far[index] = all_grids[index].row_best[REACH + stop - 1]
        if stage < len(checkpoints):
            kept = (alive.sum() + 1) // 2
            for index in range(len(candidates)):
                alive[index] &= (so_far < so_far[index]).sum() < kept
        start = stop
    distances = np.empty(len(candidates))
    for index, template in enumerate(candidates):
        distances[index] = distance_at_end(pairing, pattern, template, all_grids[index], backup)
    return distances, cells
