import shutil
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile

import asr
from asr.acoustic.topology import PAUSES, SHORT_PAUSE, SILENCE
from asr.corpus.layouts import read_corpus
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.features.recordings import read_features
from asr.features.settings import FeatureSettings
from asr.language.lexicon import load_lexicon
from asr.model.model import Model
from asr.pipeline.corpus_features import analyse_corpus
from asr.pipeline.examples import make_examples
from asr.pipeline.screening import phone_set, screen, training_mean
from asr.pipeline.settings import Settings
from asr.runtime.workers import Workers
from asr.training.baum_welch import BaumWelch
from asr.training.questions import cluster_phones, make_questions
from asr.training.schedule import Trainer
from asr.training.settings import MonophoneSettings, TrainingSettings, TriphoneSettings
from asr.training.tying import tie_states
from asr.training.update import flat_start, split_mixtures
from tests.support import copy_as_folder, write, write_audio

LEXICON = load_lexicon("tr", None)
PHONES = (*PAUSES, "a", "b", "c", "d")
FLOOR = np.full(1, 1e-3)


@pytest.fixture(scope="module")
def analysed(corpus):
    utterances = read_corpus(corpus / "train").utterances
    return analyse_corpus(utterances, MfccFrontEnd(FeatureSettings()), Workers(None))


@pytest.fixture(scope="module")
def usable(analysed):
    return screen(analysed.utterances, analysed.stats, LEXICON).usable


def test_shards_hold_what_the_front_end_gives_for_the_whole_corpus(analysed, usable):
    data = make_examples(analysed, usable, LEXICON, phone_set(usable, LEXICON))
    front_end = MfccFrontEnd(FeatureSettings(), training_mean(usable))
    _, features = read_features(front_end, analysed.utterances, jobs=None)
    expected = {each.id: features(number) for number, each in enumerate(analysed.utterances)}
    assert len(data) == len(expected) and len(data.shards) > 2
    some = data.every(3).with_features(lambda x, _: 2 * x)
    examples = [each for shard in some.shards for each in shard.examples()]
    for each in examples:
        np.testing.assert_allclose(each.features, 2 * expected[each.id], atol=1e-4)
    frames = np.concatenate([each.features for each in examples], dtype=float)
    np.testing.assert_allclose(
        some.mean_and_variance, (frames.mean(axis=0), frames.var(axis=0)), atol=1e-6
    )


def test_kept_occupancies_give_the_gaussians_that_realigning_gives_and_go_on_improving_them(
    analysed, usable
):
    phones = phone_set(usable, LEXICON)
    examples, settings = make_examples(analysed, usable, LEXICON, phones), TrainingSettings()
    start = Trainer(examples, settings).monophones(phones, MonophoneSettings(gaussians=1), 0.01)
    split = split_mixtures(start.model.mixtures, np.full(start.model.mixtures.states, 2))
    trainer = BaumWelch(replace(start.model, mixtures=split), examples, settings)
    before = trainer.model
    trainer.step("Test")
    realigned, trainer.model = trainer.model, before
    trainer.step_gaussians("Test")
    np.testing.assert_allclose(trainer.model.mixtures.means, realigned.mixtures.means, atol=1e-6)
    np.testing.assert_array_equal(trainer.model.transitions, before.transitions)
    likelihood = trainer.expect("Test").log_likelihood
    trainer.step_gaussians("Test")
    trainer.step_gaussians("Test")
    assert trainer.expect("Test").log_likelihood > likelihood and len(trainer.history) == 1


def test_the_likelihood_never_falls_over_baum_welch_passes(analysed, usable):
    phones = phone_set(usable, LEXICON)
    examples = make_examples(analysed, usable, LEXICON, phones)
    plain = TrainingSettings(variance_smoothing=0, beam=600, passes_per_split=4)
    start = flat_start(phones, *examples.mean_and_variance)
    flat = BaumWelch(start, examples, plain)
    for _ in range(8):
        flat.step("Test")
    trainer = Trainer(examples, plain)
    monophones = trainer.monophones(phones, MonophoneSettings(gaussians=1), 0.01)
    triphones = next(trainer.triphones(monophones.model, {}, TriphoneSettings(), [4]))
    for history in (flat.history, triphones.history):
        for before, after in pairwise(history):
            if before.gaussians == after.gaussians:
                assert after.log_likelihood > before.log_likelihood - 1e-5
        assert history[-1].log_likelihood > history[0].log_likelihood + 1
    assert triphones.history[0].log_likelihood > monophones.history[-1].log_likelihood
    assert not np.allclose(triphones.model.transitions, start.transitions, atol=0.05)


def test_the_flat_start_samples_the_same_minutes_at_any_frame_rate(analysed, usable, monkeypatch):
    phones = phone_set(usable, LEXICON)
    examples, steps = make_examples(analysed, usable, LEXICON, phones), []
    monkeypatch.setattr(examples, "every", lambda step: steps.append(step) or examples)
    minutes = examples.size / 6000
    quick = MonophoneSettings(gaussians=1, flat_start_passes=1, flat_start_minutes=0.51 * minutes)
    for frame_seconds in (0.01, 0.02):
        Trainer(examples, TrainingSettings(max_misfit=99)).monophones(phones, quick, frame_seconds)
    assert steps == [2, 4]


def moments(count, mean):
    return count * np.array([mean, mean**2 + 1.0, 1.0])


def tie(**settings):
    """The first state of 'a' is 5 after 'b' and 0 after 'd', whatever follows."""
    contexts = {
        (2, 0, left, right): moments(50, 5.0 * (left == 3))
        for left in (3, 5)
        for right in (0, 3, 5)
    }
    questions = make_questions({"pause": ["sil"], "b or c": ["b", "c"]}, PHONES)
    chosen = TriphoneSettings(**{"min_gain": 10, "min_occupancy": 10, **settings})
    return tie_states(
        flat_start(PHONES, np.ones(1), np.ones(1)), contexts, questions, chosen, FLOOR
    )


def test_the_tree_finds_the_context_that_matters_and_gives_unseen_triphones_a_model():
    model = tie()
    mean_after = [model.mixtures.means[model.tying.lookup(p, 2, 4)[0], 0] for p in (3, 4, 5)]
    assert mean_after == pytest.approx([5, 5, 0])
    assert model.mixtures.states == 5 * 3 + 1
    assert model.tying.lookup(2, SHORT_PAUSE, 3) == model.tying.lookup(4, SILENCE, 5)[1:2]


def test_least_gain_and_least_occupancy_stop_the_tree():
    gain = 0.5 * 300 * np.log(1 + 2.5**2)
    assert [tie(min_gain=gain + step).mixtures.states for step in (-1, 1)] == [16, 15]
    assert [tie(min_occupancy=least).mixtures.states for least in (150, 151)] == [16, 15]
    assert tie(max_states=15).mixtures.states == 15


def test_clustering_groups_phones_that_sound_alike():
    means = {0: -20.0, 2: 0.0, 3: 9.0, 4: 0.5, 5: 9.5}
    contexts = {(phone, 1, 0, 0): moments(100, mean) for phone, mean in means.items()}
    assert {"a c", "b d"} <= set(cluster_phones(contexts, PHONES, FLOOR))


def test_splitting_keeps_each_states_weight_and_mean():
    mixtures = flat_start(PAUSES, np.array([3.0]), np.array([4.0])).mixtures
    split = split_mixtures(mixtures, np.array([1, 2, 5]))
    assert np.diff(split.offsets).tolist() == [1, 2, 5]
    np.testing.assert_allclose(np.bincount(split.owners, split.weights), 1)
    np.testing.assert_allclose(np.bincount(split.owners, split.weights * split.means[:, 0]), 3)
    assert np.ptp(split.means[1:3]) > 0


def test_jobs_do_not_change_the_model(corpus, tmp_path):
    for jobs in (1, 3):
        asr.train(
            corpus,
            tmp_path / str(jobs),
            jobs=jobs,
            settings={"tuning.held_out": 0.3, "tuning.max_folds": 2},
        )
    assert (tmp_path / "1").read_bytes() == (tmp_path / "3").read_bytes()


CLUSTERED = {"triphones": {"questions": "clustered"}}


@pytest.mark.parametrize(
    "options", [{"settings": CLUSTERED}, {"preset": "thesis"}, {"language": "letters"}]
)
def test_each_kind_of_model_learns_the_tiny_task(corpus, tmp_path, options):
    trained = asr.train(corpus, tmp_path / "model", **options)
    heard = {each.id: each.text for each in trained.transcribe_all(corpus)}
    assert asr.score(corpus, heard, language=options.get("language")).wer <= 10


@pytest.mark.parametrize(
    ("given", "isolated", "expected"),
    [
        ({}, False, True),
        ({}, True, False),
        ({"triphones.word_positions": True}, True, True),
        ({"triphones.word_positions": False}, False, False),
        ({"triphones.cross_word": False}, False, False),
        ({"lda.enabled": True}, False, False),
        ({"hybrid.enabled": True}, False, False),
    ],
)
def test_word_positions_are_on_where_they_have_a_use(given, isolated, expected):
    settings = Settings().changed(given).with_positions_decided(isolated=isolated)
    assert settings.triphones.word_positions is expected


@pytest.mark.parametrize("count", [1, 3])
def test_a_few_utterances_train_a_finite_model_that_decodes(corpus, tmp_path, count):
    first = copy_as_folder(corpus / "train", tmp_path / "few", count)[0]
    trained = asr.train(tmp_path / "few", tmp_path / "model")
    acoustic = Model.load(tmp_path / "model").acoustic
    assert "j I" in acoustic.phones
    assert np.isfinite(acoustic.mixtures.packed).all()
    assert trained.transcribe(first.audio.path).text.split() == LEXICON.words(first.text)


def test_faulty_utterances_are_skipped_and_listed(cli, corpus, tmp_path):
    data = tmp_path / "data"
    utterances = copy_as_folder(corpus / "train", data, 80)
    for name in ("empty", "garbage", "short", "missing", "silent"):
        write(data / "m1" / f"{name}.txt", "yarın muş soğuk")
    write(data / "m1" / "empty.wav", "")
    write(data / "m1" / "garbage.wav", "this is no audio")
    write_audio(data / "m1" / "short.wav", np.ones(900) / 9)
    write_audio(data / "m1" / "silent.wav", np.zeros(32000))
    write_audio(data / "m1" / "bare.wav")
    shutil.copy(utterances[0].audio.path, data / "m1" / "foreign.flac")
    write(data / "m1" / "foreign.txt", "yarın привет")
    speech = np.concatenate([soundfile.read(each.audio.path)[0] for each in utterances[:1]])
    write_audio(data / "m1" / "wrong.wav", speech)
    write(data / "m1" / "wrong.txt", "sisli " * 5 + "muş " * 5)
    done = cli("train", data, tmp_path / "model")
    assert done.status == 0
    for reason in (
        "empty.wav is empty",
        "garbage.wav is damaged",
        "short: 0.06 s of audio is too short",
        "missing.txt has no audio",
        "silent.wav holds no speech",
        "bare.wav has no transcript",
        "привет (1)",
        "wrong: the transcript does not align",
        "Skipped 7 of 88",
    ):
        assert reason in done.err
    assert Model.load(tmp_path / "model").training["utterances"] == 80


def test_many_faults_stop_training_and_leave_the_earlier_model(cli, corpus, model, tmp_path):
    copy_as_folder(corpus / "train", tmp_path / "data", 10)
    for path in sorted((tmp_path / "data").rglob("*.flac"))[:5]:
        path.write_bytes(b"")
    earlier = shutil.copy(model, tmp_path / "model")
    done = cli("train", tmp_path / "data", earlier)
    assert done.status == 1 and "5 of 10 utterances cannot be used" in done.err
    assert earlier.read_bytes() == model.read_bytes()
    assert cli("train", tmp_path / "data", earlier, "--set", "training.max_skipped=0.6").status == 0


def test_training_never_replaces_a_file_that_is_not_a_model(corpus, tmp_path):
    with pytest.raises(asr.AsrError, match="not a model"):
        asr.train(corpus, write(tmp_path / "thesis.tex", "years of work"))
    with pytest.raises(asr.AsrError, match="is a folder"):
        asr.train(corpus, tmp_path)
    assert (tmp_path / "thesis.tex").read_text() == "years of work"
