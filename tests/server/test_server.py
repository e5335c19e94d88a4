import io
import json
import socket
import time
from contextlib import ExitStack
from dataclasses import replace

import httpx
import numpy as np
import openai
import pytest
import soundfile
import soxr
from openai.types.audio import TranscriptionVerbose
from starlette.datastructures import FormData, UploadFile
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import asr
from asr.corpus.layouts import read_corpus
from asr.decoding.steps import Steps
from asr.model.model import Model
from asr.server.access import Limits
from asr.server.state import ServerState
from asr.server.transcriptions import Job
from tests.support import number_ngram, pcm, said, write

FILES = "/v1/audio/transcriptions"


def open_socket(address, path="", **options):
    return connect(f"ws://{address}{path}", proxy=None, **options)


def request(address, path, method="GET", **options):
    return httpx.request(method, f"http://{address}{path}", trust_env=False, timeout=60, **options)


def upload(address, data, name="a.wav", headers=None, **fields):
    return request(
        address, FILES, "POST", files={"file": (name, data)}, data=fields, headers=headers
    )


def wav(samples, rate=16000):
    soundfile.write(file := io.BytesIO(), samples, rate, format="WAV")
    return file.getvalue()


def converse(address, audio, size=6400, **config):
    """As Vosk's own example clients do: one reply is awaited for each message of audio."""
    with open_socket(address) as client:
        if config:
            client.send(json.dumps({"config": config}))
        replies = []
        for message in [
            *(audio[at : at + size] for at in range(0, len(audio), size)),
            '{"eof" : 1}',
        ]:
            client.send(message)
            replies.append(client.recv(30))
        assert list(client) == [] and client.close_code == 1000
    return replies


def finals(replies):
    return [text for each in replies if (text := json.loads(each).get("text"))]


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


def test_stalled_and_vanished_clients_do_not_hold_up_another(serve, model, speech):
    address = serve(model)
    with ExitStack() as stack:
        for _ in range(6):
            deaf = stack.enter_context(open_socket(address, max_queue=1, close_timeout=0))
            for _ in range(20):
                deaf.send(pcm(speech[0][:16000]))
            slow = stack.enter_context(socket.create_connection(address.split(":")))
            slow.sendall(f"POST {FILES} HTTP/1.1\r\nHost: localhost\r\n".encode())
        deaf.socket.shutdown(socket.SHUT_RDWR)
        assert finals(converse(address, wav(speech[0]))) == speech[1]


def test_idle_clients_are_dropped(serve, model):
    address = serve(model, idle_seconds=0.6, silent_seconds=0.3)
    with open_socket(address) as client, pytest.raises(ConnectionClosed, match="Idle"):
        client.recv(30)
    head = f"POST {FILES} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n"
    form = "Content-Type: multipart/form-data; boundary=b\r\n\r\n"
    for sent, answer in (("", b""), (head, b""), (head + form, b"HTTP/1.1 408")):
        with socket.create_connection(address.split(":"), timeout=30) as client:
            client.sendall(sent.encode())
            assert client.recv(12) == answer


def test_the_limit_on_connections(serve, model):
    address = serve(model, connections=2)
    with open_socket(address), open_socket(address):
        assert request(address, "/").status_code == 503
        with open_socket(address) as third, pytest.raises(ConnectionClosed, match="limit of 2"):
            third.recv(30)


def test_files(serve, model, speech):
    address, data = serve(model), wav(said(speech[1][0]))
    assert upload(address, data, model="whisper-1").json() == {"text": "Bugün Ankara sisli."}
    assert upload(address, data, punctuation="false").json() == {"text": "Bugün Ankara sisli"}
    assert upload(address, data, response_format="text").text == "Bugün Ankara sisli.\n"
    assert upload(address, wav(speech[0]), response_format="srt").text.count("-->") == 3
    verbose = upload(address, wav(speech[0]), response_format="verbose_json").json()
    assert (len(verbose["segments"]), len(verbose["words"]), verbose["language"]) == (3, 11, "tr")
    assert verbose["duration"] == pytest.approx(len(speech[0]) / 16000, abs=0.001)


def test_an_upload_has_written_words(serve, model, tmp_path):
    address = serve(model, lm=number_ngram(tmp_path))
    answer = upload(address, wav(said("yarın yirmi altı")), response_format="verbose_json").json()
    assert [word["word"] for word in answer["words"]] == answer["text"].split()
    first, number = answer["words"]
    assert number["word"].rstrip(".") == "26" and 0 <= number["confidence"] <= 1
    (segment,) = answer["segments"]
    assert (segment["start"], segment["end"]) == (first["start"], number["end"])
    assert segment["text"] == answer["text"]


def test_a_long_upload_is_a_stream_and_is_given_up_with_its_client(serve, model, speech, tmp_path):
    address, long = serve(model), wav(np.tile(speech[0], 4))
    assert len(upload(address, long).json()["text"].splitlines()) == 12
    state = ServerState(model, pause=0.8, limits=Limits())
    state.prepare()
    job = Job(state, FormData(file=UploadFile(io.BytesIO(long))))
    job.unwanted.set()
    assert json.loads(job.run().body) == {"text": ""}


def test_bad_uploads(serve, model, speech):
    address = serve(model, upload_bytes=200000, upload_hours=2 / 3600)
    endless = (b"-" * 10000 for _ in range(21))
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    for answer, status, message in [
        (
            upload(address, b"words", "notes.wav"),
            400,
            "notes.wav is damaged or is not audio",
        ),
        (upload(address, b"", response_format="doc"), 400, "json, text"),
        (request(address, FILES, "POST", json={}), 400, "field 'file'"),
        (upload(address, wav(speech[0])), 413, "over the limit"),
        (request(address, FILES, "POST", content=endless, headers=form), 413, "over the limit"),
        (upload(address, wav(speech[0][:50000])), 413, "hours of audio"),
        (upload(serve(), wav(speech[0])), 400, "no model yet"),
        (request(address, "/static/..%2Fapp.py"), 404, "Not Found"),
    ]:
        assert answer.status_code == status and message in answer.json()["error"]["message"]


def test_errors_have_codes_beside_their_status(serve, model, speech):
    address = serve(model, upload_hours=2 / 3600)
    flac = io.BytesIO()
    soundfile.write(flac, speech[0][:24000], 16000, format="FLAC")
    for answer, status, code in [
        (upload(address, b"words", "busy is empty.wav"), 400, "damaged_audio"),
        (upload(address, flac.getvalue()[:200]), 400, "damaged_audio"),
        (upload(address, b""), 400, "empty_audio"),
        (upload(address, wav(np.zeros(0))), 400, "empty_audio"),
        (upload(address, wav(speech[0])), 413, "too_large"),
        (upload(serve(model, uploads=0), b""), 503, "busy"),
        (upload(serve(), b""), 400, "no_model"),
        (request(address, "/page/texts", "POST", content="…"), 400, "no_words"),
        (request(address, "/page/booth", "POST", json={"keep": "a"}), 400, "take_gone"),
        (request(address, "/static/absent.js"), 404, None),
    ]:
        error = answer.json()["error"]
        assert (answer.status_code, error["code"], error.get("error_code")) == (
            status,
            status,
            code,
        )


def test_an_answer_has_the_warnings_of_its_file_once(serve, model, speech):
    address = serve(model)
    whole = wav(speech[0])
    assert upload(address, whole[: len(whole) // 2], "a.wav").json()["warnings"] == [
        {"message": "a.wav is cut short: it has 50% of its samples.", "code": "cut_short"}
    ]
    assert "warnings" not in upload(address, whole).json()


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


def test_an_error_after_the_first_event_has_its_code(serve, model, speech):
    samples = np.append(np.tile(speech[0], 60), np.nan)
    soundfile.write(file := io.BytesIO(), samples, 16000, "FLOAT", format="WAV")
    answer = upload(serve(model), file.getvalue(), "bad.wav", stream="true")
    error = json.loads(answer.text.split("data: ")[-1])["error"]
    assert (answer.status_code, error["code"], error["param"]) == (200, 400, "file")
    assert error["message"].startswith("bad.wav has samples that are infinite")


def test_other_hosts_and_origins_are_refused(serve, model):
    address = serve(model, origins=["http://localhost:8080"])
    for headers, status in [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Origin": f"http://{address}"}, 200),
        ({"Origin": "http://localhost:8080"}, 200),
        ({"Host": "localhost.example"}, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "[oops"}, 400),
    ]:
        assert request(address, "/page/status", headers=headers).status_code == status, headers
    with pytest.raises(InvalidStatus, match="403"):
        open_socket(address, origin="http://elsewhere.example")


def test_the_token(serve, cli, model):
    address = serve(model, token="şifre-1234")
    assert request(address, "/").status_code == 200
    for path, status in (("", 401), ("?token=wrong", 401), ("?token=şifre-1234", 200)):
        assert request(address, f"/page/status{path}").status_code == status
    with pytest.raises(InvalidStatus, match="403"):
        open_socket(address)
    bearer = {"Authorization": "Bearer 12345678", "Host": "lab.example"}
    assert request(serve(token="12345678"), "/page/status", headers=bearer).status_code == 200
    assert "Add --token" in cli("serve", "--host", "0.0.0.0").err
    assert "another --port" in cli("serve", "--port", address.split(":")[1]).err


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


def test_a_stream_beyond_the_limit_is_refused_and_may_come_back(serve, model):
    address, silence = serve(model, streams=1), bytes(3200)
    with open_socket(address) as first, open_socket(address) as second:
        first.send(silence)
        assert "partial" in first.recv(30)
        second.send(silence)
        refusal = json.loads(second.recv(30))
        assert "1 live streams at most" in refusal["error"] and refusal["error_code"] == "busy"
        with pytest.raises(ConnectionClosed):
            second.recv(30)
        assert second.close_code == 1013
        first.send('{"eof" : 1}')
        assert len(list(first)) == 1
    assert finals(converse(address, pcm(said("pazar muş açık")), sample_rate=16000))


def test_a_silent_client_that_answers_pings_is_kept(serve, model):
    with open_socket(serve(model, idle_seconds=1)) as client:
        time.sleep(2.2)
        client.send(bytes(3200))
        assert "partial" in client.recv(30)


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


def test_openais_own_client(serve, model, speech):
    http = openai.DefaultHttpxClient(trust_env=False)
    client = openai.OpenAI(base_url=f"http://{serve(model)}/v1", api_key="none", http_client=http)
    create, short, long = (
        client.audio.transcriptions.create,
        wav(speech[0]),
        wav(np.tile(speech[0], 4)),
    )
    verbose = create(model="any", file=("a.wav", short), response_format="verbose_json")
    verbose = TranscriptionVerbose.model_validate(verbose.to_dict(), strict=True)
    assert len(verbose.segments) == 3 and all(-1 < x.avg_logprob <= 0 for x in verbose.segments)
    for data in (short, long):
        *deltas, done = create(model="any", file=("a.wav", data), stream=True)
        assert "".join(each.delta for each in deltas) == done.text
        assert done.text == create(model="any", file=("a.wav", data)).text != ""
    assert len(deltas) > 2 and done.type == "transcript.text.done"
    with pytest.raises(openai.BadRequestError, match="not audio"):
        create(model="any", file=("a.wav", b"words"), stream=True)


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
