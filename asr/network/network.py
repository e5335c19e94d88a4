"""The network of HMM states that training and search run on.

A junction is a non-emitting state, HTK's null node: a token passes it without consuming a frame.
"""

from typing import NamedTuple

import numpy as np

START, FINAL = 0, 1
JUNCTION = -1  # in place of a tied state: the state is non-emitting
NO_TRANSITION = -1

# `left`, `phone` and `right` are the triphone that a state was first built for.
STATE = np.dtype(
    [("tied", "i4"), ("left", "i2"), ("phone", "i2"), ("right", "i2"), ("position", "i2")]
)

# `transition` indexes the model's flattened transition matrices, and `weight` is the log
# probability from the word graph. `asr.network.labels` explains `label`.
ARC = np.dtype([("target", "i4"), ("transition", "i4"), ("label", "i4"), ("weight", "f4")])


class Network(NamedTuple):
    """State ``s`` has the arcs ``first[s]`` to ``first[s + 1] - 1``, its self-loop among them."""

    states: np.ndarray  # of STATE
    first: np.ndarray  # (states + 1,)
    arcs: np.ndarray  # of ARC
    words: list[str]


def log_transitions(transitions: np.ndarray) -> np.ndarray:
    """The log probabilities that `transition` indexes. NO_TRANSITION, being -1, picks a last 0."""
    with np.errstate(divide="ignore"):
        return np.log(np.append(transitions, 1.0))
