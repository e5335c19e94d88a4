"""Finds the silence in a recording that the encoder can skip."""

import numpy as np

from asr.features.front_end import Analysis
from asr.whisper.graph import STRIDE

_DB = 40.0  # in one unit of the encoder's input
_AUDIBLE_DB = 5.0  # above the background, as a mean over the bands
_BACKGROUND_PERCENTILE = 5
_MARGIN = 10  # mel frames on each side of a sound
_EVERY = 8  # one frame of silence in so many is encoded


def frames_to_encode(analysis: Analysis) -> np.ndarray:
    """Mark the encoder frames in or near any sound, and a sample of the rest, with each first.

    `Analysis.speech` is not enough, since it leaves out a voice far below the loudest.
    """
    levels = _DB * analysis.statics.mean(axis=1)
    audible = levels > np.percentile(levels, _BACKGROUND_PERCENTILE) + _AUDIBLE_DB
    counts = np.convolve(analysis.speech | audible, np.ones(2 * _MARGIN + 1))
    wanted = counts[_MARGIN:-_MARGIN:STRIDE] > 0
    wanted[1:] |= wanted[:-1].copy()
    wanted[::_EVERY] = True
    return wanted
