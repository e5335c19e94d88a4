"""Pruning: the arrivals within the beam, and not too many, become the next frame's tokens."""

from typing import NamedTuple

import numpy as np

from asr.network.labels import NO_LABEL
from asr.runtime.compiled import either, step_kernel
from asr.search.histories import free_slots, leave_slots, prune_within_states
from asr.search.links import write_link
from asr.search.trellis import HISTOGRAM_BINS, IMPOSSIBLE, Scratch, Trellis

_BEAM_STEP = 1.1  # the factor by which the beam changes from one frame to the next
_MAX_WIDENING = 4.0


class Limits(NamedTuple):
    """The settings of the same names."""

    beam: float
    min_tokens: int
    max_tokens: int


@step_kernel
def prune(trellis: Trellis, frame: np.void, limits: Limits) -> None:
    """End a frame, and leave no arrivals."""
    progress = trellis.progress[0]
    scratch = trellis.scratch
    prune_within_states(trellis.lm, scratch, frame)
    reached = scratch.reached[: frame["reached"]]
    progress["tokens"] = 0
    if len(reached):
        best = frame["best"]
        _put_best_first(scratch.arrivals, reached, best)
        cutoff = best - frame["beam"]
        if len(reached) > limits.max_tokens:
            cutoff = _histogram_cutoff(scratch, reached, best, cutoff, limits.max_tokens)
        progress["tokens"] = _make_tokens(trellis, frame, cutoff, limits.max_tokens)
        progress["best_score"] += best
        progress["frames"] += 1
    progress["links"] = frame["links"]
    tokens = trellis.tokens[: progress["tokens"]]
    leave_slots(trellis.lm, tokens, progress, frame, limits.max_tokens)
    free_slots(trellis.lm)
    _adapt_beam(progress, limits)


@step_kernel
def _put_best_first(arrivals: np.ndarray, reached: np.ndarray, best: np.float32) -> None:
    """A best token that is passed first sets a tight cutoff for the others."""
    for index, state in enumerate(reached):
        if arrivals[state]["score"] == best:
            reached[0], reached[index] = reached[index], reached[0]
            return


@step_kernel
def _histogram_cutoff(
    scratch: Scratch, reached: np.ndarray, best: np.float32, cutoff: np.float32, max_tokens: int
) -> np.float32:
    """Histogram pruning: raise `cutoff` until about `max_tokens` arrivals are left."""
    worst = best
    for state in reached:
        worst = min(worst, scratch.arrivals[state]["score"])
    cutoff = max(cutoff, worst)
    if cutoff == best:
        return cutoff
    histogram = scratch.histogram
    width = (best - cutoff) / np.float32(HISTOGRAM_BINS)
    for index in range(len(histogram)):
        histogram[index] = 0
    for state in reached:
        score = scratch.arrivals[state]["score"]
        if score >= cutoff:
            histogram[min(int((best - score) / width), HISTOGRAM_BINS)] += 1
    kept = 0
    for index in range(len(histogram)):
        kept += histogram[index]
        if kept > max_tokens:
            return best - np.float32(index) * width
    return cutoff


@step_kernel
def _make_tokens(trellis: Trellis, frame: np.void, cutoff: np.float32, max_tokens: int) -> int:
    """Returns how many survive.

    That is unpredictable, so each arrival gets a token and a record, which the next overwrites
    unless they are counted.
    """
    scratch = trellis.scratch
    kept = 0
    for state in scratch.reached[: frame["reached"]]:
        arrival = scratch.arrivals[state]
        survives = (arrival["score"] >= cutoff) & (kept < max_tokens)
        is_recorded = survives & (arrival["label"] != NO_LABEL)
        write_link(trellis, frame, arrival, scratch.acoustic_scores[state])
        token = trellis.tokens[np.uint32(kept)]
        token["state"] = state
        token["score"] = arrival["score"] - frame["best"]
        token["lm_score"] = arrival["lm_score"]
        token["link"] = either(is_recorded, np.int32(frame["links"]), arrival["link"])
        kept += survives
        frame["links"] += is_recorded
        arrival["score"] = IMPOSSIBLE
    return kept


@step_kernel
def _adapt_beam(progress: np.void, limits: Limits) -> None:
    """Widen the beam while it holds fewer than `min_tokens`, as with Kaldi's min-active.

    Where scores are sharply peaked, a fixed beam holds few tokens and may lose the right path.
    """
    step = _BEAM_STEP if progress["tokens"] < limits.min_tokens else 1 / _BEAM_STEP
    progress["beam"] = min(max(progress["beam"] * step, limits.beam), _MAX_WIDENING * limits.beam)
