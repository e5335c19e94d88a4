"""`asr runs`. Its page is tested in test_report_page.py."""

import json
import re
import shutil
from pathlib import Path

import pytest

from asr.experiment.results_file import rows_json
from tests.experiment.made_up import write_study
from tests.support import write

RELEASED = Path(__file__).parents[1] / "stored/v1/run"
SAID = {f"u{number}": "bir iki üç dört" for number in range(10)}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(name, wrong=0, said=SAID, **settings):
    """A run that deletes a word of each of the first `wrong` utterances."""
    heard = {f"u{number}": "bir iki üç" for number in range(wrong)}
    return write_study(Path("exp", name), said, {"hmm": heard}, audio_mb=0, **settings)


def table(outcome):
    assert outcome.status == 0, outcome.err
    return [re.split(r"  +", x.strip()) for x in outcome.out.splitlines() if re.match(r"\d+  ", x)]


def prose(outcome):
    return " ".join(outcome.out.split())


def test_each_gap_is_tested_and_only_the_settings_that_differ_are_shown(cli):
    backwards = dict(reversed(SAID.items()))
    folders = [
        run("a", 7, search={"beam": 100, "min_tokens": 9}, description="one"),
        run("b", 0, backwards, search={"beam": 200, "min_tokens": 9}, description="two"),
        run("c", 9, search={"beam": 50, "min_tokens": 9}),
    ]
    done = cli("runs", *folders)
    a, b, c = table(done)
    assert a[1:7] == ["exp/a", "hmm", "test", "100", "40", "17.50"] and a[-1] == "baseline"
    assert (b[4], b[-5], b[-4], b[-2], b[-1]) == (
        "200",
        "#1",
        "-17.50",
        f"{2 / 2**7:.3f}",
        "better",
    )
    assert (c[-4], c[-2], c[-1]) == ("+5.00", "0.500", "may be chance")
    assert "search.beam" in done.out and not re.search("min_tokens|description", done.out)
    assert f"+22.50 ({2 / 2**9:.3f})" in Path("exp/runs.html").read_text()  # c against b


def test_many_differing_settings_get_a_table_of_their_own(cli):
    done = cli("runs", *(run(x, **dict.fromkeys((f"key{n}" for n in range(20)), x)) for x in "ab"))
    assert "Settings that differ Setting exp/a exp/b" in prose(done) and "key4 a b" in prose(done)


@pytest.mark.parametrize("said", [{**SAID, "more": "beş"}, {**SAID, "u9": "bir iki üç beş"}])
def test_other_utterances_or_other_words_are_another_test_set(cli, said):
    done = cli("runs", run("a", 3), run("b", 1, said), run("c", 3))
    assert [row[-1] for row in table(done)] == ["baseline", "other test set", "same WER"]
    assert "differ between: #1, #3 (10 utterances); #2 (" in prose(done)


def test_a_studys_systems_meet_their_namesakes_in_the_first_run(cli):
    systems = {"hmm": {}, "dtw": {"u0": ""}}
    folders = [write_study(Path(name), SAID, systems, audio_mb=0) for name in "ab"]
    assert [row[-5] for row in table(cli("runs", *folders))[1:]] == ["#1", "#1", "#2"]


def test_a_setting_that_only_one_run_has_is_shown(cli):
    done = cli("runs", run("a"), run("b", 3, window=3))
    assert [row[4] for row in table(done)] == ["-", "3"] and "No stored" not in done.out
    assert "No stored setting differs" in cli("runs", "exp/a", run("c")).out


@pytest.mark.parametrize("name", ["run", "compare"])
def test_what_a_release_did_not_store_is_never_called_the_same(cli, name):
    old = RELEASED.parents[1] / "a8ce66a" / name
    rows = json.loads((old / "results.json").read_text())
    write(Path("same.json"), json.dumps(rows))
    done = cli("runs", "same.json", old)
    assert "were not stored" in prose(done) and "No stored setting" not in done.out
    for row in rows:
        row["recipe"]["triphones" if name == "run" else "options"] |= (
            {"gaussians": 4} if name == "run" else {"settings": {"dtw-mfcc": {"window": 3}}}
        )
    write(Path("other.json"), json.dumps(rows))
    shown = prose(cli("runs", "other.json", old))
    assert ("tuned, not stored" if name == "run" else "dtw-mfcc.window 3 not stored") in shown


def test_a_report_stands_for_the_run_beside_it(cli):
    report = run("a", 1) / "report.html"
    assert table(cli("runs", report))[0][5] == "2.50"
    for lone in (shutil.copy(report, "report.html"), shutil.copy(report, "exp/a/older.html")):
        assert "is a page, without its results.json" in cli("runs", lone).err


def test_a_grid_of_the_release_opens_with_what_it_stored(cli):
    old = shutil.copytree(RELEASED, Path("old"))
    stored = json.loads((old / "results.json").read_text())
    said, heard = (
        {x.split()[0]: x.partition(" ")[2] for x in (old / name).read_text().splitlines()}
        for name in ("reference.txt", "hypothesis.txt")
    )
    new = write_study(Path("new"), said, {"hmm": heard}, audio_mb=0, ngram={"order": 3})
    done = cli("runs", old, new)
    first, last, ours = table(done)
    assert [first[2], last[2]] == ["triphone, search.beam=100", "triphone, search.beam=200"]
    assert [first[-1], last[-1], ours[-1]] == ["no paired test", "baseline", "same WER"]
    assert "ngram.order" in done.out and [first[4], last[4], ours[4]] == ["2", "2", "3"]
    assert "no paired test of #1:" in prose(done)
    assert len(table(cli("runs", old, "--all"))) == len(stored)

    write(old / "hypothesis.txt", (old / "reference.txt").read_text())  # no longer this result's
    (old / "report.html").unlink()
    done = cli("runs", old, new)
    assert table(done)[1][-1] == "no paired test" and "settings of #1, #2 were not" in prose(done)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:99], r"results.json, line \d+: this is damaged"),
        (lambda text: "", "is not JSON"),
        (lambda text: "[" * 10**5, "nested too deep"),
        (lambda text: '{"wer": 3}', "not a list of rows"),
        (lambda text: "[3]", "in row 1, there are no keys"),
        (lambda text: text.replace('"words"', '"wörds"'), "in row 1, 'words' is missing"),
        (lambda text: text.replace('"wer": 2.5', '"wer": NaN'), "'wer' has a wrong value"),
        (lambda text: text.replace('"wer": 2.5', '"wer": 1.5'), "do not give its 'wer'"),
        (lambda text: text.replace('["u0", 1, 4], ', ""), "do not add up"),
    ],
)
def test_damaged_results_get_one_clear_error(cli, damage, message):
    path = run("a", 1) / "results.json"
    write(path, damage(path.read_text()))
    done = cli("runs", path.parent)
    assert done.status == 1 and re.search(message, done.err) and not done.out


def test_a_folder_that_is_no_finished_run_is_told_apart(cli):
    run("a")
    write(Path("stopped/.lock"), "")
    write(Path("photos/cat.txt"), "")
    for name, message in {
        "absent": "does not exist",
        "stopped": "still going, was stopped",
        "photos": "is not a run",
        "exp": "Name them: exp/a.",
    }.items():
        done = cli("runs", "exp/a", name)
        assert done.status == 1 and message in done.err


def test_the_page_replaces_only_an_earlier_page(cli):
    report = run("a") / "report.html"
    before = report.read_bytes()
    for _ in range(2):  # the second time, the pattern takes in the page
        assert len(table(cli("runs", *Path("exp").glob("*")))) == 1
    assert "not a page of 'asr runs'" in cli("runs", "exp/a", "--out", report).err
    assert "is a folder" in cli("runs", "exp/a", "--out", "exp").err
    assert report.read_bytes() == before
    assert cli("runs", "exp/a/results.json", "--out", "new/page.html").status == 0
    assert 'href="../exp/a/report.html"' in Path("new/page.html").read_text()


def test_the_rows_are_written_as_the_release_wrote_them():
    text = (RELEASED / "results.json").read_text()
    assert rows_json(json.loads(text)) == text
