import errno
import json
import os
import re
import shutil
import subprocess
import sys

import pytest

import asr
from asr.corpus.layouts import read_corpus
from asr.experiment.recipe import load_recipe, packaged_recipes
from asr.formats.atomic import write_text
from asr.model.model import Model
from tests.support import TINY_GRAMMAR, write

RECIPE = """description: <b>tiny</b>
tuning: {held_out: 0.3, max_folds: 1}
decode: {systems: [triphone]}
"""


@pytest.fixture
def arguments(corpus, tmp_path):
    data = shutil.copytree(corpus, tmp_path / "data")
    return [
        "run",
        write(tmp_path / "tiny.yaml", RECIPE),
        "--corpus",
        data,
        "--exp",
        tmp_path / "exp",
    ]


def redone(outcome):
    assert outcome.status == 0
    return re.findall(r"^(\w+).*: done in", outcome.err, re.MULTILINE)


def outputs(exp):
    return [(exp / name).read_bytes() for name in ("model", "results.json")]


def test_a_synthetic_recipe_needs_nothing_and_says_that_it_is_synthetic(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "tiny.jsgf", TINY_GRAMMAR)
    small = {
        "grammar": "tiny.jsgf",
        "train_sentences": 96,
        "test_sentences": 12,
        "lm_sentences": 99,
    }
    done = cli("run", "weather", *(f"--set=data.synthesis.{k}={v}" for k, v in small.items()))
    exp = tmp_path / "exp/weather"
    rows = json.loads((exp / "results.json").read_text())
    assert [row["system"] for row in rows] == ["monophone", "triphone"]
    assert all(row["synthetic"] and "synthetic" in row["test_set"] for row in rows)
    assert rows[-1]["accuracy"] > 85
    used, given = rows[-1]["effective"], rows[-1]["recipe"]
    assert used["triphones.gaussians"] == given["triphones"]["gaussians"]
    assert used["search.insertion_penalty"] == rows[-1]["insertion_penalty"]
    assert (used["language"], used["features.sample_rate"]) == ("tr", 16000)
    assert used["data.corpus"] == str(tmp_path / "tiny.jsgf")
    assert (
        "synthetic speech" in done.out and "synthetic speech" in (exp / "report.html").read_text()
    )
    train, test = (
        {u.text for u in read_corpus(exp / "synthetic" / p).utterances} for p in ("train", "test")
    )
    assert not test & (train | set((exp / "synthetic/sentences.txt").read_text().splitlines()))
    again = asr.score(exp / "reference.txt", exp / "hypothesis.txt")
    assert (again.words, again.wer) == (rows[-1]["words"], pytest.approx(rows[-1]["wer"], abs=1e-3))


def test_a_change_redoes_just_the_stages_that_depend_on_it(cli, arguments, tmp_path):
    assert redone(cli(*arguments, "--until", "monophones")) == ["features", "monophones"]
    assert not (tmp_path / "exp/model").exists()
    assert redone(cli(*arguments)) == ["triphones", "tuning", "beam", "model", "decode"]
    first = outputs(tmp_path / "exp")
    os.utime(tmp_path / "data/train/audio/000000.flac")
    assert redone(cli(*arguments)) == []
    assert outputs(tmp_path / "exp") == first
    assert redone(cli(*arguments, "--set", "search.beam=99")) == ["tuning", "beam", "decode"]
    assert redone(cli(*arguments, "--set", "triphones.gaussians=2"))[0] == "triphones"

    # The test set has no part in the model, and a test utterance that fails is all deletions.
    (tmp_path / "data/test/audio/000000.flac").write_bytes(b"")
    assert redone(cli(*arguments)) == ["decode"]
    before, after = json.loads(first[1])[0], json.loads(outputs(tmp_path / "exp")[1])[0]
    assert outputs(tmp_path / "exp")[0] == first[0]
    assert (
        after["words"] == before["words"] and after["deletions"] >= 3 and len(after["failed"]) == 1
    )

    text = tmp_path / "data/train/text"
    write(text, text.read_text().replace("Muş", "Muşş"))
    assert redone(cli(*arguments))[0] == "monophones"

    report = (tmp_path / "exp/report.html").read_text()
    assert "&lt;b&gt;tiny" in report and "<b>tiny" not in report
    assert re.findall(r'(?:src|href)="([^#].{9})', report) == ["data:image"]


def test_a_killed_run_and_two_at_once_end_as_an_unbroken_one(cli, arguments, tmp_path):
    assert cli(*arguments[:-1], tmp_path / "unbroken").status == 0
    command = [sys.executable, "-m", "asr", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as killed:
        assert any(line.startswith("monophones: done") for line in killed.stderr)
        killed.kill()
    cached = next((tmp_path / "exp/cache").glob("features-*"))
    cached.write_bytes(cached.read_bytes()[:999])
    runs = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert outputs(tmp_path / "exp") == outputs(tmp_path / "unbroken")


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = write(tmp_path / "results.json", "earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(asr.AsrError, match="No space left"):
        write_text(path, "later")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\ntriphones:\n  gausians: 4\n", "line 3: .*Did you mean 'triphones.gaussians'"),
        ("search:\n  beam: -1\n", "line 2: .*greater than 0"),
        ("features:\n  high_frequency: 9000\n  sample_rate: 8000\n", "line 1: .*half the rate"),
        ("search: 3\n", "line 1: 'search' is a group"),
        ("lm: a\nlm: b\n", "line 2: 'lm' is on line 1 too"),
        ("a: [\n", "not valid YAML"),
        ("a: &x [1]\nb: *x\n", "line 2: aliases"),
        ("a: " + "[" * 5000, "nested at most"),
        ("a: !!python/object/apply:os.getcwd []\n", "not valid YAML"),
        ("- a\n", "key: value"),
        ("preset: finest\n", "standard"),
    ],
)
def test_recipe_mistakes_name_the_line(tmp_path, text, message):
    with pytest.raises(asr.AsrError, match=message):
        load_recipe(str(write(tmp_path / "r.yaml", text)), {})


def test_a_key_with_no_value_keeps_its_default(tmp_path):
    path = write(tmp_path / "r.yaml", "description:\npreset: Thesis\ntriphones:\n", "utf-16")
    assert load_recipe(str(path), {})[0].settings.triphones.gaussians == 1


@pytest.mark.parametrize("name", ["an4", "arctic", "turev"])
def test_a_recipe_says_where_to_get_its_corpus(cli, name, tmp_path):
    for given in ([], ["--corpus", tmp_path / "absent"]):
        done = cli("run", name, "--exp", tmp_path / "exp", *given)
        assert done.status == 1 and "--corpus" in done.err and "http" in done.err
    assert name in packaged_recipes() and not (tmp_path / "exp").exists()


def test_the_thesis_recipe_on_a_corpus_of_ones_own(cli, corpus, tmp_path):
    done = cli("run", "thesis", "--corpus", corpus / "train", "--exp", tmp_path)
    rows = json.loads((tmp_path / "results.json").read_text())
    assert len({(row["system"], row["test_set"]) for row in rows}) == 2 * 2 * 3 * 2
    best = [
        (row["published"]["accuracy"], len(row["speakers"]), row["sentences"])
        for row in rows
        if list(row["conditions"].values()) == [50, "closed", True] and "closed" in row["system"]
    ]
    assert best == [(92.47, 1, 40), (96.37, 1, 8)]
    assert all(row["published"] is None for row in rows if row["language_model"] == "unseen")
    assert "92.47" in done.out and "92.47" in (tmp_path / "report.html").read_text()
    model = Model.load(tmp_path / "model")
    assert (len(model.acoustic.phones), model.front_end.framing.rate) == (31, 8000)
    assert len(model.acoustic.mixtures.weights) == model.acoustic.mixtures.states
    assert len(model.acoustic.tying.questions) == 12 and not model.training["closed_language_model"]


@pytest.mark.parametrize(("kind", "is_in"), [("trained", 1), ("unseen", 0), ("closed", 2)])
def test_the_test_text_is_in_the_language_model_only_as_named(
    cli, arguments, tmp_path, kind, is_in
):
    """One test sentence is a training sentence too, and one is new."""
    for part, endings in (("train", [" don"]), ("test", [" don", " çığ"])):
        path = tmp_path / "data" / part / "text"
        lines = path.read_text().splitlines()
        for index, ending in enumerate(endings):
            lines[index] = lines[index].split()[0] + " yarın muş" + ending
        write(path, "\n".join(lines))
    options = ["triphones.enabled=false", "training.max_misfit=99", f"decode.language_model={kind}"]
    assert cli(*arguments, "--until", "model", *(f"--set={each}" for each in options)).status == 0
    bigrams = dict(Model.load(tmp_path / "exp/model").lm.tables[1].items())
    assert sum(("muş", word) in bigrams for word in ("don", "çığ")) == is_in


def test_an_override_takes_a_key_out_of_the_grid():
    variants = load_recipe("thesis", {"triphones.min_gain": 99, "grid.features.remove_dc": [True]})
    assert len(variants) == 2 * 3 and all(each.published() is None for each in variants)
    assert {each.settings.triphones.min_gain for each in variants} == {99}


def test_a_recording_in_both_sets_gets_a_warning(cli, arguments, tmp_path):
    shutil.copy(tmp_path / "data/train/audio/000003.flac", tmp_path / "data/test/audio/000000.flac")
    done = cli(*arguments, "--set", "triphones.enabled=false")
    assert "in the training set too: m1-test000000" in done.err


def test_the_subwords_recipe_speaks_a_text_and_holds_lines_out(cli, tmp_path):
    lines = [
        f"{a} {b} {c}." for a in ("Bu", "Şu", "Her") for b in range(20) for c in ("evde", "yolda")
    ]
    sizes = [f"--set=data.synthesis.{k}_sentences={n}" for k, n in (("train", 64), ("test", 8))]
    text = write(tmp_path / "text.txt", "\n".join(lines + lines))
    assert cli("run", "subwords", "--corpus", text, "--exp", tmp_path, *sizes).status == 0
    rows = json.loads((tmp_path / "results.json").read_text())
    assert [row["conditions"]["ngram.units"] for row in rows] == ["words", "syllables"]
    spoken = [each.text for each in read_corpus(tmp_path / "synthetic").utterances]
    rest = (tmp_path / "synthetic/sentences.txt").read_text().splitlines()
    assert sorted(spoken + rest) == sorted(lines)
