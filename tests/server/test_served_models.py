"""Other n-grams and the second pass, for streams and uploads alike."""

import json
from dataclasses import replace

import numpy as np
import pytest

import asr
from asr.decoding.steps import Steps
from asr.model.model import Model
from tests.server.clients import converse, open_socket, request, upload, wav
from tests.support import pcm, said, write


@pytest.mark.parametrize("source", ["--lm", "the model file"])
def test_all_that_is_served_works_with_a_large_ngram(cli, serve, model, as_large, tmp_path, source):
    as_large()
    lm = tmp_path / "lm.arpa"
    cli("lm", "build", write(tmp_path / "text", "yarın rize sisli\npazar rize açık"), lm)
    cli("extend", model, tmp_path / "large", "--lm", lm, "--weight", 1)
    address = serve(model, lm=lm) if source == "--lm" else serve(tmp_path / "large")

    def heard(text, **config):
        replies = converse(address, pcm(said(text)), sample_rate=16000, **config)
        return next(x for x in map(json.loads, replies) if "partial" not in x)

    assert request(address, "/page/status").json()["model"]["words"] == 5
    assert upload(address, wav(said("yarın rize sisli"))).json()["text"] == "Yarın Rize sisli."
    first, untrained, _ = (word["conf"] for word in heard("pazar rize açık")["result"])
    assert 0 <= untrained < first <= 1
    best, *_ = heard("pazar rize açık", max_alternatives=3)["alternatives"]
    assert best["text"] == "pazar rize açık"
    assert heard("muş", phrase_list=["muş", "van"])["text"] == "muş"
    status = request(address, "/page/texts", "POST", content="Kars\nYarın Støre çok karlı.").json()
    assert status["model"]["leftOut"] == "støre"
    assert heard("yarın kars karlı", punctuation=False)["written"] == "Yarın Kars karlı"
    assert heard("yarın kars karlı nokta", commands=True)["written"] == "Yarın Kars karlı."
    assert request(address, "/page/texts/0/remove", "POST").json()["model"]["words"] == 5


def test_a_bad_ngram_stops_the_server_before_it_has_a_model(cli, tmp_path):
    text = write(tmp_path / "text", "kar var")
    done = cli("serve", "--lm", text, "--port", 0, "--data", tmp_path / "voice")
    assert done.status == 1 and "is not an ARPA language model" in done.err


@pytest.fixture
def second_passes(monkeypatch, own_cache):
    """Whether each utterance was to have a second pass. The toy encoder has no decoder to run."""
    asked = []

    def noting(second_pass):
        return lambda *_: asked.append(second_pass) or asr.Transcript("")

    def conclude_live(steps, *_):
        return noting(steps.options.second_pass)()

    monkeypatch.setattr(Steps, "with_options", lambda steps, new: replace(steps, options=new))
    monkeypatch.setattr(Steps, "in_one_pass", noting(False))
    monkeypatch.setattr(Steps, "in_two_passes", noting(True))
    monkeypatch.setattr(Steps, "conclude_live", conclude_live)
    return asked


@pytest.mark.parametrize("default", [False, True])
def test_a_client_chooses_the_second_pass_or_gets_the_models_default(
    serve, toy_hybrid, second_passes, tmp_path, default
):
    model = Model.load(toy_hybrid)
    replace(model, search=model.search.changed({"second_pass": default})).save(tmp_path / "model")
    address, audio = serve(tmp_path / "model"), wav(said("pazar muş açık"))
    second_passes.clear()
    for fields in ({}, {"second_pass": "true"}, {"second_pass": "false"}):
        converse(address, audio, 10**6, **fields)
        upload(address, audio, **fields)
    assert second_passes == [default, default, True, True, False, False]
    converse(address, audio, 10**6, second_pass=True, phrase_list=["pazar muş açık"])
    assert second_passes[-1] is False


def test_a_second_pass_that_there_is_not_is_refused(serve, model):
    address = serve(model)
    assert "needs a Turkish hybrid" in upload(address, wav(np.zeros(9)), second_pass="true").text
    with open_socket(address) as client:
        client.send('{"config": {"second_pass": true}}')
        client.send(bytes(2))
        assert "needs a Turkish hybrid" in json.loads(client.recv(30))["error"]
