import csv
import textwrap

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.decoding.long.script import parse_script
from asr.formats.turns import read_subtitles
from asr.language.lexicon import load_lexicon
from tests.support import said, write, write_audio

READ = [
    "Bugün ANKARA sisli ve soğuk!",
    "“Yarın” İzmir, karlı & açık.",
    "Pazar Muş yağmurlu ve sisli.",
]
SPOKEN = ["bugün ankara sisli ve soğuk", "yarın izmir karlı ve açık", "pazar muş yağmurlu ve sisli"]
UNREAD = "Kuzey rüzgarı gece boyunca çok sert esecek."
TURKISH = load_lexicon("tr", None)


@pytest.fixture
def subtitle(cli, model, tmp_path):
    """Gives the cues, the rows of text that are listed, and what the command said."""

    def run(spoken, script, *options, name="srt"):
        write_audio(tmp_path / "data/a.wav", np.concatenate([said(each) for each in spoken]))
        write(tmp_path / "data/a.txt", script)
        out = tmp_path / "out"
        done = cli(
            "align", model, tmp_path / "data", out, "--format", name, "--pictures=0", *options
        )
        if done.status:
            return [], [], done.err
        with (out / "a.unmatched.tsv").open(encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file, delimiter="\t") if row["kind"] == "text"]
        return read_subtitles(out / f"a.{name}"), rows, done.err

    return run


@pytest.mark.parametrize("name", ["srt", "vtt"])
def test_cues_have_the_scripts_writing_and_unread_passages_are_listed(subtitle, name):
    script = f"HAVA DURUMU\n\n<s> {READ[0]} [müzik]\r\n{UNREAD}\n{READ[1]} {READ[2]}"
    cues, rows, message = subtitle(SPOKEN, script, name=name)
    assert [cue.text for cue in cues] == READ
    starts = np.cumsum([0, *(len(said(each)) / 16000 for each in SPOKEN[:2])]) + 0.5
    assert [cue.start for cue in cues] == pytest.approx(starts, abs=0.15)
    assert [(row["line"], row["problem"], row["words"]) for row in rows] == [
        ("1", "not found", "hava durumu"),
        ("4", "not found", UNREAD.lower().rstrip(".")),
    ]
    assert "a.unmatched.tsv" in message


@pytest.mark.parametrize("written", ["Zonguldak", "www.a.gov.tr"])
def test_a_misread_word_or_an_address_is_shown_and_listed(subtitle, written):
    script = " ".join(READ).replace("İzmir", written)
    cues, rows, _ = subtitle(SPOKEN, script)
    assert " ".join(cue.text for cue in cues) == script
    assert all(row["problem"].startswith("shown, but") for row in rows)
    assert any(written.lower() in row["words"] for row in rows)


def test_words_that_the_reader_skipped_are_left_out(subtitle):
    script = "\n".join(f"AYŞE: Sunucu konuşuyor, {each}" for each in READ)
    cues, rows, _ = subtitle(SPOKEN, script)
    assert [cue.text for cue in cues] == READ
    assert [row["words"] for row in rows] == ["sunucu konuşuyor"] * 3


def test_a_word_skipped_inside_a_sentence_is_left_out(subtitle):
    cues, rows, _ = subtitle(SPOKEN, " ".join(READ).replace("Muş", "Muş Zonguldak'takiler"))
    assert [cue.text for cue in cues] == READ
    assert [(row["problem"], row["words"]) for row in rows] == [("not found", "zonguldaktakiler")]


def test_an_unread_aside_costs_only_itself_and_a_token_read_in_part_is_said_to_be_shown(subtitle):
    script = " ".join(READ).replace("Muş", "Muş (geçen yıldan farklı olarak)")
    cues, rows, _ = subtitle(SPOKEN, script)
    assert [cue.text for cue in cues] == READ
    cues, rows, _ = subtitle(SPOKEN, " ".join(READ).replace("Muş", "Muş/Zonguldak"), "--force")
    assert "Muş/Zonguldak" in cues[-1].text and rows[0]["problem"].startswith("shown, but")


def test_a_recording_of_one_word_has_its_cue(subtitle):
    cues, _, _ = subtitle(["yağmurlu"], f"{UNREAD} Yağmurlu!")
    assert [cue.text for cue in cues] == ["Yağmurlu!"]


def test_the_settings_apply_and_another_text_is_refused(subtitle):
    cues, _, _ = subtitle(SPOKEN, " ".join(READ), "--set=subtitles.max_duration=1.2")
    assert len(cues) > 3 and all(cue.end - cue.start < 1.201 for cue in cues)
    assert "no effect" in subtitle(SPOKEN, UNREAD, "--force", "--set=search.beam=9")[2]
    for spoken in (SPOKEN, ["soğuk"]):
        assert "does not match" in subtitle(spoken, UNREAD, "--force")[2]


PIECES = [
    "Dr. Ali",
    "15. gün",
    "$5 milyon",
    "25 °C",
    "% 50",
    "— evet,",
    "(kar)",
    "yağacak.",
    "a-->b",
]


@given(
    st.lists(st.sampled_from([*PIECES, "www.a.tr", "[öksürük sesi]"]), max_size=150), st.booleans()
)
def test_the_tokens_are_the_whole_text_and_share_out_its_words(pieces, is_wrapped):
    text = " ".join(["Bugün", *pieces, "bitti"])
    script = parse_script(
        textwrap.fill(text, 40, break_on_hyphens=False) if is_wrapped else text, TURKISH
    )
    shown = " ".join(token.text for token in script.tokens)
    assert shown.split() == text.replace("[öksürük sesi]", "").split()
    numbers = [n for token in script.tokens for n in range(token.start, token.end)]
    assert numbers == list(range(len(script.words)))


def test_a_divided_word_is_one_token_in_any_language(tmp_path):
    entries = "a AH\nwell W EH L\nknown N OW N\nstory S T AO R IY\n"
    english = load_lexicon(None, write(tmp_path / "a.dic", entries))
    script = parse_script("A well-\nknown sto-\nry [noise].", english)
    assert [token[:3] for token in script.tokens] == [
        ("A", 0, 1),
        ("well-known", 1, 3),
        ("story.", 3, 4),
    ]
    assert not any(map(script.ends_sentence, range(3)))
