"""The second pass: on real speech, and with a decoder that is sure of something false."""

from itertools import pairwise

import numpy as np
import pytest

import asr
from asr.audio.reader import read_audio
from asr.corpus.layouts import read_corpus
from asr.decoding.second_pass.revision import Reviser
from asr.recognizer import with_details
from asr.whisper.decoder import Decoder, TokenTree
from asr.whisper.vocabulary import END
from tests.support import said, write, write_audio
from tests.test_built_in import SOUNDS

FIRST, SECOND = "bugün okula gittim", "akşam eve geç döndüm"


@pytest.fixture(scope="module")
def tr(built_in):
    return asr.Recognizer.load("tr")


@pytest.fixture(scope="module")
def weather(built_in):
    return asr.Recognizer.load("tr-weather", second_pass=True, reject=True)


@pytest.fixture(scope="module")
def fleurs(shared):
    """Two sentences of the half on which the settings were chosen."""
    return read_corpus(shared / "corpora/fleurs-tr").utterances[10:13:2]


def hear(recognizer, samples):
    return recognizer.transcribe(samples, sample_rate=16000)


def wer(utterances, transcripts):
    texts = (" ".join(each.text for each in side) for side in (utterances, transcripts))
    return asr.score(*({"all": text} for text in texts)).wer


@pytest.fixture
def insists_on(monkeypatch):
    """Makes the decoder certain of a text, whatever it hears, and gives it its full weight."""

    def insist(text):
        def run(tree, new):
            script = (*tree._prompt, *tree.tokens(text), END)
            for prefix in new:
                tree._rows[prefix] = 0
                tree._next[prefix] = np.full(len(tree.texts), -30.0)
                tree._next[prefix][script[min(max(len(prefix), 4), len(script) - 1)]] = 0.0

        monkeypatch.setattr(TokenTree, "_run", run)
        monkeypatch.setattr(Reviser, "_decoder_weight", lambda *_: 1.0)

    return insist


def test_real_speech_has_far_fewer_errors_than_in_the_first_pass(tr, weather, fleurs):
    first_pass = with_details(tr, confidences=False, second_pass=False)
    both, first, off_subject = (
        wer(fleurs, [each.transcribe(x.audio.path) for x in fleurs])
        for each in (tr, first_pass, weather)
    )
    assert both <= 10 and both < first / 2 and off_subject <= 20


def test_a_stream_and_a_long_file_end_with_both_passes(tr, fleurs):
    clips = [read_audio(each.audio, 16000) / 32768 for each in fleurs]
    samples = np.concatenate([clips[0], np.zeros(12 * 16000), clips[1]])
    long = hear(tr, samples)
    assert wer(fleurs, [long]) <= 10 and 22 < long.words[-1].end < len(samples) / 16000
    stream, ended, partials = tr.stream(), [], set()
    for chunk in np.array_split(clips[1], 30):
        ended += stream.feed(chunk)
        partials.add(stream.partial)
    assert wer(fleurs[1:], ended + stream.finish()) <= 13 and len(partials) > 3


def test_every_word_has_its_aligned_times_and_a_confidence(tr, fleurs, cli, tmp_path):
    path = fleurs[1].audio.path
    heard = with_details(tr, confidences=True, nbest=3).transcribe(path)
    assert heard.text == tr.transcribe(path).text == heard.alternatives[0].text
    assert all(a.score > b.score and a.text != b.text for a, b in pairwise(heard.alternatives))
    assert len(heard.alternatives) > 1 and all(0 < x.confidence <= 1 for x in heard.words)
    write_audio(tmp_path / "in/a.wav", read_audio(fleurs[1].audio, 16000) / 32768)
    write(tmp_path / "in/a.txt", heard.text)
    cli("align", "tr", tmp_path / "in", tmp_path / "out", "--format", "ctm", "--pictures", 0)
    lines = [x.split() for x in (tmp_path / "out/words.ctm").read_text().splitlines()]
    starts = [float(each[2]) for each in lines]
    assert starts == pytest.approx([each.start for each in heard.words], abs=0.021)


@pytest.mark.parametrize("name", ["silence", "pink", "music"])
def test_no_sentence_is_invented(tr, insists_on, name):
    insists_on(f" {FIRST}. İzlediğiniz için teşekkür ederim.")
    assert hear(tr, SOUNDS[name]).text == ""
    assert hear(tr, np.r_[said(FIRST, "tr+m3"), SOUNDS[name]]).text == FIRST


def test_a_loop_cannot_win(tr, insists_on):
    insists_on(f" {FIRST}" * 30)
    assert hear(tr, said(FIRST, "tr+m3", after=5)).text == FIRST


@pytest.mark.parametrize("written", ["", f" {FIRST}.", f" {SECOND}."])
def test_no_sentence_is_dropped(tr, insists_on, written):
    insists_on(written)
    heard = hear(tr, np.r_[said(FIRST, "tr+m3"), said(SECOND, "tr+m3")])
    assert asr.score({"all": f"{FIRST} {SECOND}"}, {"all": heard.text}).wer < 30


def test_a_sure_forecast_a_grammar_and_a_word_list_never_reach_the_decoder(
    weather, tmp_path, monkeypatch
):
    forecast = "yarın istanbulda sağanak yağış bekleniyor"
    grammar = write(tmp_path / "a.jsgf", "public <all> = bugün okula gittin;")
    monkeypatch.delattr(Decoder, "listen")
    assert hear(weather, said(forecast, "tr+f2")).text == forecast
    for how in {"grammar": grammar}, {"words": ["bugün", "okula", "gittin"]}:
        recognizer = asr.Recognizer.load("tr-weather", second_pass=True, **how)
        assert hear(recognizer, said(FIRST, "tr+m3")).text == "bugün okula gittin"


@pytest.mark.parametrize(
    "forecast",
    [
        "yarın kuzguncuk çevresinde sağanak yağış bekleniyor",
        "yarın balıkçı tekneleri için fırtına bekleniyor",
    ],
)
def test_what_a_forecast_has_off_the_subject_is_written_in_words(built_in, weather, forecast):
    samples = said(forecast, "tr+m3")
    assert "[unk]" in hear(with_details(built_in, confidences=False, reject=True), samples).text
    assert hear(weather, samples).text == forecast


def test_a_users_own_word_is_heard(tr, tmp_path):
    samples = said("yarın zıvarık köyüne gideceğiz", "tr+m3")
    own = asr.extend("tr", tmp_path / "own.model", words=["Zıvarık"])
    assert "zıvarık" in hear(own, samples).text and "zıvarık" not in hear(tr, samples).text


def test_commands_and_words_that_are_not_said_as_spelled_are_kept(built_in, tmp_path):
    lexicon = write(tmp_path / "own.dict", "shakespeare ş e kj s p i r\n")
    asr.extend("tr", tmp_path / "own.model", words=["Shakespeare"], lexicon=lexicon)
    recognizer = asr.Recognizer.load(tmp_path / "own.model", commands=True)
    assert "shakespeare yazdı" in hear(recognizer, said("bu oyunu şekspir yazdı", "tr+m3")).text
    assert hear(recognizer, said("virgül", "tr+f2")).written == ","


def test_a_search_that_gets_no_further_in_the_audio_is_given_up(tr, insists_on, monkeypatch):
    insists_on(" b" + "'d" * 400)
    steps, run = [], TokenTree._run
    monkeypatch.setattr(TokenTree, "_run", lambda *given: steps.append(1) or run(*given))
    assert hear(tr, said(f"{FIRST} {SECOND}", "tr+m3")).text.startswith(FIRST) and len(steps) < 40
