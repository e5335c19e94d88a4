"""Writes one recording's features to a file, for study or for other tools."""

from pathlib import Path

import numpy as np

from asr.audio.reader import AUDIO_SUFFIXES, Audio, read_audio, read_blocks, sample_rate_of
from asr.errors import AsrError
from asr.features.analysis import static_cepstra
from asr.features.deltas import add_deltas
from asr.features.settings import FeatureSettings
from asr.features.stream import MfccStream
from asr.formats.atomic import replacing
from asr.formats.htk_features import write_htk_features


def export_features(path: Path, out: Path, settings: FeatureSettings, *, normalize: bool) -> None:
    """Write ``(frames, dimensions)`` features as HCopy would: not dithered and not trimmed.

    If the settings name no sample rate, the file's own is used.
    """
    if out.suffix.lower() in AUDIO_SUFFIXES or out.resolve() == path.resolve():
        raise AsrError(f"{out} is named like a recording. Name the output .mfc, .npy or .txt.")
    audio = Audio(path)
    settings = settings.changed({"sample_rate": settings.sample_rate or sample_rate_of(audio)})
    if settings.implementation == "htk":
        stream = MfccStream(settings)
        blocks = [stream.feed(block) for block in read_blocks(audio, settings.rate)]
        features = np.concatenate([*blocks, stream.finish()])
    else:
        features = add_deltas(static_cepstra(read_audio(audio, settings.rate), settings))
    if not len(features):
        raise AsrError(f"{path} is shorter than one frame, {settings.window_ms:g} ms.")
    if normalize:
        statics = features[:, : settings.cepstra + 1]
        statics -= statics.mean(axis=0, dtype=float)
    if out.suffix.lower() in (".npy", ".txt"):
        with replacing(out) as file:
            if out.suffix.lower() == ".npy":
                np.save(file, features)
            else:
                np.savetxt(file, features, fmt="%.5f")
        return
    qualifiers = ("E" if settings.energy == "raw" else "0") + "DA" + "Z" * normalize
    write_htk_features(out, features, frame_seconds=settings.frame_seconds, qualifiers=qualifiers)
