"""The encoder's input: Whisper's log mel spectrogram, on the frames that our MFCCs use."""

from functools import cache

import numpy as np
import scipy  # loads its parts when they are first used
from numpy.lib.stride_tricks import sliding_window_view

from asr.audio.reader import FULL_SCALE
from asr.features.endpoints import frame_levels, peak_level, speech_frames
from asr.features.front_end import Analysis
from asr.features.lpc import frames_of
from asr.features.settings import Framing
from asr.whisper.encoder import SILENCE
from asr.whisper.graph import BANDS

FRAMING = Framing(sample_rate=16000)

_STANDARD_PEAK_DB = 70.0


def log_mel(samples: np.ndarray) -> np.ndarray:
    """The log10 power in each band, shape ``(frames, BANDS)``. Each frame depends on itself."""
    frames = frames_of(samples.astype(np.float32), FRAMING.window, FRAMING.shift)
    window = (np.hanning(FRAMING.window + 1)[:-1] / FULL_SCALE).astype(np.float32)
    power = np.square(np.abs(scipy.fft.rfft(frames * window)))
    return np.log10(np.maximum(power @ _filters(), 1e-10))


def encoder_input(samples: np.ndarray, peak: float) -> np.ndarray:
    """`log_mel` on Whisper's scale, of speech that is levelled from its `peak` in decibels."""
    levelled = samples * np.float32(10 ** ((_STANDARD_PEAK_DB - peak) / 20))
    return np.maximum((log_mel(levelled) + 4) / 4, SILENCE)


def analyse(samples: np.ndarray) -> Analysis:
    """A whole recording's `encoder_input`, with the speech marked."""
    levels = frame_levels(samples, FRAMING)
    speech = speech_frames(samples, levels, FRAMING)
    return Analysis(encoder_input(samples, peak_level(levels)), speech)


@cache
def _filters() -> np.ndarray:
    """Triangles of equal area on Slaney's mel scale: linear up to 1 kHz, logarithmic above."""
    mels = np.linspace(0, 15 + 27 * np.log(8) / np.log(6.4), BANDS + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * 6.4 ** ((mels - 15) / 27))
    hertz = scipy.fft.rfftfreq(FRAMING.window, 1 / FRAMING.rate)
    corners = sliding_window_view(edges, 3)
    rows = [np.interp(hertz, each, [0, 2 / (each[2] - each[0]), 0]) for each in corners]
    return np.array(rows, np.float32).T
