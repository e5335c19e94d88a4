"""The routes that only the page uses: recording, training and own words."""

import json

from asr.corpus.layouts import read_corpus
from asr.features.encoder.stream import measure_live_load
from tests.server.clients import open_socket, request, upload, wav
from tests.support import pcm, said


def read_aloud(address, prompt, samples, *, stop=False, **more):
    with open_socket(address, "/page/take") as client:
        client.send(json.dumps({"prompt": prompt, "sample_rate": 16000, **more}))
        client.send(pcm(samples))
        if stop:
            client.send('{"eof" : 1}')
        return json.loads(client.recv(60))


def test_a_take_is_on_disk_when_it_is_acknowledged(serve, own_cache, tmp_path):
    address, folder = serve(), tmp_path / "voice"
    first = request(address, "/page/booth").json()["next"]["text"]
    booth = read_aloud(address, first, said(first))["booth"]
    assert [each.text for each in read_corpus(folder).utterances] == [first]
    second = booth["next"]["text"]
    assert read_aloud(address, second, (said(second) * 9).clip(-1, 1))["problems"] == ["clipping"]
    assert read_aloud(address, second, said(second, after=0), stop=True)["problems"] == ["stopped"]
    hasty = said(second, before=0.1)
    assert read_aloud(address, second, hasty, follows=True)["problems"] == ["early"]
    assert len(read_corpus(folder).utterances) == 1
    assert request(address, "/page/booth", "POST", json={"keep": second}).json()["recordings"] == 2
    assert "not one of the prompts" in read_aloud(address, "../x", said(first))["error"]
    for path in folder.glob("me/0002.*"):
        path.unlink()
    assert request(address, "/page/booth").json()["next"]["text"] == second

    (folder / "me").rename(folder / "moved")
    (folder / "me").touch()
    assert "cannot be written" in read_aloud(address, first, said(first))["error"]


def test_training_on_too_little_says_so(serve):
    address = serve()
    status = request(address, "/page/status", "POST").json()
    while status["training"]["state"] == "running":
        status = request(address, "/page/status").json()
    assert "needs 10 recordings" in status["training"]["message"] and status["model"] is None
    assert status["training"]["fields"] == {"least": 10}


def test_own_words_are_kept_limited_and_can_be_removed(serve, model):
    address, audio = serve(model), wav(said("yarın kars sisli"))
    assert request(address, "/page/texts", "POST", content="Kars").json()["texts"] == ["Kars"]
    for text, complaint in ("a" * 20001, "limit of 20000"), ("…", "no words"), (b"\xff", "UTF-8"):
        assert complaint in request(address, "/page/texts", "POST", content=text).text
    again = serve(model)
    assert upload(again, audio).json()["text"] == "Yarın Kars sisli."
    assert request(again, "/page/texts/0/remove", "POST").json()["texts"] == []
    assert "Kars" not in upload(again, audio).json()["text"]
    assert request(again, "/page/models/own", "POST").status_code == 400


def test_own_words_do_not_time_the_encoder_again(serve, toy_hybrid, own_cache):
    measure_live_load.cache_clear()
    address = serve(toy_hybrid)
    assert request(address, "/page/texts", "POST", content="Kars").json()["texts"] == ["Kars"]
    calls = measure_live_load.cache_info()
    assert (calls.misses, calls.hits) == (1, 1)
