"""Our feature settings as HCopy's, and HCopy's as ours."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asr.audio.containers import check_rate
from asr.errors import AsrError, reworded
from asr.features.endpoints import find_speech
from asr.features.front_end import Analysis
from asr.features.mfcc import warp_knees
from asr.features.settings import FeatureSettings
from asr.formats.htk_config import read_htk_config
from asr.formats.htk_features import Kind, read_htk_features

# What our front end always does, and HTK's defaults for the rest.
_FIXED = {"USEHAMMING": 1, "DELTAWINDOW": 2, "ACCWINDOW": 2, "SIMPLEDIFFS": 0, "DOUBLEFFT": 0}
_FIXED |= {"V1COMPAT": 0}
_FIXED_FOR_ENERGY = {"RAWENERGY": 1, "SILFLOOR": 50}
_DEFAULTS = {
    **{"SOURCERATE": 0, "TARGETRATE": 100000, "WINDOWSIZE": 256000, "ZMEANSOURCE": 0},
    **{"PREEMCOEF": 0.97, "NUMCHANS": 20, "LOFREQ": -1, "HIFREQ": -1, "USEPOWER": 0},
    **{"NUMCEPS": 12, "CEPLIFTER": 22, "ENORMALISE": 1, "ESCALE": 0.1},
    **{"WARPFREQ": 1, "WARPLCUTOFF": 0, "WARPUCUTOFF": 0, "SAVECOMPRESSED": 0, "SAVEWITHCRC": 1},
}
_TRUTHS = {"T": "1", "TRUE": "1", "F": "0", "FALSE": "0"}
_DB = 10 / math.log(10)


class Hcopy(NamedTuple):
    """A configuration. `raw` is the NumPy type of the samples if the audio has no header."""

    settings: FeatureSettings
    kind: Kind
    raw: str | None


def read_hcopy(path: Path, *, rate: int | None = None, kind: Kind | None = None) -> Hcopy:
    """Read a configuration. `rate` serves if it names none, and a model's `kind` overrules it."""
    given = read_htk_config(path)
    kind = kind or Kind.named(given.get("TARGETKIND", ""))
    if kind is None:
        raise AsrError(f"{path} needs a TARGETKIND, such as MFCC_0_D_A.")
    check_kind(kind, str(path))
    has_energy = "E" in kind.qualifiers
    fixed = _FIXED | (_FIXED_FOR_ENERGY if has_energy else {})
    values = {
        name: _number(given, name, usual, path) for name, usual in (fixed | _DEFAULTS).items()
    }
    for name in fixed:
        if values[name] != fixed[name]:
            raise AsrError(f"{path}: {name} = {given[name]} is not supported, only its default.")
    if unknown := given.keys() & {"MATTRANFN", "VARSCALEFN", "CMEANDIR"}:
        raise AsrError(f"{path}: {min(unknown)} is not supported.")
    rate = _usual_rate(1e7 / values["SOURCERATE"]) if values["SOURCERATE"] >= 1 else rate or 16000
    check_rate(rate, f"The SOURCERATE of {path}")
    ours = {
        "sample_rate": rate,
        "remove_dc": bool(values["ZMEANSOURCE"]),
        "low_frequency": max(values["LOFREQ"], 0),
        "high_frequency": values["HIFREQ"] if values["HIFREQ"] > 0 else rate / 2,
        "preemphasis": values["PREEMCOEF"],
        # HTK rounds a length down to whole samples.
        "window_ms": int(values["WINDOWSIZE"] * rate / 1e7 + 1e-6) * 1000 / rate,
        "shift_ms": int(values["TARGETRATE"] * rate / 1e7 + 1e-6) * 1000 / rate,
        "filters": values["NUMCHANS"],
        "cepstra": values["NUMCEPS"],
        "lifter": values["CEPLIFTER"],
        "spectrum": "power" if values["USEPOWER"] else "magnitude",
        "energy": "raw" if has_energy else "c0",
        "energy_scale": values["ESCALE"] if has_energy and values["ENORMALISE"] else None,
        "warp": values["WARPFREQ"],
        "level": False,
        "dither_db": None,
        "normalize": "file" if "Z" in kind.qualifiers else "none",
    }
    try:
        settings = FeatureSettings.parse(ours)
    except AsrError as error:
        raise reworded(error, f"{path} cannot be followed. {error}") from None
    knees = warp_knees(settings)
    if settings.warp != 1 and (values["WARPLCUTOFF"], values["WARPUCUTOFF"]) != knees:
        raise AsrError(f"{path}: WARPLCUTOFF must be {knees[0]:g}, and WARPUCUTOFF {knees[1]:g}.")
    stored = {"C"} if values["SAVECOMPRESSED"] else set()
    stored |= {"K"} if values["SAVEWITHCRC"] else set()
    order = ">" if given.get("BYTEORDER", "VAX").upper() != "VAX" else "<"
    raw = f"{order}i2" if given.get("SOURCEFORMAT", "").upper() == "NOHEAD" else None
    return Hcopy(settings, Kind("MFCC", kind.qualifiers | stored), raw)


def hcopy_values(settings: FeatureSettings) -> dict[str, Any]:
    """The nearest that HCopy comes to these settings."""
    knees = warp_knees(settings)
    warping = {"WARPFREQ": settings.warp, "WARPLCUTOFF": knees[0], "WARPUCUTOFF": knees[1]}
    return {
        "SOURCEFORMAT": "WAV",
        "SOURCERATE": 1e7 / settings.rate,
        "TARGETKIND": kind_of(settings, zero_mean=settings.normalize != "none"),
        "TARGETRATE": 1e7 * settings.shift / settings.rate,
        "WINDOWSIZE": 1e7 * settings.window / settings.rate,
        "ZMEANSOURCE": settings.remove_dc,
        "USEHAMMING": True,
        "PREEMCOEF": settings.preemphasis,
        "NUMCHANS": settings.filters,
        "LOFREQ": settings.band[0],
        "HIFREQ": settings.band[1] if settings.band[1] < settings.rate / 2 else -1,
        "USEPOWER": settings.spectrum == "power",
        "NUMCEPS": settings.cepstra,
        "CEPLIFTER": settings.lifter,
        "ENORMALISE": settings.energy_scale is not None,
        "ESCALE": settings.energy_scale or 0.1,
        **(warping if settings.warp != 1 else {}),
    }


def kind_of(settings: FeatureSettings, *, zero_mean: bool) -> Kind:
    """HTK's name for our whole feature vector."""
    return Kind(
        "MFCC", frozenset(("E" if settings.energy == "raw" else "0") + "DA" + "Z" * zero_mean)
    )


def check_kind(kind: Kind, source: str) -> None:
    """Refuse features that are not a part of ours."""
    if kind.base != "MFCC" or kind.qualifiers & set("TV") or kind.qualifiers >= set("E0"):
        raise AsrError(
            f"{source} has {kind}. Only MFCC is supported, with _0 or _E and any of _D _A _N _Z."
        )


def columns_of(kind: Kind, cepstra: int) -> np.ndarray:
    """Which of our feature vector's columns a kind has."""
    kept = np.ones((3, cepstra + 1), bool)
    kept[:, -1] = bool(kind.qualifiers & set("E0"))
    kept[0, -1] &= "N" not in kind.qualifiers
    kept[1] &= "D" in kind.qualifiers
    kept[2] &= "A" in kind.qualifiers
    return np.flatnonzero(kept)


def cepstra_from_file(path: Path, settings: FeatureSettings) -> Analysis:
    """The statics of an HTK feature file, in place of analysing audio with the same settings."""
    values, frame_seconds, kind = read_htk_features(path)
    if settings.level or settings.dither_db is not None:
        raise AsrError(
            f"{path} holds HTK's features, and ours are made otherwise. Give the audio, "
            "or train or import with the --htk-config that made it."
        )
    wanted = kind_of(settings, zero_mean=settings.normalize != "none")
    if (
        kind.base != "MFCC"
        or not (wanted.qualifiers - set("DAZ") <= kind.qualifiers <= wanted.qualifiers | set("CK"))
        or values.shape[1] != len(columns_of(kind, settings.cepstra))
        or abs(frame_seconds - settings.frame_seconds) > 1e-4
    ):
        raise AsrError(
            f"{path} has {values.shape[1]} values of {kind} every {frame_seconds:g} s, and "
            f"{3 * settings.statics} of {wanted} every {settings.frame_seconds:g} s are needed."
        )
    statics = np.ascontiguousarray(values[:, : settings.statics])
    # c0 is sqrt(2 / N) times the sum of the N log filter outputs.
    per_unit = (1 + (settings.spectrum != "power")) / math.sqrt(2 * settings.filters)
    if settings.energy == "raw":
        per_unit = 1 / (settings.energy_scale or 1)
    levels = _DB * per_unit * (statics[:, -1] - statics[:, -1].max()) + 80.0
    return Analysis(statics, find_speech(levels))


def _number(given: dict[str, str], name: str, default: float, path: Path) -> float:
    try:
        text = given.get(name, str(default))
        if abs(value := float(_TRUTHS.get(text.upper(), text))) < 1e12:
            return value
    except ValueError:
        pass
    raise AsrError(f"{path}: {name} cannot be '{text[:40]}'. Give a number, T or F.")


def _usual_rate(rate: float) -> int:
    """A period such as 226.76 stands for 44100 Hz."""
    return next(
        (each for each in (11025, 22050, 44100, 48000) if abs(each / rate - 1) < 2e-3), round(rate)
    )
