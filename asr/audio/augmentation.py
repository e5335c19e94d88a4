"""Changed copies of training speech: faster or slower, or through a room, noise and a telephone."""

from typing import NamedTuple

import numpy as np
import scipy.fft
import soxr

_SNR_DB = (3.0, 25.0)
_REVERBERATION_SECONDS = (0.1, 0.6)
_TELEPHONE_HZ = (300, 3400)
_SHARE_IN_ROOMS, _SHARE_BY_TELEPHONE, _SHARE_UNSTEADY = 0.35, 0.15, 0.6


class Condition(NamedTuple):
    """`speed` changes tempo and pitch together. A `seed` picks a room, a noise and a channel."""

    speed: float = 1.0
    seed: int | None = None

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        if self.speed != 1:
            samples = soxr.resample(samples, rate * self.speed, rate)
        return samples if self.seed is None else _degraded(samples, rate, self.seed)


def _degraded(samples: np.ndarray, rate: int, seed: int) -> np.ndarray:
    """The seed fixes the kind and the strength of each effect. The noise itself never repeats."""
    setting, fresh = np.random.default_rng(seed), np.random.default_rng([seed, len(samples)])
    size = scipy.fft.next_fast_len(len(samples) + rate, real=True)
    hertz, spectrum = scipy.fft.rfftfreq(size, 1 / rate), scipy.fft.rfft(samples, size)
    if setting.random() < _SHARE_IN_ROOMS:
        spectrum *= scipy.fft.rfft(_room(rate, setting), size)
    speech = scipy.fft.irfft(spectrum, size)[: len(samples)]
    noise = sum(_noise(len(samples), rate, setting, fresh) for _ in range(3))
    gain = speech.std() / np.std(noise) * 10 ** (-setting.uniform(*_SNR_DB) / 20)
    noisy = speech + gain * noise
    if setting.random() < _SHARE_BY_TELEPHONE:
        low, high = _TELEPHONE_HZ
        band = ((1 + (low / np.maximum(hertz, 1)) ** 8) * (1 + (hertz / high) ** 32)) ** -0.5
        noisy = _companded(scipy.fft.irfft(scipy.fft.rfft(noisy, size) * band, size)[: len(noisy)])
    return noisy.astype(np.float32)


def _room(rate: int, setting: np.random.Generator) -> np.ndarray:
    """The direct sound, and a tail of noise that falls by 60 dB and is 3 to 15 dB weaker."""
    length = round(setting.uniform(*_REVERBERATION_SECONDS) * rate)
    tail = setting.standard_normal(length) * np.logspace(0, -3, length)
    return np.append(1.0, tail * 10 ** (-setting.uniform(3, 15) / 20) / np.linalg.norm(tail))


def _noise(
    length: int, rate: int, setting: np.random.Generator, fresh: np.random.Generator
) -> np.ndarray:
    """Of a random colour, between white and brown with hills; steady, or rising and falling."""
    size = scipy.fft.next_fast_len(length, real=True)
    octaves = np.log2(np.maximum(scipy.fft.rfftfreq(size, 1 / rate), 100) / 100)
    decibels = (
        np.interp(octaves, range(8), setting.normal(0, 5, 8)) - setting.uniform(0, 6) * octaves
    )
    white = scipy.fft.rfft(fresh.standard_normal(size, np.float32))
    noise = scipy.fft.irfft(white * 10 ** (decibels / 20), size)[:length]
    depth, step = (
        setting.uniform(2, 8) * (setting.random() < _SHARE_UNSTEADY),
        rate / setting.uniform(2, 12),
    )
    levels = 10 ** (fresh.normal(0, depth, 2 + int(length / step)) / 20)
    return noise / noise.std() * np.interp(np.arange(length) / step, range(len(levels)), levels)


def _companded(samples: np.ndarray) -> np.ndarray:
    """Through eight bits of µ-law."""
    peak = np.abs(samples).max() + 1e-9
    steps = np.round(127 * np.log1p(255 * np.abs(samples) / peak) / np.log(256))
    return np.sign(samples) * peak * np.expm1(steps / 127 * np.log(256)) / 255
