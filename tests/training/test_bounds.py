"""CI runs this folder again under NUMBA_BOUNDSCHECK=1. These show that the checks are then real."""

import os

import numpy as np
import pytest

from asr.acoustic.mixtures import Mixtures
from asr.acoustic.tiles import new_tile, score_states
from asr.runtime.lanes import LANES
from asr.training.emissions import Emissions, gather_tile

pytestmark = pytest.mark.skipif(
    os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="NUMBA_BOUNDSCHECK is not 1"
)

MIXTURES = Mixtures.single(np.zeros((3, LANES)), np.ones((3, LANES)))


def test_an_index_is_checked_in_a_kernel_without_reference_counting():
    tile = new_tile(LANES, MIXTURES.offsets)
    tile.to_score[0] = 3
    with pytest.raises(IndexError, match="index is out of bounds"):
        score_states(tile, 1, MIXTURES.packed, MIXTURES.offsets, np.float32(1))


def test_its_error_reaches_python_through_the_kernel_that_called_it():
    with pytest.raises(IndexError, match="index is out of bounds"):
        MIXTURES.score(np.zeros((1, LANES)), states=np.array([3]))


def test_a_vector_is_checked_at_both_ends():
    tile = new_tile(LANES, MIXTURES.offsets)
    emissions = Emissions.of(np.zeros((1, LANES)), MIXTURES)
    last = len(emissions.frames) - 1
    gather_tile(tile, emissions, np.array([0, last]))
    narrow = emissions._replace(frames=emissions.frames[:, 1:].copy())  # the last row is one short
    for frames, row in ((emissions, -1), (emissions, last + 1), (narrow, last)):
        with pytest.raises(IndexError, match="vector out of bounds"):
            gather_tile(tile, frames, np.array([row]))
