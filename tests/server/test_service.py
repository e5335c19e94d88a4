"""The server as an operator meets it: health, metrics, the log, signals and limits."""

import io
import json
import logging
import os
import re
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager

import av
import httpx
import numpy as np
import openai
import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.exceptions import ConnectionClosed, InvalidStatus

from asr import AsrError
from asr.server.access import Limits
from asr.server.admission import Admission
from asr.server.app import make_server
from asr.server.running import listen
from asr.server.state import ServerState
from tests.server.clients import converse, finals, open_socket, request, upload, wav
from tests.support import pcm, said

TOKEN = "a-long-secret"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
SENTENCE = "yarın izmir karlı ve soğuk"


@contextmanager
def process(model, folder, **options):
    """`asr serve --api-only` in a process of its own, and its address."""
    command = [sys.executable, "-m", "asr", "serve", model, "--api-only", "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True, **options) as run:
        try:
            yield run, next(x[1] for line in run.stderr if (x := re.search(r"//(\S+)/", line)))
        finally:
            run.kill()


def opus(seconds, container="ogg"):
    """Silence, as packets of one byte and 120 ms."""
    with av.open(file := io.BytesIO(), "w", container) as output:
        stream = output.add_stream("libopus", 48000, layout="mono")
        for start in range(0, 48000 * seconds, 5760):
            packet = av.Packet(b"\x19")
            packet.stream, packet.pts, packet.dts, packet.duration = stream, start, start, 5760
            output.mux(packet)
    return file.getvalue()


def test_health_turns_good_with_the_model_and_other_requests_wait_for_it(model):
    state = ServerState(model, pause=0.8, limits=Limits())
    server = make_server(state, token=TOKEN, origins=())
    listener = listen("127.0.0.1", 0, TOKEN)
    address = f"127.0.0.1:{listener.getsockname()[1]}"
    (thread := threading.Thread(target=server.run, args=([listener],))).start()
    try:
        early = request(address, "/health", headers={"Host": "pod.example"})
        assert (early.status_code, early.json()) == (503, {"status": "starting"})
        threading.Timer(0.3, state.prepare).start()
        assert upload(address, wav(said(SENTENCE)), headers=BEARER).status_code == 200
        assert request(address, "/health").json() == {"status": "ok"}
    finally:
        server.should_exit = True
        thread.join()


def test_a_server_with_no_model_is_not_healthy(serve):
    assert request(serve(), "/health").json() == {"status": "no model"}


def test_metrics_and_the_log_count_each_visit_and_tell_no_secret(serve, model, caplog):
    caplog.set_level(logging.INFO, "asr")
    address, samples = serve(model, token=TOKEN), said(SENTENCE)
    assert upload(address, wav(samples), headers=BEARER).status_code == 200
    assert finals(converse(f"{address}/{TOKEN}?token={TOKEN}", pcm(samples), sample_rate=16000))
    assert request(address, "/metrics").status_code == 401
    assert request(address, f"/{TOKEN}?token={TOKEN}").status_code == 404
    with pytest.raises(InvalidStatus):
        open_socket(address)
    text = request(address, "/metrics", headers=BEARER).text
    serve.stop()
    values = {
        (x.name, *(x.labels[key] for key in sorted(x.labels))): x.value
        for family in text_string_to_metric_families(text)
        for x in family.samples
    }
    assert values["asr_requests_total", "/v1/audio/transcriptions", "200"] == 1
    assert values["asr_request_seconds_count", "/v1/audio/transcriptions"] == 1
    assert values["asr_streams_total", "/{path}", "1000"] == 1
    assert values["asr_reply_seconds_count", "final"] == 1
    assert values["asr_refusals_total", "token"] == 2
    assert values[("asr_open_streams",)] == 0
    for kind in ("file", "stream"):
        assert values["asr_audio_seconds_total", kind] == pytest.approx(len(samples) / 16000)
    lines = [x.getMessage() for x in caplog.records if " 127.0.0.1 " in x.getMessage()]
    assert [" ".join(line.split()[2:5]) for line in lines] == [
        "POST /v1/audio/transcriptions 200",
        "STREAM /{path} 1000",
        "GET /metrics 401",
        "GET other 404",
        "STREAM /{path} 403",
        "GET /metrics 200",
    ]
    assert not re.search(f"{TOKEN}|karlı", "".join(lines) + text)
    assert not [x for x in caplog.records if x.levelno >= logging.ERROR]


def test_api_only_has_no_page_and_sigterm_lets_sentences_end(model, tmp_path):
    audio = pcm(said(SENTENCE, after=1.5))
    with process(model, tmp_path) as (server, address):
        for path in ("/", "/static/main.js", "/page/status", "/page/booth"):
            assert request(address, path).status_code == 404
        with open_socket(address) as talker, open_socket(address) as stalled:
            for client in (talker, stalled):
                client.send('{"config": {"sample_rate": 16000}}')
                client.send(audio[:48000])
                assert "yarın" in client.recv(30)
            server.send_signal(signal.SIGTERM)
            while request(address, "/health").status_code == 200:
                time.sleep(0.02)
            assert upload(address, wav(said(SENTENCE))).status_code == 503
            talker.send(audio[48000:])
            assert json.loads(talker.recv(30))["text"] == SENTENCE
            assert json.loads(stalled.recv(30))["text"].startswith("yarın")
            for client in (talker, stalled):
                with pytest.raises(ConnectionClosed):
                    client.recv(30)
                assert client.close_code == 1012
        assert server.wait(30) == 0
    assert not list(tmp_path.iterdir())


def test_sigterm_while_the_model_loads_is_no_failure(model, tmp_path):
    os.mkfifo(lm := tmp_path / "lm.arpa")
    command = [sys.executable, "-m", "asr", "serve", model, "--api-only", "--port=0", "--lm", lm]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server, lm.open("w"):
        server.terminate()  # while it waits for the n-gram
        assert server.wait(30) == 0
        assert "Traceback" not in server.stderr.read()


def test_limits_act_before_the_cost(model, tmp_path):
    """The server may write 2 MB to a file, and has 60 s of the processor."""

    def capped():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2 * 10**6,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    with process(model, tmp_path, preexec_fn=capped) as (server, address):
        hours = upload(address, opus(5 * 3600))
        assert hours.status_code == 413 and "4 hours" in hours.text
        assert upload(address, wav(np.zeros(2 * 10**6))).status_code == 507
        assert upload(address, opus(31)).json()["text"] == ""
        server.terminate()
        assert "Traceback" not in server.stderr.read()


def test_a_missing_temporary_folder_is_the_servers_fault(serve, model, monkeypatch):
    address = serve(model)
    monkeypatch.setattr(tempfile, "tempdir", "no such folder")
    for samples in (16000, 10**6):  # which stay in memory while they arrive, and which do not
        error = upload(address, wav(np.zeros(samples))).json()["error"]
        assert (error["code"], error["type"]) == (507, "server_error")
        assert error["error_code"] == "cannot_write"


def test_streams_are_taken_by_their_cost_and_not_while_others_lag(monkeypatch):
    monkeypatch.setattr("asr.server.admission.thread_count", lambda _: 4)
    admission = Admission(Limits())
    assert [admission.most_streams(load) for load in (0.0, 0.25, 9.0)] == [200, 12, 1]
    with admission.slot(2.0) as first, admission.slot(0.5):
        with pytest.raises(AsrError, match="2 live streams at most"), admission.slot(1.0):
            pass
        for _ in range(40):
            first.note_reply(audio_seconds=0.1, reply_seconds=0.2)
        with pytest.raises(AsrError, match="falling behind"), admission.slot(0.25):
            pass
        first.note_reply(audio_seconds=5.0, reply_seconds=1.0)
        with admission.slot(0.25):
            assert len(admission.slots) == 3


@pytest.mark.parametrize(("container", "name"), [("webm", "WebM"), ("ogg", "Ogg")])
def test_a_container_sent_to_a_stream_is_named(serve, model, container, name):
    with open_socket(serve(model)) as client:
        client.send(opus(1, container))
        assert f"The audio is {name}" in json.loads(client.recv(30))["error"]


def test_the_origin_null_is_told_what_allows_it(serve, model):
    address = serve(model)
    with pytest.raises(InvalidStatus) as refused:
        open_socket(address, origin="null")
    response = refused.value.response
    assert response.status_code == 403 and b"--allow-origin null" in response.body
    assert "--allow-origin null" in upload(address, b"", headers={"Origin": "null"}).text
    with open_socket(serve(model, origins=["null"]), origin="null") as client:
        client.send(bytes(3200))
        assert "partial" in client.recv(30)


def test_openais_client_gets_models_errors_subtitles_and_prompts(serve, model, monkeypatch):
    client = openai.OpenAI(
        base_url=f"http://{serve(model)}/v1", api_key="x", http_client=httpx.Client(trust_env=False)
    )

    def transcribe(text=SENTENCE, *, by=client, **fields):
        file = ("a.wav", wav(said(text)) if text else b"words")
        return by.audio.transcriptions.create(file=file, model="whisper-1", **fields)

    assert [each.id for each in client.models.list()] == [client.models.retrieve("model").id]
    for fields, param in ({"text": ""}, "file"), ({"response_format": "doc"}, "response_format"):
        with pytest.raises(openai.BadRequestError) as raised:
            transcribe(**fields)
        assert (raised.value.type, raised.value.param) == ("invalid_request_error", param)
        assert raised.value.body["code"] == 400
    vtt = transcribe(by=client.with_raw_response, response_format="vtt")
    assert vtt.headers["content-type"] == "text/vtt; charset=utf-8"
    for kind in ("srt", "vtt"):
        *deltas, done = transcribe(response_format=kind, stream=True)
        assert "".join(each.delta for each in deltas) == done.text != ""
        assert getattr(done, kind) == transcribe(response_format=kind)
    assert "Kars" in transcribe("yarın kars soğuk", prompt="Kars, Ağrı").text
    assert "Kars" not in transcribe("yarın kars soğuk").text
    assert transcribe(prompt="…").text == transcribe().text

    def refuse(*_):
        raise AsrError("No word can be pronounced.")

    monkeypatch.setattr("asr.enrollment.own_texts.with_texts", refuse)
    answer = transcribe(prompt="Van")
    assert answer.text == transcribe().text and "is ignored" in answer.warnings[0]["message"]
