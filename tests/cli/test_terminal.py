"""`asr live` and `asr record`. A stand-in for sounddevice plays synthetic speech to them."""

import builtins
import io
import json
import re
import shlex
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import soxr

from asr.corpus.layouts import read_corpus
from asr.enrollment.domain import Domain
from asr.enrollment.prompts import PromptChooser
from asr.enrollment.session import RecordingSession
from tests.support import TINY_GRAMMAR, pcm, said, write, write_audio

DEVICES = [
    {"name": "Speakers", "max_input_channels": 0, "default_samplerate": 48000.0},
    {"name": "USB headset", "max_input_channels": 1, "default_samplerate": 22050.0},
    {"name": "USB camera", "max_input_channels": 2, "default_samplerate": 44100.0},
]


class PortAudioError(Exception):
    pass


@pytest.fixture
def microphone(monkeypatch):
    """Set its `sound` to a function that gives the samples, at 16 kHz, for each opening."""

    @contextmanager
    def input_stream(*, device, samplerate, channels, dtype, blocksize, callback):
        assert samplerate == DEVICES[device]["default_samplerate"]
        samples = soxr.resample(library.sound(), 16000, samplerate).astype(dtype)
        for at in range(0, len(samples), blocksize):
            block = np.tile(samples[at : at + blocksize, None].clip(-1, 1), channels)
            callback(block, len(block), None, SimpleNamespace(input_overflow=False))
        yield

    library = SimpleNamespace(
        query_devices=lambda: DEVICES,
        default=SimpleNamespace(device=(2, 0)),
        InputStream=input_stream,
        PortAudioError=PortAudioError,
    )
    monkeypatch.setitem(sys.modules, "sounddevice", library)
    monkeypatch.setattr("asr.audio.microphone._MUTE_SECONDS", 0.01)
    return library


def finals(out):
    return [event["text"] for event in map(json.loads, out.splitlines()) if "text" in event]


def test_a_file_gives_partials_then_written_text(cli, model, speech, tmp_path):
    path = write_audio(tmp_path / "a.flac", speech[0])
    done = cli("live", model, "--input", path)
    assert done.out.startswith("Bugün Ankara sisli.\nYarın İzmir karlı ve soğuk.\nPazar Muş açık")
    assert "only synthetic speech" in done.err and "asr record" in done.err
    out = cli("live", model, "--input", path, "--format", "json").out
    assert finals(out) == speech[1] and "partial" in json.loads(out.splitlines()[0])


@pytest.mark.parametrize("subtype", ["raw", "PCM_U8", "PCM_16", "PCM_24", "FLOAT", "ULAW", "pipe"])
def test_wav_and_raw_pcm_on_standard_input(cli, model, speech, monkeypatch, subtype):
    samples, file = soxr.resample(speech[0], 16000, 22050), io.BytesIO()
    if subtype == "raw":
        file.write(pcm(samples))
    else:
        kind = "WAVEX" if subtype == "PCM_24" else "WAV"
        stereo = np.stack([samples, samples], axis=1) * 1.9
        soundfile.write(file, stereo, 22050, subtype.replace("pipe", "PCM_16"), format=kind)
    data = file.getvalue()
    if subtype == "pipe":
        data = data[:40] + bytes(4) + data[44:]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    done = cli("live", model, "--input", "-", "--format", "json", "--rate", 22050)
    assert finals(done.out) == speech[1]


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"", "is empty"), (b"fLaC" * 9, "must be WAV or raw"), (b"RIFF....WAVEfmt ", "damaged")],
)
def test_other_input_is_refused(cli, model, monkeypatch, data, message):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert message in cli("live", model, "--input", "-").err


def test_ctrl_c_keeps_the_last_utterance(model):
    command = [sys.executable, "-m", "asr", "live", model, "--input", "-", "--format", "json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(pcm(said("yarın muş sisli", after=0.4)))
        process.stdin.flush()
        assert any(b"sisli" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0 and finals(process.stdout.read()) == ["yarın muş sisli"]


def test_the_microphone_is_heard_until_it_is_pulled_out(cli, model, microphone, monkeypatch):
    microphone.sound = lambda: said("pazar izmir açık", after=0.2)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    done = cli("live", model, "--device", "headset")
    assert done.out == "Pazar İzmir açık\n" and "'USB headset' has stopped" in done.err
    assert "Ready." in done.err and re.search("█+·*  hearing pazar izmir", done.err)


def test_devices_are_listed_and_their_faults_have_a_remedy(cli, model, microphone, monkeypatch):
    listed = cli("live", "--list-devices").out
    assert listed == "  1 USB headset (22050 Hz)\n  2 USB camera (44100 Hz, default)\n"
    assert "Several microphones" in cli("live", model, "--device", "usb").err
    assert "--list-devices" in cli("live", model, "--device", "0").err

    def refuse(error):
        raise error

    microphone.sound = lambda: refuse(PortAudioError("busy"))
    assert "cannot be opened (busy)" in cli("live", model).err
    microphone.query_devices = list
    assert "Plug one in" in cli("record", "data").err
    real = builtins.__import__
    monkeypatch.setattr(
        builtins,
        "__import__",
        lambda name, *rest: refuse(OSError()) if name == "sounddevice" else real(name, *rest),
    )
    assert "libportaudio2" in cli("live", model).err


@pytest.fixture
def record(cli, microphone, monkeypatch, own_cache, tmp_path):
    """Run `asr record` with these keys. The reader's takes are changed by `faults` in turn."""
    grammar, shown = write(tmp_path / "tiny.jsgf", TINY_GRAMMAR), []
    spoken = RecordingSession.spoken
    monkeypatch.setattr(
        RecordingSession, "spoken", lambda self, text: shown.append(text) or spoken(self, text)
    )

    def run(keys, *faults):
        waiting = list(faults)
        microphone.sound = lambda: (waiting.pop(0) if waiting else said)(shown[-1])
        monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{k.strip('.')}\n" for k in keys)))
        shown.clear()
        return cli("record", tmp_path / "data", "--prompts", grammar), list(shown)

    return run


def test_recording_resumes_and_makes_a_corpus_that_trains(record, cli, speech, tmp_path):
    _, first = record("..s..q")
    done, second = record("." * 21)
    assert second[0] == first[-1] and not set(first[:-1]) & set(second)
    utterances = read_corpus(tmp_path / "data").utterances
    assert [each.text for each in utterances] == first[:2] + first[3:5] + second[:-1]
    assert "Warning" not in done.err and "25 recordings of me" in done.err
    train = [part.replace("my.model", str(tmp_path / "my")) for part in shlex.split(done.out)]
    assert cli(*train[1:]).status == 0
    path = write_audio(tmp_path / "a.wav", speech[0])
    assert finals(cli("live", tmp_path / "my", "--input", path, "--format=json").out) == speech[1]

    done, _ = record("..", lambda text: said("yağmurlu pazar açık Iğdır"))
    assert "does not sound like the sentence" in done.err


def test_faults_are_warned_of_and_can_be_redone_kept_or_skipped(record, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.02, 200000)
    done, shown = record(
        "....k.s.r.q",
        lambda text: noise / 20,
        lambda text: said("muş"[:2]),
        lambda text: (clean := said(text)) + noise[: len(clean)],
        lambda text: said(text) * 9,
        lambda text: said(f"{text} " * 5),
    )
    warned = re.findall(r"Warning: (.*?)\.", done.err)
    for warning, part in zip(
        warned, ["No speech", "short", "noise", "clipped", "long"], strict=True
    ):
        assert part in warning
    assert [each.text for each in read_corpus(tmp_path / "data").utterances] == shown[:3:2]
    assert shown[4] == shown[2]


def test_chosen_prompts_cover_more_triphones_than_the_same_length_at_random():
    domain = Domain()
    chosen, plain = (PromptChooser(domain.prompts, domain.lexicon) for _ in range(2))
    letters = 0
    for _ in range(40):
        text = next(iter(chosen.ranked()))
        chosen.count(domain.prompts[text])
        letters += len("".join(domain.prompts[text]))
    for words in domain.prompts.values():
        plain.count(words)
        if (letters := letters - len("".join(words))) < 0:
            break
    assert 100 - chosen.coverage < 0.7 * (100 - plain.coverage)


def test_recording_mistakes(cli, microphone, corpus, tmp_path):
    for arguments, message in [
        ((corpus,), "not a plain folder"),
        ((tmp_path, "--speaker", "../x"), "cannot name"),
        ((tmp_path, "--prompts", write(tmp_path / "p", "привет\n")), "no reading for 'привет'"),
    ]:
        assert message in cli("record", *arguments).err
