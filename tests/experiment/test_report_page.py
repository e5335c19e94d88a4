"""The reports and the page of `asr runs`, opened from disk in headless Chromium."""

import json
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect, sync_playwright

from asr.audio.reader import read_audio
from asr.audio.source import Audio
from asr.corpus.layouts import read_corpus
from asr.experiment.report import listing
from asr.experiment.runner import run_recipe
from asr.papers import study_named
from tests.experiment.made_up import write_study
from tests.page.support import CHROMIUM, serious_faults
from tests.support import burst, copy_as_folder, write, write_audio

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

MARKUP = "</script><script>alert(1)</script><img/src=x><!--\"'&amp;$\\frac{$"
FOLDER = '<script>alert("a")&amp;\'#$x^$'
DECODE = """async audio => {
  const bytes = Uint8Array.from(atob(audio.src.split(",")[1]), x => x.charCodeAt(0));
  const sound = await new OfflineAudioContext(1, 1, 16000).decodeAudioData(bytes.buffer);
  return [...sound.getChannelData(0)];
}"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser):
    """Opens a file. It must ask for no other, log nothing, and have no markup of a user's."""
    page, complaints, opened = browser.new_page(), [], []
    page.on("pageerror", complaints.append)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on(
        "request", lambda x: x.url.startswith("data:") or opened.append(x.is_navigation_request())
    )

    def go(path):
        page.goto(path.absolute().as_uri())
        return page

    yield go
    assert page.locator("script:not([type]), img:not([src^='data:'])").count() == 0
    page.set_viewport_size({"width": 320, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    page.close()
    assert complaints == [] and opened and all(opened)


def ids(page):
    return page.locator("#list .id").all_inner_texts()


def item(page, key):
    return page.locator("#list > li").nth(ids(page).index(key))


@pytest.fixture(scope="module")
def exp(corpus, tmp_path_factory):
    """A grid, tested on segments of one recording, on a command, and on a missing file."""
    folder = tmp_path_factory.mktemp("run") / FOLDER
    spoken = read_corpus(corpus / "test").utterances[:4]
    parts = [read_audio(each.audio, 16000) / 32768 for each in spoken]
    write_audio(folder / "test/long.wav", np.concatenate(parts[:3]))
    ends = np.cumsum([0, *map(len, parts)]) / 16000
    sure = next(x for x in ("bugün", "yarın", "pazar") if spoken[1].text.lower().startswith(x))
    rows = [
        (MARKUP, f"long 0 {ends[1]}", f"привет {spoken[0].text}", MARKUP),
        ("new", f"long {ends[1]} {ends[2]}", spoken[1].text.lower().replace(sure, "salı", 1), "b"),
        ("right", f"long {ends[2]} {ends[3]}", spoken[2].text, "b"),
        ("piped", "command 0 -1", f"{spoken[3].text} ve", "b"),
        ("lost", "missing 0 1", "bugün muş açık", "b"),
    ]
    for column, name in enumerate(("segments", "text", "utt2spk"), 1):
        write(folder / "test" / name, "".join(f"{row[0]} {row[column]}\n" for row in rows))
    command = f"cat {shlex.quote(str(spoken[3].audio.path))} |"
    write(folder / "test/wav.scp", f"long long.wav\ncommand {command}\nmissing missing.wav\n")
    copy_as_folder(corpus / "train", folder / "train", 40)
    recipe = {
        "description": MARKUP,
        "triphones": {"enabled": False},
        "tuning": {"held_out": 0},
        "grid": {"search.beam": [200, 250]},
    }
    path = write(folder / f"{FOLDER}.yaml", json.dumps(recipe))
    run_recipe(
        str(path), study_named, corpus=folder, exp=folder / "exp", jobs=1, allow_commands=True
    )
    return folder / "exp"


def test_a_recipes_report_plays_each_utterance_and_explains_its_errors(visit, exp):
    page = visit(exp / "report.html")
    expect(page.locator("h1")).to_have_text(f"Recipe {FOLDER}")
    expect(page.locator("h1 + p")).to_have_text(MARKUP)
    expect(page.locator("#speakers td button")).to_have_text(["b", MARKUP])
    expect(page.locator(".notice")).to_contain_text("people's voices")
    expect(page.locator("#audio-budget")).to_contain_text(
        re.compile("4 of the 5 .*1 could not", re.S)
    )
    assert ids(page)[0] == "lost" and set(ids(page)) == {"lost", MARKUP, "new", "piped"}
    expect(item(page, "lost")).to_contain_text("missing.wav does not exist")
    expect(item(page, MARKUP)).to_contain_text("no pronunciation for: привет")
    expect(item(page, "new")).to_contain_text("vocabulary lacks: salı")

    tested = {x.id: x for x in read_corpus(exp.parent / "test", allow_commands=True).utterances}
    players = {key: item(page, key).locator("audio") for key in ("new", "piped")}
    for key, player in players.items():
        decoded, original = np.array(player.evaluate(DECODE)), read_audio(tested[key].audio, 16000)
        assert len(decoded) == len(original) and np.corrcoef(decoded, original)[0, 1] > 0.9
        player.click(position={"x": 25, "y": 16})
        player.evaluate("x => new Promise(end => x.ontimeupdate = () => x.currentTime && end())")
    assert players["new"].evaluate("x => x.paused")
    assert serious_faults(page) == []


def test_the_commands_beside_an_utterance_run_as_written(visit, exp, cli, monkeypatch):
    page = visit(exp / "report.html")
    shown = item(page, "new").locator(".words > span > :last-child").all_inner_texts()
    item(page, "new").locator("summary").click()
    listing, *commands = item(page, "new").locator("pre").inner_text().splitlines()
    monkeypatch.chdir(exp)
    subprocess.run(listing, shell=True, check=True)
    transcribed, aligned = (cli(*shlex.split(each)[1:]) for each in commands)
    assert json.loads(transcribed.out)["alternatives"][0]["text"].split() == shown
    assert aligned.status == 0 and list(Path("closer").glob("*.png"))


def test_the_runs_page_keeps_users_text_and_leads_to_the_reports(visit, exp, cli, tmp_path):
    other = write_study(tmp_path / FOLDER, {"a": "b"}, {MARKUP: {}}, lexicon=MARKUP)
    assert cli("runs", exp, other, "--out", tmp_path / "runs.html").status == 0
    page = visit(tmp_path / "runs.html")
    expect(page.locator("li").first).to_have_text(f"{exp}: {MARKUP}")
    expect(page.locator("td", has_text=MARKUP)).to_have_count(2)
    expect(page.locator("td", has_text="same WER")).to_have_count(1)
    expect(page.locator(".notice")).to_contain_text("Not all rows share a test set")
    assert serious_faults(page) == []
    page.locator("li a").first.click()
    expect(page.locator("h1")).to_have_text(f"Recipe {FOLDER}")
    page.go_back()


def test_asr_compare_lists_each_systems_words(visit, cli, tmp_path):
    for part, words in (("train", ["bir", "iki"]), ("test", ["bir", "üç"])):
        for word in words:
            path = write_audio(
                tmp_path / FOLDER / part / f"{word}{FOLDER}.wav", burst(len(word) / 4)
            )
            write(path.with_suffix(".txt"), word)
    command = ["compare", tmp_path / FOLDER / "train", tmp_path / FOLDER / "test"]
    command += ["--systems=dtw-mfcc", "--exp", tmp_path]
    assert cli(*command, "--set=report.audio_mb=0").status == 0
    assert "data:audio" not in (tmp_path / "report.html").read_text()
    expect(visit(tmp_path / "report.html").locator("#audio-budget")).to_contain_text("no audio")
    assert cli(*command).status == 0
    page = visit(tmp_path / "report.html")
    expect(item(page, f"üç{FOLDER}")).to_contain_text("vocabulary lacks: üç")
    expect(page.locator("audio")).to_have_count(len(ids(page)))
    assert page.locator("img").evaluate("x => x.naturalWidth") > 0
    expect(page.get_by_text("The training set has 1 of the test")).to_be_visible()  # a copy


def test_a_second_comparison_keeps_the_first_and_shows_what_changed(visit, cli, tmp_path):
    for word, seconds in (("bir", 0.5), ("iki", 1)):
        for part, more in (("train", 0), ("test", 0.1)):
            path = write_audio(tmp_path / part / f"{word}.wav", burst(seconds + more))
            write(path.with_suffix(".txt"), word)
    write(tmp_path / "test/iki.wav", "not sound")
    lexicon = write(tmp_path / "own.dic", "bir b i r\niki i k i\n")
    exp = tmp_path / ("a-long-name-for-an-experiment-" * 3)
    command = ["compare", tmp_path / "train", tmp_path / "test", "--systems=dtw-mfcc", "--exp", exp]
    first = cli(*command)
    assert "Best, with" in first.out and "training set too" not in first.err
    kept = {name: (exp / name).read_bytes() for name in ("report.html", "results.json")}
    assert "earlier-1" in cli(*command, "--lexicon", lexicon).err
    assert "earlier-2" in cli(*command, "--set=dtw-mfcc.window=3").err
    assert kept == {name: (exp / "earlier-1" / name).read_bytes() for name in kept}

    page = visit(exp / "report.html")
    expect(page.locator("#verdict")).to_have_text(re.compile(r": dtw-mfcc\. .*HMMs\): none"))
    page.select_option("[name=kind]", "cause")
    assert ids(page) == ["iki"]
    expect(item(page, "iki")).to_contain_text("could not be decoded")
    page.get_by_text("Confusions of dtw-mfcc").click()
    expect(page.get_by_text("(rejected)")).to_be_visible()
    page.get_by_text("Of every result").click()
    shown = dict(x.split("\t") for x in page.locator(".settings tr").all_inner_texts())
    expected = {"dtw-mfcc.window": "3", "dtw-mfcc.sample_rate": "16000", "language": "tr"}
    assert shown.items() >= (expected | {"data.train": str(tmp_path / "train")}).items()
    assert serious_faults(page) == []

    done = cli("runs", exp / "earlier-1", exp / "earlier-2", exp, "--out", tmp_path / "runs.html")
    assert re.search(r"language +tr +dictionary +tr", done.out) and str(lexicon) in done.out
    assert re.search(r"dtw-mfcc.window +null +null +3", done.out)
    page = visit(tmp_path / "runs.html")
    for width in (1280, 320):
        page.set_viewport_size({"width": width, "height": 2000})
        expect(page.get_by_role("cell", name="baseline")).to_be_in_viewport(ratio=0.99)


def test_the_word_filter_reads_words_as_people_type_them(visit, tmp_path):
    said = {"u1": "egede sis", "u2": "niğde şiş", "u3": "ığdır ile izmir", "u4": "niğde sis don't"}
    page = visit(write_study(tmp_path, said, {"one": {"u2": "şiş", "u4": "niğde"}}) / "report.html")
    expect(page.locator("#hidden")).to_contain_text("2 more are hidden for being correct.")
    page.fill("[name=word]", "nigde")
    assert ids(page) == ["u2"]
    expect(page.locator("#hidden")).to_contain_text("1 more is hidden for being correct in the")
    page.get_by_text("Show all").click()
    expect(page.locator("#hidden")).to_be_hidden()
    page.select_option("[name=order]", "id")
    for typed, expected in {
        "Ege'de": "u1",
        "EGE’DE,": "u1",
        "NİĞDE": "u2 u4",
        "nig\u0306de": "u2 u4",
        "Igdir IZMIR": "u3",
        " sis  Nigde ": "u4",
        "şiş": "u2",
        "şis": "u1 u2 u4",
        "dont": "u4",
        "sis U1": "u1",
        "sis izmir": "",
    }.items():
        page.fill("[name=word]", typed)
        page.press("[name=word]", "Enter")
        assert ids(page) == expected.split(), typed


def test_back_and_forward_keep_the_menu_and_the_lists_together(visit, tmp_path):
    said = {f"u{number}": "kar" for number in range(60)}
    systems = {"one": {"u0": ""}, "two": dict.fromkeys(said, "sis")}
    page = visit(write_study(tmp_path, said, systems, audio_mb=0) / "report.html")
    page.select_option("#result", "two")
    page.fill("[name=word]", "sis")
    for button in ("#next", "#next", "#previous"):
        page.click(button)
    for leave in (lambda: (page.goto("about:blank"), page.go_back()), page.reload):
        leave()
        expect(page.locator("#count")).to_contain_text("60 utterances match. These are 26 to 50.")
        expect(page.locator("#result")).to_have_value("two")
        expect(page.locator("[name=word]")).to_have_value("sis")


def test_a_recipes_links_settings_and_history(visit, exp):
    page = visit(exp / "report.html")
    for link in page.locator("nav a").all():
        link.click()
        expect(page.locator(link.get_attribute("href"))).to_be_in_viewport()
    page.locator(".settings summary").last.click()
    expect(page.locator(".settings[open] tr")).to_have_text([re.compile(r"search.beam\s*250")])
    page.select_option("#result", index=1)
    chosen = page.input_value("#result")
    for move in (page.go_back, page.reload, page.go_forward):
        move()
        expect(page.locator("#result")).to_have_value(chosen)
        expect(page.locator("#list")).to_contain_text("under the first result")
    page.select_option("[name=kind]", "audio")
    assert "lost" not in ids(page) and page.locator("audio").count() == len(ids(page)) == 4


def test_sorting_and_filtering(visit, tmp_path):
    said = {"u1": "ılık kar", "u2": "kar sis don çığ dolu", "u10": MARKUP, "u3": "kar"}
    heard = {"u1": "ılık kar var", "u2": "sis don çiğ dolu", "u10": "kar"}
    speakers = {"u1": "Can", "u2": "Can", "u10": "Ayşe", "u3": "Çağla"}
    systems = {"one": heard, MARKUP: {"u3": ""}}
    page = visit(write_study(tmp_path, said, systems, speakers=speakers) / "report.html")
    assert ids(page) == ["u2", "u10", "u1"]
    columns = item(page, "u2").locator(".words > span").all_inner_texts()
    assert columns == ["kar\n–", "sis\nsis", "don\ndon", "çığ\nçiğ", "dolu\ndolu"]
    expect(item(page, "u10").locator(".substitution > :first-child")).to_have_text(MARKUP)
    for name, value, expected in [
        ("order", "rate", "u10 u1 u2"),
        ("order", "words", "u2 u1 u10"),
        ("order", "speaker", "u10 u2 u1"),
        ("order", "id", "u1 u2 u10"),
        ("kind", "substitution", "u2 u10"),
        ("kind", "deletion", "u2"),
        ("kind", "insertion", "u1"),
        ("kind", "correct", "u3"),
        ("kind", "all", "u1 u2 u3 u10"),
        ("speaker", "Can", "u1 u2"),
        ("speaker", "", "u1 u2 u3 u10"),
    ]:
        page.select_option(f"[name={name}]", value=value)
        assert ids(page) == expected.split()
    for typed, expected in {"ILIK": "u1", "u1": "u1 u10", "yok": "", "kar": "u1 u2 u3 u10"}.items():
        page.fill("[name=word]", typed)
        assert ids(page) == expected.split()
    page.select_option("[name=kind]", "errors")
    assert ids(page) == ["u2", "u10"]  # u1 has an error, but not in this word

    page.get_by_title("çığ → çiğ").click()
    assert ids(page) == ["u2"]
    page.click("#confusion-filter")
    assert ids(page) == ["u1", "u2", "u10"]
    expect(page.locator("#speakers b")).to_have_text(["100.00", "42.86", "0.00"])
    page.locator("#speakers").get_by_text("Speaker").click()
    expect(page.locator("#speakers td button")).to_have_text(["Ayşe", "Can", "Çağla"])
    page.locator("#speakers").get_by_text("Can").click()
    assert ids(page) == ["u1", "u2"]
    page.select_option("#result", label=MARKUP)
    expect(page.locator("#confusions .miss")).to_have_attribute("title", "kar → (nothing)")


def test_thousands_of_utterances_stay_within_both_budgets(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "TEXT_MB", 0.3)
    said = {f"u{number}": "a b c d e" for number in range(3000)}
    heard = dict.fromkeys(said, "a b c d") | {"u2999": "", "u2000": "a"}
    audio = dict.fromkeys(said, Audio(write_audio(tmp_path / "a.wav")))
    write_study(tmp_path, said, {"one": heard, "two": {}}, audio=audio, audio_mb=0.05)
    assert 0.33e6 < (tmp_path / "report.html").stat().st_size < 0.38e6
    page = visit(tmp_path / "report.html")
    expect(page.locator("#count")).to_contain_text("The test set has 3000")
    expect(page.get_by_text("1 more result(s) cannot be chosen")).to_be_visible()
    has_audio = page.locator("#list > li").evaluate_all(
        "x => x.map(y => !!y.querySelector('audio'))"
    )
    assert ids(page)[:2] == ["u2999", "u2000"] and has_audio == sorted(has_audio, reverse=True)
    expect(page.locator("#audio-budget")).to_contain_text(re.compile(rf"^\s*{sum(has_audio)} of"))
    expect(page.locator("#list > li").last).to_contain_text("No audio: over the budget")
    first = ids(page)
    page.click("#next")
    assert len(ids(page)) == 25 and not set(first) & set(ids(page))


def test_no_errors_and_a_long_recording(visit, tmp_path, monkeypatch):
    monkeypatch.setattr("asr.experiment.report.clips.MAX_SECONDS", 1)
    said = {f"u{number}": "a" for number in range(12)}
    audio = dict.fromkeys(said, Audio(write_audio(tmp_path / "a.wav", burst(2, 8000), 8000)))
    page = visit(write_study(tmp_path, said, {"one": {}}, audio=audio) / "report.html")
    assert len(ids(page)) == 12 and page.locator("audio").count() == 10
    assert len(page.locator("audio").first.evaluate(DECODE)) == 16000
    expect(page.locator("#list").get_by_text("The first")).to_have_count(10)
    expect(page.locator("#by-confusion")).to_be_hidden()


def test_a_library_that_cannot_write_mp3_costs_only_the_audio(visit, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise soundfile.LibsndfileError(1)

    audio = {"u": Audio(write_audio(tmp_path / "a.wav"))}
    monkeypatch.setattr(soundfile, "write", refuse)
    page = visit(write_study(tmp_path, {"u": "a"}, {"one": {}}, audio=audio) / "report.html")
    expect(item(page, "u")).to_contain_text("cannot write it as MP3")
