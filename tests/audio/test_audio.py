import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
import soundfile

from asr import AsrError
from asr.audio.reader import convert_samples, read_audio
from asr.audio.source import Audio
from asr.audio.synthesis import Line, speak
from tests.support import write, write_audio


def tone(rate):
    return 0.5 * np.sin(2 * np.pi * 440 * np.arange(rate) / rate) * np.hanning(rate)


def read(path, **segment):
    return read_audio(Audio(path, **segment), 16000) / 32768


@pytest.mark.parametrize(
    ("container", "subtype", "tolerance"),
    [
        ("WAV", "PCM_U8", 1e-2),
        ("WAV", "PCM_16", 1e-4),
        ("WAV", "PCM_24", 1e-6),
        ("WAV", "PCM_32", 1e-6),
        ("WAV", "FLOAT", 1e-6),
        ("WAV", "ULAW", 2e-2),
        ("WAV", "ALAW", 2e-2),
        ("WAVEX", "PCM_16", 1e-4),
        ("FLAC", "PCM_16", 1e-4),
        ("NIST", "PCM_16", 1e-4),
        ("OGG", "VORBIS", 5e-2),
        ("OGG", "OPUS", 5e-2),
        ("MP3", "MPEG_LAYER_III", 5e-2),
    ],
)
def test_the_content_decides_not_the_name(tmp_path, container, subtype, tolerance):
    path = write_audio(tmp_path / "ışık sesi.x", tone(16000), format=container, subtype=subtype)
    samples = read(path.rename(tmp_path / "ışık sesi.raw"))
    if subtype == "VORBIS":  # of a file with a single page, FFmpeg drops the last 16 ms
        samples = np.pad(samples, (0, min(256, 16000 - len(samples))))
    np.testing.assert_allclose(samples, tone(16000), atol=tolerance)


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
def test_any_rate_and_stereo(tmp_path, rate):
    stereo = np.stack([1.5 * tone(rate), 0.5 * tone(rate)], axis=1)
    path = write_audio(tmp_path / "a.wav", stereo, rate)
    np.testing.assert_allclose(read(path), tone(16000), atol=1e-3)
    integers = (stereo * 32768).astype(np.int16)
    np.testing.assert_allclose(
        convert_samples(integers, rate, 16000) / 32768, tone(16000), atol=1e-3
    )


@pytest.mark.parametrize("length", [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f"])
def test_a_placeholder_length_from_a_pipe(tmp_path, length):
    data = write_audio(tmp_path / "a.wav", tone(16000)).read_bytes()
    tags = b"JUNK" + (3000).to_bytes(4, "little") + bytes(3000)
    (tmp_path / "b.wav").write_bytes(
        data[:4] + length + data[8:36] + tags + b"data" + length + data[44:]
    )
    np.testing.assert_array_equal(read(tmp_path / "b.wav"), read(tmp_path / "a.wav"))


def test_sphere_files_from_other_tools(shared):
    folder = shared / "formats/sphere"
    np.testing.assert_array_equal(read(folder / "chan3.sph"), read(folder / "chan3.wav"))
    assert len(read(folder / "123_2alaw.sph")) == 29696
    codes = np.frombuffer((folder / "123_2alaw.sph").read_bytes()[1024:], np.uint8) ^ 0x55
    exponent, step = (codes >> 4 & 7).astype(int), 16 * (codes & 15).astype(int) + 8  # G.711
    linear = np.where(exponent, (step + 256) * 2.0 ** (exponent - 1), step)
    left, right = np.where(codes & 128, linear, -linear).reshape(-1, 2).T
    assert np.corrcoef(left, right)[0, 1] < -0.99  # so their mean would be silence
    np.testing.assert_array_equal(
        read_audio(Audio(folder / "123_2alaw.sph"), 20000), (left - right) / 2
    )
    with pytest.raises(AsrError, match="Shorten"):
        read(folder / "123_1pcle_shn.sph")


@pytest.mark.parametrize(
    ("container", "offset", "claim"),
    [
        ("WAV", 40, b"\0\0\0\x70"),  # bytes of samples
        ("WAV", 22, b"\xff\x7f"),  # channels
        ("WAV", 24, b"\xff\xff\xff\x7f"),  # rate
        ("FLAC", 21, b"\xff" * 5),  # samples
    ],
)
def test_sizes_that_a_header_claims_are_not_allocated(tmp_path, container, offset, claim):
    path = write_audio(tmp_path / "a", format=container)
    data = path.read_bytes()
    path.write_bytes(data[:offset] + claim + data[offset + len(claim) :])
    tracemalloc.start()
    try:
        with suppress(AsrError):
            assert len(read(path)) == 16000
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_a_segment_is_a_slice(tmp_path):
    path = write_audio(tmp_path / "a.flac")
    np.testing.assert_array_equal(read(path, start=0.25, end=0.5), read(path)[4000:8000])
    with pytest.raises(AsrError, match=r"ends at 1\.00 s"):
        read(path, start=0.5, end=3)


def test_bad_files_are_named_with_the_reason(tmp_path):
    for path, reason in [
        (tmp_path / "absent.wav", "does not exist"),
        (tmp_path, "cannot be read"),
        (write(tmp_path / "empty.wav", ""), "is empty"),
        (write(tmp_path / "text.wav", "merhaba " * 99), "not audio"),
        (write_audio(tmp_path / "none.wav", np.zeros(0)), "no samples"),
        (write_audio(tmp_path / "nan.wav", np.full(9, np.nan), subtype="FLOAT"), "not numbers"),
        (write_audio(tmp_path / "slow.wav", np.zeros(9), 1), "rate of 1 Hz"),
    ]:
        with pytest.raises(AsrError, match=f"{path.name}.*{reason}"):
            read(path)


def test_synthesis_is_repeatable_and_knows_its_voices():
    first, again, other = (next(speak([Line("yağmur")], v, 8000)) for v in ("tr+f2", "tr+f2", "tr"))
    np.testing.assert_array_equal(first, again)
    assert len(first) > 3000 and not np.array_equal(first, other)
    with pytest.raises(AsrError, match="no voice"):
        next(speak([Line("kar")], "tr+nobody", 8000))


def test_mp3_files_whose_header_understates_their_length(tmp_path):
    quiet_after_loud = np.concatenate(
        [np.random.default_rng(0).uniform(-0.5, 0.5, 8000), tone(16000) / 9, tone(16000)]
    )
    data = write_audio(tmp_path / "a.mp3", quiet_after_loud).read_bytes()
    (tmp_path / "joined.mp3").write_bytes(data + data)
    assert len(read(tmp_path / "a.mp3")) == 40000
    assert len(read(tmp_path / "joined.mp3")) == pytest.approx(80000, abs=4000)


@pytest.mark.parametrize("kind", ["MP3", "OGG", "AIFF", "AU", "NIST", "headerless MP3"])
def test_other_files_get_a_warning_only_when_cut_short(tmp_path, caplog, kind):
    path = tmp_path / "sound"
    noise = np.random.default_rng(0).normal(0, 0.1, 160_000)
    soundfile.write(path, noise, 16000, format=kind.split()[-1])
    if kind == "headerless MP3":
        path.write_bytes(path.read_bytes().replace(b"Xing", bytes(4), 1))
    read(path)
    assert not caplog.text
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert len(read(path)) < 120_000 and "is cut short" in caplog.text


def test_a_wav_that_is_cut_short_gets_a_warning(tmp_path, caplog):
    path = write_audio(tmp_path / "a.wav")
    path.write_bytes(path.read_bytes()[:16044])
    assert len(read(path)) == 8000 and "50% of its samples" in caplog.text
