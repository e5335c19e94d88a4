"""Writes one recording's features to a file, for study or for other tools."""

import re
from pathlib import Path

import numpy as np

from asr.audio.containers import Audio
from asr.audio.reader import AUDIO_SUFFIXES, open_audio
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
    if out.is_file() and out.stat().st_size and not _holds_features(out):
        raise AsrError(f"{out} exists and holds no features. Remove it, or choose another path.")
    with open_audio(Audio(path)) as sound:
        settings = settings.changed({"sample_rate": settings.sample_rate or sound.stored_rate})
        blocks = sound.blocks(settings.rate)
        if settings.implementation == "htk":
            stream = MfccStream(settings)
            features = np.concatenate([*map(stream.feed, blocks), stream.finish()])
        else:
            features = add_deltas(static_cepstra(np.concatenate(list(blocks)), settings))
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


def _holds_features(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(60)
    frames, width = int.from_bytes(head[:4], "big"), int.from_bytes(head[8:10], "big")
    is_htk = path.stat().st_size == 12 + frames * width
    return is_htk or head.startswith(b"\x93NUMPY") or bool(re.match(rb"(-?\d+\.\d{5} ){3}", head))
