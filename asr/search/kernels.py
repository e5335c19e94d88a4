"""The inner loop of token passing (Young, Russell and Thornton 1989).

A token is the best path so far into a state: its score, and a link to the last thing that it
recorded. In each frame every token is passed along every arc out of its state, only the best
arrival in each state is kept, and those far below the best of all are dropped.
"""

from typing import NamedTuple

import numpy as np

from asr.compiled import kernel
from asr.network.network import FINAL, JUNCTION

NO_LINK = -1
IMPOSSIBLE = np.float32(-np.inf)

# Indices are unsigned where they can be, which spares a check for negative ones at every use.
# A network's arc with all its weights added up, and its target's tied state at hand.
SCORED_ARC = np.dtype([("target", "u4"), ("tied", "i4"), ("label", "i4"), ("score", "f4")])
TOKEN = np.dtype([("state", "u4"), ("link", "i4"), ("score", "f4")])
# The best token to reach a state in this frame. Its label is recorded only if it survives.
ARRIVAL = np.dtype([("score", "f4"), ("link", "i4"), ("label", "i4"), ("queued", "i4")])
# A word link record: an arc's label, the frame at which it was passed, and the record before.
LINK = np.dtype([("label", "i4"), ("frame", "i4"), ("previous", "i4")])
_SIZES = [(name, "i8") for name in ("tokens", "links", "frames", "reached")]
COUNTS = np.dtype([*_SIZES, ("score", "f8"), ("beam", "f8")])

_HISTOGRAM_BINS = 256
_BEAM_STEP, _MOST_WIDENING = 1.1, 4.0


class Trellis(NamedTuple):
    """The working memory of one search. Token scores are relative to ``counts[0]["score"]``."""

    counts: np.ndarray  # one COUNTS
    tokens: np.ndarray  # of TOKEN, the best first
    links: np.ndarray  # of LINK
    # The rest is empty between frames, so searches that take turns can share it.
    arrivals: np.ndarray  # of ARRIVAL, one a state
    reached: np.ndarray  # the emitting states that have an arrival
    junctions: np.ndarray  # the junctions that have one
    queue: np.ndarray  # a ring of junctions whose arrival has yet to be passed on


def new_scratch(states: int) -> tuple[np.ndarray, ...]:
    """The parts of a trellis that can be shared."""
    arrivals = np.zeros(states, ARRIVAL)
    arrivals["score"] = IMPOSSIBLE
    return arrivals, *np.empty((3, states), np.uint32)


@kernel
def advance(
    trellis: Trellis,
    first: np.ndarray,
    arcs: np.ndarray,
    scores: np.ndarray,
    least_beam: float,
    min_tokens: int,
    max_tokens: int,
) -> int:
    """Take frames of `scores` until they end or the links might not fit. Returns how many.

    Where the model is very sure of itself, a beam holds few tokens. It may well be sure and wrong,
    and more tokens cost little there, so the beam widens until it holds `min_tokens`.
    """
    count = trellis.counts[0]
    for t in range(len(scores)):
        if count["links"] + len(first) > len(trellis.links):
            return t
        step = _BEAM_STEP if count["tokens"] < min_tokens else 1 / _BEAM_STEP
        count["beam"] = min(max(count["beam"] * step, least_beam), _MOST_WIDENING * least_beam)
        beam = np.float32(count["beam"])
        _pass_tokens(trellis, first, arcs, scores[t], beam)
        _prune(trellis, beam, max_tokens)
    return len(scores)


@kernel
def final_token(
    trellis: Trellis, first: np.ndarray, arcs: np.ndarray, silent_frame: np.ndarray
) -> tuple[float, int]:
    """The score and link of the best token that can leave the network now. Changes no token."""
    result = _pass_tokens(trellis, first, arcs, silent_frame, np.float32(np.inf))
    for state in trellis.reached[: trellis.counts[0]["reached"]]:
        trellis.arrivals[state]["score"] = IMPOSSIBLE
    return result


@kernel
def _pass_tokens(
    trellis: Trellis, first: np.ndarray, arcs: np.ndarray, frame: np.ndarray, beam: np.float32
) -> tuple[float, int]:
    """Pass every token on by one frame. Returns the arrival at FINAL, which takes no frame."""
    counts, tokens, links, arrivals, reached, junctions, queue = trellis
    count = counts[0]
    token_count, link_count = count["tokens"], count["links"]
    reached_count = junction_count = passed = head = tail = 0
    cutoff = IMPOSSIBLE
    while passed < token_count or head != tail:
        if passed < token_count:
            token = tokens[passed]
            state, link, score = token["state"], token["link"], token["score"]
            passed += 1
        else:
            state = queue[head]
            head = head + 1 if head + 1 < len(queue) else 0
            arrival = arrivals[state]
            if arrival["label"]:
                _record(links[link_count], arrival, count["frames"])
                arrival["link"], arrival["label"] = link_count, 0
                link_count += 1
            link, score, arrival["queued"] = arrival["link"], arrival["score"], 0
        for index in range(first[state], first[np.uint32(state + 1)]):
            arc = arcs[index]
            total, target = score + arc["score"], arc["target"]
            if arc["tied"] != JUNCTION:
                total += frame[np.uint32(arc["tied"])]
                if total < cutoff:
                    continue
                cutoff = max(cutoff, total - beam)
                arrival = arrivals[target]
                reached[np.uint32(reached_count)] = target
                reached_count += arrival["score"] == IMPOSSIBLE
                if total <= arrival["score"]:
                    continue
            else:
                arrival = arrivals[target]
                if total < -beam or total <= arrival["score"]:
                    continue
                junctions[junction_count] = target
                junction_count += arrival["score"] == IMPOSSIBLE
                if not arrival["queued"]:
                    arrival["queued"], queue[tail] = 1, target
                    tail = tail + 1 if tail + 1 < len(queue) else 0
            arrival["score"], arrival["link"], arrival["label"] = total, link, arc["label"]
    final = arrivals[FINAL]["score"], arrivals[FINAL]["link"]
    for state in junctions[:junction_count]:
        arrivals[state]["score"] = IMPOSSIBLE
    count["reached"], count["links"] = reached_count, link_count
    return final


@kernel
def _record(link: np.void, arrival: np.void, frame: int) -> None:
    link["label"], link["frame"], link["previous"] = arrival["label"], frame, arrival["link"]


@kernel
def _prune(trellis: Trellis, beam: np.float32, max_tokens: int) -> None:
    """Make the arrivals that are within the beam and the token limit the next frame's tokens."""
    count, tokens, arrivals, links = (
        trellis.counts[0],
        trellis.tokens,
        trellis.arrivals,
        trellis.links,
    )
    reached = trellis.reached[: count["reached"]]
    if len(reached) == 0:
        count["tokens"] = 0
        return
    best, worst, best_at = IMPOSSIBLE, -IMPOSSIBLE, 0
    for index, state in enumerate(reached):
        score = arrivals[state]["score"]
        worst = min(worst, score)
        if score > best:
            best, best_at = score, index
    # The best token goes first, where it sets a tight cutoff for the others.
    reached[0], reached[best_at] = reached[best_at], reached[0]
    cutoff = max(worst, best - beam)
    if len(reached) > max_tokens and cutoff < best:
        cutoff = _limit_cutoff(arrivals, reached, best, cutoff, max_tokens)
    kept, link_count = 0, count["links"]
    for state in reached:
        arrival = arrivals[state]
        if arrival["score"] >= cutoff and kept < max_tokens:
            if arrival["label"]:
                _record(links[link_count], arrival, count["frames"])
                arrival["link"] = link_count
                link_count += 1
            token = tokens[kept]
            token["state"], token["link"] = state, arrival["link"]
            token["score"] = arrival["score"] - best
            kept += 1
        arrival["score"] = IMPOSSIBLE
    count["tokens"], count["links"] = kept, link_count
    count["frames"] += 1
    count["score"] += best


@kernel
def _limit_cutoff(
    arrivals: np.ndarray, reached: np.ndarray, best: np.float32, cutoff: np.float32, most: int
) -> np.float32:
    """Raise `cutoff` until about `most` arrivals are left, by a histogram of their scores."""
    width = (best - cutoff) / np.float32(_HISTOGRAM_BINS)
    histogram = np.zeros(_HISTOGRAM_BINS + 1, np.int64)
    for state in reached:
        if arrivals[state]["score"] >= cutoff:
            histogram[min(int((best - arrivals[state]["score"]) / width), _HISTOGRAM_BINS)] += 1
    for index in range(_HISTOGRAM_BINS + 1):
        most -= histogram[index]
        if most < 0:
            return best - np.float32(index) * width
    return cutoff
