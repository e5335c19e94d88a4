"""The second half of the front end: cepstral mean normalisation, then deltas.

A microphone or a room multiplies the spectrum, which adds a constant to the cepstra. Subtracting
their mean removes it. The mean is taken over speech alone, so that pauses do not move it.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from asr.features.analysis import Cepstra
from asr.features.deltas import add_deltas
from asr.features.settings import FeatureSettings


def speaker_groups(speakers: Iterable[str | None]) -> list[list[int]]:
    """The numbers of each speaker's utterances. One whose speaker is unknown is a group alone."""
    groups: dict[str | int, list[int]] = {}
    for number, speaker in enumerate(speakers):
        groups.setdefault(number if speaker is None else speaker, []).append(number)
    return list(groups.values())


def speech_mean(pieces: Sequence[Cepstra]) -> tuple[np.ndarray, int]:
    """The mean of the speech frames, shape ``(cepstra + 1,)``, and their number."""
    count = sum(int(piece.speech.sum()) for piece in pieces)
    sums = [piece.statics[piece.speech].sum(axis=0, dtype=np.float64) for piece in pieces]
    return np.sum(sums, axis=0) / max(count, 1), count


def cepstral_means(
    recordings: Sequence[Cepstra],
    speakers: Sequence[str | None],
    prior: np.ndarray,
    settings: FeatureSettings,
) -> list[np.ndarray]:
    """The mean to subtract from each recording: its speaker's, or failing that its own."""
    if settings.normalize == "file":
        sums = [(each.statics.sum(axis=0, dtype=float), len(each.statics)) for each in recordings]
        return [drawn_to_prior(total / max(n, 1), n, prior, settings) for total, n in sums]
    known = speakers if settings.normalize == "speaker" else [None] * len(speakers)
    means = [prior] * len(recordings)
    for group in speaker_groups(known):
        mean = drawn_to_prior(*speech_mean([recordings[n] for n in group]), prior, settings)
        for number in group:
            means[number] = mean
    return means


def drawn_to_prior(
    mean: np.ndarray, count: float, prior: np.ndarray, settings: FeatureSettings
) -> np.ndarray:
    """The mean to subtract, given the `mean` of `count` frames of speech.

    The mean of a word or two says more about those words than about the microphone, so it is
    drawn towards `prior`, the mean of the training data. The energy term is not, because the
    volume of a recording is arbitrary.
    """
    if settings.normalize == "none" or not count:
        return prior
    if settings.normalize == "file":  # HTK's _Z, which leaves a raw energy as it is
        return np.append(mean[:-1], mean[-1] * (settings.energy == "c0"))
    trust = count / (count + settings.prior_frames)
    return np.append((trust * mean + (1 - trust) * prior)[:-1], mean[-1])


def normalized_features(cepstra: Cepstra, mean: np.ndarray) -> np.ndarray:
    """The vectors that the acoustic model sees, shape ``(frames, dimensions)``."""
    return add_deltas(cepstra.statics - mean.astype(np.float32))
