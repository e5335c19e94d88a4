"""Whisper's encoder against transformers; its download and its cache, with a toy encoder."""

import errno
import logging
import shutil
from types import SimpleNamespace

import huggingface_hub
import numpy as np
import pytest

from asr.errors import AsrError
from asr.features.encoder.log_mel import log_mel
from asr.whisper import store
from asr.whisper.checkpoint import HubUnreachable, find_checkpoint
from asr.whisper.encoder import SILENCE, WINDOW, Context
from asr.whisper.graph import BANDS
from asr.whisper.store import load_encoder, specify_encoder
from tests.support import write, write_toy_encoder
from tests.whisper.whisper_reference import EVERY, LAYERS, REFERENCE, signal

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


def test_cached_keys_and_values_stand_in_for_their_frames(toy_encoder):
    """In the first layer they do so exactly, because they depend on no other frames."""
    encoder, mel = load_encoder(specify_encoder(str(toy_encoder))), whispers_input()[:400]
    whole = encoder.encode(mel, nothing(encoder), keep=True)
    context = Context(np.array(whole.keys_and_values)[:, :100], np.ones(100))
    rest = encoder.encode(mel[196:], context, chosen=np.arange(2, 102), position=98)
    assert np.abs(rest.hidden[:, :128] - whole.hidden[100:, :128]).max() < 0.05


def loaded_anew(spec):
    store._load_encoder.cache_clear()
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
    def download(*_, revision):
        assert "of openai/whisper-base, once: 1 MB" in caplog.text
        raise failure

    caplog.set_level(logging.INFO, "asr")
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_, revision: None)
    monkeypatch.setattr(
        huggingface_hub, "get_hf_file_metadata", lambda _: SimpleNamespace(size=size)
    )
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    with pytest.raises(kind, match=message):
        find_checkpoint("openai/whisper-base")
