"""Writes one recording's features to a file, for study or for other tools."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from asr.audio.reader import AUDIO_SUFFIXES, open_audio, read_audio, sample_rate_of
from asr.audio.source import Audio
from asr.errors import AsrError
from asr.features.analysis import static_cepstra
from asr.features.deltas import add_deltas
from asr.features.hcopy import columns_of, kind_of, read_hcopy
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.features.settings import FeatureSettings
from asr.formats.archive import write_array
from asr.formats.atomic import replacing
from asr.formats.htk_features import (
    FEATURE_SUFFIXES,
    HtkFeatures,
    Kind,
    is_htk_features,
    read_htk_features,
    write_htk_features,
)


def plain_features(path: Path, settings: FeatureSettings, *, normalize: bool) -> HtkFeatures:
    """Features as HCopy would make them: not dithered and not trimmed. Or those of its file.

    If the settings name no sample rate, the file's own is used.
    """
    if path.suffix.lower() in FEATURE_SUFFIXES or is_htk_features(path):
        values, frame_seconds, kind = read_htk_features(path)
        return HtkFeatures(values, frame_seconds, Kind(kind.base, kind.qualifiers - set("CK")))
    with open_audio(Audio(path)) as sound:
        settings = settings.changed({"sample_rate": settings.sample_rate or sound.stored_rate})
        features = add_deltas(_statics(sound.blocks(settings.rate), settings))
    _check_length(features, path, settings)
    if normalize:
        statics = features[:, : settings.statics]
        statics -= statics.mean(axis=0, dtype=float)
    return HtkFeatures(features, settings.frame_seconds, kind_of(settings, zero_mean=normalize))


def configured_features(path: Path, config: Path) -> HtkFeatures:
    """What HCopy makes of a recording with this configuration."""
    settings, kind, raw = read_hcopy(config)
    if raw and path.is_file():
        samples = np.fromfile(path, raw).astype(np.float32)
    else:
        settings = read_hcopy(config, rate=sample_rate_of(Audio(path))).settings
        samples = read_audio(Audio(path), settings.rate)
    front_end = MfccFrontEnd(settings)
    values = front_end.features([front_end.analyse(samples)], [None])(0)
    _check_length(values, path, settings)
    return HtkFeatures(values[:, columns_of(kind, settings.cepstra)], settings.frame_seconds, kind)


def write_features(out: Path, features: HtkFeatures) -> None:
    """Write NumPy's format, text, or else HTK's, as the name says."""
    if out.suffix.lower() in AUDIO_SUFFIXES:
        raise AsrError(f"{out} is named like a recording. Name the output .mfc, .npy or .txt.")
    if out.is_file() and out.stat().st_size and not _holds_features(out):
        raise AsrError(f"{out} exists and holds no features. Remove it, or choose another path.")
    if out.suffix.lower() == ".npy":
        write_array(out, features.values)
    elif out.suffix.lower() == ".txt":
        with replacing(out) as file:
            np.savetxt(file, features.values, fmt="%.5f")
    else:
        write_htk_features(out, features)


def _statics(blocks: Iterable[np.ndarray], settings: FeatureSettings) -> np.ndarray:
    """HTK's frames depend on their own samples alone, so a long file need not be in memory."""
    if settings.implementation != "htk":
        blocks = [np.concatenate(list(blocks))]
    pieces, rest = [], np.empty(0, np.float32)
    for block in blocks:
        samples = np.concatenate([rest, block])
        pieces.append(static_cepstra(samples, settings))
        rest = samples[len(pieces[-1]) * settings.shift :]
    return np.concatenate(pieces)


def _check_length(frames: np.ndarray, path: Path, settings: FeatureSettings) -> None:
    if not len(frames):
        raise AsrError(f"{path} is shorter than one frame, {settings.window_ms:g} ms.")


def _holds_features(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(60)
    is_ours = head.startswith(b"\x93NUMPY") or re.match(rb"(-?\d+\.\d{5} ){3}", head)
    return bool(is_ours) or is_htk_features(path)
