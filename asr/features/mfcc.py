"""Mel-frequency cepstra, computed as HTK's HCopy computes them.

A frame's values depend on its own samples alone, so audio may arrive in pieces of any size.
"""

from functools import lru_cache

import numpy as np
import scipy.fft

from asr.compiled import fast_log, vector_kernel
from asr.features.settings import FeatureSettings

_FRAMES_AT_ONCE = 256
_WARP_MARGINS_HZ = (100.0, 500.0)


def htk_cepstra(samples: np.ndarray, settings: FeatureSettings) -> np.ndarray:
    """Static features, shape ``(frames, cepstra + 1)``, with the energy term last."""
    samples = np.ascontiguousarray(samples, np.float32)
    window, filters, edges, cosines = _tables(settings)
    statics = np.empty((settings.frames_in(len(samples)), settings.cepstra + 1), np.float32)
    for first in range(0, len(statics), _FRAMES_AT_ONCE):
        block = statics[first : first + _FRAMES_AT_ONCE]
        frames = np.zeros((len(block), settings.fft_size), np.float32)
        energies = _window_frames(
            samples[first * settings.shift :],
            settings.shift,
            window,
            np.float32(settings.preemphasis),
            settings.remove_dc,
            frames,
        )
        spectra = scipy.fft.rfft(frames).view(np.float32)
        _spectra_to_cepstra(spectra, settings.spectrum == "power", filters, edges, cosines, block)
        if settings.energy == "raw":
            block[:, -1] = energies
    return statics


def mel(hertz: np.ndarray | float) -> np.ndarray:
    """The mel scale."""
    return 1127.0 * np.log1p(np.asarray(hertz) / 700.0)


def mel_filters(settings: FeatureSettings) -> np.ndarray:
    """Triangles evenly spaced in mel, shape ``(filters, fft_size // 2 + 1)``."""
    low, high = settings.band
    corners = np.linspace(mel(low), mel(high), settings.filters + 2)
    if settings.warp != 1.0:
        corners = mel(_warp(700.0 * np.expm1(corners / 1127.0), settings))
    spacing = settings.rate / settings.fft_size
    bins = np.arange(settings.fft_size // 2 + 1)
    position = mel(bins * spacing)
    left, centre, right = corners[:-2, None], corners[1:-1, None], corners[2:, None]
    triangles = np.minimum(
        (position - left) / (centre - left), (right - position) / (right - centre)
    )
    # HTK leaves out the bin nearest to each edge of the band.
    inside = (bins > int(low / spacing + 0.5)) & (bins < int(high / spacing + 0.5))
    return np.maximum(triangles, 0.0) * inside


def warp_knees(settings: FeatureSettings) -> tuple[float, float]:
    """HTK's WARPLCUTOFF and WARPUCUTOFF."""
    return settings.band[0] + _WARP_MARGINS_HZ[0], settings.band[1] - _WARP_MARGINS_HZ[1]


def _warp(hertz: np.ndarray, settings: FeatureSettings) -> np.ndarray:
    """Scale the middle of the band by ``1 / warp``, and join it linearly to the fixed edges."""
    low, high = settings.band
    scale = 1.0 / settings.warp
    knees = np.array(warp_knees(settings)) * 2 / (1 + scale)
    knees = np.clip(knees, low * max(1, 1 / scale) + 1, high * min(1, 1 / scale) - 1)
    return np.interp(hertz, [low, *knees, high], [low, *(knees * scale), high])


@lru_cache(maxsize=16)
def _tables(settings: FeatureSettings) -> tuple[np.ndarray, ...]:
    filters = mel_filters(settings)
    used = filters > 0
    edges = np.stack([used.argmax(axis=1), used.argmax(axis=1) + used.sum(axis=1)], axis=1)
    order = np.append(np.arange(1, settings.cepstra + 1), 0)[:, None]
    angles = np.pi * order * (np.arange(settings.filters) + 0.5) / settings.filters
    cosines = np.sqrt(2.0 / settings.filters) * np.cos(angles)
    if settings.lifter:
        cosines *= 1.0 + settings.lifter / 2.0 * np.sin(np.pi * order / settings.lifter)
    window = np.hamming(settings.window)
    single = np.float32
    return (
        window.astype(single),
        filters.astype(single),
        edges.astype(np.uint32),
        cosines.astype(single),
    )


@vector_kernel
def _window_frames(
    samples: np.ndarray,
    shift: int,
    window: np.ndarray,
    preemphasis: np.float32,
    remove_dc: bool,
    frames: np.ndarray,
) -> np.ndarray:
    """Fill `frames` with pre-emphasised, windowed samples. Returns each frame's raw log energy."""
    size = len(window)
    energies = np.empty(len(frames), np.float32)
    for t in range(len(frames)):
        x, frame = samples[t * shift : t * shift + size], frames[t]
        total = 0.0
        if remove_dc:
            for n in range(size):
                total += x[n]
        offset = np.float32(total / size)
        energy = np.float32(0.0)
        for n in range(size):
            energy += (x[n] - offset) * (x[n] - offset)
        energies[t] = np.log(max(energy, np.float32(1.0)))
        frame[0] = (x[0] - offset) * (np.float32(1.0) - preemphasis) * window[0]
        for n in range(size - 1):
            frame[n + 1] = (x[n + 1] - offset - preemphasis * (x[n] - offset)) * window[n + 1]
    return energies


@vector_kernel
def _spectra_to_cepstra(
    spectra: np.ndarray,
    use_power: bool,
    filters: np.ndarray,
    edges: np.ndarray,
    cosines: np.ndarray,
    cepstra: np.ndarray,
) -> None:
    """Filter bank, logarithm and cosine transform. `spectra` alternates real and imaginary."""
    level = np.empty(filters.shape[1], np.float32)
    bank = np.empty(len(filters), np.float32)
    for t in range(len(spectra)):
        spectrum = spectra[t]
        for k in range(len(level)):
            level[k] = spectrum[2 * k] * spectrum[2 * k] + spectrum[2 * k + 1] * spectrum[2 * k + 1]
        if not use_power:
            for k in range(len(level)):
                level[k] = np.sqrt(level[k])
        for j in range(len(bank)):
            total = np.float32(0.0)
            for k in range(edges[j, 0], edges[j, 1]):
                total += filters[j, k] * level[k]
            bank[j] = max(total, np.float32(1.0))
        for j in range(len(bank)):
            bank[j] = fast_log(bank[j])
        for i in range(len(cosines)):
            total = np.float32(0.0)
            for j in range(len(bank)):
                total += cosines[i, j] * bank[j]
            cepstra[t, i] = total
