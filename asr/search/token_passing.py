"""Token passing (Young, Russell and Thornton 1989; the HTK Book, section 1.6).

A token is the best partial path into a state: its score, and its last word link record. A frame
is these steps, which the compiler inlines into one loop:

1. Every token is passed along each arc out of its state.
2. On an emitting arc, it gains the frame's acoustic score.
3. On a non-emitting arc, it reaches a junction, from which it is passed on within the frame.
4. Only the best token to arrive in each state is kept (`asr.search.recombination`).
5. The arrivals within the beam become the next frame's tokens (`asr.search.pruning`).

The language model is usually in the arcs' scores. Then `trellis.lm` is None, and the calls that
take it do nothing. Otherwise they look ahead, and look each word up (`asr.search.histories`).
"""

import numpy as np

from asr.network.network import FINAL, JUNCTION
from asr.runtime.compiled import bare_kernel, local_record, step_kernel
from asr.search.histories import (
    free_slots,
    has_run_out,
    is_hopeless,
    look_up,
    look_up_end,
    with_outlook,
)
from asr.search.pruning import Limits, prune
from asr.search.recombination import recombine, take_arrival
from asr.search.trellis import (
    FRAME,
    IMPOSSIBLE,
    MOVING_TOKEN,
    TOKEN,
    ScoredNetwork,
    Scratch,
    Trellis,
)

_NO_BEAM = np.float32(np.inf)


@bare_kernel
def advance(
    trellis: Trellis, network: ScoredNetwork, scores: np.ndarray, limits: Limits, room: int
) -> int:
    """Decode the frames of `scores`, and return how many were done.

    It stops early when it needs more memory, such as `room` for a frame's word link records.
    """
    progress = trellis.progress[0]
    frame = local_record(FRAME)
    for t in range(len(scores)):
        if progress["links"] + room > len(trellis.links):
            return t
        _begin(frame, progress, np.float32(min(progress["beam"], progress["beam_limit"])))
        frame["row"] = t
        _pass_tokens(trellis, network, frame, scores[t])
        if has_run_out(trellis.lm):
            return t
        prune(trellis, frame, limits)
    return len(scores)


@bare_kernel
def last_pass(trellis: Trellis, network: ScoredNetwork, no_scores: np.ndarray) -> float:
    """Pass the tokens along non-emitting arcs alone, and return the best score at FINAL.

    It consumes no frame, so `no_scores` is empty. It changes no token, so more frames may follow.
    The rest of the best token is in the arrival at FINAL, until the next pass.
    """
    progress = trellis.progress[0]
    frame = local_record(FRAME)
    _begin(frame, progress, _NO_BEAM)
    frame["is_last_pass"] = True
    _pass_tokens(trellis, network, frame, no_scores)
    progress["links"] = frame["links"]
    free_slots(trellis.lm)
    final = trellis.scratch.arrivals[FINAL]
    score = final["score"]
    final["score"] = IMPOSSIBLE
    return score


@step_kernel
def _begin(frame: np.void, progress: np.void, beam: np.float32) -> None:
    frame["beam"] = beam
    frame["best"] = IMPOSSIBLE
    frame["reached"] = frame["junctions"] = 0
    frame["queue_head"] = frame["queue_tail"] = 0
    frame["links"] = progress["links"]
    frame["is_last_pass"] = False


@step_kernel
def _pass_tokens(
    trellis: Trellis, network: ScoredNetwork, frame: np.void, scores: np.ndarray
) -> None:
    """Pass on the last frame's tokens, and then those that reach junctions, until none is left."""
    for index in range(trellis.progress[0]["tokens"]):
        _pass_arcs(trellis, network, frame, scores, trellis.tokens[index])
    token = local_record(TOKEN)
    while frame["queue_head"] != frame["queue_tail"]:
        take_arrival(trellis, frame, _next_junction(trellis.scratch, frame), token)
        _pass_arcs(trellis, network, frame, scores, token)
    for junction in trellis.scratch.junctions[: frame["junctions"]]:
        if junction != FINAL:  # whose arrival is the last pass's result
            trellis.scratch.arrivals[junction]["score"] = IMPOSSIBLE


@step_kernel
def _pass_arcs(
    trellis: Trellis, network: ScoredNetwork, frame: np.void, scores: np.ndarray, token: np.void
) -> None:
    """Send a copy of the token along each arc out of its state."""
    moving = local_record(MOVING_TOKEN)
    state = token["state"]
    for index in range(network.first[state], network.first[np.uint32(state + 1)]):
        arc = network.arcs[index]
        moving["state"] = arc["target"]
        moving["label"] = arc["label"]
        moving["score"] = token["score"] + arc["score"]
        moving["lm_score"] = token["lm_score"] + arc["lm_score"]
        moving["link"] = token["link"]
        moving["history"] = token["history"]
        moving["look_ahead"] = token["look_ahead"]
        if arc["tied"] != JUNCTION:
            if not frame["is_last_pass"]:
                tied = np.uint32(arc["tied"])
                acoustic_score = with_outlook(trellis.lm, frame, tied, scores[tied])
                _pass_emitting_arc(trellis, frame, moving, acoustic_score)
        elif arc["target"] != FINAL or frame["is_last_pass"]:  # no path goes on from FINAL
            _pass_non_emitting_arc(trellis, frame, moving)


@step_kernel
def _pass_emitting_arc(
    trellis: Trellis, frame: np.void, token: np.void, acoustic_score: np.float32
) -> None:
    """The token consumes the frame, and competes for the arc's target."""
    token["acoustic_score"] = acoustic_score
    token["score"] += acoustic_score
    cutoff = frame["best"] - frame["beam"]
    if is_hopeless(trellis.lm, token, cutoff):
        return
    look_up(trellis.lm, token)
    frame["best"] = max(frame["best"], token["score"])
    _, is_first = recombine(trellis, frame, token, cutoff)
    # This is written in any case, since an unpredictable branch would cost more.
    trellis.scratch.reached[np.uint32(frame["reached"])] = token["state"]
    frame["reached"] += is_first


@step_kernel
def _pass_non_emitting_arc(trellis: Trellis, frame: np.void, token: np.void) -> None:
    """The token reaches a junction. If that changes the junction's arrival, it is queued."""
    cutoff = -frame["beam"]  # the token is still in the last frame, whose best score is 0
    if is_hopeless(trellis.lm, token, cutoff):
        return
    look_up(trellis.lm, token)
    if token["state"] == FINAL:
        look_up_end(trellis.lm, token)
    token["acoustic_score"] = 0
    if token["score"] < cutoff:
        return
    has_changed, is_first = recombine(trellis, frame, token, cutoff)
    if not has_changed:
        return
    scratch = trellis.scratch
    junction = token["state"]
    scratch.junctions[frame["junctions"]] = junction
    frame["junctions"] += is_first
    if not scratch.is_queued[junction]:
        scratch.is_queued[junction] = True
        scratch.queue[frame["queue_tail"]] = junction
        frame["queue_tail"] = _next_in_ring(scratch.queue, frame["queue_tail"])


@step_kernel
def _next_junction(scratch: Scratch, frame: np.void) -> int:
    """Take the first from the queue."""
    junction = scratch.queue[frame["queue_head"]]
    frame["queue_head"] = _next_in_ring(scratch.queue, frame["queue_head"])
    scratch.is_queued[junction] = False
    return junction


@step_kernel
def _next_in_ring(ring: np.ndarray, index: int) -> int:
    return index + 1 if index + 1 < len(ring) else 0
