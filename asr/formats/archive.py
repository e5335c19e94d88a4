"""A zip file of JSON, text and NumPy arrays: the container of models and of cached stages.

Nothing in it is ever executed, each member carries a checksum, and equal contents give equal bytes.
"""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from asr.errors import AsrError
from asr.formats.atomic import replacing

MAX_UNPACKED_BYTES = 2**34


def write_archive(path: Path, members: Mapping[str, Any]) -> None:
    """Write members atomically. A name's ending gives its type: ``.npy``, ``.json``, or text."""
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, value in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            if name.endswith(".npy"):
                with archive.open(entry, "w", force_zip64=value.nbytes > 2**30) as member:
                    np.save(member, value, allow_pickle=False)
                continue
            text = json.dumps(value, ensure_ascii=False) if name.endswith(".json") else value
            archive.writestr(entry, text.encode("utf-8", "replace"), zipfile.ZIP_DEFLATED)


def read_archive(path: Path) -> dict[str, Any]:
    """Read every member. Raises `AsrError` if the file is damaged or is not such an archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError("it claims to hold over 16 GiB")
            return {name: _decode(name, archive.read(name)) for name in archive.namelist()}
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise AsrError(
            f"{path} cannot be read ({error})", code="damaged_archive", reason=str(error)
        ) from None


def _decode(name: str, data: bytes) -> Any:
    if not name.endswith(".npy"):
        text = data.decode("utf-8")
        return json.loads(text) if name.endswith(".json") else text
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    if math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise ValueError(f"{name} is not the size that its header claims")
    return np.load(io.BytesIO(data), allow_pickle=False)
