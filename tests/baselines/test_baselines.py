import json

import numpy as np
import pytest
import scipy.signal
from scipy.stats import chi2

import asr
from asr.baselines import HMM_SYSTEMS, SYSTEMS
from asr.baselines.base import Spoken
from asr.baselines.channel import Equalizer
from asr.baselines.dtw_segment import distance_contour, segment, threshold_for
from asr.baselines.dtw_syllable.boundaries import (
    contours_of,
    cuts_by_voicing,
    cuts_for_count,
    energy_pulses,
)
from asr.baselines.dtw_syllable.settings import PAPER
from asr.baselines.dtw_syllable.spelling import harmonic_followers, syllables_of
from asr.baselines.dtw_syllable.tokens import cluster
from asr.corpus.layouts import read_corpus
from asr.decoding.alignment import align_utterances
from asr.experiment.studies.compare import mcnemar
from asr.features import lpc
from asr.features.endpoints import word_bounds
from asr.formats.archive import read_archive, write_archive
from asr.language.lexicon import load_lexicon
from asr.model.model import Model
from asr.runtime.workers import Workers
from asr.scoring.summary import Aligned
from tests.support import WORDS, write, write_audio


@pytest.fixture(scope="module", params=SYSTEMS)
def trained(request, words):
    path = words / f"{request.param}.model"
    asr.train(words, path, system=request.param)
    return path


def test_each_system_is_saved_loaded_and_used_like_the_hmms(cli, words, trained, tmp_path):
    heard = write(tmp_path / "heard", cli("transcribe", trained, words).out)
    assert asr.score(words, heard).accuracy >= 80
    first = read_corpus(words / "train").utterances[0]
    recognizer = asr.Recognizer.load(trained, words=[first.text, "altı"])
    (word,) = recognizer.transcribe(first.audio.path).words
    assert word.word == first.text and 0 < word.start < word.end
    assert {each.text for each in recognizer.transcribe_all(words)} <= {first.text, "altı", ""}


def test_silence_and_clips_too_short_are_rejected(trained):
    recognizer, noise = asr.Recognizer.load(trained), np.random.default_rng(0).normal(0, 0.1, 32000)
    for samples in (
        np.zeros(16000),
        np.full(16000, 0.2),
        noise,
        noise[:1],
        noise[:300],
        noise[:900],
    ):
        assert recognizer.transcribe(samples, sample_rate=16000).words == ()
    for length in range(1000, 5000, 500):
        swell = noise[:length] * np.hanning(length) ** 4
        assert recognizer.transcribe(swell, sample_rate=16000).text in (*WORDS, "")


def test_word_models_refuse_what_they_cannot_do(cli, trained, tmp_path):
    audio = write_audio(tmp_path / "a.wav")
    assert "no language model" in cli("transcribe", trained, audio, "--lm", "any").err
    assert (
        "never trained on kar"
        in cli("transcribe", trained, audio, "--words", write(tmp_path / "w", "kar")).err
    )
    assert "triphones" in cli("extend", trained, tmp_path / "new", "--words", tmp_path / "w").err
    assert "one word" in cli("transcribe", trained, write_audio(audio, np.zeros(31 * 16000))).err
    members = read_archive(trained)
    largest = max(
        (name for name in members if name.endswith(".npy")), key=lambda n: members[n].size
    )
    write_archive(tmp_path / "bad", members | {largest: members[largest][1:]})
    assert "damaged" in cli("transcribe", tmp_path / "bad", audio).err


@pytest.mark.parametrize("system", SYSTEMS)
def test_one_take_of_each_word_is_enough_to_train(words, tmp_path, system):
    takes = {each.text: each for each in read_corpus(words / "test").utterances}
    table = write(
        tmp_path / "a.tsv", "".join(f"{u.audio.path}\t{u.text}\tone\n" for u in takes.values())
    )
    recognizer = asr.train(table, tmp_path / "model", system=system)
    assert (
        sum(
            each.text == takes_of
            for each, takes_of in zip(recognizer.transcribe_all(table), takes, strict=True)
        )
        >= 4
    )


@pytest.mark.parametrize(
    "settings",
    [
        PAPER,
        {"conversion": "direct"},
        {"conversion": "averaged"},
        {"distance": "gupta_absolute"},
        {"distance": "itakura"},
    ],
)
def test_the_syllable_recognizers_variants(words, tmp_path, settings):
    recognizer = asr.train(words, tmp_path / "model", system="dtw-syllable", settings=settings)
    result = asr.score(
        words / "train", {each.id: each.text for each in recognizer.transcribe_all(words / "train")}
    )
    assert result.accuracy > (40 if settings is PAPER else 80) and result.substitutions <= 6


def test_compare_prints_a_table_json_and_a_report(cli, words, tmp_path):
    done = cli("compare", words / "train", words / "test", "--json", "--exp", tmp_path)
    rows = json.loads(done.out)
    assert [row["system"] for row in rows] == [*HMM_SYSTEMS, *SYSTEMS]
    for row in rows:
        assert (row["words"], row["insertions"]) == (20, 0) and "synthetic" in row["test_set"]
        assert row["accuracy"] >= 80 and 0 < row["p_value"] <= 1
        assert row["model_bytes"] > 1000 and row["times_real_time"] > 0
    report = (tmp_path / "report.html").read_text()
    assert report.count("Confusions of") == 7 and "A warping path" in report
    options = ("--systems", "dtw-mfcc", "--exp", tmp_path)
    assert "dtw-mfcc" in cli("compare", words, words, *options, "--set", "dtw-mfcc.window=30").out
    assert (
        "Did you mean 'window'"
        in cli("compare", words, words, *options, "--set", "dtw-mfcc.widow=3").err
    )
    assert "no system 'hmm'" in cli("compare", words, words, "--systems", "hmm").err


def test_mcnemars_test():
    def system(wrong):
        return [Aligned(str(n), None, [("a", "b" if n in wrong else "a")]) for n in range(999)]

    assert mcnemar(system(range(6)), system([5])) == pytest.approx(2 / 2**5)
    approximate = chi2.sf((abs(120 - 90) - 1) ** 2 / 210, 1)
    assert mcnemar(system(range(120)), system(range(500, 590))) == pytest.approx(
        approximate, abs=0.002
    )


def vowel(seconds, formant=600):
    pulses = 3000.0 * (np.arange(round(8000 * seconds)) % 64 == 0)
    return scipy.signal.lfilter(
        [1], [1, -2 * 0.95 * np.cos(2 * np.pi * formant / 8000), 0.95**2], pulses
    )


def test_segments_end_where_the_sound_changes():
    frames = lpc.frames_of(np.r_[vowel(0.32), vowel(0.16, 2000)], 256, 256)
    lags = lpc.windowed_autocorrelation(frames, 10)
    segments = segment(lags, 3.0)
    assert segments.lengths.tolist() == [10, 5]
    np.testing.assert_allclose(segment(lags, 0.0).vectors, lags, rtol=1e-6)
    noise = lpc.windowed_autocorrelation(np.random.default_rng(0).normal(size=(1001, 256)), 10)
    assert (distance_contour(noise) < threshold_for([noise], 0.75)).mean() == pytest.approx(
        0.75, abs=0.002
    )


def test_syllables_are_cut_at_a_gap_and_at_a_voiced_dip():
    quiet = np.zeros(2400)
    clip = np.r_[quiet, vowel(0.2), quiet[:800], vowel(0.2), vowel(0.1) / 4, vowel(0.2), quiet]
    clip += np.random.default_rng(0).normal(0, 5, len(clip))
    bounds = word_bounds(clip, 8000)
    assert (bounds.start, bounds.stop) == pytest.approx((2400, 8800), abs=300)
    contours = contours_of(clip, 8000, 70)
    assert contours.samples_at(cuts_by_voicing(contours)) == pytest.approx(
        [2400, 4400, 8800], abs=400
    )
    assert contours.samples_at(cuts_for_count(contours, 3)) == pytest.approx(
        [2400, 4400, 6800, 8800], abs=400
    )


def test_energy_pulses_must_be_high_and_long_and_lose_a_breath():
    levels = np.repeat([0, 30, 0, 12, 0, 4, 30, 6, 0], [5, 3, 5, 9, 5, 2, 8, 9, 5])
    assert energy_pulses(levels) == [(27, 37)]


def test_clusters_and_an_outlier():
    points = np.array([0, 1, 2, 10, 11, 12, 50])
    assert cluster(np.abs(points[:, None] - points).astype(float), 3) == {
        1: [0, 1, 2],
        4: [3, 4, 5],
        6: [6],
    }


def test_harmony_narrows_the_search_but_the_vocabulary_overrules_it(tmp_path):
    followers = harmonic_followers([["ki", "tap"], ["ge", "tir"], ["do", "kuz"]])
    assert followers["do"] == {"tap", "kuz"} and followers["ki"] == {"ki", "ge", "tir", "tap"}
    lexicon = load_lexicon(None, write(tmp_path / "d", "seven S EH V AH N\n"))
    assert syllables_of("seven", lexicon) == ["S EH", "V AH N"]


def test_the_equalizer_undoes_a_microphone():
    clips = [
        np.r_[np.zeros(999), vowel(0.4, f) * np.hanning(3200), np.zeros(999)]
        for f in range(400, 3000, 30)
    ]
    equalizer, _ = Equalizer.learn(
        [Spoken("", "a", "one", clip) for clip in clips], 8000, enabled=True
    )
    coloured = [scipy.signal.lfilter([1, 0.5], [1], clip) for clip in clips]
    restored = equalizer.apply(coloured)
    assert np.std(restored[9] - clips[9]) < 0.15 * np.std(coloured[9] - clips[9])


def test_forced_alignment_gives_the_transcripts_phones_in_order(corpus, model):
    loaded, utterances = Model.load(model), read_corpus(corpus / "test").utterances
    for each, (said, spans, *_) in zip(
        utterances, align_utterances(loaded, utterances, Workers(None)), strict=True
    ):
        words = loaded.lexicon.words(each.text)
        assert [word for word, _, _ in said] == words
        expected = [
            phone for word in words for phone in loaded.lexicon.pronunciations(word)[0].phones
        ]
        assert [span.phone for span in spans if span.phone not in ("sil", "sp")] == expected
        assert [span.start for span in spans[1:]] == [span.end for span in spans[:-1]]
