"""The endpointer's two features for voice activity detection: frame energy and periodicity."""

import numpy as np

from asr.features.endpoints import SILENT_DB
from asr.runtime.compiled import kernel, vector_kernel

_RUMBLE_HZ, _HARMONICS_HZ = 150.0, 1100.0
_PITCH_RATE = 4000  # the lowest harmonics are enough to show a pitch
_PITCH_HZ = (60, 500)
_WINDOW_SECONDS = 0.02


class Cues:
    """Measures a stream of samples, one frame for every `shift` of them."""

    def __init__(self, rate: int, shift: int) -> None:
        self._shift, self._stride = shift, max(1, rate // _PITCH_RATE)
        pitch_rate = rate / self._stride
        self._lags = round(pitch_rate / _PITCH_HZ[1]), round(pitch_rate / _PITCH_HZ[0])
        kept = (round(_WINDOW_SECONDS * pitch_rate) + self._lags[1] + 1) * self._stride
        self._history = np.zeros(max(kept, shift + self._stride), np.float32)
        self._filters = np.array(
            [_butterworth(_RUMBLE_HZ / rate, high=True), _butterworth(_HARMONICS_HZ / rate)]
        )
        self._state = np.zeros((2, 2))
        self._first: float | None = None

    def measure(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's level in decibels, and its periodicity from 0 to 1. Needs whole frames."""
        if self._first is None and len(samples):
            self._first = float(samples[0])  # or a DC offset would begin with a click
        high, band = _filter(samples, self._first or 0.0, self._filters, self._state)
        return _measure(high, band, self._history, self._shift, self._stride, *self._lags)


def _butterworth(cutoff: float, *, high: bool = False) -> list[float]:
    """``b0, b1, b2, a1, a2`` of a biquad. `cutoff` is the cutoff over the sample rate."""
    k = np.tan(np.pi * cutoff)
    scale = 1 + np.sqrt(2) * k + k * k
    zeros = (1, -2, 1) if high else (k * k, 2 * k * k, k * k)
    return [each / scale for each in (*zeros, 2 * (k * k - 1), 1 - np.sqrt(2) * k + k * k)]


@kernel
def _filter(
    samples: np.ndarray, offset: float, filters: np.ndarray, state: np.ndarray
) -> np.ndarray:
    """Run the biquads in cascade. Returns a row for the output of each."""
    outputs = np.empty((2, len(samples)), np.float32)
    for n in range(len(samples)):
        x = samples[n] - offset
        for f in range(2):
            y = filters[f, 0] * x + state[f, 0]
            y = y if abs(y) > 1e-6 else 0.0  # silence would ring down into slow denormals
            state[f, 0] = filters[f, 1] * x - filters[f, 3] * y + state[f, 1]
            state[f, 1] = filters[f, 2] * x - filters[f, 4] * y
            outputs[f, n] = x = y
    return outputs


@kernel
def _measure(
    high: np.ndarray,
    band: np.ndarray,
    history: np.ndarray,
    shift: int,
    stride: int,
    min_lag: int,
    max_lag: int,
) -> tuple[np.ndarray, np.ndarray]:
    frames = len(high) // shift
    levels, periodicity = np.empty(frames), np.empty(frames)
    window = np.empty(len(history) // stride - 1, np.float32)
    for t in range(frames):
        frame = high[t * shift : (t + 1) * shift]
        levels[t] = max(10.0 * np.log10(_dot(frame, frame) / shift + 1e-10), SILENT_DB)
        for n in range(len(history) - shift):
            history[n] = history[n + shift]
        for n in range(shift):
            history[len(history) - shift + n] = band[t * shift + n]
        # The difference flattens the spectrum of a rumble, which would pass for a low pitch.
        for n in range(len(window)):
            window[n] = history[(n + 1) * stride] - history[n * stride]
        periodicity[t] = _max_nccf(window, min_lag, max_lag)
    return levels, periodicity


@vector_kernel
def _dot(a: np.ndarray, b: np.ndarray) -> np.float32:
    total = np.float32(0.0)
    for n in range(len(a)):
        total += a[n] * b[n]
    return total


@vector_kernel
def _max_nccf(window: np.ndarray, min_lag: int, max_lag: int) -> float:
    """The peak of the normalised cross-correlation (NCCF) over the range of pitch lags."""
    end = window[max_lag:]
    energy, best = _dot(end, end), 0.0
    for lag in range(min_lag, max_lag + 1):
        lagged = window[max_lag - lag : len(window) - lag]
        product = _dot(end, lagged)
        if product > 0:
            best = max(best, product / np.sqrt(1.0 * energy * _dot(lagged, lagged) + 1e-10))
    return best
