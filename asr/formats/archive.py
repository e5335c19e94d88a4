"""A zip file of JSON, text and NumPy arrays: the container of models and of cached stages.

Nothing in it is ever executed, each member carries a checksum, and equal contents give equal bytes.
"""

import io
import json
import math
import mmap
import re
import struct
import zipfile
import zlib
from collections.abc import Mapping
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


def write_array(path: Path, values: np.ndarray) -> None:
    """Write one array atomically, as an ``.npy`` file of its own."""
    with replacing(path) as file:
        np.save(file, values)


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


def read_archive(path: Path, *, mapped: bool = False, only: str = "(?s).*") -> dict[str, Any]:
    """Read the members whose names match `only`. Raises `AsrError` if the file is damaged.

    If `mapped`, aligned arrays stay in the file, whose pages all processes share. The file may then
    be replaced or removed, but not written in place. The map is copy-on-write, since for read-only
    arrays numba would compile each kernel a second time.
    """
    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as archive:
            for entry in archive.infolist():  # a damaged name must not pass for an unwanted one
                archive.open(entry).close()  # which compares it with the local header's
            wanted = [each for each in archive.infolist() if re.fullmatch(only, each.filename)]
            _check_sizes(wanted, file.seek(0, io.SEEK_END))
            pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) if mapped else None
            return {each.filename: _read_member(archive, each, pages) for each in wanted}
    except MemoryError:
        raise
    except Exception as error:  # a damaged byte can raise nearly any
        raise AsrError(
            f"{path} cannot be read ({error})", code="damaged_archive", reason=str(error)
        ) from None


def _check_sizes(entries: list[zipfile.ZipInfo], file_size: int) -> None:
    if sum(each.compress_size for each in entries) > file_size:
        raise ValueError("its members claim more bytes than it has")
    excess = 0
    for entry in entries:
        excess += max(entry.file_size - MAX_PACKING_RATIO * entry.compress_size, 0)
        if excess > SPARE_BYTES:
            raise ValueError(f"{entry.filename} unpacks to over {MAX_PACKING_RATIO} times its size")


def _read_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, pages: mmap.mmap | None) -> Any:
    name = entry.filename
    # Only for these methods, and given a size, does zipfile stop where a member claims to end.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed by another method than deflate")
    with archive.open(entry) as member:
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
