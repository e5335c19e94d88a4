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
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from asr.errors import AsrError
from asr.formats.atomic import replacing

MAX_UNPACKED_BYTES = 2**34

_ALIGNMENT = 64  # NumPy pads an array's header to the same
_LOCAL_HEADER = struct.Struct("<26xHH")  # it ends with the sizes of the name and the extra fields
_PADDING = struct.Struct("<HHH")  # zipalign's extra field: its ID, its size and the alignment
_PADDING_ID = 0xD935
_ZIP64_FIELD_BYTES = 20
_MAX_NPY_HEADER_BYTES = 2**16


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
    """Read every member. Raises `AsrError` if the file is damaged or is not such an archive.

    If `mapped`, aligned arrays stay in the file, whose pages all processes share. The file may then
    be replaced or removed, but not written in place. The map is copy-on-write, since for read-only
    arrays numba would compile each kernel a second time.
    """
    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError("it claims to hold over 16 GiB")
            pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) if mapped else None
            return {x.filename: _read_member(archive, x, pages) for x in archive.infolist()}
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise AsrError(
            f"{path} cannot be read ({error})", code="damaged_archive", reason=str(error)
        ) from None


def _read_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, pages: mmap.mmap | None) -> Any:
    name = entry.filename
    with archive.open(entry) as member:  # which checks its local header
        if not name.endswith(".npy"):
            text = member.read().decode("utf-8")
            return json.loads(text) if name.endswith(".json") else text
        if pages is None or entry.compress_type != zipfile.ZIP_STORED:
            return _array_in(memoryview(member.read()), name).copy("K")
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
