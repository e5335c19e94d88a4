"""Arrays in an archive, read or mapped. NumPy's own reader of zip files is the reference."""

import io
import zipfile

import numpy as np
import pytest

from asr.errors import AsrError
from asr.formats.archive import read_archive, write_archive

ARRAYS = {
    "keys.npy": np.arange(1000) << 32,
    "çığ/odd.npy": np.array([True, False, True]),
    "columns.npy": np.asfortranarray(np.arange(12.0).reshape(3, 4)),
    "records.npy": np.ones(5, np.dtype([("token", "i4"), ("score", "f8")], align=True)),
    "empty.npy": np.zeros((0, 3), np.float32),
    "scalar.npy": np.array(2.5),
}


@pytest.fixture
def path(tmp_path):
    write_archive(tmp_path / "a.zip", {"words.json": ["kar"], **ARRAYS}, aligned=True)
    return tmp_path / "a.zip"


def assert_whole(members):
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(members[name], array, strict=True)
        assert members[name].flags.aligned and members[name].flags.writeable
    assert members["columns.npy"].flags.f_contiguous


def test_aligned_arrays_are_mapped_and_others_read_them_too(path):
    mapped = read_archive(path, mapped=True)
    with np.load(path) as theirs:
        for members in (mapped, read_archive(path), {name: theirs[name] for name in ARRAYS}):
            assert_whole(members)
    assert mapped["words.json"] == ["kar"]
    for name in ARRAYS.keys() - {"empty.npy"}:
        assert not mapped[name].flags.owndata and mapped[name].ctypes.data % 64 == 0


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_arrays_that_cannot_be_mapped_are_read(tmp_path, save):
    save(tmp_path / "a.npz", **{name.removesuffix(".npy"): x for name, x in ARRAYS.items()})
    assert_whole(read_archive(tmp_path / "a.npz", mapped=True))


def test_a_map_and_its_file_leave_each_other_alone(path):
    before = path.read_bytes()
    read_archive(path, mapped=True)["keys.npy"][:] = 0
    assert path.read_bytes() == before
    mapped = read_archive(path, mapped=True)
    write_archive(path, {"other.json": 1})
    assert_whole(mapped)


def test_a_mapped_array_has_its_checksum_checked(path):
    data = bytearray(path.read_bytes())
    data[4000] ^= 1
    path.write_bytes(data)
    with pytest.raises(AsrError, match=r"keys\.npy fails its checksum"):
        read_archive(path, mapped=True)


@pytest.mark.parametrize("mapped", [False, True])
def test_an_array_of_objects_is_refused(path, mapped):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "|O", "fortran_order": False, "shape": (1,)}
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.npy", header.getvalue() + b"12345678")
    with pytest.raises(AsrError, match="OBJECT"):
        read_archive(path, mapped=mapped)
