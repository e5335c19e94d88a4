"""Writes files so that a kill or a full disk leaves the old one or the new one, never a part."""

import gzip
import os
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

from asr.errors import AsrError

PARTIAL = ".partial"

_ABANDONED_SECONDS = 3600


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file that takes the place of `path` once the block has ended well."""
    temporary = None
    try:
        if path.is_char_device() or path.is_fifo():  # /dev/stdout must be written, not replaced
            with path.open("wb") as file:
                yield file
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(target.parent)
        temporary = target.with_name(f".{secrets.token_hex(8)}{PARTIAL}")
        with temporary.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        remedy = "Free some space or choose another path, then try again."
        raise AsrError(
            f"{path} cannot be written: {error.strerror}. {remedy}", code="cannot_write"
        ) from None
    finally:
        if temporary is not None:
            with suppress(OSError):
                temporary.unlink()


def remove_partial_files(folder: Path, *, idle_seconds: float | None = None) -> None:
    """Remove what killed writers left in `folder`: all of it, or what has lain for so long."""
    for path in folder.glob(f".{'[0-9a-f]' * 16}{PARTIAL}"):
        with suppress(OSError):
            if idle_seconds is None or time.time() - path.stat().st_mtime > idle_seconds:
                path.unlink()


@lru_cache(maxsize=1024)
def _remove_abandoned(folder: Path) -> None:
    """Once a folder, since listing it for each file would take quadratic time. Another process may
    be writing here, so recent files stay."""
    remove_partial_files(folder, idle_seconds=_ABANDONED_SECONDS)


def _sync_folder(folder: Path) -> None:
    """Make the new name survive a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def file_in(folder: Path, key: str, extension: str) -> Path:
    """The file for an utterance's ID. Whatever the ID holds, it is in `folder` and is its own."""
    name = re.sub(r'^\.|[\x00-\x1f%/\\:*?"<>|]', lambda found: f"%{ord(found[0]):02X}", key)
    return folder / f"{name}.{extension}"


def write_bytes(path: Path, data: bytes) -> None:
    """Write a file atomically."""
    with replacing(path) as file:
        file.write(data)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically, gzipped if the name ends in ``.gz``."""
    data = text.encode("utf-8", "replace")
    write_bytes(path, gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)
