"""The garbage model against brute force, and what it does to results."""

import itertools

import numpy as np
import pytest

import asr
from asr.acoustic.topology import initial_transitions
from asr.formats.archive import read_archive
from asr.search.garbage import _two_state_posteriors, _viterbi_scores
from tests.support import copy_as_folder, said, write, write_audio


def test_the_posteriors_are_those_of_every_labelling():
    gains, entry = np.random.default_rng(0).normal(0, 2, 6), -1.5
    labellings = np.array(list(itertools.product((0, 1), repeat=6)))
    entries = (np.diff(labellings, prepend=0) == 1).sum(axis=1)
    weights = np.exp(labellings @ gains + entry * entries)
    assert np.allclose(_two_state_posteriors(gains, entry), weights @ labellings / weights.sum())


def test_the_loops_score_is_that_of_its_best_state_sequence():
    scores, cost = np.random.default_rng(0).normal(0, 3, (6, 6)).astype(np.float32), 0.7
    with np.errstate(divide="ignore"):
        transitions = np.log(initial_transitions(3)[[0, 2]])
    matrix = np.full((6, 6), -np.inf)
    for own, each in zip((slice(0, 3), slice(3, 6)), transitions, strict=True):
        matrix[own, own] = each[:, :3]
        matrix[own, ::3] = np.maximum(matrix[own, ::3], each[:, 3:] - cost)
    paths = np.array([x for x in itertools.product(range(6), repeat=6) if x[0] % 3 == 0])
    totals = scores[np.arange(6), paths].sum(1) + matrix[paths[:, :-1], paths[:, 1:]].sum(1) - cost
    assert _viterbi_scores(scores, transitions, cost)[-1] == pytest.approx(totals.max(), abs=1e-4)


def test_a_gmm_rejects_what_its_words_do_not_fit(model, cli, tmp_path):
    audio = write_audio(tmp_path / "a.wav", said("bugün ankara kurumsal sigorta gazozu sisli"))
    assert cli("transcribe", model, audio, "--reject").out == "a bugün ankara [unk] sisli\n"
    assert "[unk] sisli" in cli("live", model, "--input", audio, "--reject").out
    first, _, *wrong, _ = asr.Recognizer.load(model, confidences=True).transcribe(audio).words
    assert first.confidence > 0.9 and max(each.confidence for each in wrong) < 0.1
    assert min(each.confidence for each in wrong) > 0.001


def test_beeps_get_no_confidence(model):
    time = np.arange(48000) / 16000
    beeps = 0.3 * np.sin(880 * np.pi * time) * (time % 1 > 0.5)
    beeps += np.random.default_rng(0).normal(0, 2e-3, len(time))
    recognizer = asr.Recognizer.load(model, confidences=True, words=["i", "ay"], isolated=True)
    (word,) = recognizer.transcribe(beeps, sample_rate=16000).words
    assert word.confidence < 0.5


def test_a_filler_stands_for_noise_tags_and_unpronounceable_words(corpus, tmp_path):
    copy_as_folder(corpus / "train", tmp_path / "data", 30)
    for number, gap in enumerate(["[noise]", "++COUGH++", "привет"]):
        write_audio(tmp_path / f"data/m1/x{number}.wav", said("bugün tiyatro muş açık", after=0.3))
        write(tmp_path / f"data/m1/x{number}.txt", f"<s> bugün {gap} muş açık </s>")
    recognizer = asr.train(tmp_path / "data", tmp_path / "model")
    members = read_archive(tmp_path / "model")
    assert members["model.json"]["training"]["utterances"] == 33
    assert "spn S" in members["phones.json"]
    assert "filler" not in members["lm.arpa"] and "привет" not in members["lm.arpa"]
    assert recognizer.transcribe(said("bugün muş açık"), sample_rate=16000).text == "bugün muş açık"
