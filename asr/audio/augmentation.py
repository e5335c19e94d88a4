"""Changed copies of training speech: faster or slower, or through a room, noise and a telephone."""

from typing import NamedTuple

import numpy as np
import scipy  # loads its parts when they are first used
import soxr

_SNR_DB = (5.0, 20.0)
_REVERBERATION_SECONDS = (0.1, 0.6)
_TELEPHONE_HZ = (300, 3400)
_SHARE_IN_ROOMS, _SHARE_BY_TELEPHONE = 0.25, 0.1
_NOISE_HOP_SECONDS, _NOISE_BANDS = 0.008, 40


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
    size, speech = scipy.fft.next_fast_len(len(samples) + rate, real=True), samples
    if setting.random() < _SHARE_IN_ROOMS:
        spectrum = scipy.fft.rfft(samples, size) * scipy.fft.rfft(_room(rate, setting), size)
        speech = scipy.fft.irfft(spectrum, size)[: len(samples)]
    noise = _noise(len(samples), rate, setting, fresh)
    gain = speech.std() / noise.std() * 10 ** (-setting.uniform(*_SNR_DB) / 20)
    noisy = speech + gain * noise
    if setting.random() < _SHARE_BY_TELEPHONE:
        (low, high), hertz = _TELEPHONE_HZ, scipy.fft.rfftfreq(size, 1 / rate)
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
    """Of a random colour, from white to a rumble, in which each band swells and fades by itself.

    Steady noise would teach the model that whatever moves is speech.
    """
    hop = round(_NOISE_HOP_SECONDS * rate)
    hertz, frames = scipy.fft.rfftfreq(2 * hop, 1 / rate), length // hop + 2
    octaves = np.log2(np.maximum(hertz, 100) / 100)
    colour = np.interp(octaves, range(8), setting.normal(0, 4, 8)) - 12 * np.maximum(1 - octaves, 0)
    colour -= setting.uniform(0, 9) * np.maximum(octaves - setting.uniform(1, 3), 0)
    smoothness = setting.uniform(2, 8), setting.uniform(0.5, 2)  # in frames, and in bands
    swell = scipy.ndimage.gaussian_filter(fresh.standard_normal((frames, _NOISE_BANDS)), smoothness)
    swell *= setting.uniform(0, 7) / swell.std()
    mels = np.log1p(hertz / 700)
    bands = np.round(mels / mels[-1] * (_NOISE_BANDS - 1)).astype(int)
    white = fresh.standard_normal((frames, 2 * hop + 2), np.float32).view(np.complex64)
    gains = (10 ** (swell / 20))[:, bands] * 10 ** (colour / 20)
    pieces = scipy.fft.irfft(white * gains.astype(np.float32))
    pieces *= np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))  # overlapped, of even power
    return (pieces[1:, :hop] + pieces[:-1, hop:]).ravel()[:length]


def _companded(samples: np.ndarray) -> np.ndarray:
    """Through eight bits of µ-law."""
    peak = np.abs(samples).max() + 1e-9
    steps = np.round(127 * np.log1p(255 * np.abs(samples) / peak) / np.log(256))
    return np.sign(samples) * peak * np.expm1(steps / 127 * np.log(256)) / 255
