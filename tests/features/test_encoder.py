"""The encoder's front end, with a toy encoder."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.features.encoder.front_end import EncoderFrontEnd
from asr.features.encoder.log_mel import FRAMING, analyse
from asr.features.encoder.projection import project
from asr.features.encoder.windows import encode_together, frames_to_encode, pack_windows
from asr.whisper.encoder import WINDOW, encoder_frames
from asr.whisper.store import specify_encoder
from tests.support import in_pink_noise, said
from tests.whisper.whisper_reference import signal

pytestmark = pytest.mark.usefixtures("own_cache")


@pytest.fixture
def front_end(toy_encoder):
    projection = np.random.default_rng(0).normal(size=(6, 257))
    return EncoderFrontEnd(specify_encoder(str(toy_encoder)), projection)


def test_a_pause_is_skipped_and_a_faint_voice_is_not(front_end):
    word, pause = 32768 * said("yağmur"), np.zeros(48000)
    samples = np.concatenate([word, pause, word / 60, pause])
    analysis = analyse(samples + np.random.default_rng(0).normal(0, 2, len(samples)))
    wanted, spoken = frames_to_encode(analysis), np.flatnonzero(analyse(word).speech)
    faint = spoken + (len(word) + len(pause)) // FRAMING.shift
    assert not analysis.speech[faint].any()
    assert wanted[spoken // 2].all() and wanted[faint // 2].all() and wanted[-120:].mean() < 0.15

    (hidden,) = encode_together(front_end.encoder, [analysis])
    assert np.array_equal(np.diff(hidden, axis=0).any(axis=1), wanted[1:])


def test_nothing_is_skipped_in_noise_that_could_hide_speech():
    assert frames_to_encode(analyse(in_pink_noise(32768 * said("yağmur"), -5))).all()


def test_a_speakers_recordings_hear_each_other_and_strangers_do_not(front_end):
    analyses = [front_end.analyse(32768 * said(x)) for x in ("kar", "yağmur", "sis")]
    analyses.append(front_end.analyse(np.zeros(0)))
    alone = front_end.features(analyses[:1], [None])(0)
    assert alone.shape == (len(analyses[0].statics), 6)
    assert np.array_equal(front_end.features(analyses, ["a", "b", None, "a"])(0), alone)
    together = front_end.features(analyses, ["a", "a", None, None], jobs=2)
    assert not np.allclose(together(0), alone, atol=1e-3) and not len(together(3))


def test_a_recording_over_the_window_is_encoded_whole(front_end):
    analysis = front_end.analyse(32768 * np.tile(signal(), 2)[:700_001])
    assert front_end.features([analysis], [None])(0).shape == (len(analysis.statics), 6)


@pytest.mark.parametrize("live", [True, False])
def test_a_streams_features_do_not_depend_on_its_chunks(front_end, live):
    utterances = [32768 * signal()[:count] for count in (300_100, 500, 40_000)]

    def features(step):
        stream, found = front_end.stream(live=live), []
        for samples in utterances:
            ends = range(step, len(samples), step)
            new = [stream.advance(samples[:end], final=False) for end in ends]
            new = list(filter(None, [*new, stream.advance(samples, final=True)]))
            assert [each.restart for each in new] == [True] + [False] * (len(new) - 1)
            found.append(np.concatenate([each.features for each in new]))
            assert len(found[-1]) == FRAMING.frames_in(len(samples))
            stream.end_utterance(had_words=True)
        return np.concatenate(found)

    assert np.array_equal(features(777), features(10**6))


@given(st.lists(st.lists(st.integers(0, 4000), max_size=12), max_size=4))
def test_windows_keep_speakers_apart_and_within_thirty_seconds(speakers):
    lengths, numbers = [x for each in speakers for x in each], iter(range(100))
    groups = [[next(numbers) for _ in each] for each in speakers]
    windows = pack_windows(groups, lengths)
    assert [n for each in windows for n in each] == [n for n, x in enumerate(lengths) if x]
    for window in windows:
        assert any(set(window) <= set(group) for group in groups)
        assert len(window) == 1 or sum(encoder_frames(lengths[n]) for n in window) <= WINDOW


def test_every_other_feature_lies_midway():
    features = project(np.array([[0.0], [2], [6]]), np.array([[1.0, 10]]), 6)
    assert features.ravel().tolist() == [10, 11, 12, 14, 16, 16]
