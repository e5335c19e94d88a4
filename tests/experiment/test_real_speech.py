"""The recipes on real recordings, against the accuracy that the toolkit promises."""

import json
import re
from dataclasses import replace

import pytest

import asr
from asr.corpus.layouts import read_corpus
from benchmarks import confidence, own_voice, streaming


@pytest.fixture
def run(cli, shared, tmp_path):
    def rows(recipe, corpus, *options):
        done = cli(
            "run", recipe, "--corpus", shared / "corpora" / corpus, "--exp", tmp_path, *options
        )
        assert done.status == 0
        found = json.loads((tmp_path / "results.json").read_text())
        return {(row["system"], row["test_set"]): row for row in found}

    return rows


def check_lattices(found):
    assert found.auc >= 0.85
    assert found.same_best == found.utterances and found.oracle_wer < found.wer


def test_an4(run, shared, tmp_path):
    rows = run("an4", "an4")
    together, alone = rows["triphone", "test"], rows["triphone", "test, each file alone"]
    assert together["words"] == 773 and not together["synthetic"]
    assert together["wer"] <= 9.4
    assert alone["wer"] <= together["wer"] + 2
    assert together["wer"] < rows["monophone", "test"]["wer"]

    recognizer = asr.Recognizer.load(tmp_path / "model")
    test = read_corpus(shared / "corpora/an4", part="test").utterances
    for noise in (True, False):
        assert streaming.stream_wer(recognizer, test, noise=noise) <= together["wer"] + 2
    assert streaming.words_in_rooms(recognizer, test) == []
    check_lattices(confidence.measure(tmp_path / "model", shared / "corpora/an4"))


def test_an4_with_the_best_preset(run):
    options = (
        "preset=best",
        "decode.systems=[sat]",
        "tuning.max_folds=1",
        "triphones.gaussians=16",
    )
    rows = run("an4", "an4", *(f"--set={each}" for each in options))
    assert rows["sat", "test"]["wer"] <= 6.6
    assert rows["sat", "test, each file alone"]["wer"] <= 8.3


def test_ten_minutes_of_one_voice_with_a_closed_bigram(shared, tmp_path):
    assert own_voice.arctic_point(shared / "corpora/arctic-slt", 10, tmp_path)[0] >= 96.4


def test_adapting_to_an_unseen_turkish_speaker(shared, tmp_path):
    turev = read_corpus(shared / "corpora/turev").utterances
    own = [each for each in turev if each.speaker == turev[0].speaker]
    model = own_voice.turev_model(turev, turev[0].speaker, tmp_path)
    halves = own_voice.halves(own, lambda each: each.id)
    _, before, after = own_voice.errors_around_adapting(model, *halves, tmp_path, isolated=True)
    assert after <= 0.7 * before


def test_misreadings_of_real_speech_are_noticed(shared):
    flagged = own_voice.misreadings(shared / "corpora/arctic-slt", 60)
    assert flagged["right"] <= 7 and flagged["another sentence"] >= 85


def test_turev(run):
    rows = run("turev", "turev", "--set", "decode.systems=[triphone]")
    assert len(rows) == 5 and rows["triphone", "all speakers"]["words"] == 1257
    assert rows["triphone", "all speakers"]["mean_accuracy"] >= 82


def within_25_ms(cli, model, arctic, folder):
    options = ("--reference", arctic / "phones.mlf", "--pictures=0", "--format=ctm")
    printed = cli("align", model, arctic, folder, *options).out
    return float(re.search(r"([\d.]+)% within 25 ms", printed)[1])


def test_arctic(run, cli, shared, tmp_path):
    rows = run(
        "arctic", "arctic-slt", "--set=decode.systems=[triphone]", "--set=tuning.max_folds=1"
    )
    assert rows["triphone", "test"]["wer"] <= 14.5

    arctic, model = shared / "corpora/arctic-slt", tmp_path / "model"
    check_lattices(confidence.measure(model, arctic / "test", words=arctic / "test/words.txt"))
    assert within_25_ms(cli, model, arctic, tmp_path / "aligned") >= 85
    test, swapped = read_corpus(arctic / "test").utterances, [9, 28, 47, 66, 85]
    texts = [test[number].text for number in swapped]
    for number, text in zip(swapped, texts[1:] + texts[:1], strict=True):
        test[number] = replace(test[number], text=text)
    cli("align", model, own_voice.as_corpus(test, tmp_path / "d"), tmp_path / "a", "--pictures=0")
    worst = (tmp_path / "a/scores.tsv").read_text().splitlines()[1:6]
    assert {line.split()[0] for line in worst} == {test[number].id for number in swapped}


def test_the_htk_trained_model_aligns_arctic(cli, shared, tmp_path):
    arctic, model = shared / "corpora/arctic-slt", tmp_path / "model"
    cli("import", "htk", shared / "formats/htk-model", model, "--lexicon", arctic / "lexicon.txt")
    assert within_25_ms(cli, model, arctic, tmp_path / "aligned") >= 80


def test_dtw_with_five_templates_of_ones_own(run):
    options = ("options.systems=[dtw-mfcc]", "options.own_takes=5", "options.first_takes=40")
    row = run("compare", "fsdd", *(f"--set={each}" for each in options))["dtw-mfcc", "all speakers"]
    assert row["words"] == 1400 and row["accuracy"] >= 97
