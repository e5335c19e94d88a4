"""Mel-frequency cepstra from python_speech_features: the front end of the ``thesis`` preset."""

import numpy as np

from asr.features.settings import FeatureSettings


def library_cepstra(samples: np.ndarray, settings: FeatureSettings) -> np.ndarray:
    """Static features, shape ``(frames, cepstra + 1)``, with the energy term last."""
    from python_speech_features import mfcc

    frames = settings.frames_in(len(samples))
    if frames == 0:
        return np.empty((0, settings.cepstra + 1), np.float32)
    signal = samples.astype(np.float64)
    statics = mfcc(
        signal - signal.mean() if settings.remove_dc else signal,
        samplerate=settings.rate,
        winlen=settings.window / settings.rate,
        winstep=settings.shift / settings.rate,
        numcep=settings.cepstra + 1,
        nfilt=settings.filters,
        nfft=settings.fft_size,
        lowfreq=settings.band[0],
        highfreq=settings.band[1],
        preemph=settings.preemphasis,
        ceplifter=settings.lifter,
        appendEnergy=settings.energy == "raw",
        winfunc=np.hamming,
    )
    # The library pads a last frame with zeros, and puts the energy first.
    return np.roll(statics[:frames], -1, axis=1).astype(np.float32)
