"""Live audio, in Vosk's protocol."""

import json

import numpy as np
import pytest
import soxr
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests.server.clients import converse, finals, open_socket, wav
from tests.support import pcm, said


def test_vosks_protocol(serve, model, speech):
    address, (samples, sentences) = serve(model), speech
    replies = converse(address, pcm(samples), sample_rate=16000.0, model="ignored")
    assert (replies[0], replies[-1]) == ('{"partial" : ""}', '{"text" : ""}')
    assert '{"partial" : "yarın izmir"}' in replies and finals(replies) == sentences
    first = next(json.loads(each) for each in replies if "result" in each)
    assert [set(word) for word in first["result"]] == [{"conf", "start", "end", "word"}] * 3

    assert finals(converse(address, pcm(samples), 10**6, sample_rate=16000)) == [
        " ".join(sentences)
    ]
    assert finals(converse(address, wav(samples), 7001)) == sentences
    assert len(finals(converse(address, pcm(soxr.resample(samples, 16000, 8000))))) == 3
    assert "result" not in "".join(converse(address, wav(samples), words=False))
    best = json.loads(converse(address, wav(samples), 10**6, max_alternatives=3)[0])
    assert best["alternatives"][0]["text"] == " ".join(sentences)
    limited = converse(address, wav(samples), phrase_list=["bugün ankara", "sisli"])
    assert set(" ".join(finals(limited)).split()) == {"bugün", "ankara", "sisli"}


def test_reset_ends_an_utterance_and_the_stream_goes_on(serve, model):
    with open_socket(serve(model), "/any/path") as client:
        client.send('{"config": {"sample_rate": 16000}}')
        for text in ("bugün muş açık", "yarın izmir karlı"):
            client.send(pcm(said(text, after=0.1)))
            client.send('{"reset" : 1}')
            assert "partial" in client.recv(30) and finals([client.recv(30)]) == [text]


def test_a_clients_mistake_is_told_to_it_and_harms_no_other(serve, model, speech):
    address = serve(model, message_bytes=50000)
    for message, complaint in [
        ("hello", "JSON object"),
        ("[" * 9999, "JSON object"),
        ('{"what": 1}', "binary PCM"),
        ('{"config": {"sample_rate": 1}}', "rate of 1 Hz"),
        ('{"config": {"sample_rate": NaN}}', "must be a number"),
        ('{"config": {"phrase_list": 5}}', "list of strings"),
        ('{"config": {"phrase_list": ["привет"]}}', "None of the words"),
        (b"RIFF....WAVE", "damaged"),
    ]:
        with open_socket(address) as client:
            client.send(message)
            if "config" in str(message):
                client.send(b"\0\0")
            assert complaint in json.loads(client.recv(30))["error"]
    with open_socket(address) as client, pytest.raises(ConnectionClosed, match="1009"):
        client.send(bytes(50002))
        client.recv(30)
    assert finals(converse(address, wav(speech[0]))) == speech[1]


def test_the_page_is_told_how_an_utterance_fits_inside_a_sentence(serve, model):
    with connect(f"ws://{serve(model)}", proxy=None) as client:
        client.send(json.dumps({"config": {"sample_rate": 16000, "doubts": True}}))
        client.send(pcm(np.concatenate([said("pazar muş açık"), said("ankara sisli")])))
        client.send('{"eof": 1}')
        found = [x for reply in client for x in json.loads(reply).get("utterances", [])]
    assert [(x["written"].removesuffix(x["mark"]), x["inner"][0]) for x in found] == [
        ("Pazar Muş açık", "pazar"),
        ("Ankara sisli", "Ankara"),
    ]
    assert found[-1]["mark"] == "."


def test_vosks_numbers_may_be_strings(serve, model):
    config = {"sample_rate": "16000.0", "max_alternatives": "2", "words": "0"}
    replies = converse(serve(model), pcm(said("pazar muş açık")), **config)
    (best, *_), *_ = [json.loads(x)["alternatives"] for x in replies if "alternatives" in x]
    assert best["text"] == "pazar muş açık" and "result" not in best


def test_unk_in_a_phrase_list_stands_for_any_other_speech(serve, model):
    address, audio = serve(model), pcm(np.concatenate([said("ankara"), said("yağmurlu ve soğuk")]))
    heard = finals(converse(address, audio, sample_rate=16000, phrase_list=["ankara muş", "[unk]"]))
    assert heard == ["ankara", "[unk]"]
    assert "[unk]" not in str(
        converse(address, audio, sample_rate=16000, phrase_list=["ankara muş"])
    )
