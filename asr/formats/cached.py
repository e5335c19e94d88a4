"""Archives of compiled language models and networks in the user's cache, named by their inputs.

An archive is written atomically and has checksums. So a kill leaves no part of one, two processes
at worst both make it, and a damaged one is made again.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from asr.errors import AsrError
from asr.formats.archive import read_archive, write_archive
from asr.runtime.progress import log
from asr.runtime.user_cache import CACHE_VARIABLE, cache_folder, code_digest

MAX_BYTES = 2**32  # of all the archives together. Those unused for longest go first

Members = dict[str, Any]


def cached_archive(
    kind: str,
    inputs: Iterable[Any],
    make: Callable[[], Members],
    *,
    keep: Callable[[Members], bool] = bool,
) -> Members:
    """What `make` gives for these `inputs`, which are bytes, arrays or plain data.

    It is stored for the next time if `keep` accepts it, and holds until there is a change to the
    module that defines `make`, or to one that it imports.
    """
    code = code_digest(make.__module__)
    path = cache_folder() / "compiled" / f"{kind}-{_digest([code, *inputs])}.zip"
    if (members := _read(path)) is not None:
        return members
    if keep(members := make()):
        try:
            write_archive(path, members, aligned=True)
        except AsrError as error:
            problem = "The language model is not cached, so each start will be slow."
            log.warning("%s %s %s names the folder.", problem, error, CACHE_VARIABLE)
        _evict(path.parent)
    return members


def _digest(inputs: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for each in inputs:
        if isinstance(each, np.ndarray):
            each = str(each.shape).encode() + each.tobytes()
        data = each if isinstance(each, bytes) else json.dumps(each, sort_keys=True).encode()
        digest.update(hashlib.sha256(data).digest())
    return digest.hexdigest()[:32]


def _read(path: Path) -> Members | None:
    try:
        members = read_archive(path, mapped=True)
    except AsrError:
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises in an unreadable folder)
            log.warning("%s is damaged, so it is made again.", path)
        return None
    with suppress(OSError):
        os.utime(path)
    return members


def _evict(folder: Path) -> None:
    """Another process may be removing the same files, or reading one, which it can finish."""
    found, total = [], 0
    with suppress(OSError):
        for path in folder.glob("*.zip"):
            with suppress(OSError):
                status = path.stat()
                found.append((status.st_mtime_ns, status.st_size, path))
    for _, size, path in sorted(found, reverse=True):
        if (total := total + size) > MAX_BYTES:
            with suppress(OSError):
                path.unlink()
