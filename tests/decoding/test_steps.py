"""The steps that short and long files, arrays and streams share."""

from pathlib import Path

import numpy as np
import pytest

import asr
from asr.features.encoder.projection import project
from asr.model.model import Model
from asr.search import decoder
from asr.writing.dictation import Dictation
from tests.support import said, write, write_audio

WAYS = ["short file", "long file", "short array", "long array", "stream"]


@pytest.fixture(params=WAYS)
def hear(request, tmp_path):
    """Transcribes the samples of one utterance. A long recording has 30 s of quiet after them."""

    def transcribe(recognizer, samples):
        if request.param == "stream":
            stream = recognizer.stream()
            ended = [x for part in np.array_split(samples, 20) for x in stream.feed(part)]
            return next(iter(ended + stream.finish()), asr.Transcript(""))
        if "long" in request.param:
            samples = np.r_[samples, np.random.default_rng(0).normal(0, 0.001, 30 * 16000)]
        if "array" in request.param:
            return recognizer.transcribe(samples, sample_rate=16000)
        return recognizer.transcribe(write_audio(tmp_path / "a.wav", samples))

    return transcribe


@pytest.fixture
def hybrid(toy_hybrid, monkeypatch):
    monkeypatch.setenv("ASR_CACHE", str(toy_hybrid.parent))
    return Model.load(toy_hybrid)


@pytest.mark.parametrize("confidences", [False, True])
def test_a_search_with_no_complete_path_is_retried_with_a_wider_beam(
    model, hear, confidences, tmp_path, monkeypatch
):
    """The speaker leaves out the last word, so the path that ends the grammar is a poor one."""
    grammar = write(tmp_path / "a.jsgf", "public <all> = bugün ankara sisli ve soğuk;")
    settings = {"search.beam": 400, "search.min_tokens": 0}
    recognizer = asr.Recognizer.load(
        model, grammar=grammar, settings=settings, confidences=confidences
    )
    samples = said("bugün ankara sisli ve")
    assert hear(recognizer, samples).text == "bugün ankara sisli ve soğuk"
    monkeypatch.setattr(decoder, "_RETRY_WIDENING", 1)
    assert hear(recognizer, samples).text != "bugün ankara sisli ve soğuk"


def test_the_encoders_frames_are_those_that_the_features_were_made_from(hybrid):
    front_end = hybrid.front_end
    front_end.projection[:, : -front_end.encoder.width - 1] = 0  # so only the last layer counts
    last = front_end.projection[:, -front_end.encoder.width - 1 :]
    samples = (32768 * said("pazar muş açık")).astype(np.float32)
    features, encoded = front_end.encode_alone(front_end.analyse(samples))
    remade = project(encoded, last, len(features))
    np.testing.assert_allclose(remade[::2], features[::2], atol=1e-3)


def test_spoken_commands_are_carried_out_once(model, hear, monkeypatch):
    calls = []
    preview = Dictation.preview
    monkeypatch.setattr(Dictation, "preview", lambda *given: calls.append(1) or preview(*given))
    heard = hear(asr.Recognizer.load(model, commands=True), said("pazar muş açık nokta"))
    assert heard.written.startswith("Pazar Muş açık") and len(calls) == 1


@pytest.mark.parametrize("kind", ["triphone", "dtw-mfcc"])
def test_the_fault_of_one_file_keeps_its_code(kind, tmp_path):
    recognizer = asr.Recognizer.load(Path(__file__).parents[1] / f"stored/v1/{kind}.model")
    with pytest.raises(asr.AsrError) as raised:
        recognizer.transcribe(write(tmp_path / "a.wav", "not audio"))
    assert raised.value.code == "damaged_audio"


def test_a_corpus_that_holds_audio_is_not_transcribed_as_one_recording(recognizer, tmp_path):
    path = write_audio(tmp_path / "a.wav", said("pazar muş açık")).rename(tmp_path / "a.parquet")
    with pytest.raises(asr.AsrError, match="is a corpus"):
        recognizer.transcribe(path)
