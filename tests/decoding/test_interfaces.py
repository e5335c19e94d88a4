"""A front end and a scorer that are neither MFCCs nor Gaussians, through every way of decoding."""

from dataclasses import replace

import numpy as np
import pytest

from asr.acoustic.model import AcousticModel
from asr.acoustic.scorer import Scorer
from asr.acoustic.topology import PAUSES, STATES
from asr.audio.source import Audio
from asr.corpus.utterance import Utterance
from asr.decoding.alignment import align_utterances
from asr.decoding.hmm_engine import HmmEngine
from asr.decoding.options import resolve_options
from asr.features.front_end import Analysis, FrontEnd, NewFrames
from asr.features.settings import Framing
from asr.language.lexicon import load_lexicon
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.model.model import Model
from asr.runtime.workers import Workers
from asr.search.settings import SearchSettings
from asr.training.update import flat_start
from tests.support import write, write_audio

RATE, TONES, FRAME = 16000, {"low": 200, "high": 400}, 640
WORDS, STARTS = ["low", "high", "low"], [1.0, 1.6, 2.2]


class Tones(FrontEnd):
    """The amplitudes of two tones, 25 times a second. It is its own stream."""

    framing, top_frequency, dimensions, frame_seconds = Framing(), 400, 2, FRAME / RATE
    read_htk = header = to_members = None

    def analyse(self, samples):
        frames = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME)
        bins = [hertz * FRAME // RATE for hertz in TONES.values()]
        amplitudes = np.abs(np.fft.rfft(frames))[:, bins] / FRAME
        return Analysis(amplitudes, amplitudes.max(axis=1) > 1000)

    def features(self, analyses, speakers, *, jobs=1):
        return lambda number: analyses[number].statics

    def stream(self, *, live=True):
        return self

    def advance(self, samples, *, final):
        return NewFrames(self.analyse(samples).statics, restart=True)

    def end_utterance(self, *, had_words):
        pass


class Thresholds(AcousticModel):
    @property
    def scorer(self):
        def score(features):
            tones = features > 1000
            fits = np.column_stack([~tones.any(axis=1), tones])
            return np.repeat(np.where(fits, 0.0, -50.0), STATES, axis=1)

        return Scorer(score)


@pytest.fixture
def model(tmp_path):
    hmms = flat_start((*PAUSES, "l", "h"), np.zeros(1), np.ones(1))
    acoustic = Thresholds(hmms.phones, hmms.transitions, hmms.tying, None)
    lexicon = load_lexicon(None, write(tmp_path / "dictionary", "low l\nhigh h\n"))
    lm = estimate_ngram([], NGramSettings(order=1), vocabulary=list(TONES))
    return Model(Tones(), acoustic, lexicon, lm, SearchSettings(), {})


def melody():
    time = np.arange(4 * RATE) / RATE
    samples = np.random.default_rng(0).normal(0, 0.001, len(time))
    for word, start in zip(WORDS, STARTS, strict=True):
        samples += 0.3 * np.sin(2 * np.pi * TONES[word] * time) * (abs(time - start - 0.2) < 0.2)
    return samples


def test_files_arrays_streams_and_alignments_keep_the_front_ends_time(model, tmp_path):
    engine, samples = HmmEngine(resolve_options(model)), melody()
    utterance = Utterance("melody", Audio(write_audio(tmp_path / "melody.wav", samples)))
    stream = engine.stream(RATE, 0.8)
    (streamed,) = [each for chunk in np.split(samples, 40) for each in stream.feed(chunk)]
    (whole,) = engine.transcribe([utterance], Workers(1))
    for transcript in (whole, streamed, engine.transcribe_samples(samples, RATE)):
        assert [word.word for word in transcript.words] == WORDS
        assert [word.start for word in transcript.words] == pytest.approx(STARTS, abs=0.04)
    (aligned,) = align_utterances(model, [replace(utterance, text=" ".join(WORDS))], Workers(1))
    assert [start for _, start, _ in aligned.words] == pytest.approx(STARTS, abs=0.01)
    assert aligned.misfit == 0
