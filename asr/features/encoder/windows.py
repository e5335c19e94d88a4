"""Encodes recordings in windows of up to 30 s, where a speaker's utterances hear each other."""

from collections.abc import Iterable, Sequence

import numpy as np

from asr.features.front_end import Analysis
from asr.whisper.encoder import WINDOW, Encoder, encoder_frames
from asr.whisper.graph import STRIDE

_DB = 40.0  # in one unit of the encoder's input
_AUDIBLE_DB = 5.0  # above the background, as a mean over the bands
_MASKED_DB = 15.0  # below the peak; a background that is louder may hide speech
_BACKGROUND_PERCENTILE = 5
_MARGIN = 10  # mel frames on each side of a sound
_EVERY = 8  # one frame of silence in so many is encoded


def pack_windows(groups: Iterable[Sequence[int]], mel_frames: Sequence[int]) -> list[list[int]]:
    """Divide each group of recordings, in order, into windows of about equal length."""
    windows: list[list[int]] = []
    for group in groups:
        lengths = {n: encoder_frames(mel_frames[n]) for n in group if mel_frames[n]}
        total, filled = sum(lengths.values()), WINDOW
        share = total / max(1, -(-total // WINDOW))
        for number, length in lengths.items():
            if filled >= share or filled + length > WINDOW:
                windows.append([])
                filled = 0
            windows[-1].append(number)
            filled += length
    return windows


def encode_together(encoder: Encoder, analyses: Sequence[Analysis]) -> list[np.ndarray]:
    """The hidden frames of each recording in a window. One of over 30 s is cut in equal parts.

    A frame of silence that is not encoded repeats the last one that was.
    """
    mels = [each.statics for each in analyses]
    whole = np.concatenate([np.pad(x, ((0, len(x) % STRIDE), (0, 0)), "edge") for x in mels])
    wanted = np.concatenate(list(map(frames_to_encode, analyses)))
    pairs, hidden = whole.reshape(-1, STRIDE, whole.shape[1]), []
    for part in np.array_split(np.arange(len(pairs)), -(-len(pairs) // WINDOW)):
        own = wanted[part]
        own[0] = True
        encoded = encoder.encode_window(np.concatenate(pairs[part]), np.flatnonzero(own))
        hidden.append(encoded[np.cumsum(own) - 1])
    return np.split(np.concatenate(hidden), np.cumsum([encoder_frames(len(x)) for x in mels])[:-1])


def frames_to_encode(analysis: Analysis) -> np.ndarray:
    """Mark the encoder frames in or near any sound, and a sample of the rest, with each first.

    `Analysis.speech` is not enough, since it leaves out a voice far below the loudest.
    """
    levels = _DB * analysis.statics.mean(axis=1)
    background = np.percentile(levels, _BACKGROUND_PERCENTILE)
    audible = levels > min(background + _AUDIBLE_DB, levels.max() - _MASKED_DB)
    counts = np.convolve(analysis.speech | audible, np.ones(2 * _MARGIN + 1))
    wanted = counts[_MARGIN:-_MARGIN:STRIDE] > 0
    wanted[1:] |= wanted[:-1].copy()
    wanted[::_EVERY] = True
    return wanted
