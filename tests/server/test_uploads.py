"""Files that are sent to OpenAI's route."""

import io
import json

import numpy as np
import openai
import pytest
import soundfile
from openai.types.audio import TranscriptionVerbose
from starlette.datastructures import FormData, UploadFile

import asr
from asr.audio.reader import Sound
from asr.server.access import Limits
from asr.server.state import ServerState
from asr.server.transcriptions import Job
from tests.server.clients import FILES, request, upload, wav
from tests.support import number_ngram, said, write

HCOPY = """
SOURCEFORMAT = WAV
TARGETKIND = MFCC_0_D_A_Z
TARGETRATE = 100000
WINDOWSIZE = 250000
"""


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


def test_an_error_after_the_first_event_has_its_code(serve, model, speech):
    samples = np.append(np.tile(speech[0], 60), np.nan)
    soundfile.write(file := io.BytesIO(), samples, 16000, "FLOAT", format="WAV")
    answer = upload(serve(model), file.getvalue(), "bad.wav", stream="true")
    error = json.loads(answer.text.split("data: ")[-1])["error"]
    assert (answer.status_code, error["code"], error["param"]) == (200, 400, "file")
    assert error["message"].startswith("bad.wav has samples that are infinite")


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


def test_a_short_upload_is_decoded_once_and_gets_the_words_of_its_file(serve, model, monkeypatch):
    address = serve(model)
    data = wav(said("pazar muş açık", rate=44100), 44100)
    expected = asr.Recognizer.load(model).transcribe(data).written_words
    blocks = Sound.blocks
    readings = []
    monkeypatch.setattr(Sound, "blocks", lambda *given: readings.append(given) or blocks(*given))
    words = upload(address, data, response_format="verbose_json").json()["words"]
    assert [(x["start"], x["end"]) for x in words] == [(x.start, x.end) for x in expected] != []
    assert len(readings) == 1
    assert upload(address, wav(np.zeros(1), 96000)).json() == {"text": ""}


@pytest.mark.parametrize("repeats", [1, 12])
def test_the_warning_of_a_narrow_band_names_the_upload(serve, model, repeats):
    data = wav(np.tile(said("pazar muş açık", rate=8000), repeats), 8000)
    (warning,) = upload(serve(model), data, "call.wav").json()["warnings"]
    assert warning["code"] == "narrow_band" and "in call.wav (8000 Hz)" in warning["message"]


def test_an_upload_may_hold_htk_features(cli, serve, corpus, tmp_path):
    config = write(tmp_path / "config", HCOPY)
    model = tmp_path / "model"
    assert cli("train", corpus, model, "--htk-config", config).status == 0
    (tmp_path / "a.wav").write_bytes(wav(said("pazar muş açık")))
    cli("features", tmp_path / "a.wav", tmp_path / "a.mfc", "--htk-config", config)
    data = (tmp_path / "a.mfc").read_bytes()
    address = serve(model)
    assert upload(address, data, "a.mfc").json()["text"] == "Pazar Muş açık."
    damaged = upload(address, data[:12] + b"\xff" * (len(data) - 12), "a.mfc").json()["error"]
    assert damaged["message"].startswith("a.mfc is not a sound HTK feature file")
    assert upload(serve(model, upload_hours=1 / 3600), data, "a.mfc").status_code == 413
