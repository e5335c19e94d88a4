"""Static cepstra of audio in memory, against kaldi-native-fbank and python_speech_features.

Each gets its samples in the type that it takes fastest, converted beforehand. Each is fed both an
utterance at a time and ten seconds at a time, and the faster counts.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import kaldi_native_fbank
import numpy as np
import python_speech_features

from asr.audio.reader import read_audio
from asr.features.analysis import static_cepstra
from asr.features.settings import FeatureSettings
from benchmarks.speed.an4 import RATE, utterances_in
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import Cost, apart, time_call
from benchmarks.speed.workspace import Workspace

SETTINGS = FeatureSettings(sample_rate=RATE)


def rows(space: Workspace) -> Iterator[Row]:
    own = apart(_fastest, partial(static_cepstra, settings=SETTINGS), np.asarray, space.test)
    peers = {
        "kaldi-native-fbank": (_kaldi, np.ndarray.tolist),
        "python_speech_features": (_library, partial(np.asarray, dtype=float)),
    }
    for name, (compute, convert) in peers.items():
        theirs = apart(_fastest, compute, convert, space.test)
        yield compared("MFCCs of the test set", name, (own, theirs), target=2)


def _fastest(compute: Callable[[Any], object], convert: Callable[..., Any], data: Path) -> Cost:
    def cost_of(pieces: list[np.ndarray]) -> Cost:
        inputs = [convert(piece) for piece in pieces]
        return time_call(lambda: sum(compute(each) is not None for each in inputs))[0]

    utterances = [read_audio(each.audio, RATE) for each in utterances_in(data)]
    whole = np.concatenate(utterances)
    return min(cost_of(utterances), cost_of(np.array_split(whole, len(whole) // (10 * RATE))))


def _kaldi(samples: list[float]) -> object:
    """The frames are left inside it: fetching them would take a Python call for each."""
    options = kaldi_native_fbank.MfccOptions()
    options.frame_opts.dither = 0
    options.frame_opts.window_type = "hamming"
    options.mel_opts.num_bins = SETTINGS.filters
    options.use_energy = False
    computer = kaldi_native_fbank.OnlineMfcc(options)
    computer.accept_waveform(RATE, samples)
    computer.input_finished()
    return computer


def _library(samples: np.ndarray) -> np.ndarray:
    return python_speech_features.mfcc(
        samples, RATE, nfilt=SETTINGS.filters, nfft=SETTINGS.fft_size, winfunc=np.hamming
    )
