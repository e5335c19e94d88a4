"""The data of token passing: arcs, tokens, word link records, and the memory that holds them."""

from typing import Any, NamedTuple

import numpy as np

IMPOSSIBLE = np.float32(-np.inf)
NO_LINK = -1

# Indices are unsigned where they can be, which spares a check for negative ones at every use.
# An arc's score is the sum of its transition, its scaled LM score and its insertion penalty.
SCORED_ARC = np.dtype(
    [("target", "u4"), ("tied", "i4"), ("label", "i4"), ("score", "f4"), ("lm_score", "f4")]
)

# The end of a partial path. `score` is relative to the best token's, and `lm_score` is the part
# that came from the language model, before scaling. `link` is the path's last word link record.
_PATH = [("score", "f4"), ("lm_score", "f4"), ("link", "i4")]
# A token in a state. Only `asr.search.histories` gives `history` and `look_ahead` a meaning.
TOKEN = np.dtype([("state", "u4"), ("history", "i4"), ("look_ahead", "f4"), *_PATH])
# A token that has passed an arc. The arc's label is recorded only if the token survives.
# `acoustic_score` is what this frame added, which only a lattice needs to know.
MOVING_TOKEN = np.dtype([("label", "i4"), ("acoustic_score", "f4"), *TOKEN.descr])
# The best token to reach a state in this frame.
ARRIVAL = np.dtype([*_PATH, ("label", "i4")])
# A word link record: an arc's label, the frame at which it was passed, and the previous record.
LINK = np.dtype([("label", "i4"), ("frame", "i4"), ("previous", "i4")])

# How far a search has come.
PROGRESS = np.dtype(
    [
        ("frames", "i8"),
        ("tokens", "i8"),
        ("links", "i8"),
        ("best_score", "f8"),  # of the best token
        ("beam", "f8"),  # for the next frame
        ("beam_limit", "f8"),  # an upper bound on it, which only `asr.search.histories` lowers
    ]
)
# What changes within one frame.
FRAME = np.dtype(
    [
        ("row", "i8"),  # of the block of scores
        ("beam", "f4"),
        ("best", "f4"),  # the best score so far in an emitting state
        ("reached", "i8"),  # how much of `Scratch.reached` is in use
        ("junctions", "i8"),  # and of `Scratch.junctions`
        ("queue_head", "i8"),
        ("queue_tail", "i8"),
        ("links", "i8"),  # in all, with this frame's
        ("is_last_pass", "?"),
    ],
    align=True,
)

HISTOGRAM_BINS = 256


class ScoredNetwork(NamedTuple):
    """State ``s`` has the arcs ``first[s]`` to ``first[s + 1] - 1``."""

    first: np.ndarray
    arcs: np.ndarray  # of SCORED_ARC


class Scratch(NamedTuple):
    """Memory that is empty between frames, so that all the searches on a thread can share it."""

    arrivals: np.ndarray  # of ARRIVAL, one for each state (or slot: see `asr.search.histories`)
    acoustic_scores: np.ndarray  # of each arrival in this frame. Only a lattice needs them
    reached: np.ndarray  # the emitting states that have an arrival
    junctions: np.ndarray  # the non-emitting states that have one
    queue: np.ndarray  # a ring buffer of the junctions whose arrival has yet to be passed on
    is_queued: np.ndarray  # for each state
    histogram: np.ndarray  # of the arrivals' scores


class Trellis(NamedTuple):
    """The working memory of one search.

    The last two are None in a plain search, and numba then compiles none of the code for them.
    """

    progress: np.ndarray  # one PROGRESS
    tokens: np.ndarray  # of TOKEN, the best first
    links: np.ndarray  # of LINK
    scratch: Scratch
    lattice_beam: np.float32 | None  # see `asr.search.recombination`
    lm: Any  # the `Histories` of an n-gram that is not in the network


def new_scratch(states: int) -> Scratch:
    """Empty memory for the arrivals in so many states."""
    size = states + 1
    arrivals = np.zeros(size, ARRIVAL)
    arrivals["score"] = IMPOSSIBLE
    return Scratch(
        arrivals,
        acoustic_scores=np.zeros(size, np.float32),
        reached=np.empty(size, np.uint32),
        junctions=np.empty(size, np.uint32),
        queue=np.empty(size, np.uint32),
        is_queued=np.zeros(size, bool),
        histogram=np.empty(HISTOGRAM_BINS + 1, np.int64),
    )
