"""Compressed sound and video, in files that the program ffmpeg has made."""

import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

from asr import AsrError
from asr.audio.reader import read_audio, seconds_of
from asr.audio.source import Audio
from tests.support import said, write, write_audio

pytestmark = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")

RATE = 16000
PICTURE = "-f lavfi -i color=size=16x16:rate=5:duration=9"


@pytest.fixture(autouse=True)
def beeps(tmp_path, monkeypatch):
    """`a.wav` has four seconds of faint noise, with a beep at 1 s and at 3 s."""
    monkeypatch.chdir(tmp_path)
    time = np.arange(4 * RATE) / RATE
    is_on = (time % 2 >= 1) & (time % 2 < 1.3)
    noise = np.random.default_rng(0).normal(0, 0.01, len(time))
    write_audio(Path("a.wav"), 0.5 * is_on * np.sin(2 * np.pi * 440 * time) + noise)


def made(arguments):
    """The file that the last argument names. With ``>``, ffmpeg cannot go back to its header."""
    subprocess.run(f"ffmpeg -v error -y {arguments}", shell=True, check=True)
    return Path(arguments.split()[-1])


def onsets(path, **more):
    loud = np.flatnonzero(np.abs(read_audio(Audio(path, **more), RATE)) > 6000)
    return list(loud[np.diff(loud, prepend=-RATE) > RATE / 4] / RATE)


def near(*seconds, within=0.08):
    return pytest.approx(list(seconds), abs=within)


def joined(*paths):
    Path("joined").write_bytes(b"".join(path.read_bytes() for path in paths))
    return Path("joined")


@pytest.mark.parametrize(
    "output",
    [
        *(f"b.{suffix}" for suffix in ("aac", "avi", "flac", "mka", "mp3", "opus", "ts", "wma")),
        "-movflags faststart b.m4a",
        "-ar 44100 b.ac3",
        "-q:a 4 -write_xing 0 b.mp3",
        "-rf64 always b.wav",
        "-f flac - > b",
        "-f webm - > b",
    ],
)
def test_a_file_is_read_with_no_program_and_warned_of_only_if_cut(output, monkeypatch, caplog):
    path = made(f"-i a.wav {output}")
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(tempfile, "tempdir", "no such folder")
    assert onsets(path) == near(1, 3) and not caplog.text
    assert seconds_of(Audio(path)) == pytest.approx(4, abs=0.3)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 5 // 7 + 1])
    assert onsets(path)[:1] == near(1)
    assert len(caplog.records) == 1 and "is cut short" in caplog.text


def test_an_mp4_that_is_cut_before_its_index_is_refused():
    path = made("-i a.wav b.m4a")
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(AsrError, match="cut short"):
        onsets(path)


def test_a_pipe_and_a_segment_give_the_files_samples():
    path = made("-i a.wav b.m4a")
    whole = read_audio(Audio(path), RATE)
    np.testing.assert_array_equal(read_audio(Audio(command="cat b.m4a"), RATE), whole)
    segment = read_audio(Audio(path, start=1.0, end=2.5), RATE)
    np.testing.assert_array_equal(segment, whole[RATE:40000])


@pytest.mark.parametrize("name", ["b.mp4", "b.mkv", "b.ts"])
def test_sound_that_starts_late_keeps_the_videos_times(name, caplog):
    path = made(f"{PICTURE} -itsoffset 2.5 -i a.wav -c:v mpeg4 {name}")
    assert onsets(path) == near(3.5, 5.5) and not caplog.text


def test_a_gap_is_silence(caplog):
    path = made("-i a.wav -af 'asetpts=PTS+gte(T\\,2)*3/TB' -c:a aac b.mka")
    assert onsets(path) == near(1, 6) and "missing sound at 2." in caplog.text
    assert seconds_of(Audio(path)) == pytest.approx(7, abs=0.3)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("b.ogg", "c.ogg"),
        ("b.opus", "c.opus"),
        ("b.ogg", "-ar 44100 -ac 2 c.ogg"),
        ("b.ogg", "c.opus"),
        ("b.mp3", "-ar 44100 -ac 2 c.mp3"),
    ],
)
def test_joined_files_are_read_to_the_end(first, second, caplog):
    path = joined(made(f"-i a.wav {first}"), made(f"-i a.wav {second}"))
    assert onsets(path) == near(1, 3, 5, 7, within=0.15) and not caplog.text
    assert seconds_of(Audio(path)) == pytest.approx(8, abs=0.3)


@pytest.mark.parametrize("name", ["b.mp3", "b.flac", "b.aac"])
def test_a_damaged_spot_costs_one_warning(name, caplog, capfd):
    path = made(f"-i a.wav {name}")
    data = path.read_bytes()
    middle = len(data) * 3 // 5
    path.write_bytes(data[:middle] + bytes(1500) + data[middle:])
    assert onsets(path) == near(1, 3, within=0.15)
    assert len(caplog.records) == 1 and "damaged or missing sound at 2." in caplog.text
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("magic", "speech", "noise"),
    [(b"#!AMR\n", b"\x3c" + bytes(31), b"\x44"), (b"#!AMR-WB\n", b"\x14" + bytes(32), b"\x4c")],
)
def test_the_pauses_that_a_phone_does_not_send_are_no_damage(magic, speech, noise, caplog):
    pause = (noise + bytes(5) + b"\x7c" * 9) * 5  # comfort noise, and frames with no data
    Path("b.amr").write_bytes(magic + (speech * 50 + pause) * 2)
    for path in (Path("b.amr"), made("-i b.amr -c copy b.3gp")):
        assert len(read_audio(Audio(path), RATE)) / RATE == pytest.approx(4, abs=0.01)
    assert not caplog.text


def test_an_mp3_may_be_padded_but_not_end_in_a_long_run_of_zeros(caplog):
    path = made("-i a.wav -write_xing 0 b.mp3")
    path.write_bytes(path.read_bytes() + bytes(3000))
    assert onsets(path) == near(1, 3) and not caplog.text
    path.write_bytes(path.read_bytes() + bytes(100_000))
    assert onsets(path) == near(1, 3) and "is cut short" in caplog.text


def test_subtitles_cover_art_and_surround_sound_get_no_warning(caplog):
    write(Path("a.srt"), "1\n00:00:01,000 --> 00:00:20,000\nmerhaba\n")
    cover = made(f"{PICTURE} -frames:v 1 a.jpg")
    path = made(
        f"{PICTURE} -i a.wav -i a.srt -attach {cover} -metadata:s:t mimetype=image/jpeg "
        "-af 'pan=5.1|FL=c0|FR=c0|FC=c0' -c:v mpeg4 -c:a ac3 b.mkv"
    )
    assert onsets(path) == near(1, 3) and not caplog.text


def test_the_turkish_track_is_taken_or_else_the_default(caplog):
    def with_tracks(marks):
        later = "-itsoffset 1 -i a.wav -itsoffset 2 -i a.wav"
        return made(f"-i a.wav {later} -map 0 -map 1 -map 2 -c:a flac {marks} b.mka")

    last_is_default = "-disposition:0 0 -disposition:2 default"
    path = with_tracks(f"{last_is_default} -metadata:s:1 language=tur")
    assert onsets(path) == near(2, 4)
    assert "tracks 1 (und), 2 (tur), 3 (und). Track 2 is read" in caplog.text
    assert onsets(path, track=1) == near(1, 3) and len(caplog.records) == 1
    assert onsets(with_tracks(last_is_default)) == near(3, 5)
    for file in (path, Path("a.wav")):
        with pytest.raises(AsrError, match="no audio track 4"):
            onsets(file, track=4)
    with pytest.raises(AsrError, match=r"has no audio track\.$"):
        onsets(made(f"{PICTURE} b.mkv"))


def test_transcribe_takes_a_track(cli, model):
    write_audio(Path("b.wav"), said("pazar muş açık"))
    path = made("-i a.wav -i b.wav -map 0 -map 1 -c:a flac b.mka")
    assert cli("transcribe", model, path, "--track", "2").out == "b pazar muş açık\n"


@pytest.mark.parametrize("name", ["-i.m4a", "pipe:0.m4a", "b.m3u8", "a'; touch b; '$(touch b).m4a"])
def test_a_name_is_only_a_name(name):
    assert onsets(made("-i a.wav b.m4a").rename(name)) == near(1, 3)
    assert {path.name for path in Path().iterdir()} == {"a.wav", name}


def test_a_playlist_opens_no_file_and_no_address():
    made("-i a.wav b.ts")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/b.ts"
        hls = "#EXTM3U\n#ç\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n{}\n#EXT-X-ENDLIST\n"
        for text in (
            hls.format("b.ts"),
            hls.format(address),
            "ffconcat version 1.0\n#ç\nfile b.ts",
        ):
            with pytest.raises(AsrError, match="not audio"):
                onsets(write(Path("list.m3u8"), text))
        with pytest.raises(BlockingIOError):
            listener.accept()
