"""Runs the front end over many utterances, setting aside those that cannot be read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from asr.audio.reader import open_audio, sample_rate_of
from asr.corpus.utterance import Utterance
from asr.errors import AsrError, some
from asr.features.analysis import Cepstra, analyse
from asr.features.endpoints import cut_at_pauses
from asr.features.settings import FeatureSettings
from asr.parallel import ordered_map
from asr.progress import log, track

MAX_TRAINING_SECONDS = 120

_RATES_SAMPLED = 200


class Recording(NamedTuple):
    """An utterance's audio, analysed in one or more pieces; or none, and the reason."""

    pieces: list[Cepstra]
    seconds: float = 0.0
    stored_rate: int = 0
    fault: str | None = None


def analyse_utterances(
    utterances: Sequence[Utterance], settings: FeatureSettings, *, whole: bool, jobs: int | None
) -> list[Recording]:
    """Analyse each utterance: `whole`, as training needs, or cut at pauses if it is long."""

    def work(utterance: Utterance) -> Recording:
        try:
            return _analyse(utterance, settings, whole)
        except AsrError as error:
            return Recording([], fault=str(error))

    results = ordered_map(work, utterances, jobs=jobs)
    recordings = list(track(results, "Features", total=len(utterances)))
    narrow = [
        f"{utterance.id} ({recording.stored_rate} Hz)"
        for utterance, recording in zip(utterances, recordings, strict=True)
        if 0 < recording.stored_rate < 2 * settings.band[1]
    ]
    warn_of_narrow_band(narrow, settings)
    return recordings


def warn_of_narrow_band(names: Sequence[str], settings: FeatureSettings) -> None:
    """Warn that these recordings lack the top of the band that the features cover."""
    if names:
        log.warning(
            "The band is narrower than the model's %g Hz, which costs accuracy, in %s. "
            "Record at %d Hz, or train with a lower features.sample_rate.",
            settings.band[1],
            some(names, most=3),
            settings.rate,
        )


def with_sample_rate(settings: FeatureSettings, utterances: Sequence[Utterance]) -> FeatureSettings:
    """Fix the rate if it is open: 16 kHz, or 8 kHz if most of the corpus is below 16."""
    if settings.sample_rate:
        return settings
    votes: Counter[int] = Counter()
    for utterance in utterances[:: 1 + len(utterances) // _RATES_SAMPLED]:
        try:
            votes[16000 if sample_rate_of(utterance.audio) >= 16000 else 8000] += 1
        except AsrError:
            continue  # reported when the file is analysed
    return settings.changed({"sample_rate": 8000 if votes[8000] > votes[16000] else 16000})


def _analyse(utterance: Utterance, settings: FeatureSettings, whole: bool) -> Recording:
    if utterance.fault:
        raise AsrError(utterance.fault)
    pieces, kept, samples = [], [], 0
    with open_audio(utterance.audio) as sound:
        for first_frame, piece in cut_at_pauses(sound.blocks(settings.rate), settings):
            samples += len(piece)
            if not whole:
                pieces.append(analyse(piece, settings, first_frame=first_frame))
            elif samples <= MAX_TRAINING_SECONDS * settings.rate:
                kept.append(piece)
            else:
                raise AsrError(
                    f"{utterance.audio} is longer than {MAX_TRAINING_SECONDS} s, the limit for "
                    "training. Divide it, for instance with a Kaldi 'segments' file."
                )
    if whole:
        pieces.append(analyse(np.concatenate(kept), settings))
    return Recording(pieces, samples / settings.rate, sound.stored_rate)


def recordings_to_members(recordings: Sequence[Recording]) -> dict[str, Any]:
    """Recordings as members of an archive."""
    pieces = [piece for recording in recordings for piece in recording.pieces]
    return {
        "index.json": [
            ([(len(piece.statics), piece.first_frame) for piece in each.pieces], *each[1:])
            for each in recordings
        ],
        "statics.npy": np.concatenate([piece.statics for piece in pieces] or [np.empty(0)]),
        "speech.npy": np.concatenate([piece.speech for piece in pieces] or [np.empty(0)]),
    }


def recordings_from_members(members: Mapping[str, Any]) -> list[Recording]:
    """Undo `recordings_to_members`."""
    recordings, end = [], 0
    for extents, *rest in members["index.json"]:
        pieces = []
        for frames, first_frame in extents:
            rows, end = slice(end, end + frames), end + frames
            pieces.append(
                Cepstra(members["statics.npy"][rows], members["speech.npy"][rows], first_frame)
            )
        recordings.append(Recording(pieces, *rest))
    return recordings
