"""Spectra every 12.8 ms, and the first two formants by peak picking and smoothing (II.2)."""

from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfilt

from asr.features import lpc
from asr.features.endpoints import find_speech, frame_levels
from asr.features.settings import Framing
from asr.papers.stops.settings import StopSettings
from asr.runtime.compiled import kernel

RATE = 10000
FRAME = 128
FRAME_SECONDS = FRAME / RATE
FREQUENCIES = np.fft.rfftfreq(FRAME, 1 / RATE)

_RANGES = ((100.0, 850.0), (550.0, 2500.0))
_LEAST_SEPARATION_HZ = 200.0
_HIGH_PASS = butter(2, 200, "highpass", fs=RATE, output="sos")
_LPC_ORDER, _LPC_POINTS = 10, 512


class Spectra(NamedTuple):
    """What peak picking finds in each frame, before any threshold is applied."""

    power: np.ndarray  # (frames, FRAME // 2 + 1)
    peaks: np.ndarray  # (frames, 2): F1 and F2 in hertz
    levels: np.ndarray  # (frames, 2): their decibels above the utterance's strongest; at most 0


def analyse_spectra(samples: np.ndarray, spectrum: str = "fft") -> Spectra:
    """Analyse samples at `RATE`, on the 16-bit scale. A clip with no speech has no frames."""
    if not find_speech(frame_levels(samples, Framing(sample_rate=RATE))).any():
        return Spectra(np.empty((0, len(FREQUENCIES))), np.empty((0, 2)), np.empty((0, 2)))
    filtered = sosfilt(_HIGH_PASS, samples - samples.mean(dtype=float))
    frames = lpc.frames_of(filtered, FRAME, FRAME)
    power = np.abs(np.fft.rfft(frames * np.hamming(FRAME))) ** 2 + 1.0
    peaks, levels = _pick_peaks(10 * np.log10(power), FREQUENCIES, lowest_first=False)
    if spectrum == "lpc":
        # Twice the frame's length about the same centre, to hold a few pitch periods.
        padded = np.pad(lpc.preemphasize(filtered, 0.9), FRAME // 2)
        lags = lpc.windowed_autocorrelation(lpc.frames_of(padded, 2 * FRAME, FRAME), _LPC_ORDER)
        envelope = lpc.lpc_spectra(lpc.durbin(lags), _LPC_POINTS)
        peaks, _ = _pick_peaks(envelope, np.fft.rfftfreq(_LPC_POINTS, 1 / RATE), lowest_first=True)
    return Spectra(power, peaks, levels - levels.max(axis=0))


def track_formants(spectra: Spectra, settings: StopSettings) -> np.ndarray:
    """Smoothed F1 and F2 in hertz, shape ``(frames, 2)``, and NaN where a formant is absent."""
    present = spectra.levels > -np.array([settings.f1_floor_db, settings.f2_floor_db])
    tracks = np.where(present, spectra.peaks, np.nan)
    # A frame with neither formant is a silence, and filling it in would erase a short closure.
    missing = ~present[1:-1] & present[1:-1].any(axis=1, keepdims=True)
    tracks[1:-1][missing] = ((tracks[:-2] + tracks[2:]) / 2)[missing]
    return np.stack([smooth_track(track, settings.jump_hz) for track in tracks.T], axis=1)


def smooth_track(track: np.ndarray, jump: float) -> np.ndarray:
    """Mend up to three frames that leave the track by `jump` or more, and round off each jump."""
    return _smooth(np.array(track, float), jump)


def _pick_peaks(
    decibels: np.ndarray, frequencies: np.ndarray, *, lowest_first: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The highest peak in each formant's range, or the highest point if the range has no peak.

    An LPC envelope has no harmonics, so there the formant is the peak that is lowest in frequency.
    """
    is_peak = np.zeros(decibels.shape, bool)
    inner = decibels[:, 1:-1]
    is_peak[:, 1:-1] = (inner > decibels[:, :-2]) & (inner >= decibels[:, 2:])
    merit = np.where(is_peak, 1e6 + (-frequencies if lowest_first else decibels), decibels)
    rows, peaks, levels = np.arange(len(decibels)), [], []
    least = np.zeros((len(decibels), 1))
    for low, high in _RANGES:
        allowed = (frequencies >= np.maximum(low, least)) & (frequencies <= high)
        best = np.where(allowed, merit, -np.inf).argmax(axis=1)
        peaks.append(frequencies[best])
        levels.append(decibels[rows, best])
        least = frequencies[best, None] + _LEAST_SEPARATION_HZ
    return np.stack(peaks, axis=1), np.stack(levels, axis=1)


@kernel
def _smooth(track: np.ndarray, jump: float) -> np.ndarray:
    """Every comparison with an absent frame is false, so nothing reaches across a silence."""
    size = len(track)
    out_of_line = np.zeros(size, np.bool_)
    for n in range(1, size - 1):
        if abs(track[n] - track[n - 1]) >= jump:
            out_of_line[n] = True
            for m in range(n + 1, min(n + 4, size - 1)):
                if abs(track[m] - track[n - 1]) < jump and abs(track[m + 1] - track[m]) < jump:
                    track[n] = (track[m] + track[n - 1]) / 2
                    break
    for _ in range(2):
        before = track.copy()
        for n in range(size):
            if out_of_line[n] and not np.isnan(before[n + 1]):
                track[n] = (before[n - 1] + 2 * before[n] + before[n + 1]) / 4
    return track
