"""The disk cache of machine code: one file for each kernel and signature.

A file appears whole or not at all, and there is no index, so processes need no lock to share it.
"""

import hashlib
import os
import pickle
import sys
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from asr.runtime.machine_code import MachineCode, numba_folder
from asr.runtime.progress import log
from asr.runtime.source_stamp import source_stamp
from asr.runtime.user_cache import cache_folder

_FOLDER_VARIABLE = "NUMBA_CACHE_DIR"


@cache
def warn_uncached() -> None:
    """Say, once, that there is nowhere to keep compiled code."""
    log.warning(
        "Compiled code cannot be saved, so each start will be slow. "
        f"Set {_FOLDER_VARIABLE} to a folder that can be written and has room."
    )


class CacheEntry:
    """The place of one kernel's code, for the argument types that `signature` describes."""

    def __init__(self, function: Any, signature: Any) -> None:
        source = Path(function.__code__.co_filename)
        variant = _hash(source, signature, _machine())
        name = f"{source.stem}.{function.__name__}-{variant[:20]}.kernel"
        # Newer source or libraries overwrite the file, so that old code does not pile up.
        self.stamp = _hash(variant, source_stamp(function), _libraries())
        self._paths = [folder / name for folder in _folders(source)]

    def read(self) -> MachineCode | None:
        """The code, unless it is absent, out of date or damaged."""
        for path in self._paths:
            with suppress(OSError):
                header, _, body = path.read_bytes().partition(b"\n")
                if header == self._header(body):
                    return MachineCode(*pickle.loads(body))
        return None

    def write(self, code: MachineCode) -> None:
        """Keep the code in the first folder that takes it, or else warn."""
        body = pickle.dumps(tuple(code))
        for path in self._paths:
            unfinished = path.with_suffix(f".{os.urandom(8).hex()}")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                unfinished.write_bytes(self._header(body) + b"\n" + body)
                unfinished.replace(path)
                return
            except OSError:
                continue
            finally:
                with suppress(OSError):
                    unfinished.unlink()
        warn_uncached()

    def is_writable(self) -> bool:
        """Whether one of the folders is there, or can be made, and may be written in."""
        for path in self._paths:
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                if os.access(path.parent, os.W_OK):
                    return True
        return False

    def _header(self, body: bytes) -> bytes:
        return f"{self.stamp} {zlib.crc32(body)}".encode()


def _folders(source: Path) -> list[Path]:
    if chosen := os.environ.get(_FOLDER_VARIABLE):
        return [Path(chosen)]
    folders = [source.with_name("__pycache__")]
    with suppress(RuntimeError):  # a user with no home
        folders.append(cache_folder() / "kernels")
    return folders


@cache
def _machine() -> tuple[Any, ...]:
    """What differs among the machines and environments that may share one folder."""
    settings = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    settings.pop(_FOLDER_VARIABLE, None)
    processor = [llvm.get_process_triple(), llvm.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot tell on every system
        processor.append(llvm.get_host_cpu_features().flatten())
    return sys.implementation.cache_tag, numba_folder(), processor, sorted(settings.items())


@cache
def _libraries() -> tuple[Any, ...]:
    """Their versions. Numba's is in a file, which is quicker to read than numba is to import."""
    numba_version = b""
    with suppress(OSError):
        numba_version = (numba_folder() / "_version.py").read_bytes()
    return sys.version, np.__version__, llvm.llvm_version_info, numba_version


def _hash(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
