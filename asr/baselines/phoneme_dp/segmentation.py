"""Primary segmentation into four groups, and secondary segmentation of the voiced one."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from asr.baselines.phoneme_dp.filter_bank import Frames
from asr.baselines.phoneme_dp.inventory import Example, Kind

_DIP_FRAMES = 5
_LEAST_DIP_DB = 3.0
_VOICED_COST = 2.0  # a vowel taken for voiceless can never be recognised
_NEVER = 1e9


class Motion(IntEnum):
    """How a voiced frame's spectrum moves. A dip is a hollow in the level."""

    STATIONARY = 0
    QUASI_STATIONARY = 1
    TRANSIENT = 2
    DIP = 3


class Thresholds(NamedTuple):
    """The paper gives no values, so all are learned from aligned speech."""

    # (3, 4): weights of the three cues, and a limit, for "silent", "voiceless" and "fricative"
    primary: np.ndarray
    # (3,): the change at which stationary frames end and transient ones begin; a dip's depth
    secondary: np.ndarray

    def groups(self, frames: Frames) -> np.ndarray:
        """Each frame's `Kind`, from silence to voiced."""
        tests = (frames.cues @ self.primary[:, :3].T > self.primary[:, 3]).T
        silent, voiceless, fricative = tests
        return np.select(
            [silent, ~voiceless, fricative],
            [Kind.SILENCE, Kind.VOICED, Kind.FRICATIVE],
            Kind.PLOSIVE,
        )

    def motions(self, frames: Frames) -> np.ndarray:
        """Each frame's `Motion`."""
        motions = np.searchsorted(self.secondary[:2], spectral_change(frames.spectra))
        return np.where(dip_depths(frames.cues[:, 0]) > self.secondary[2], Motion.DIP, motions)


def spectral_change(spectra: np.ndarray) -> np.ndarray:
    """The root mean square difference, in decibels, between each frame's two neighbours."""
    padded = np.concatenate([spectra[:1], spectra, spectra[-1:]])
    return np.sqrt(((padded[2:] - padded[:-2]) ** 2).mean(axis=1))


def dip_depths(levels: np.ndarray) -> np.ndarray:
    """How far each frame lies below the lower of the peaks just before it and just after."""
    edge = np.ones(_DIP_FRAMES)
    padded = np.concatenate([levels[0] * edge, levels, levels[-1] * edge])
    peaks = np.lib.stride_tricks.sliding_window_view(padded, _DIP_FRAMES + 1).max(axis=1)
    return np.minimum(peaks[:-_DIP_FRAMES], peaks[_DIP_FRAMES:]) - levels


def runs(values: np.ndarray) -> Iterator[tuple[int, int]]:
    """The start and stop of each stretch of equal values."""
    return pairwise([0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)])


def best_threshold(below: np.ndarray, above: np.ndarray, cost: float = 1.0) -> float:
    """The limit with the least sum of the shares on its wrong side, `below`'s times `cost`."""
    if not len(below) or not len(above):
        return -_NEVER if len(above) else _NEVER
    values = np.unique(np.concatenate([below, above]))
    gain = cost * np.searchsorted(np.sort(below), values, "right") / len(below)
    gain -= np.searchsorted(np.sort(above), values, "right") / len(above)
    best = int(gain.argmax())
    return float(values[best : best + 2].mean())


def learn_thresholds(examples: Sequence[Example], kinds: np.ndarray) -> Thresholds:
    """Set each threshold where it best parts the frames that the alignment puts on either side."""
    cues = np.concatenate([each.frames.cues for each in examples])
    kind = np.concatenate([kinds[each.labels()] for each in examples])
    silent, voiced = kind == Kind.SILENCE, kind >= Kind.VOICED
    # A plosive's frames are partly its closure, so they say nothing about silence.
    silence = _linear_test(cues[~silent & (kind != Kind.PLOSIVE)], cues[silent])
    sounding = cues @ silence[:3] <= silence[3]
    plosive, fricative = sounding & (kind == Kind.PLOSIVE), sounding & (kind == Kind.FRICATIVE)
    primary = [
        silence,
        _linear_test(cues[sounding & voiced], cues[plosive | fricative], _VOICED_COST),
        _linear_test(cues[plosive], cues[fricative]),
    ]
    return Thresholds(np.array(primary), _secondary_thresholds(examples, kinds))


def _linear_test(no: np.ndarray, yes: np.ndarray, cost: float = 1.0) -> np.ndarray:
    """Fisher's direction, and the best limit along it."""
    weights = np.zeros(no.shape[1])
    if len(no) and len(yes):
        spread = np.cov(no.T, bias=True) + np.cov(yes.T, bias=True) + np.eye(len(weights))
        weights = np.linalg.solve(spread, yes.mean(axis=0) - no.mean(axis=0))
    return np.append(weights, best_threshold(no @ weights, yes @ weights, cost))


def _secondary_thresholds(examples: Sequence[Example], kinds: np.ndarray) -> np.ndarray:
    middles, borders, vowel_dips, consonant_dips = [], [], [], []
    for _, frames, spans in examples:
        change, dips = spectral_change(frames.spectra), dip_depths(frames.cues[:, 0])
        voiced = [each for each in spans if kinds[each[0]] >= Kind.VOICED and each[2] > each[1]]
        for phoneme, start, stop in voiced:
            if kinds[phoneme] == Kind.VOWEL:
                middle = slice(start + (stop - start) // 3, stop - (stop - start) // 3)
                middles += change[middle].tolist()
                vowel_dips.append(dips[middle].max())
            elif voiced[0].start < start and stop < voiced[-1].stop:
                consonant_dips.append(dips[start:stop].max())
        borders += [
            change[left.stop - 1 : left.stop + 1].max()
            for left, right in pairwise(voiced)
            if left.stop == right.start
        ]
    transient = best_threshold(np.array(middles), np.array(borders))
    stationary = min(float(np.median(middles)), transient) if middles else transient
    dip = best_threshold(np.array(vowel_dips), np.array(consonant_dips))
    return np.array([stationary, transient, max(dip, _LEAST_DIP_DB)])
