"""A small zip file that would unpack to a huge one is dealt with in little memory."""

import struct
import zipfile
from pathlib import Path

import pytest

import asr
from asr.model.file import read_model
from tests.support import run_capped

SOURCE = Path(__file__).parents[1] / "stored/v1/triphone.model"
LOAD = """
from pathlib import Path
import asr
from asr.model.model import Model
from asr.pipeline.cache import read_cached

Model.load(Path(sys.argv[1]))
cap()
for path in map(Path, sys.argv[2:]):
    try:
        Model.load(path)
        outcome = "loaded"
    except asr.AsrError as error:
        outcome = error
    print(outcome, read_cached(path) is None, sep="|")
"""


def with_member(path, name, method=zipfile.ZIP_DEFLATED, megabytes=64):
    """A copy of the model, whose last member is that many spaces."""
    with zipfile.ZipFile(SOURCE) as source, zipfile.ZipFile(path, "w", method) as copy:
        for entry in source.infolist():
            if entry.filename != name:
                copy.writestr(entry, source.read(entry))
        copy.writestr(name, b" " * megabytes * 2**20)
    return path


def claiming(path, source, offset, size):
    """A copy with another size at that offset of the last entry in the zip file's index."""
    data = bytearray(source.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + offset, size)
    path.write_bytes(data)
    return path


def test_a_member_is_skipped_or_refused_before_it_is_unpacked(tmp_path):
    text = with_member(tmp_path / "text", "lm.arpa")
    bzip2 = with_member(tmp_path / "bzip2", "lm.arpa", zipfile.ZIP_BZIP2, 32)
    cases = {
        with_member(tmp_path / "unused", "notes.txt"): "loaded",
        with_member(tmp_path / "beside", "mixtures/other.npy"): "loaded",
        text: "lm.arpa unpacks to over 40 times its size",
        with_member(tmp_path / "array", "transitions.npy"): "transitions.npy unpacks to over",
        with_member(tmp_path / "header", "model.json"): "model.json unpacks to over",
        claiming(tmp_path / "short", text, 24, 1000): "Bad CRC-32",
        claiming(tmp_path / "long", text, 20, 2**30): "claim more bytes than it has",
        claiming(tmp_path / "short-bzip2", bzip2, 24, 1000): "another method than deflate",
    }
    lines = run_capped(LOAD, SOURCE, *cases, megabytes=24)
    for line, expected in zip(lines, cases.values(), strict=True):
        outcome, is_made_again = line.split("|")
        assert expected in outcome and is_made_again == "True"


def test_a_damaged_name_does_not_make_an_optional_member_an_unused_one(tmp_path):
    before, _, after = (
        with_member(tmp_path / "model", "writing.json", megabytes=0)
        .read_bytes()
        .rpartition(b"writing.json")
    )
    (tmp_path / "model").write_bytes(before + b"vriting.json" + after)
    with pytest.raises(asr.AsrError, match=r"damaged.*vriting"):
        asr.Recognizer.load(tmp_path / "model")


@pytest.mark.parametrize("path", sorted(SOURCE.parents[1].rglob("*.model")), ids=lambda x: x.stem)
def test_every_member_that_a_release_has_written_is_known(path):
    with zipfile.ZipFile(path) as archive:
        assert read_model(path, lambda _, members: list(members)) == archive.namelist()
