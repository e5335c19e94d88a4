import struct

import numpy as np
import pytest
import python_speech_features as library
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from asr.features.analysis import analyse, static_cepstra
from asr.features.deltas import add_deltas
from asr.features.endpoints import find_speech, frame_levels
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.features.normalization import cepstral_means, frame_sum
from asr.features.settings import FeatureSettings
from asr.pipeline.settings import preset_settings
from tests.support import burst, write_audio

DEFAULT = FeatureSettings()
HCOPY = {
    "remove_dc": False,
    "low_frequency": 0,
    "high_frequency": 8000,
    "filters": 23,
    "energy": "raw",
    "spectrum": "power",
}
SPEECH = (20000 * np.concatenate([np.zeros(8000), burst(), np.zeros(8000)])).astype(np.float32)


def compare_with_hcopy(cli, audio, expected, settings, out):
    flags = [f"--set=features.{key}={value}" for key, value in {**HCOPY, **settings}.items()]
    assert cli("features", audio, out, *flags).status == 0
    assert out.read_bytes()[:12] == expected.read_bytes()[:12]
    ours, theirs = (np.fromfile(path, ">f4", offset=12) for path in (out, expected))
    np.testing.assert_allclose(ours, theirs, atol=1e-3, rtol=0)


@pytest.mark.parametrize(
    ("number", "settings"),
    [
        (1, {"preemphasis": 0, "energy": "c0"}),
        (2, {"preemphasis": 0}),
        (3, {"preemphasis": 0, "low_frequency": 20}),
        (4, {}),
        (5, {"warp": 1.1}),
        (6, {"energy": "c0", "low_frequency": 125, "high_frequency": 7800, "filters": 24}),
    ],
)
def test_features_match_hcopy_at_16_khz(cli, shared, tmp_path, number, settings):
    folder = shared / "formats/htk-features/kaldi"
    expected = folder / f"test.wav.fea_htk.{number}"
    compare_with_hcopy(cli, folder / "test.wav", expected, settings, tmp_path / "out.mfc")


def test_features_match_hcopy_at_8_khz(cli, shared, tmp_path):
    folder = shared / "formats/htk-features/pyhtk"
    audio = write_audio(tmp_path / "a.wav", np.fromfile(folder / "file.raw", "<i2"), 8000)
    settings = {"filters": 26, "low_frequency": 80, "high_frequency": 3750}
    settings |= {"spectrum": "magnitude", "energy": "c0"}
    compare_with_hcopy(cli, audio, folder / "file8k.htk", settings, tmp_path / "out.mfc")


def test_the_thesis_front_end_is_the_library_with_the_papers_settings():
    samples = 20000 * burst(rate=8000)
    expected = library.mfcc(
        samples - samples.mean(),
        8000,
        nfft=256,
        lowfreq=120,
        highfreq=3400,
        preemph=0.95,
        winfunc=np.hamming,
    )[:98]
    expected = np.roll(expected, -1, axis=1)
    deltas = library.delta(expected, 2)
    ours = add_deltas(static_cepstra(samples, preset_settings("thesis").features))
    np.testing.assert_allclose(
        ours, np.hstack([expected, deltas, library.delta(deltas, 2)]), atol=1e-4
    )


@given(st.lists(st.integers(0, 9000), max_size=12), st.integers(400, 9000), st.booleans())
def test_streaming_gives_the_same_bits_however_the_audio_is_cut(cuts, length, lda):
    samples, streamed = SPEECH[12000 : 12000 + length].astype(np.float32), []
    plain = DEFAULT.changed({"level": False, "dither_db": None, "normalize": "none"})
    projection = np.random.default_rng(0).normal(size=(20, 9 * 13)) if lda else None
    front_end = MfccFrontEnd(plain, projection=projection)
    stream = front_end.stream()
    for end, final in [*((cut, False) for cut in sorted(cuts)), (length, True)]:
        if new := stream.advance(samples[:end], final=final):
            streamed = [new.features] if new.restart else [*streamed, new.features]
    whole = front_end.features([front_end.analyse(samples)], [None])(0)
    assert whole.shape[1] == front_end.dimensions
    np.testing.assert_array_equal(np.concatenate(streamed), whole)


def features_of(samples, settings=DEFAULT):
    front_end = MfccFrontEnd(settings)
    return front_end.features([front_end.analyse(samples.astype(np.float32))], [None])(0)


@pytest.mark.parametrize("preset", ["standard", "thesis"])
@pytest.mark.parametrize(
    "samples", [0 * SPEECH, 0 * SPEECH + 900, np.sign(SPEECH) * 32767, SPEECH / 1e4]
)
def test_silence_offset_clipping_and_faint_sound_give_finite_features(samples, preset):
    features = features_of(samples, preset_settings(preset).features)
    assert features.shape[1] == 39 and np.isfinite(features).all()


def test_volume_and_offset_make_no_difference():
    np.testing.assert_allclose(features_of(SPEECH / 8 + 300), features_of(SPEECH), atol=0.05)


def test_only_one_speakers_utterances_share_a_mean():
    one, two = (frame_sum(analyse(x, DEFAULT), DEFAULT) for x in (SPEECH, np.cumsum(SPEECH) / 30))
    means = cepstral_means([one, two, one, two], ["a", "a", None, None], np.zeros(13), DEFAULT)
    alone = cepstral_means([one], ["a"], np.zeros(13), DEFAULT)[0]
    assert (means[0] == means[1]).all() and (means[2] == alone).all()
    assert not np.allclose(means[0], alone)


def test_the_endpointer_finds_a_sound_in_noise_and_nothing_in_noise_alone():
    noise = np.random.default_rng(0).normal(0, 100, len(SPEECH))
    marked = np.flatnonzero(find_speech(frame_levels(SPEECH + noise, DEFAULT)))
    assert 50 < marked[0] < 70 and 130 < marked[-1] < 150
    assert not find_speech(frame_levels(noise, DEFAULT)).any()
    trimmed = analyse(SPEECH + noise.astype(np.float32), DEFAULT.changed({"trim": True}))
    assert trimmed.first_frame == marked[0] - 25 and len(trimmed.statics) < 150


def test_the_command_writes_numpy_text_and_htk(cli, tmp_path):
    audio = write_audio(tmp_path / "a.wav")
    for name in ("a.npy", "a.txt", "a.mfc"):
        assert cli("features", audio, tmp_path / name, "--normalize").status == 0
    features = np.load(tmp_path / "a.npy")
    assert features.shape == (98, 39) and np.abs(features[:, :13].mean(axis=0)).max() < 1e-4
    np.testing.assert_allclose(np.loadtxt(tmp_path / "a.txt"), features, atol=1e-5)
    assert struct.unpack(">iih", (tmp_path / "a.mfc").read_bytes()[:10]) == (98, 100000, 156)
    assert "is the input" in cli("features", audio, audio).err
    assert "named like a recording" in cli("features", audio, tmp_path / "b.wav").err


def test_the_command_replaces_only_features(cli, tmp_path):
    audio = write_audio(tmp_path / "a.wav")
    (tmp_path / "a.txt").write_text("the transcript")
    assert "holds no features" in cli("features", audio, tmp_path / "a.txt").err
    for name in ("b.txt", "b.npy", "b.mfc") * 2:
        assert cli("features", audio, tmp_path / name).status == 0


def test_rumble_is_not_speech():
    rumble = lfilter([1], [1, -0.998], np.random.default_rng(0).normal(0, 50, 80000))
    assert not analyse(rumble.astype(np.float32), DEFAULT).speech.any()
