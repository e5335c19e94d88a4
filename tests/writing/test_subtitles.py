import json
import shutil
import subprocess
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import asr
from asr.language.base import Language
from asr.language.turkish import Turkish
from asr.writing.settings import SubtitleSettings
from asr.writing.subtitles import Cue, Subtitler, format_cues
from tests.support import write, write_audio

# No line may end at a ~, whatever stands around the phrase.
PHRASES = [
    *("245~kg", "3~ila~5~derece", "152~milyar~lira", "yüzde~on~beş~artış", "5~-~10~cm", "15.~gün"),
    *("90~km~bölü~saat", "29~Ekim~1923'te", "Ayder~Yaylası'nda", "Doç.~Dr.~Ayşe~Kaya'nın"),
    *("ve~tipi", "ya~da~pus", "yarın~da", "gelecek~mi?", "bunun~için", "—~evet,"),
    *("bekleniyor.", "yağışlı,", "kuvvetli", "kuzeydoğusunda"),
]


def timed(text, seconds_a_letter=0.07):
    """A | is a pause of 0.3 s."""
    tokens, now = [], 1.0
    for token in text.split(" "):
        seconds = 0.3 if token == "|" else seconds_a_letter * (len(token) + 1)
        tokens += [asr.Word(token, now, now + seconds)] * (token != "|")
        now += seconds
    return tokens


def cues_of(tokens, language=None, **settings):
    return Subtitler(language or Turkish(), SubtitleSettings(**settings)).cues(tokens)


def layout(text, **settings):
    return [" / ".join(cue.lines) for cue in cues_of(timed(text), **settings)]


@given(
    st.lists(
        st.tuples(
            st.text("aB1.,-' \n", max_size=14) | st.just("x" * 50),
            st.sampled_from([-0.2, 0, 0, 0, 0.1, 0.9, 20]),
            st.sampled_from([0, 0.02, 0.3, 0.6, 9]),
        ),
        max_size=40,
    ),
    st.integers(10, 45),
    st.sampled_from([0, 0.084, 0.5]),
)
def test_the_limits_hold_for_any_tokens(parts, line_length, gap):
    tokens, now = [], 0.0
    for text, pause, seconds in parts:
        tokens.append(asr.Word(text, now + pause, now + pause + seconds))
        now = tokens[-1].end
    cues = cues_of(tokens, line_length=line_length, min_gap=gap)
    lines = [line for cue in cues for line in cue.lines]
    assert " ".join(lines).split() == " ".join(token.word for token in tokens).split()
    assert all(len(line) <= line_length or " " not in line for line in lines)
    assert all(len(cue.lines) in (1, 2) and 0 < cue.end - cue.start <= 7000 for cue in cues)
    assert all(cue.start >= 0 for cue in cues)
    assert all(two.start - one.end >= 1000 * gap for one, two in pairwise(cues))


@given(st.lists(st.sampled_from([*PHRASES, "|"]), min_size=8, max_size=40), st.integers(30, 45))
def test_what_belongs_together_stays_in_one_line(phrases, line_length):
    tokens = timed(" hava ".join(phrases).replace("~", " "))
    cues = cues_of(tokens, line_length=line_length)
    lines = [line for cue in cues for line in cue.lines]
    for phrase in set(phrases) - {"|"}:
        assert sum(x.count(phrase.replace("~", " ")) for x in lines) >= phrases.count(phrase)
    for cue, following in pairwise(cues):
        assert -250 <= cue.start - round(1000 * cue.tokens[0].start) <= 0
        is_readable = cue.end - cue.start >= max(834, 1000 * len(" ".join(cue.lines)) / 17)
        assert is_readable or following.start - cue.end == 84


def test_breaks_come_at_sentence_ends_then_at_marks_then_at_pauses():
    assert layout("Hava yarın açık olacak. Rüzgar hafif esecek.") == [
        "Hava yarın açık olacak.",
        "Rüzgar hafif esecek.",
    ]
    text = "sabah hava açık{} öğleden itibaren bulutlu{} akşam yağmurlu"
    assert layout(text.format(",", " |"))[0].startswith("sabah hava açık, /")
    assert layout(text.format("", " |"))[0].endswith("/ akşam yağmurlu")
    assert layout("aaaaa " * 9 + "aaaaa") == [" / ".join(["aaaaa " * 4 + "aaaaa"] * 2)]


def test_a_line_break_in_a_token_ends_a_sentence_and_a_short_one_joins_the_next():
    assert layout("Günün hava durumu\n yarın kar yağacak") == [
        "Günün hava durumu",
        "yarın kar yağacak",
    ]
    assert layout("Evet. Yarın kar yağacak.") == ["Evet. Yarın kar yağacak."]


def test_a_language_without_rules_keeps_names_and_numbers_whole():
    tokens = timed("They all told Mr. John Smith that we had walked 25 miles since then.")
    for length in range(15, 43):
        lines = [x for cue in cues_of(tokens, Language(), line_length=length) for x in cue.lines]
        assert all(any(x in line for line in lines) for x in ("Mr. John Smith", "25 miles"))


def test_a_cue_grows_after_its_speech_and_then_before_and_haste_is_told_once(caplog):
    subtitler = Subtitler(Turkish(), SubtitleSettings(line_length=20))
    assert subtitler.cues([asr.Word("Evet.", 1, 1.2)])[0][:2] == (1000, 1834)
    hurried = [asr.Word("Çekoslovakyalılarda.", n, n + 1) for n in (1, 2, 3, 4, 5)]
    assert [cue[:2] for cue in subtitler.cues(hurried)[:2]] == [(750, 1916), (2000, 2916)]
    subtitler.warn_of_haste()
    (message,) = caplog.messages
    assert "4 of 6 faster than 17 characters" in message and "shorter" not in message


def test_text_stays_text_in_subtitles():
    cues = [Cue(3_600_000, 3_661_500, ["<b>a&b</b> -->"])]
    assert format_cues(cues, "vtt").splitlines()[2:4] == [
        "01:00:00.000 --> 01:01:01.500",
        "&lt;b&gt;a&amp;b&lt;/b&gt; --&gt;",
    ]
    assert not set("<>") & set(format_cues(cues, "srt").splitlines()[2])


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
@pytest.mark.parametrize("name", ["srt", "vtt"])
def test_ffmpeg_finds_the_same_cues(name, tmp_path):
    cues = cues_of(timed(" ".join([*PHRASES, "R&D"] * 3).replace("~", " ")))
    path = write(tmp_path / f"a.{name}", format_cues(cues, name))
    command = ["ffmpeg", "-v", "error", "-i", path, "-f", "srt", "-"]
    read = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    assert read == format_cues(cues, "srt")


def test_a_transcript_that_a_user_made_or_changed_is_written_again(recognizer, speech):
    heard = recognizer.transcribe(speech[0], sample_rate=16000)
    later = tuple(replace(x, start=x.start + 60, end=x.end + 60) for x in heard.words)
    shifted = recognizer.subtitles(replace(heard, words=later))
    assert shifted == recognizer.subtitles(heard).replace("00:00:", "00:01:")
    corrected = (replace(heard.words[0], word="dün"), *heard.words[1:])
    assert "Dün Ankara" in recognizer.subtitles(replace(heard, words=corrected))
    made = asr.Transcript("a", (asr.Word("yirmi", 0, 1), asr.Word("altı", 1, 2)))
    assert "00:00:02,000\n26" in recognizer.subtitles(made)
    assert recognizer.subtitles(asr.Transcript("a"), format="vtt") == "WEBVTT\n\n"


def test_the_settings_are_reached_from_the_command_and_from_python(
    cli, model, recognizer, speech, tmp_path
):
    audio = write_audio(tmp_path / "a.wav", speech[0])
    heard = recognizer.transcribe(audio)
    narrow = recognizer.subtitles(heard, settings={"subtitles.line_length": 16})
    assert narrow != recognizer.subtitles(heard)
    command = ("transcribe", model, audio, "--set", "subtitles.line_length=16")
    assert cli(*command, "--format=srt", "--set=search.beam=200").out == narrow
    assert "no effect on text" in cli(*command).err
    for key, message in (("line_lenght", "Did you mean"), ("min_duration", "above max_duration")):
        with pytest.raises(asr.AsrError, match=message):
            recognizer.subtitles(heard, settings={f"subtitles.{key}": 20})
    record = json.loads(cli("transcribe", model, audio, "--format=json").out)
    assert [each["word"] for each in record["written_words"]] == record["written"].split()
