"""A damaged model of any kind, or one from a newer release, ends in one clear message."""

import random
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import asr
from asr.formats.archive import read_archive, write_archive
from asr.model.file import FORMAT_VERSION

STORED = Path(__file__).parents[1] / "stored"
OPTIONAL = {"channel.npy"}


@pytest.fixture(params=sorted(STORED.glob("v[34]/*.model")), ids=lambda path: path.stem)
def source(request):
    return request.param


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model"


def refusal(path):
    """The reason in the message, which must be one line with the file and a remedy."""
    with pytest.raises(asr.AsrError) as caught:
        asr.Recognizer.load(path)
    form = rf"{re.escape(str(path))} is damaged or is not a model \((.+)\)\. Check the path, .+"
    found = re.fullmatch(form, str(caught.value))
    assert found, caught.value
    return found[1]


def test_a_model_that_was_cut_short(source, path):
    data = source.read_bytes()
    for size in (0, 3, 100, len(data) // 2, len(data) - 1):
        path.write_bytes(data[:size])
        assert "zip" in refusal(path)


def test_a_flipped_bit_is_refused_unless_it_changes_no_member(source, path):
    data, chance = source.read_bytes(), random.Random(0)
    with zipfile.ZipFile(source) as archive:
        original, index = {n: archive.read(n) for n in archive.namelist()}, archive.start_dir
    places = [*chance.sample(range(index), 20), *chance.sample(range(index, len(data)), 40)]
    for place in places:
        damaged = bytearray(data)
        damaged[place] ^= 1 << chance.randrange(8)
        path.write_bytes(damaged)
        try:
            asr.Recognizer.load(path)
        except asr.AsrError:
            assert refusal(path)
        else:
            with zipfile.ZipFile(path) as archive:
                assert {n: archive.read(n) for n in archive.namelist()} == original


def test_a_damaged_name_of_the_compression_method(source, path):
    data = bytearray(source.read_bytes())
    for entry in re.finditer(b"PK\x01\x02", source.read_bytes()):
        for method in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA, 99):
            damaged = data.copy()
            damaged[entry.start() + 10] = method
            path.write_bytes(damaged)
            assert refusal(path)


def test_a_missing_member_is_named(source, path):
    members = read_archive(source)
    for missing in members.keys() - OPTIONAL:
        write_archive(path, {name: each for name, each in members.items() if name != missing})
        # A model need have no projection, so its loss shows in the sizes of the rest.
        lacks = "its parts do not fit together" if missing == "projection.npy" else None
        assert refusal(path) == (lacks or f"it lacks '{missing}'")


def test_a_missing_or_mistyped_key_of_the_header_is_named(source, path):
    members = read_archive(source)
    header = members["model.json"]
    for key in header:
        write_archive(path, members | {"model.json": {k: header[k] for k in header if k != key}})
        assert refusal(path) == f"it lacks '{key}'"
        for wrong in (None, [], 0, 1.5, True, "1" if key == "format_version" else 7):
            write_archive(path, members | {"model.json": header | {key: wrong}})
            assert f"'{key}' in model.json" in refusal(path)
    for training in ({"adaptations": None}, {"adaptations": ["map"]}, {"settings": []}):
        write_archive(path, members | {"model.json": header | {"training": training}})
        assert f"'{next(iter(training))}' in model.json" in refusal(path)


def test_a_member_of_the_wrong_type(source, path):
    members = read_archive(source)
    for name, value in members.items():
        if name.endswith(".npy"):
            for wrong in (np.full(value.shape, "1"), np.full(value.shape, np.nan)):
                if wrong.size:
                    write_archive(path, members | {name: wrong})
                    assert name in refusal(path)
        elif name.endswith(".json"):
            write_archive(path, members | {name: None})
            assert "NoneType" not in refusal(path)


@pytest.mark.parametrize("verb", ["info", "transcribe"])
def test_a_newer_model_is_called_newer_whatever_it_holds(cli, path, verb):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("model.json", f'{{"format_version": {FORMAT_VERSION + 1}}}')
        archive.writestr("weights.bin", b"\xff\xfe")
    done = cli(verb, path, *[STORED / "v3/yagmur.flac"] * (verb == "transcribe"))
    assert (done.status, done.out) == (1, "")
    assert done.err == (
        f"Error: {path} has format version {FORMAT_VERSION + 1}, and this release reads up to "
        f"{FORMAT_VERSION}. Upgrade the toolkit."
    )
