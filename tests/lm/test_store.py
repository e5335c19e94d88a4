"""Reading large files in blocks, the cache, and the size limit."""

import gzip
import os
import subprocess
import sys
from pathlib import Path

import pytest

from asr import AsrError
from asr.formats import cached, text
from asr.formats.arpa import format_arpa
from asr.lm import store
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.ngram import NGram
from asr.lm.store import load_ngram
from tests.support import write

ARPA = format_arpa(estimate_ngram([["kış", "çığ"], ["çığ", "ve"]], NGramSettings(order=3)).tables)


@pytest.fixture
def folder(own_cache, monkeypatch):
    monkeypatch.setattr(store, "MIN_CACHED_NGRAMS", 0)
    return own_cache / "compiled"


@pytest.mark.parametrize("size", [1, 20, 70])
def test_blocks_change_neither_the_model_nor_line_numbers(tmp_path, monkeypatch, size):
    expected = NGram.read(write(tmp_path / "lm", ARPA)).digest()
    monkeypatch.setattr(text, "_BLOCK_SIZE", size)
    untidy = "\ufeff" + ARPA.replace("ç", "c\u0327").replace("\n-0", "\r\n -0").rstrip()
    for encoding in ("utf-8", "utf-16-le"):
        assert NGram.read(write(tmp_path / "lm", untidy, encoding)).digest() == expected
    lines = ARPA.split("\n")
    for number in range(1, len(lines) - 1):
        write(tmp_path / "lm", "\n".join([*lines[:number], "x y", *lines[number:]]))
        with pytest.raises(AsrError, match=f"line {number + 1}: expected .* not 'x y'"):
            NGram.read(tmp_path / "lm")


def test_the_cache_goes_by_content_and_survives_damage(folder, tmp_path, monkeypatch, caplog):
    path = write(tmp_path / "lm", ARPA)
    expected, (entry,) = load_ngram(path).digest(), folder.iterdir()
    with monkeypatch.context() as patch:
        patch.setattr(store, "read_arpa", None)
        assert load_ngram(write(tmp_path / "copy", ARPA)).digest() == expected
    whole = entry.read_bytes()
    for damaged in (whole[:-30], whole.replace(b"\xc0\x58\xc0", b"\xc0\x57\xc0", 1), b""):
        entry.write_bytes(damaged)
        assert load_ngram(path).digest() == expected and entry.read_bytes() == whole
    assert caplog.text.count("is damaged") == 3
    assert "ne" in load_ngram(write(path, ARPA.replace("ve", "ne"))).vocabulary


WRITER = """
import os, sys
from asr.formats.cached import cached_archive
if sys.argv[1] == "killed":
    os.fsync = lambda _: os._exit(9)
print(sum(cached_archive("n", [], lambda: {"a.json": list(range(100_000))})["a.json"]))
"""


def test_a_killed_writer_and_two_at_once_leave_one_whole_entry(folder):
    def start(fate):
        return subprocess.Popen([sys.executable, "-c", WRITER, fate], stdout=subprocess.PIPE)

    with start("killed") as killed:
        assert killed.wait() == 9 and not list(folder.glob("*.zip"))
    with start("lives") as one, start("lives") as other:
        assert int(one.stdout.read()) == int(other.stdout.read()) == sum(range(100_000))
    assert len(list(folder.glob("*.zip"))) == 1
    assert len(cached.cached_archive("n", [], dict)["a.json"]) == 100_000


def test_the_cache_drops_what_was_used_longest_ago(folder, monkeypatch):
    def entry(number):
        return cached.cached_archive(f"n{number}", [], lambda: {"a.json": number})

    for number in range(3):
        entry(number)
        os.utime(next(folder.glob(f"n{number}*")), (number, number))
    monkeypatch.setattr(cached, "MAX_BYTES", sum(x.stat().st_size for x in folder.iterdir()))
    entry(0), entry(3)
    assert sorted(path.name[:2] for path in folder.iterdir()) == ["n0", "n2", "n3"]


def test_a_cache_that_cannot_be_written_stops_nothing(folder, tmp_path, caplog):
    write(folder.parent, "a file, where the folder should be")
    assert load_ngram(write(tmp_path / "lm", ARPA)).order == 3
    assert "not cached" in caplog.text


def test_a_file_that_lacks_entries_warns_at_each_use(folder, tmp_path, caplog):
    path = write(tmp_path / "lm", ARPA.replace("ngram 2=", "ngram 2=1"))
    load_ngram(path), load_ngram(path)
    assert caplog.text.count("may be damaged") == 2


@pytest.mark.parametrize("pack", [str.encode, lambda x: gzip.compress(x.encode("utf-16"))])
def test_too_large_a_model_is_refused_by_its_header(tmp_path, pack):
    (tmp_path / "lm").write_bytes(pack("\\data\\\r\nngram 1=9\r\nngram 2=30000000\r\nunread"))
    with pytest.raises(AsrError, match=r"30,000,009 n-grams.*asr lm prune"):
        load_ngram(tmp_path / "lm")


def test_a_pipe_is_read_once_and_refused_by_its_header_too(folder, tmp_path):
    def load(text):
        path = write(tmp_path / "lm", text)
        with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as source:
            return load_ngram(Path(f"/dev/fd/{source.stdout.fileno()}"))

    assert load(ARPA).digest() == NGram.read(tmp_path / "lm").digest()
    with pytest.raises(AsrError, match="30,000,001 n-grams"):
        load("\\data\\\nngram 1=30000001\nunread")
