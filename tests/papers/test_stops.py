"""The stop recognizer, on signals whose formants, closures and voice onsets are known."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal, stats
from scipy.spatial.distance import cdist

from asr.decoding.alignment import PhoneSpan
from asr.errors import AsrError
from asr.experiment.runner import run_recipe
from asr.formats.mlf import read_timed_mlf
from asr.papers import study_named
from asr.papers.stops.classify import train_classifier
from asr.papers.stops.cues import CUES, Candidate, Cue, find_candidates
from asr.papers.stops.formants import (
    FRAME,
    FRAME_SECONDS,
    RATE,
    analyse_spectra,
    smooth_track,
    track_formants,
)
from asr.papers.stops.nearest import Decision, NearestMean
from asr.papers.stops.rates import rates_of
from asr.papers.stops.reference import OTHER, STOPS, Example, Token, label_candidates, stops_at
from asr.papers.stops.settings import StopSettings
from asr.papers.stops.tuning import choose_tolerance

FRAME_MS = 1000 * FRAME_SECONDS
PAPER = StopSettings()
LPC = StopSettings(spectrum="lpc")


def vowel(frames, *, pitch=100):
    """Pulses through resonators at each frame's (F1, F2), and two fixed ones."""
    pulses = np.zeros(len(frames) * FRAME)
    pulses[:: RATE // pitch] = 1.0
    sound = signal.lfilter([1], [1, -0.9], pulses).reshape(-1, FRAME)
    for track in [*zip(*frames, strict=True), [3000] * len(frames), [3900] * len(frames)]:
        past = [0.0, 0.0]
        for n, hertz in enumerate(track):
            pole = np.exp((-np.pi * 90 + 2j * np.pi * hertz) / RATE)
            a = np.poly([pole, pole.conjugate()]).real
            state = signal.lfiltic([a.sum()], a, past)
            sound[n] = signal.lfilter([a.sum()], a, sound[n], zi=state)[0]
            past = sound[n, :-3:-1].copy()
    sound = sound.ravel() - sound.mean()
    return 3000 * sound / sound.std()


def quiet(frames):
    return np.zeros(frames * FRAME)


def hiss(frames, seed=0):
    """Aspiration: noise in the range of F2 alone."""
    band = signal.butter(8, [1400, 2400], "bandpass", fs=RATE, output="sos")
    return 1500 * signal.sosfilt(band, np.random.default_rng(seed).normal(size=frames * FRAME))


def joined(*parts, seed=0):
    sound = np.concatenate([quiet(20), *parts, quiet(20)])
    return sound + np.random.default_rng(seed).normal(size=len(sound))


def candidates_of(samples, settings=PAPER):
    return find_candidates(analyse_spectra(samples, settings.spectrum), settings)


A = [(600, 1200)] * 12


@pytest.mark.parametrize("formants", [(300, 2200), (500, 1500), (700, 1200), (400, 900)])
@pytest.mark.parametrize(("settings", "hertz"), [(PAPER, 80), (LPC, 40)])
def test_formants_are_those_of_the_resonators(formants, settings, hertz):
    spectra = analyse_spectra(joined(vowel([formants] * 20)), settings.spectrum)
    tracks = track_formants(spectra, settings.changed({"f2_floor_db": 30}))
    assert np.abs(np.median(tracks[22:38], axis=0) - formants).max() < hertz
    assert np.isnan(tracks[:19]).all() and np.isnan(tracks[42:]).all()


def test_spectra_agree_with_scipy():
    samples = joined(vowel(A))
    high_pass = signal.butter(2, 200, "highpass", fs=RATE)
    window = signal.get_window("hamming", FRAME, fftbins=False)
    filtered = signal.lfilter(*high_pass, samples - samples.mean())
    *_, theirs = signal.stft(filtered, window=window, nperseg=FRAME, noverlap=0, boundary=None)
    expected = np.abs(theirs.T * window.sum()) ** 2 + 1
    np.testing.assert_allclose(analyse_spectra(samples).power, expected, rtol=1e-6)


@pytest.mark.parametrize("strays", [1, 2, 3])
def test_smoothing_mends_stray_peaks(strays):
    track = [1000] * 3 + [2200] * strays + [1000] * 5
    np.testing.assert_allclose(smooth_track(track, 240), 1000)


def test_smoothing_keeps_glides_and_does_not_cross_a_silence():
    track = [1000, 1100, 1200, 1300, np.nan, 2000, 2000, 2000]
    np.testing.assert_array_equal(smooth_track(track, 240), track)


def test_one_missing_formant_is_filled_in_but_an_empty_frame_is_not():
    spectra = analyse_spectra(joined(vowel(A)))
    spectra.levels[24, 1] = spectra.levels[28] = -90
    tracks = track_formants(spectra, PAPER)
    assert tracks[24, 1] == pytest.approx(1200, abs=80) and np.isnan(tracks[28]).all()


@pytest.mark.parametrize("closures", ["empty", "dips"])
@pytest.mark.parametrize(("closure", "onset"), [(4, 0), (6, 2), (9, 5)])
def test_silent_interval_and_voice_onset_time(closures, closure, onset):
    aspiration = hiss(onset) if onset else quiet(0)
    samples = joined(vowel(A), quiet(closure), aspiration, vowel(A))
    initial, medial = candidates_of(samples, LPC.changed({"closures": closures}))
    assert "silence" not in initial.cues
    assert medial.release == pytest.approx((32 + closure) * FRAME_SECONDS, abs=1e-6)
    silence, voice = medial.cues["silence"], medial.cues["onset"]
    assert not silence.final and not voice.final
    # F1 begins only with the voice, and F2 with the burst.
    expected = np.array([closure + onset, closure, onset]) * FRAME_MS
    np.testing.assert_allclose([*silence.values, voice.values[0]], expected, atol=FRAME_MS + 1e-6)


def test_transitions_of_a_preceding_and_of_a_final_stop():
    rise = [(400, 1000), (400, 1000), (500, 1200), (600, 1350), *[(600, 1500)] * 10]
    samples = joined(vowel([*rise, (600, 1650), (600, 1800), (600, 1800)]), quiet(6), hiss(2))
    preceding, final = candidates_of(samples, LPC)
    assert not preceding.cues["transitions"].final
    # Both rise by half. The bounds are those of formants that are right to within 40 Hz.
    first, second = 1 + np.array(preceding.cues["transitions"].values) / 100
    assert 560 / 440 < first < 640 / 360 and 1460 / 1040 < second < 1540 / 960
    assert all(final.cues[name].final for name in CUES)
    np.testing.assert_allclose(final.cues["transitions"].values, [0, 20], atol=8)
    assert final.cues["onset"].values[1] == pytest.approx(2 * FRAME_MS, abs=FRAME_MS + 1e-6)


def test_a_pause_is_no_silent_interval():
    _, after_pause = candidates_of(joined(vowel(A), quiet(30), vowel(A)))
    assert "silence" not in after_pause.cues and "onset" in after_pause.cues


@pytest.mark.parametrize("settings", [PAPER, StopSettings(spectrum="lpc", closures="dips")])
@pytest.mark.parametrize("length", [0, 1, 127, 128, 300, 20000])
def test_silence_noise_and_short_clips_have_no_stops(settings, length):
    noise = 100 * np.random.default_rng(0).normal(size=length)
    for samples in (np.zeros(length), np.full(length, 9.0), noise, vowel(A)[: min(length, 300)]):
        assert candidates_of(samples, settings) == []


def example(stop, vowel=None, **values):
    cues = {name: Cue(False, tuple(pair)) for name, pair in values.items()}
    candidate = Candidate(0.0, 0.1, cues, 0.2, (500.0, 1500.0), np.zeros(1))
    return Example(Token(candidate, vowel), stop, stop)


def test_nearest_mean_and_tolerance_agree_with_scipy():
    rng = np.random.default_rng(0)
    points = rng.normal(rng.uniform(0, 50, (6, 1, 2)), [3, 9], (6, 30, 2))
    train = [example(stop, onset=x) for stop, xs in zip(STOPS, points, strict=True) for x in xs]
    means = NearestMean([*train, example(OTHER, onset=(900, 900))], ["onset"])
    for x in rng.uniform(0, 50, (100, 2)):
        best = cdist([x], points.mean(axis=1)).argmin()
        inside = np.abs(stats.zmap(x[None], points[best], ddof=1)).max() <= 2
        assert means.decide(example("b", onset=x).token, 2) == (STOPS[best], inside)


def test_the_vowel_chooses_the_classes_and_one_cue_stands_in_for_another():
    train = [
        example(stop, vowel, transitions=(change + n, n), silence=(ms + n, ms - n))
        for stop, vowel, change, ms in [
            ("b", "aa", 20, 40),
            ("t", "aa", -20, 90),
            ("b", "iy", -20, 40),
            ("t", "iy", 20, 90),
        ]
        for n in (-2, 0, 2)
    ]
    means = NearestMean(train, CUES)
    tokens = [example("", vowel, transitions=(20, 0)).token for vowel in ("aa", "iy")]
    tokens += [example("", "aa", silence=(90, 90)).token, example("", "aa").token]
    assert [means.decide(each, 2).answer for each in tokens] == ["b", "t", "t", OTHER]


def test_only_gaussian_classes_reject_non_stops_that_lie_within_the_tolerance():
    rng = np.random.default_rng(0)
    train = [example("k", onset=x) for x in rng.normal(50, 10, (200, 2))]
    train += [example(OTHER, onset=x) for x in rng.normal(62, 1, (200, 2))]
    tokens = [example("", onset=x).token for x in [(62, 62), (45, 45)]]
    for classifier, answers in (("nearest", ["k", "k"]), ("gaussian", [OTHER, "k"])):
        classify = train_classifier(train, CUES, StopSettings(classifier=classifier))
        assert [each.answer for each in classify(tokens)] == answers and classify([]) == []
    with pytest.raises(AsrError, match="No stop was found"):
        train_classifier(train[200:], CUES, PAPER)


def test_the_tolerance_may_not_buy_its_score_by_rejecting_the_stops():
    rng = np.random.default_rng(0)
    stops = [example("k", onset=x) for x in rng.normal(0, 1, (300, 2))]
    held_out = stops + [example(OTHER, onset=x) for x in rng.normal(0, 1, (900, 2))]
    assert choose_tolerance(stops, held_out, ["onset"], 100) == 1
    assert choose_tolerance(stops, held_out, ["onset"], 15) == 2  # 1 - 0.954² is 9%


def test_rates_reproduce_the_papers_from_its_counts():
    counts = {("b", "b"): 307, ("b", "d"): 42, ("b", OTHER): 68, (OTHER, "b"): 123}
    pairs = [x for x, n in {**counts, (OTHER, OTHER): 252}.items() for _ in range(n)]
    decisions = [Decision("b" if heard == OTHER else heard, heard != OTHER) for _, heard in pairs]
    rates = rates_of([said for said, _ in pairs], decisions, 834)
    assert rates[:4] == pytest.approx((70.58, 29.42, 67.20, 16.31), abs=0.005)
    assert rates[4:] == pytest.approx((37500 / 792, 50, 37500 / 417, 37500 / 834))


def test_a_stop_is_matched_once_and_a_non_stop_gets_a_vowel_too():
    spans = [PhoneSpan("aa", 0, 0.1), PhoneSpan("t", 0.1, 0.2), PhoneSpan("iy", 0.2, 0.6)]
    times = [(0.1, 0.11), (0.13, 0.18), (0.4, 0.45)]
    assert stops_at(times, spans) == [OTHER, "t", OTHER] and stops_at([], spans) == []
    inside_vowel = example("").token.candidate._replace(closure=0.4, release=0.45, steady=0.5)
    ((token, stop, phone),) = label_candidates([inside_vowel], spans, {"aa", "iy"})
    assert (token.vowel, stop, phone) == ("iy", OTHER, "iy")


def test_timed_labels(tmp_path):
    path = tmp_path / "a.mlf"
    path.write_text('#!MLF!#\n"*/a.lab"\n0 625000 sil\n625000 10000000 \\305\\237 -3.5\n.\n')
    assert read_timed_mlf(path) == {"*/a.lab": [("sil", 0, 0.0625), ("ş", 0.0625, 1)]}
    for line in ("b", "9 5 b"):
        path.write_text(f'"*/a.lab"\n{line}\n.\n')
        with pytest.raises(AsrError, match="START END LABEL"):
            read_timed_mlf(path)


def write_corpus(folder, *, test_labels=lambda phone: phone):
    """Utterances of 'aba' and 'apa'. One test clip is silent, and one is too short for a frame."""
    lines = ["#!MLF!#"]
    for part, count in (("train", 16), ("test", 6)):
        (folder / part).mkdir(parents=True)
        names = [f"{part}{n}" for n in range(count)]
        for n, name in enumerate(names):
            stop, closure, onset = ("p", 9, 5) if n % 2 else ("b", 4, 1)
            closure += n // 2 % 2
            samples = joined(vowel(A), quiet(closure), hiss(onset, n), vowel(A), seed=n)
            samples = {"test4": 0 * samples, "test5": samples[:50]}.get(name, samples)
            soundfile.write(folder / part / f"{name}.wav", samples / 32768, RATE)
            ends = np.cumsum([0, 20, 12, closure + onset, 12, 20]) * 128000
            lines.append(f'"*/{name}.lab"')
            for k, phone in enumerate(["pau", "aa", stop, "aa", "pau"]):
                label = test_labels(phone) if part == "test" else phone
                lines.append(f"{ends[k]} {ends[k + 1]} {label}")
            lines.append(".")
        (folder / part / "wav.scp").write_text("".join(f"{x} {x}.wav\n" for x in names))
        (folder / part / "text").write_text("".join(f"{x} aba\n" for x in names))
    (folder / "phones.mlf").write_text("\n".join(lines))
    return folder


def rows_of(corpus, exp, **overrides):
    run_recipe("stops", study_named, corpus=corpus, exp=exp, overrides=overrides, jobs=1)
    return {row["system"]: row for row in json.loads((exp / "results.json").read_text())}


def test_the_recipe_and_that_test_labels_do_not_find_the_stops(tmp_path):
    options = {"hmm": False, "tolerance": 4}
    true = rows_of(write_corpus(tmp_path / "true"), tmp_path / "a", options=options)
    # The two clips without speech each lose their stop.
    for system in ("combined", "+dips (refined)"):
        assert (true[system]["six_way"], true[system]["words"]) == (100, 6)
        assert true[system]["found"] == pytest.approx(400 / 6, abs=0.01)
    assert true["+dips (refined)"]["deletions"] == 2
    assert true["combined"]["settings"]["tolerance"] == 4
    assert true["+dips (refined)"]["effective"]["options.closures"] == "dips"
    assert "Confusions on test: onset" in (tmp_path / "a/report.html").read_text()

    swapped = {"b": "m", "p": "s", "pau": "k"}
    corpus = write_corpus(tmp_path / "false", test_labels=lambda x: swapped.get(x, x))
    false = rows_of(corpus, tmp_path / "b", options=options)

    def answers(row):
        matrix = row["confusion_matrix"]
        return [sum(each[heard] for each in matrix.values()) for heard in matrix]

    for system, row in true.items():
        if row["true_boundaries"]:  # the diagnosis does use them, which shows that we would notice
            assert answers(row) != answers(false[system])
        else:
            assert (answers(row), row["settings"]) == (
                answers(false[system]),
                false[system]["settings"],
            )
            assert row["confusion_matrix"] != false[system]["confusion_matrix"]


def test_bad_options_and_missing_labels_are_explained(tmp_path):
    corpus = write_corpus(tmp_path / "corpus")
    with pytest.raises(AsrError, match="burst needs classifier=gaussian"):
        rows_of(corpus, tmp_path / "exp", options={"burst": True})
    (corpus / "phones.mlf").write_text("#!MLF!#\n")
    with pytest.raises(AsrError, match="labels=alignment"):
        rows_of(corpus, tmp_path / "exp")


def test_a_little_of_an4_with_our_alignment_and_the_hmms(shared, tmp_path):
    rows = rows_of(
        shared / "corpora/an4",
        tmp_path,
        data={"max_hours": 0.07, "max_test_hours": 0.02},
        triphones={"gaussians": 2},  # with word positions
    )
    hmm, refined = rows["hmm on dips"], rows["+dips (refined)"]
    assert "model-labelled" in hmm["reference"] and hmm["candidates"] == refined["candidates"]
    assert hmm["six_way"] > 75 and refined["six_way"] > 55 and refined["found"] > 75
    for row in (hmm, refined):
        assert row["correctly_classified"] > row["rejecting_everything"] + 5
