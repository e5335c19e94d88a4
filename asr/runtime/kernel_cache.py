"""Keeps compiled kernels on disk, with numba's ``cache=True``.

Numba names the files after the function, and by itself notices only a change to the function's own
module. It may also mix up two signatures that two processes save at once. So the function's name
gets a suffix, which differs wherever the machine code may.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np

from asr.runtime.progress import log


def load_or_compile(jit: Callable[..., Any], arguments: tuple[Any, ...], stamp: str) -> Any:
    """Numba's dispatcher, ready for arguments of these types.

    ``jit(suffix, **options)`` makes a dispatcher, and `stamp` is a hash of its source.
    """
    if numba.config.DISABLE_JIT:
        return jit("")
    signature = tuple(map(numba.typeof, arguments))
    variant = f"__{_hash(signature, _machine())}_"
    suffix = variant + _hash(stamp, numba.__version__, np.__version__)
    try:
        dispatcher = jit(suffix, cache=True)
        _through_cache(dispatcher, signature, variant)
    except (RuntimeError, OSError):  # no folder that can be written, or no room in it
        warn_uncached()
        announce_compiling()
        dispatcher = jit(suffix)
        dispatcher.compile(signature)
    return dispatcher


def _through_cache(dispatcher: Any, signature: tuple[Any, ...], variant: str) -> None:
    """Numba would run damaged machine code, so a checksum is kept beside its files."""
    function = dispatcher.py_func
    folder = Path(dispatcher.stats.cache_path)
    stem = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
    record = folder / f"{stem}.checksum"
    if not record.is_file() or record.read_bytes() != _checksum(folder, stem):
        announce_compiling()
        dispatcher.recompile()  # this makes numba forget what it has saved
    dispatcher.compile(signature)
    if dispatcher.stats.cache_misses:
        record.write_bytes(_checksum(folder, stem))
        for path in folder.glob(f"{stem.partition(variant)[0]}{variant}*"):
            if not path.name.startswith(stem):  # compiled from older source
                path.unlink(missing_ok=True)


def _checksum(folder: Path, stem: str) -> bytes:
    """Of numba's index file and data file."""
    paths = sorted(folder.glob(f"{stem}*.nb[ic]"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()


@cache
def _machine() -> list[Any]:
    """What differs among the machines and environments that may share one folder."""
    names = sorted(name for name in os.environ if name.startswith("NUMBA_") and "CACHE" not in name)
    parts = [sys.version_info[:2], numba.config.BOUNDSCHECK, llvm.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot tell on every system
        parts.append(llvm.get_host_cpu_features().flatten())
    return parts + [(name, os.environ[name]) for name in names]


def _hash(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@cache
def announce_compiling() -> None:
    """Explain the wait, the first time."""
    log.info("Compiling, once. Later runs of the same kind will not wait for this.")


@cache
def warn_uncached() -> None:
    """Say, once, that there is nowhere to keep compiled code."""
    log.warning(
        "Compiled code cannot be saved, so each start will be slow. "
        "Set NUMBA_CACHE_DIR to a folder that can be written and has room."
    )
