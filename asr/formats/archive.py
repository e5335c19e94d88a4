"""A zip file of JSON, text and NumPy arrays: the container of models and of cached stages.

Nothing in it is ever executed, each member carries a checksum, and equal contents give equal bytes.
"""

import io
import json
import math
import mmap
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from asr.errors import AsrError
from asr.formats.atomic import replacing

# A member may unpack to so many times its size in the file. Dictionaries reach about half of it.
MAX_PACKING_RATIO = 40
SPARE_BYTES = 2**24  # beyond that, for all the members together

_ALIGNMENT = 64  # NumPy pads an array's header to the same
_LOCAL_HEADER = struct.Struct("<26xHH")  # it ends with the sizes of the name and the extra fields
_PADDING = struct.Struct("<HHH")  # zipalign's extra field: its ID, its size and the alignment
_PADDING_ID = 0xD935
_ZIP64_FIELD_BYTES = 20
_MAX_NPY_HEADER_BYTES = 2**16

Check = Callable[[str, Any], None]  # raises if the member of that name must not have that value


def write_archive(path: Path, members: Mapping[str, Any], *, aligned: bool = False) -> None:
    """Write members atomically. A name's ending gives its type: ``.npy``, ``.json``, or text.

    Arrays that are to be mapped must be `aligned`.
    """
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, value in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            if name.endswith(".npy"):
                is_zip64 = value.nbytes > 2**30
                if aligned:
                    header = _LOCAL_HEADER.size + len(name.encode()) + _ZIP64_FIELD_BYTES * is_zip64
                    entry.extra = _padding(archive.start_dir + header)
                with archive.open(entry, "w", force_zip64=is_zip64) as member:
                    np.save(member, value, allow_pickle=False)
                continue
            text = json.dumps(value, ensure_ascii=False) if name.endswith(".json") else value
            archive.writestr(entry, text.encode("utf-8", "replace"), zipfile.ZIP_DEFLATED)


def _padding(offset: int) -> bytes:
    """An extra field that moves data from `offset` to the next aligned place."""
    zeros = -(offset + _PADDING.size) % _ALIGNMENT
    return _PADDING.pack(_PADDING_ID, 2 + zeros, _ALIGNMENT) + bytes(zeros)


def read_archive(path: Path, *, mapped: bool = False) -> dict[str, Any]:
    """Read every member. See `open_archive`."""
    with open_archive(path, mapped=mapped) as archive:
        return dict(archive)


@contextmanager
def open_archive(
    path: Path, *, mapped: bool = False, check: Check = lambda name, value: None
) -> Iterator["_Members"]:
    """Raises `AsrError` if the file, or a member that is read, is damaged or unpacks too far.

    If `mapped`, aligned arrays stay in the file, whose pages all processes share. The file may then
    be replaced or removed, but not written in place. The map is copy-on-write, since for read-only
    arrays numba would compile each kernel a second time.
    """
    with ExitStack() as stack:
        with _reading(path):
            file = stack.enter_context(path.open("rb"))
            zipped = stack.enter_context(zipfile.ZipFile(file))
            if sum(each.compress_size for each in zipped.infolist()) > file.seek(0, io.SEEK_END):
                raise ValueError("its members claim more bytes than it has")
            pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) if mapped else None
        yield _Members(path, zipped, pages, check)


class _Members(Mapping[str, Any]):
    """An open archive. A member is read when it is first asked for, so others cost nothing."""

    def __init__(
        self, path: Path, zipped: zipfile.ZipFile, pages: mmap.mmap | None, check: Check
    ) -> None:
        self._path = path
        self._zipped = zipped
        self._pages = pages
        self._check = check
        self._values: dict[str, Any] = {}
        self._entries = {each.filename: each for each in zipped.infolist()}
        self._spare_bytes = SPARE_BYTES

    def __getitem__(self, name: str) -> Any:
        if name in self._values:
            return self._values[name]
        entry = self._entries[name]
        with _reading(self._path):
            self._spare_bytes -= max(entry.file_size - MAX_PACKING_RATIO * entry.compress_size, 0)
            if self._spare_bytes < 0:
                raise ValueError(f"{name} unpacks to over {MAX_PACKING_RATIO} times its size")
            value = _read_member(self._zipped, entry, self._pages)
            self._check(name, value)
        self._values[name] = value
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def check_names(self) -> None:
        """A damaged name would pass for a member that is not needed. Each is stored twice."""
        with _reading(self._path):
            for entry in self._entries.values():
                self._zipped.open(entry).close()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # a damaged byte can raise nearly any
        raise AsrError(
            f"{path} cannot be read ({error})", code="damaged_archive", reason=str(error)
        ) from None


def _read_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, pages: mmap.mmap | None) -> Any:
    name = entry.filename
    # Only for these methods, and given a size, does zipfile stop where a member claims to end.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed by another method than deflate")
    with archive.open(entry) as member:  # which checks its local header
        if not name.endswith(".npy"):
            text = member.read(entry.file_size + 1).decode("utf-8")
            return json.loads(text) if name.endswith(".json") else text
        if pages is None or entry.compress_type != zipfile.ZIP_STORED:
            return _array_in(memoryview(member.read(entry.file_size + 1)), name).copy("K")
    start = entry.header_offset + _LOCAL_HEADER.size
    start += sum(_LOCAL_HEADER.unpack_from(pages, entry.header_offset))
    data = memoryview(pages)[start : start + entry.file_size]
    if zlib.crc32(data) != entry.CRC:
        raise ValueError(f"{name} fails its checksum")
    array = _array_in(data, name)
    return array if array.flags.aligned else array.copy("K")


def _array_in(data: memoryview, name: str) -> np.ndarray:
    """A view of the array in the bytes of a ``.npy`` file. NumPy refuses one of objects."""
    header = io.BytesIO(data[:_MAX_NPY_HEADER_BYTES])
    np.lib.format.read_magic(header)
    shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(header)
    if math.prod(shape) * dtype.itemsize != len(data) - header.tell():
        raise ValueError(f"{name} is not the size that its header claims")
    values = np.frombuffer(data[header.tell() :], dtype)
    return values.reshape(shape, order="F" if is_fortran else "C")
