"""The recipes on real recordings, against the accuracy that the toolkit promises."""

import json

import pytest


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


def test_an4(run):
    rows = run("an4", "an4")
    together, alone = rows["triphone", "test"], rows["triphone", "test, each file alone"]
    assert together["words"] == 773 and not together["synthetic"]
    assert together["wer"] <= 10.4
    assert alone["wer"] <= together["wer"] + 2
    assert together["wer"] < rows["monophone", "test"]["wer"]


def test_turev(run):
    rows = run("turev", "turev", "--set", "decode.systems=[triphone]")
    assert len(rows) == 5 and rows["triphone", "all speakers"]["words"] == 1257
    assert rows["triphone", "all speakers"]["mean_accuracy"] >= 82


def test_arctic(run):
    assert (
        run("arctic", "arctic-slt", "--set", "decode.systems=[triphone]")["triphone", "test"]["wer"]
        <= 16
    )


def test_dtw_with_five_templates_of_ones_own(run):
    options = ("options.systems=[dtw-mfcc]", "options.own_takes=5", "options.first_takes=40")
    row = run("compare", "fsdd", *(f"--set={each}" for each in options))["dtw-mfcc", "all speakers"]
    assert row["words"] == 1400 and row["accuracy"] >= 97
