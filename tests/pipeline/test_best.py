"""LDA, MLLT, fMLLR, word positions, copies and MMI: the arithmetic, then the preset as a whole."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
import scipy.signal
from scipy.stats import norm

import asr
from asr.acoustic.mixtures import Mixtures
from asr.adaptation.fmllr import MIN_FRAMES
from asr.audio.augmentation import Condition
from asr.corpus.layouts import read_corpus
from asr.features.splicing import spliced, transformed
from asr.formats.archive import read_archive, write_archive
from asr.model.model import Model
from asr.network.network import STATE
from asr.pipeline.settings import preset_settings
from asr.runtime.workers import Workers
from asr.training.lda import class_statistics, lda_matrix
from asr.training.mmi import extended_update, train_mmi
from asr.training.settings import MmiSettings
from asr.training.shards import Example, TrainingSet
from asr.training.transforms import fmllr_prior, fmllr_statistics, mllt, mllt_statistics, solve_rows
from tests.decoding.test_stream import heard, texts
from tests.support import burst, random_triphones, said, write, write_audio


@pytest.fixture
def drawn():
    """Mixtures, and frames that they made, with their states."""
    random = np.random.default_rng(0)
    mixtures = Mixtures.single(random.normal(0, 3, (12, 3)), random.uniform(0.2, 3, (12, 3)))
    states = random.integers(12, size=20000)
    frames = random.normal(mixtures.means[states], np.sqrt(mixtures.variances[states]))
    return mixtures, frames.astype(np.float32), states


def test_fmllr_is_what_a_general_optimiser_finds(drawn):
    mixtures, frames, states = drawn
    frames, states = frames[:300] @ [[1, 0.3, 0], [0, 0.8, 0], [0.2, 0, 1.3]] + 2, states[:300]

    def loss(flat):
        matrix = flat.reshape(3, 4)
        moved = frames @ matrix[:, :3].T + matrix[:, 3]
        fit = norm(mixtures.means[states], np.sqrt(mixtures.variances[states])).logpdf(moved).sum()
        return -fit - len(frames) * np.linalg.slogdet(matrix[:, :3])[1]

    expected = scipy.optimize.minimize(loss, np.eye(3, 4).ravel()).x.reshape(3, 4)
    found = solve_rows(fmllr_statistics(mixtures, frames, states))
    np.testing.assert_allclose(found, expected, atol=2e-3)
    np.testing.assert_allclose(
        transformed(frames, found), frames @ found[:, :3].T + found[:, 3], atol=1e-4
    )


def test_a_merged_mixture_has_the_moments_of_its_samples():
    random = np.random.default_rng(0)
    weights, means = np.array([1, 0.2, 0.8]), random.normal(0, 3, (3, 2))
    mixtures = Mixtures(np.array([0, 1, 3]), weights, means, random.uniform(0.5, 2, (3, 2)))
    chosen = random.choice([1, 2], 200_000, p=weights[1:])
    samples = random.normal(means[chosen], np.sqrt(mixtures.variances[chosen]))
    np.testing.assert_allclose(mixtures.merged.means, [means[0], samples.mean(0)], atol=0.02)
    expected = [mixtures.variances[0], samples.var(0)]
    np.testing.assert_allclose(mixtures.merged.variances, expected, rtol=0.02)


def test_the_prior_alone_changes_nothing(drawn):
    found = solve_rows(fmllr_prior(drawn[0], np.arange(1.0, 13)))
    np.testing.assert_allclose(found, np.eye(3, 4), atol=1e-4)


def test_mllt_undoes_a_mixing_of_the_dimensions(drawn):
    mixtures, frames, states = drawn
    mixing = np.array([[1, 0.4, 0], [0, 1, -0.3], [0.2, 0, 1]])
    mixed = replace(mixtures, means=mixtures.means @ mixing.T)
    found = mllt(*mllt_statistics(mixed, [(frames @ mixing.T, states)]))
    np.testing.assert_allclose(found @ mixing, np.eye(3), atol=0.05)


def test_lda_of_two_classes_is_fishers_direction():
    random, mixing = np.random.default_rng(0), np.array([[2, 1, 0], [0, 1, 0], [1, 0, 0.5]])
    labels = random.integers(2, size=9000)
    vectors = random.normal(size=(9000, 3)) @ mixing + labels[:, None] * [1, 2, 3]
    labelled = zip(np.split(vectors, 3), np.split(labels, 3), strict=True)
    (found,) = lda_matrix(class_statistics(labelled, 2, 3), 1)
    one, two = vectors[labels == 0], vectors[labels == 1]
    fisher = np.linalg.solve(np.cov(one.T) + np.cov(two.T), two.mean(0) - one.mean(0))
    assert abs(found @ fisher) == pytest.approx(
        np.linalg.norm(found) * np.linalg.norm(fisher), 1e-4
    )
    assert (one @ found).std() == pytest.approx(1, abs=0.03)


def test_splicing_repeats_the_ends():
    assert spliced(np.arange(6).reshape(2, 3), 1).tolist() == [[0] * 5 + [3] * 4, [0] * 4 + [3] * 5]


def test_mmi_raises_its_criterion_and_keeps_variances_positive():
    random = np.random.default_rng(0)
    model, examples, alignments = random_triphones(random), [], []
    for _ in range(30):
        states = np.zeros(60, STATE)
        states["tied"] = random.integers(8, size=20).repeat(3)
        states["phone"] = 2 + states["tied"] % 3
        frames = model.mixtures.means[states["tied"]] * 1.5 + random.laplace(size=(60, 2))
        examples.append(Example("", frames.astype(np.float32), None))
        alignments.append(states)
    data = TrainingSet.of(examples, Workers(2))
    aligned = data.filled("alignments", lambda _: dict(enumerate(alignments)), "Test")
    small_steps = MmiSettings(passes=5, acoustic_scale=0.5, smoothing=500)  # large ones overshoot
    assert (np.diff(train_mmi(model, aligned, small_steps)[1]) > 0).all()
    old = Mixtures.single(np.zeros((1, 1)), np.ones((1, 1)))
    new = extended_update(old, np.zeros((1, 3)), np.array([[90.0, 9000, 1]]), smoothing=1)
    assert new.variances > 0 and new.means < 0


def test_copies_change_speed_or_add_noise_and_are_repeatable():
    tone = np.sin(2 * np.pi * 400 * np.arange(32000) / 16000).astype(np.float32)
    fast = Condition(1.1)(tone, 16000)
    hertz, power = scipy.signal.periodogram(fast, 16000)
    assert hertz[power.argmax()] == pytest.approx(440, abs=1) and len(fast) == round(32000 / 1.1)
    copies = [Condition(seed=seed)(burst().astype(np.float32), 16000) for seed in [0, *range(30)]]
    assert (copies[0] == copies[1]).all() and all(each[:400].std() > 1e-4 for each in copies)
    highs = [np.abs(np.fft.rfft(each))[5000:].mean() / each.std() for each in copies]
    assert 0 < sum(each < np.median(highs) / 5 for each in highs) < 12  # a few came by telephone


@pytest.fixture(scope="module")
def best(corpus, tmp_path_factory):
    path = tmp_path_factory.mktemp("best") / "model"
    more = {"augmentation.speeds": [0.95], "augmentation.noisy": 1}
    asr.train(corpus, path, preset="best", settings=more, jobs=2)
    return path


def test_the_preset_transcribes_speakers_lone_files_and_silence(best, corpus):
    recognizer = asr.Recognizer.load(best)
    together = list(recognizer.transcribe_all(corpus))
    assert asr.score(corpus, {each.id: each.text for each in together}).wer <= 5
    assert together == list(recognizer.transcribe_all(corpus, jobs=1))
    paths = [each.audio.path for each in read_corpus(corpus / "test").utterances]
    assert list(recognizer.transcribe_all(paths)) == [recognizer.transcribe(p) for p in paths]
    assert recognizer.transcribe(said("muş"), sample_rate=16000).text == "muş"
    for length in (90, 90000):
        assert recognizer.transcribe(np.zeros(length), sample_rate=16000).words == ()


def test_a_stream_adapts_and_does_not_depend_on_its_chunks(best, speech):
    recognizer, samples = asr.Recognizer.load(best), np.tile(speech[0], 3)
    stream = recognizer.stream()
    whole = stream.feed(samples) + stream.finish()
    assert texts(whole) == speech[1] * 3
    assert stream._listener._scorer._statistics.frames > MIN_FRAMES
    assert heard(recognizer, samples, range(0, len(samples), 777)) == whole


def test_the_other_verbs_take_it(cli, best, corpus, tmp_path):
    facts = json.loads(cli("info", best, "--json").out)
    assert facts["format_version"] == 2 and "a" in facts["phones"]
    assert facts["lda"] and facts["speaker_adaptive"] and facts["word_positions"]
    assert "a E, state 3" in cli("info", best, "--tree", "a", "--json").out
    assert (
        cli("align", best, corpus / "test", tmp_path / "al", "--format=ctm", "--pictures=0").status
        == 0
    )
    assert {
        len(line.split()) for line in (tmp_path / "al/phones.ctm").read_text().splitlines()
    } == {5}
    audio = write_audio(tmp_path / "a.wav", said("yarın Kars karlı"))
    assert cli("adapt", best, corpus / "test", tmp_path / "adapted").status == 0
    cli("extend", tmp_path / "adapted", tmp_path / "more", "--words", write(tmp_path / "w", "Kars"))
    assert cli("transcribe", tmp_path / "more", audio).out == "a yarın kars karlı\n"
    assert "lda.enabled=false" in cli("export", "htk", best, tmp_path / "htk").err


def test_parts_that_do_not_fit_are_refused(best, tmp_path):
    members = read_archive(best)
    for name in ("projection.npy", "adaptive/means.npy", "adaptive/offsets.npy"):
        write_archive(tmp_path / "m", members | {name: members[name][1:]})
        with pytest.raises(asr.AsrError, match="damaged"):
            Model.load(tmp_path / "m")


@pytest.mark.parametrize("settings", [{}, {"lda.enabled": False}, {"sat.rounds": 0}])
def test_three_utterances_of_nobody_in_particular_still_train(tmp_path, settings):
    for number, text in enumerate(["bugün açık", "yarın karlı", "pazar sisli"]):
        write(write_audio(tmp_path / f"d/{number}.wav", said(text)).with_suffix(".txt"), text)
    recognizer = asr.train(tmp_path / "d", tmp_path / "m", preset="best", settings=settings)
    assert recognizer.transcribe(tmp_path / "d/1.wav").text == "yarın karlı"


def test_a_recipe_reports_each_step(cli, corpus, tmp_path):
    recipe = write(tmp_path / "r.yaml", "preset: best\n")
    assert cli("run", recipe, "--corpus", corpus, "--exp", tmp_path / "exp").status == 0
    rows = json.loads((tmp_path / "exp/results.json").read_text())
    table = (tmp_path / "exp/report.html").read_text().split("Step by step")[1].split("</table>")[0]
    cells = [re.findall(r"<td[^>]*>(?:<b>)?([^<]*)", row) for row in table.split("<tr>")[2:]]
    assert [row[0] for row in cells] == ["monophone", "triphone", "lda", "sat", "mmi"]
    assert float(cells[1][2]) == pytest.approx(rows[0]["wer"] - rows[1]["wer"], abs=0.01)


def test_the_preset_suits_itself_to_the_speakers_but_keeps_what_was_chosen():
    best = preset_settings("best")
    assert best.suited_to(1).features.cepstra == 20 and best.suited_to(1).mixture_sizes[-1] == 32
    assert best.suited_to(0) == best.suited_to(4) == best
    assert best.changed({"triphones.gaussians": 8}).suited_to(1).mixture_sizes == [8]
    assert preset_settings("standard").suited_to(1) == preset_settings("standard")
