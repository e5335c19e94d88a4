"""The front end: the levels of 20 band-pass channels, every 10 ms."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from asr.features.endpoints import word_bounds
from asr.features.lpc import frames_of

CHANNELS = 20
FRAME_SECONDS = 0.01

_WINDOW_SECONDS = 0.025
_LOWEST_HZ, _HIGHEST_HZ = 200.0, 6400.0
_LOW_BAND_HZ, _HIGH_BAND_HZ = 600.0, 2500.0
_PREEMPHASIS = 0.7
_RANGE_DB = 50.0
_LOUD_DB = -20.0
_PRIOR_FRAMES = 200  # so that one word alone is not taken for the speaker's average


class Frames(NamedTuple):
    """The analysis of one word."""

    spectra: np.ndarray  # (frames, 20): decibels, with the loudest frame's total at 0
    cues: np.ndarray  # (frames, 3): the levels of the whole, the low band and the high band
    times: np.ndarray  # (frames,): each frame's centre, in seconds from the start of the clip


def channel_centres(rate: int) -> np.ndarray:
    """Centre frequencies in equal ratios: a quarter of an octave, if the rate leaves room."""
    edges = np.geomspace(_LOWEST_HZ, min(_HIGHEST_HZ, 0.475 * rate), CHANNELS + 1)
    return np.sqrt(edges[:-1] * edges[1:])


def channel_powers(samples: np.ndarray, rate: int) -> np.ndarray:
    """The power in each channel, after pre-emphasis. Shape ``(frames, 20)``."""
    window, shift = round(_WINDOW_SECONDS * rate), round(FRAME_SECONDS * rate)
    if len(samples) <= window:
        return np.empty((0, CHANNELS))
    frames = frames_of(samples[1:].astype(np.float64) - _PREEMPHASIS * samples[:-1], window, shift)
    frames = frames - frames.mean(axis=1, keepdims=True)
    responses = _responses(rate)
    spectra = np.fft.rfft(frames * np.hamming(window), 2 * (len(responses) - 1))
    return (spectra.real**2 + spectra.imag**2) @ responses


def analyse(samples: np.ndarray, rate: int, *, margin_seconds: float = 0.0) -> Frames | None:
    """The word in a clip, from endpoint to endpoint, or None if there is no word."""
    if (bounds := word_bounds(samples, rate)) is None:
        return None
    margin = round(margin_seconds * rate)
    start = max(0, bounds.start - margin)
    powers = channel_powers(samples[start : bounds.stop + margin], rate)
    if not powers.any():
        return None
    # The floor hides the differences between one quiet background and another.
    powers = powers / powers.sum(axis=1).max() + 10 ** (-_RANGE_DB / 10) / CHANNELS
    centres = channel_centres(rate)
    high = centres >= min(_HIGH_BAND_HZ, centres[-3])
    bands = np.stack([centres > 0, centres < _LOW_BAND_HZ, high], axis=1)
    starts = start + round(FRAME_SECONDS * rate) * np.arange(len(powers))
    times = starts / rate + _WINDOW_SECONDS / 2
    return Frames(10 * np.log10(powers), 10 * np.log10(powers @ bands), times)


def loud_spectra(clips: Iterable[Frames | None]) -> np.ndarray:
    """The frames that are well clear of the background. Shape ``(frames, 20)``."""
    loud = [each.spectra[each.cues[:, 0] > _LOUD_DB] for each in clips if each]
    return np.concatenate([np.empty((0, CHANNELS)), *loud])


def equalized(clips: Sequence[Frames | None], average: np.ndarray) -> list[Frames | None]:
    """One speaker's clips, with their long-term spectrum moved towards `average`.

    This is our addition to the method. It removes what a speaker or a microphone adds.
    """
    spectra = loud_spectra(clips)
    offset = (spectra - average).sum(axis=0) / (len(spectra) + _PRIOR_FRAMES)
    return [each._replace(spectra=each.spectra - offset) if each else None for each in clips]


@cache
def _responses(rate: int) -> np.ndarray:
    """The power responses of fourth-order Butterworth band-passes. Shape ``(bins, 20)``."""
    size = 1 << round(_WINDOW_SECONDS * rate).bit_length()
    centres = channel_centres(rate)
    ratios = np.maximum(np.fft.rfftfreq(size, 1 / rate), 1.0)[:, None] / centres
    step = np.sqrt(centres[1] / centres[0])
    return 1 / (1 + ((ratios - 1 / ratios) / (step - 1 / step)) ** 4)
