import json

import pytest

from asr.baselines.dtw_syllable.settings import PAPER, SyllableSettings
from asr.corpus.layouts import read_corpus
from asr.experiment.splits import Split
from asr.experiment.studies.context import Context
from asr.language.lexicon import load_lexicon
from asr.papers.syllables_trial import Trial
from asr.pipeline.cache import Cache
from asr.pipeline.settings import Settings
from tests.support import write


@pytest.mark.parametrize(
    ("recipe", "tables"),
    [("segments", ["5.2", "5.3", "5.4", "5.5", "5.6", "5.7"]), ("syllables", ["5.3", "5.4"])],
)
def test_the_papers_studies(cli, words, tmp_path, recipe, tables):
    done = cli("run", recipe, "--corpus", words, "--exp", tmp_path)
    assert all(f"Table {number}" in done.out for number in tables)
    rows = json.loads((tmp_path / "results.json").read_text())
    assert max(row["accuracy"] for row in rows) >= 95 and all(row["synthetic"] for row in rows)
    for row in rows[:-1]:
        changed = {f"options.system.{key}": x for key, x in row["conditions"].items()}
        expected = {**changed, "options.system.order": 10, "data.corpus": str(words)}
        assert row["effective"].items() >= expected.items()


def test_the_threshold_is_the_lowest_that_loses_no_held_out_word(words):
    train = read_corpus(words / "train").utterances  # the trial is not even given the test takes
    splits = [Split("", train, [])]
    context = Context(words, splits, load_lexicon("tr", None), Settings(), Cache(None), 1)
    trial = Trial(context, SyllableSettings())
    own = [each for each in train if each.speaker == train[0].speaker]
    for takes in (train, own):
        assert trial.choose_threshold(takes, PAPER, [None, 2000, 0.001, 1000]) == 1000
    one_each = list({each.text: each for each in own}.values())
    assert trial.choose_threshold(one_each, PAPER, [None, 1000]) is None
    strict = trial.run([Split("", train, own)], PAPER, thresholds=[0.001])
    assert strict.rates == [0, 100, 0] and sum(strict.rejections[:2]) == pytest.approx(100)


def test_the_recipe_runs_the_three_experiments(cli, tmp_path):
    words = write(tmp_path / "few.words", "ichi = いち\nsan = さん\nroku = ろく\n")

    def run(takes):
        values = (f"takes={takes}", "train_voices=[m1,m2,m4]", "test_voices=[m5]")
        options = [x for each in values for x in ("--set", f"data.synthesis.{each}")]
        return cli("run", "phonemes", "--corpus", words, "--exp", tmp_path, "--jobs", 1, *options)

    assert "two or more takes" in run(1).err
    assert run(4).status == 0
    rows = json.loads((tmp_path / "results.json").read_text())
    own = [row for row in rows if row["system"] == "phoneme-dp"]
    assert [row["words"] for row in own] == [18, 18, 6, 6]
    assert all(row["accuracy"] >= 80 and "synthetic" in row["test_set"] for row in own)
    assert [row["effective"]["options.system.learn_vowels"] for row in own] == [False, True] * 2
    assert "Word dictionary" in (tmp_path / "report.html").read_text()
