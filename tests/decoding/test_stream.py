import re
import shutil
import subprocess
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from threading import Event, get_ident

import numpy as np
import pytest
import scipy.signal
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st

import asr
from asr.decoding.live.cues import Cues
from asr.decoding.live.endpointer import Endpointer
from asr.decoding.live.listener import HmmListener
from asr.features.settings import FeatureSettings
from asr.language.turkish import Turkish
from asr.writing.style import Style
from asr.writing.writer import Writer
from tests.support import in_pink_noise, pcm, said, write, write_audio


def heard(recognizer, audio, cuts=(), **options):
    stream = recognizer.stream(**options)
    ended = [t for a, b in pairwise([0, *sorted(cuts), None]) for t in stream.feed(audio[a:b])]
    return ended + stream.finish()


def texts(transcripts):
    return [each.text for each in transcripts]


def test_each_sentence_comes_out_after_its_pause_with_partials_before(recognizer, speech):
    samples, sentences = speech
    stream, partials, ended = recognizer.stream(), [], []
    assert not stream.ready
    for at in range(0, len(samples), 1600):
        for each in stream.feed(samples[at : at + 1600]):
            assert 0.6 < (at + 1600) / 16000 - each.words[-1].end < 1.1 and not stream.partial
            ended.append(each)
        partials.append(stream.partial)
    assert texts(ended) == sentences and ended[0].written == "Bugün Ankara sisli."
    assert {"yarın", "yarın izmir"} <= set(partials) and stream.ready and stream.finish() == []
    offline = recognizer.transcribe(samples, sample_rate=16000).words
    live = [word for each in ended for word in each.words]
    assert [w.start for w in live] == pytest.approx([w.start for w in offline], abs=0.05)


@pytest.fixture(scope="module")
def thesis(corpus, tmp_path_factory):
    return asr.train(corpus, tmp_path_factory.mktemp("thesis") / "model", preset="thesis")


@settings(max_examples=12)
@given(st.sampled_from([16000, 44100]), st.lists(st.floats(0, 1), max_size=60))
def test_the_result_does_not_depend_on_the_chunks(recognizer, thesis, speech, rate, shares):
    audio = pcm(soxr.resample(speech[0], 16000, rate))
    cuts = [int(share * len(audio)) + odd for share in shares for odd in (0, 1)]
    for each in (recognizer, thesis):
        whole = heard(each, audio, sample_rate=rate)
        assert len(whole) == 3 and heard(each, audio, cuts, sample_rate=rate) == whole


def test_bytes_integers_floats_and_stereo_are_alike(recognizer, speech):
    whole = np.frombuffer(pcm(speech[0]), np.int16)
    for audio in (whole, whole / 32768, np.stack([whole, whole], axis=1)):
        assert heard(recognizer, audio, [0, 1]) == heard(recognizer, whole.tobytes())


def test_a_short_pause_ends_nothing(recognizer):
    samples = np.concatenate([said("bugün muş", after=0), said("karlı", before=0.2)])
    assert texts(heard(recognizer, samples)) == ["bugün muş karlı"]
    assert len(heard(recognizer, samples, pause=0.2)) == 2


def test_speech_at_the_very_start_and_end_is_kept_and_a_stream_goes_on(recognizer):
    stream, samples = recognizer.stream(), said("yarın ığdır soğuk", before=0, after=0)
    for _ in range(2):
        assert stream.feed(samples) == [] and texts(stream.finish()) == ["yarın ığdır soğuk"]


def test_changes_of_volume_an_offset_and_a_muted_microphone(recognizer, speech):
    one, two, three = map(said, speech[1])
    samples = np.concatenate([one / 20, np.zeros(40000), two * 1.5, three / 8]) + 0.1
    assert texts(heard(recognizer, samples)) == speech[1]


def test_a_minute_of_any_noise_has_no_words(recognizer):
    white, time = np.random.default_rng(0).normal(0, 0.01, 960000), np.arange(960000) / 16000
    rumble = scipy.signal.sosfilt(scipy.signal.butter(4, 400, fs=16000, output="sos"), white)
    for noise in (
        0 * white,
        white,
        in_pink_noise(white, -20),
        rumble * 10 ** (np.sin(time) / 2),
        white * (1 + 10 * (time % 20 > 10)),  # a fan goes on and off
        white + 0.1 * np.sin(2 * np.pi * 150 * time) * (time > 10),  # a hum
        white * (1 + 50 * np.exp(-60 * (time % 0.7))),  # keys
    ):
        assert heard(recognizer, noise) == []


@pytest.mark.parametrize("snr_db", [10, 5, 0, -3])
def test_an_utterance_is_whole_in_steady_noise_whatever_the_chunks(snr_db):
    sentence = 32768 * said("yarın izmir karlı ve soğuk", before=0, after=0)
    first, last = np.flatnonzero(np.abs(sentence) > 1000)[[0, -1]]
    noise = in_pink_noise(np.resize(sentence, 200_000), snr_db) - np.resize(sentence, 200_000)
    samples = (noise + np.pad(sentence, (96000, 104_000 - len(sentence)))).astype(np.float32)
    spans = set()
    for chunks in (1, 333):
        endpointer = Endpointer(FeatureSettings())
        (found,) = [x for chunk in np.array_split(samples, chunks) for x in endpointer.feed(chunk)]
        spans.add((160 * found.first_frame - 96000, len(found.samples)))
    ((start, length),) = spans
    assert -16000 < start < first and last < start + length < last + 16000


def test_a_hum_does_not_hold_an_utterance_open():
    time = np.arange(320_000) / 16000
    hum = in_pink_noise(sum(np.sin(200 * np.pi * n * time + n * n) / n for n in range(1, 8)), 9)
    samples = 150 * hum + 32768 * np.pad(word := said("ankara"), (96000, 224_000 - len(word)))
    (found,) = Endpointer(FeatureSettings()).feed(samples.astype(np.float32))
    assert len(found.samples) < 2 * 16000


def test_a_gmm_says_what_it_skips(model, speech, cli, tmp_path):
    def warnings(samples):
        return cli("transcribe", model, write_audio(tmp_path / "a.wav", samples)).err

    voiced, whispered = np.tile(speech[0], 4), said("yarın izmir karlı ve soğuk", "tr+whisper")
    assert "Skipped" not in warnings(voiced)
    assert "with no pitch" in warnings(np.concatenate([voiced, whispered]))
    assert "No word was found in a" in warnings(in_pink_noise(speech[0], -30) / 50)


def test_speech_with_no_pause_is_cut_and_nothing_is_lost():
    samples = (
        np.tile(said("bugün ankara", before=0, after=0)[:-4000], 90).astype(np.float32) * 32768
    )
    endpointer = Endpointer(FeatureSettings())
    segments = endpointer.feed(samples) + endpointer.finish()
    assert len(segments) > 2 and max(len(each.samples) for each in segments) <= 30.1 * 16000
    joined = np.concatenate([each.samples for each in segments])
    np.testing.assert_array_equal(joined, samples[: len(samples) // 160 * 160])


def test_the_level_is_that_of_scipys_high_pass_filter():
    samples = np.r_[0, np.random.default_rng(0).normal(0, 300, 15999)].astype(np.float32)
    high = scipy.signal.sosfilt(
        scipy.signal.butter(2, 150, "high", fs=16000, output="sos"), samples
    )
    expected = 10 * np.log10((high.reshape(-1, 160) ** 2).mean(axis=1))
    np.testing.assert_allclose(Cues(16000, 160).measure(samples)[0], expected, atol=1e-3)


def test_streams_on_several_threads_do_not_meet(recognizer, speech):
    audios = [speech[0][start:] for start in range(0, 6000, 1000)]

    def listen(audio):
        return heard(recognizer, audio, range(0, len(audio), 800))

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(listen, audios)) == list(map(listen, audios))


def test_a_stream_holds_no_more_as_it_goes_on(recognizer, speech):
    stream, sizes = recognizer.stream(), []
    tracemalloc.start()
    for _ in range(30):
        stream.feed(speech[0])
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(sizes[15:]) < 1.1 * max(sizes[:15])


def test_a_recognizer_of_isolated_words_streams_too():
    recognizer = asr.Recognizer.load(next(Path(__file__).parents[1].glob("stored/v1/dtw-mfcc*")))
    found = heard(recognizer, np.concatenate([said("yağmur"), said("yağmur")]))
    assert texts(found) == ["yağmur"] * 2 and found[1].words[0].start > 3


def test_it_names_a_file_in_which_it_finds_no_word(cli, tmp_path):
    model = next(Path(__file__).parents[1].glob("stored/v1/dtw-mfcc*"))
    silent = write_audio(tmp_path / "a.wav", np.zeros(16000))
    assert "No word was found in a." in cli("transcribe", model, silent).err


@pytest.mark.parametrize(
    ("options", "audio", "message"),
    [
        ({"sample_rate": 16}, b"", "rate of 16 Hz"),
        ({"pause": 0}, b"", "pause must be"),
        ({}, np.zeros(9, np.int64), "int16 or floats"),
        ({}, "a.wav", "takes bytes"),
        ({}, np.zeros((2, 900)), "Transpose"),
        ({}, np.full(9, np.nan), "not numbers"),
    ],
)
def test_mistakes(recognizer, options, audio, message):
    with pytest.raises(asr.AsrError, match=message):
        recognizer.stream(**options).feed(audio)


def test_a_long_file_is_a_stream(recognizer, speech, tmp_path):
    whole = np.frombuffer(pcm(np.tile(speech[0], 4)), np.int16)
    streamed = heard(recognizer, whole)
    for found in (
        recognizer.transcribe(write_audio(tmp_path / "long.wav", whole)),
        recognizer.transcribe(whole, sample_rate=16000),
    ):
        assert found.words == tuple(word for each in streamed for word in each.words)
        assert found.written.count("\n") == len(streamed) - 1


def test_threads_share_a_long_file_and_do_not_change_its_result(
    recognizer, speech, tmp_path, monkeypatch
):
    monkeypatch.setattr("asr.decoding.engine.STRETCH_SECONDS", 12)
    threads, conclude, shared = set(), HmmListener.conclude, Event()

    def noting_the_thread(*given):
        threads.add(get_ident())
        if len(threads) > 2:
            shared.set()
        elif len(threads) == 2:  # or the first worker might keep up with the reading alone
            shared.wait(20)
        return conclude(*given)

    monkeypatch.setattr(HmmListener, "conclude", noting_the_thread)
    path = write_audio(tmp_path / "long.wav", np.frombuffer(pcm(np.tile(speech[0], 5)), np.int16))
    (alone,) = recognizer.transcribe_all(path, jobs=1)
    assert len(threads) == 1 and alone.text == " ".join(5 * speech[1])
    assert list(recognizer.transcribe_all(path, jobs=3)) == [alone] and len(threads) > 2


def test_a_number_does_not_run_on_across_a_long_pause():
    words = [asr.Word("yirmi", 0, 1), asr.Word("beş", 3, 4), asr.Word("ilde", 4, 5)]
    assert (
        Writer(Turkish(), Style()).recording(asr.Transcript("", tuple(words))).written
        == "20\n5 ilde"
    )


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_ffmpeg_reads_our_subtitles_and_writes_them_alike(cli, model, speech, tmp_path):
    audio = write_audio(tmp_path / "long.flac", np.tile(speech[0], 4))
    srt, vtt = (cli("transcribe", model, audio, "--format", name).out for name in ("srt", "vtt"))
    assert re.findall(r"^[A-Z].*", srt, re.M)[:2] == [
        "Bugün Ankara sisli.",
        "Yarın İzmir karlı ve soğuk.",
    ]
    for path in (write(tmp_path / "a.srt", srt), write(tmp_path / "a.vtt", vtt)):
        command = ["ffmpeg", "-v", "error", "-i", path, "-f", "srt", "-"]
        assert subprocess.run(command, capture_output=True, check=True).stdout.decode() == srt


def test_subtitles_of_a_corpus_go_to_a_folder_whatever_the_ids(cli, model, speech, tmp_path):
    audio = write_audio(tmp_path / "a.wav", speech[0])
    corpus = write(tmp_path / "data/wav.scp", f"../up {audio}\nplain {audio}\n").parent
    assert "--out FOLDER" in cli("transcribe", model, corpus, "--format", "vtt").err
    assert (
        cli("transcribe", model, corpus, "--format", "vtt", "--out", tmp_path / "out").status == 0
    )
    assert sorted(path.name for path in tmp_path.rglob("*.vtt")) == ["%2E.%2Fup.vtt", "plain.vtt"]
