"""The encoder's front end: against transformers, and with a toy encoder for everything else."""

import errno
import logging
import shutil
from types import SimpleNamespace

import huggingface_hub
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.errors import AsrError
from asr.features.encoder import store
from asr.features.encoder.checkpoint import HubUnreachable, find_checkpoint
from asr.features.encoder.encoder import WINDOW, Context, encoder_frames
from asr.features.encoder.front_end import EncoderFrontEnd
from asr.features.encoder.log_mel import BANDS, FRAMING, SILENCE, analyse, log_mel
from asr.features.encoder.projection import project
from asr.features.encoder.silence import frames_to_encode
from asr.features.encoder.store import load_encoder, specify_encoder
from asr.features.encoder.windows import encode_together, pack_windows
from tests.features.whisper_reference import EVERY, LAYERS, REFERENCE, signal
from tests.support import said, write, write_toy_encoder

pytestmark = pytest.mark.usefixtures("own_cache")


def whispers_input():
    """Whisper centres its frames, and cuts off what is 80 dB below the highest value."""
    mel = log_mel(32768 * np.pad(signal(), 200, "reflect"))[:-1]
    return (np.maximum(mel, mel.max() - 8) + 4) / 4


def test_the_log_mel_spectrogram_is_that_of_transformers():
    assert np.allclose(whispers_input()[::EVERY], np.load(REFERENCE)["mel"], atol=2e-3)


def test_the_encoders_output_is_that_of_transformers(hub):
    hub("openai/whisper-tiny")
    encoder = load_encoder(specify_encoder("openai/whisper-tiny", LAYERS))
    theirs = np.load(REFERENCE)["hidden"].astype(float)
    theirs = (theirs - theirs.mean(axis=2, keepdims=True)) / theirs.std(axis=2, keepdims=True)
    ours = encoder.encode_window(whispers_input())[::EVERY].reshape(theirs.shape)
    correlations = (ours * theirs).mean(axis=2)
    assert correlations.mean() > 0.995 and correlations.min() > 0.97


def nothing(encoder):
    return Context(encoder.padding[:, :0], np.empty(0))


def test_a_few_weighted_rows_of_padding_serve_as_all_of_it(hub):
    hub("openai/whisper-tiny")
    encoder, mel = load_encoder(specify_encoder("openai/whisper-tiny")), whispers_input()[:400]
    silence = np.full((2 * WINDOW, BANDS), SILENCE)
    rows = np.array(encoder.encode(silence, nothing(encoder), keep=True).keys_and_values)[:, 300::2]
    whole = encoder.encode(mel, Context(rows, np.ones(600))).hidden
    unweighted = encoder.encode(mel, Context(encoder.padding, np.ones(24))).hidden
    error = np.square(encoder.encode_window(mel) - whole).mean()
    assert error < 0.01 and 5 * error < np.square(unweighted - whole).mean()


@pytest.fixture
def front_end(toy_encoder):
    projection = np.random.default_rng(0).normal(size=(6, 257))
    return EncoderFrontEnd(specify_encoder(str(toy_encoder)), projection)


def test_cached_keys_and_values_stand_in_for_their_frames(front_end):
    """In the first layer they do so exactly, because they depend on no other frames."""
    encoder, mel = front_end.encoder, whispers_input()[:400]
    whole = encoder.encode(mel, nothing(encoder), keep=True)
    context = Context(np.array(whole.keys_and_values)[:, :100], np.ones(100))
    rest = encoder.encode(mel[196:], context, chosen=np.arange(2, 102), position=98)
    assert np.abs(rest.hidden[:, :128] - whole.hidden[100:, :128]).max() < 0.05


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


def test_a_speakers_recordings_hear_each_other_and_strangers_do_not(front_end):
    analyses = [front_end.analyse(32768 * said(x)) for x in ("kar", "yağmur", "sis")]
    analyses.append(front_end.analyse(np.zeros(8000)))
    alone = front_end.features(analyses[:1], [None])(0)
    assert alone.shape == (len(analyses[0].statics), 6)
    assert np.array_equal(front_end.features(analyses, ["a", "b", None, "a"])(0), alone)
    together = front_end.features(analyses, ["a", "a", None, None], jobs=2)
    assert not np.allclose(together(0), alone, atol=1e-3) and not together(3).any()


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


def loaded_anew(spec):
    store._load.cache_clear()
    return load_encoder(spec).encode_window(whispers_input()[:100])


def test_the_cache_works_without_the_weights_and_mends_itself(own_cache, tmp_path, caplog):
    folder = write_toy_encoder(tmp_path / "toy")
    spec = specify_encoder(str(folder))
    first = loaded_anew(spec)
    (cached,) = own_cache.iterdir()
    whole = cached.read_bytes()
    cached.write_bytes(whole[:5000] + b"damage" + whole[5006:])
    assert np.array_equal(loaded_anew(spec), first) and cached.read_bytes() == whole
    assert "is damaged" in caplog.text
    shutil.rmtree(folder)
    assert np.array_equal(loaded_anew(spec), first)
    cached.unlink()
    with pytest.raises(AsrError, match="If its folder has moved, name it in ASR_ENCODER"):
        loaded_anew(spec)


def test_another_encoder_is_refused(toy_encoder, tmp_path, monkeypatch):
    spec = specify_encoder(str(toy_encoder))
    monkeypatch.setenv("ASR_ENCODER", str(write_toy_encoder(tmp_path / "other", seed=1)))
    with pytest.raises(AsrError, match="not the encoder that this model was trained with"):
        loaded_anew(spec)
    monkeypatch.setenv("ASR_ENCODER", str(shutil.copytree(toy_encoder, tmp_path / "moved")))
    assert loaded_anew(spec).shape == (50, 256)


def test_a_cache_that_cannot_be_written_only_costs_time(toy_encoder, own_cache, caplog):
    write(own_cache, "a file where the folder should be")
    assert loaded_anew(specify_encoder(str(toy_encoder))).shape == (50, 256)
    assert "not cached" in caplog.text and "ASR_CACHE" in caplog.text


def test_what_is_no_encoder(toy_encoder, tmp_path):
    write(tmp_path / "cut/model.safetensors", "not tensors")
    for name, layers, message in [
        ("whisper-small", (), "nor one of openai/whisper-tiny"),
        (tmp_path / "cut", (), "Delete it, and download it again"),
        (toy_encoder, (3,), "has 2 layers"),
    ]:
        with pytest.raises(AsrError, match=message):
            specify_encoder(str(name), layers)


@pytest.mark.parametrize(
    ("size", "failure", "kind", "message"),
    [
        (10**6, ConnectionError("no route"), HubUnreachable, r"no route\)\. Connect.*ASR_ENCODER"),
        (10**6, OSError(errno.ENOSPC, "No space left"), AsrError, "No space left. Free some"),
        (10**18, None, AsrError, "MB are free. Free some space, or set HF_HOME"),
    ],
)
def test_a_failed_download_names_its_remedy(monkeypatch, caplog, size, failure, kind, message):
    def download(*_):
        assert "openai/whisper-base, once: 1 MB" in caplog.text
        raise failure

    caplog.set_level(logging.INFO, "asr")
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_: None)
    monkeypatch.setattr(
        huggingface_hub, "get_hf_file_metadata", lambda _: SimpleNamespace(size=size)
    )
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    with pytest.raises(kind, match=message):
        find_checkpoint("openai/whisper-base")
