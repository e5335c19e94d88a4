"""The one compiled DTW recurrence, and the loops that run it over many templates.

``grid[i, j]`` is the cheapest way to warp the first i test frames onto the first j reference frames.
It is filled a row at a time, and has a margin of `REACH` impossible cells so that no production
needs a bounds check.
"""

from typing import NamedTuple

import numpy as np

from asr.baselines.dtw.distances import local_row
from asr.baselines.dtw.patterns import REACH, Pattern
from asr.compiled import kernel, vector_kernel

FAR = np.float32(1e30)  # stands for infinity, which SIMD arithmetic may not assume to exist

# What to do about a vector that stands for several frames (Brown 1982, section 3.2).
IGNORE, WEIGHT, EXPAND = range(3)


class Pairing(NamedTuple):
    """A test utterance, and all the templates side by side."""

    test: np.ndarray  # (vectors, dimensions)
    test_lengths: np.ndarray  # frames that each vector stands for
    columns: np.ndarray  # (dimensions, all vectors of all templates)
    lengths: np.ndarray
    starts: np.ndarray  # (templates + 1,)
    measure: int
    duration: int
    window: int


class Grids(NamedTuple):
    """The working memory of one warp."""

    total: np.ndarray
    local: np.ndarray
    choice: np.ndarray  # the production that reached each cell
    row_best: np.ndarray
    row: np.ndarray
    sums: np.ndarray
    test_map: np.ndarray  # the vector at each row
    reference_map: np.ndarray  # the vector at each column


@kernel
def _mapping(lengths: np.ndarray, duration: int) -> np.ndarray:
    size = lengths.sum() if duration == EXPAND else len(lengths)
    mapping, at = np.empty(size, np.int64), 0
    for vector in range(len(lengths)):
        for _ in range(lengths[vector] if duration == EXPAND else 1):
            mapping[at] = vector
            at += 1
    return mapping


@kernel
def new_grids(pairing: Pairing, template: int) -> Grids:
    """Grids for the test utterance against one template."""
    own = pairing.lengths[pairing.starts[template] : pairing.starts[template + 1]]
    down, across = _mapping(pairing.test_lengths, pairing.duration), _mapping(own, pairing.duration)
    shape = (REACH + len(down), REACH + len(across))
    total, local = np.full(shape, FAR, np.float32), np.full(shape, FAR, np.float32)
    row_best, row = np.full(shape[0], FAR, np.float32), np.empty(shape[1], np.float32)
    choice, sums = np.zeros(shape, np.int8), np.empty((2, shape[1]))
    return Grids(total, local, choice, row_best, row, sums, down, across)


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
    pairing: Pairing,
    pattern: Pattern,
    template: int,
    grids: Grids,
    start: int,
    stop: int,
    limits: np.ndarray,
) -> tuple[bool, int]:
    """Fill rows `start` to `stop`. Returns whether a path is left, and the distances worked out.

    The warp is abandoned once every path costs more than the row's limit.
    """
    total, local, choice, row_best, row, sums, down, across = grids
    offset, cells = pairing.starts[template], 0
    known = False
    for i in range(start, stop):
        low, high = _band(i, len(down), len(across), pattern.steepest, pairing.window)
        if low >= high:
            return False, cells
        here, x = local[REACH + i, REACH + low : REACH + high], pairing.test[down[i]]
        if pairing.duration == EXPAND:
            if not known or down[i] != down[i - 1]:  # one row serves all the frames of a segment
                count = across[-1] + 1
                local_row(pairing.measure, x, pairing.columns, offset, row[:count], sums)
                known, cells = True, cells + count
            for j in range(high - low):
                here[j] = row[across[low + j]]
        else:
            local_row(pairing.measure, x, pairing.columns, offset + low, here, sums)
            cells += high - low
            if pairing.duration == WEIGHT:
                for j in range(high - low):
                    here[j] *= 0.5 * (pairing.test_lengths[i] + pairing.lengths[offset + low + j])
        if i == 0:
            total[REACH, REACH] = here[0] * (1 + pattern.symmetric)
        row_best[REACH + i] = _recur(
            pattern, total, local, choice, REACH + i, REACH + low, REACH + high, sums
        )
        # A production may jump over a row, so a path is gone only when several rows are.
        least = row_best[REACH + i]
        for p in range(len(pattern.origins)):
            for back in range(1, pattern.origins[p, 0]):
                least = min(least, row_best[REACH + i - back])
        if least > limits[i] or least >= FAR:
            return False, cells
    return True, cells


@vector_kernel
def _recur(
    pattern: Pattern,
    total: np.ndarray,
    local: np.ndarray,
    choice: np.ndarray,
    i: int,
    low: int,
    high: int,
    sums: np.ndarray,
) -> np.float32:
    """Let each cell of a row take its cheapest production. Returns the row's least total."""
    count = high - low
    best, chosen, cost = total[i, low:high], choice[i, low:high], sums[0, :count]
    for p in range(len(pattern.origins)):
        up, back = pattern.origins[p, 0], pattern.origins[p, 1]
        if up == 0:  # along the row, where each cell waits for the one before
            weight, here = pattern.weights[pattern.first[p]], local[i, low:high]
            for j in range(1, count):
                along = best[j - 1] + weight * here[j]
                chosen[j] = p if along < best[j] else chosen[j]
                best[j] = min(best[j], along)
            continue
        origin = total[i - up, low - back : high - back]
        for j in range(count):
            cost[j] = origin[j]
        for term in range(pattern.first[p], pattern.first[p + 1]):
            shift, weight = pattern.offsets[term, 1], pattern.weights[term]
            passed = local[i - pattern.offsets[term, 0], low - shift : high - shift]
            for j in range(count):
                cost[j] += weight * passed[j]
        if p == pattern.unrepeatable:
            before = choice[i - up, low - back : high - back]
            for j in range(count):
                cost[j] = FAR if before[j] == p else cost[j]
        for j in range(count):
            chosen[j] = p if cost[j] < best[j] else chosen[j]
            best[j] = min(best[j], np.float32(cost[j]))
    least = FAR
    for j in range(count):
        least = min(least, best[j])
    return least


@kernel
def distance_at_end(
    pairing: Pairing, pattern: Pattern, template: int, grids: Grids, backup: int
) -> float:
    """The average distance along the best path. It may also end early, anywhere in row `backup`."""
    best = np.inf
    if grids.total[-1, -1] < FAR / 2:
        best = grids.total[-1, -1] / normaliser(pairing, pattern, template)
    if backup >= 0:
        for j in range(len(grids.reference_map)):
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
    """Warp each candidate. With `nearest_only`, one that cannot beat the best so far is abandoned."""
    distances, cells = np.full(len(candidates), np.inf), 0
    best, own_limits = np.inf, limits.copy()
    for index, template in enumerate(candidates):
        if nearest_only and best < np.inf:
            bound = best * normaliser(pairing, pattern, template) * 1.00001
            for i in range(len(limits)):
                own_limits[i] = min(limits[i], bound)
        grids = new_grids(pairing, template)
        _, worked = fill(pairing, pattern, template, grids, 0, len(limits), own_limits)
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
    all_grids = [new_grids(pairing, template) for template in candidates]
    alive, cells, start = np.ones(len(candidates), np.bool_), 0, 0
    for stage in range(len(checkpoints) + 1):
        stop = checkpoints[stage] if stage < len(checkpoints) else len(limits)
        so_far = np.full(len(candidates), np.inf)
        for index, template in enumerate(candidates):
            if alive[index]:
                alive[index], worked = fill(
                    pairing, pattern, template, all_grids[index], start, stop, limits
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
