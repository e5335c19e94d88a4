"""Kernels run from the cache, when it is damaged or full, and when numba's private parts change."""

import errno
import importlib.metadata
import logging
import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import cpu, event

from asr.runtime import compiled, kernel_cache, lanes, machine_code, source_stamp
from asr.runtime.compiled import trailing_zeros
from asr.runtime.lanes import log_sum_exp, store
from asr.runtime.signatures import describe, example, fingerprint
from tests.support import write

SOURCE = "def double(x):\n    return 2 * x\ndef triple(x):\n    return 3 * x\n"

checked = pytest.mark.skipif(not machine_code.is_checked(), reason="numba's own cache is in use")


@pytest.fixture
def kernels(tmp_path, monkeypatch, caplog):
    """Makes the kernels of a module anew, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name in ("NUMBA_CACHE_DIR", "ASR_CACHE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    caplog.set_level(logging.WARNING, "asr")
    kernel_cache.warn_uncached.cache_clear()
    path = write(tmp_path / "toy.py", SOURCE)

    def make():
        source_stamp._hash_with_imports.cache_clear()
        exec(compile(path.read_text(), str(path), "exec"), names := {"__name__": __name__})
        return compiled.kernel(names["double"]), compiled.bare_kernel(names["triple"])

    yield make
    kernel_cache.warn_uncached.cache_clear()


def run(kernels):
    """Their results for 5, and whether anything had to be compiled."""
    with event.install_recorder("numba:compile") as recorder:
        return [each(5) for each in kernels()], bool(recorder.buffer)


def test_with_no_folder_to_write_in_there_is_one_warning(kernels, tmp_path, monkeypatch, caplog):
    blocked = write(tmp_path / "__pycache__", "a file, so that not even root can make the folder")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    assert run(kernels) == ([10, 15], True)
    monkeypatch.setattr(machine_code, "NEWEST_NUMBA", (0, 0))
    assert run(kernels) == ([10, 15], True)
    assert len(caplog.messages) == 1 and "NUMBA_CACHE_DIR" in caplog.text


@checked
def test_beside_read_only_source_the_users_cache_is_used(kernels, tmp_path, caplog):
    write(tmp_path / "__pycache__", "a file")
    assert [run(kernels), run(kernels)] == [([10, 15], True), ([10, 15], False)]
    assert len(list(tmp_path.glob("user/*/kernels/*"))) == 2 and not caplog.messages


@checked
def test_a_full_disk_gives_one_warning_and_no_stale_code(kernels, tmp_path, monkeypatch, caplog):
    def no_space(path, _data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    assert run(kernels)[0] == [10, 15]
    write(tmp_path / "toy.py", SOURCE.replace("2 *", "20 *"))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", no_space)
        assert run(kernels)[0] == [100, 15]
    assert run(kernels)[0] == [100, 15] and len(caplog.messages) == 1
    assert len(list(tmp_path.glob("__pycache__/*"))) == 2


@checked
def test_damaged_files_are_compiled_again(kernels, tmp_path):
    run(kernels)
    cut, changed = tmp_path.glob("__pycache__/*.kernel")
    cut.write_bytes(cut.read_bytes()[:500])
    changed.write_bytes(changed.read_bytes().replace(b"ELF", b"elf"))
    assert [run(kernels), run(kernels)] == [([10, 15], True), ([10, 15], False)]


def newer_numba(patch):
    patch.setattr(importlib.metadata, "version", lambda _name: "1.0.0")
    patch.setattr(machine_code, "extract", pytest.fail)


def other_internals(patch):
    extract = machine_code.extract
    patch.setattr(machine_code, "extract", lambda _compiled: extract(object()))


def other_c_libraries(patch):
    library = machine_code._c_library
    patch.setattr(machine_code, "_c_library", lambda name: library(f"{name}_renamed"))


@pytest.mark.parametrize("change", [newer_numba, other_internals, other_c_libraries])
def test_without_the_private_parts_numbas_own_cache_is_used(
    kernels, change, tmp_path, monkeypatch, caplog
):
    change(monkeypatch)
    monkeypatch.setattr(cpu, "CPUTargetOptions", object)  # which lists the private options
    assert [run(kernels)[0] for _ in range(2)] == [[10, 15]] * 2
    assert run(kernels) == ([10, 15], False) and not caplog.messages
    assert len(list(tmp_path.glob("__pycache__/*.nbc"))) == 2


def test_vector_operations_need_no_private_parts(tmp_path, monkeypatch):
    newer_numba(monkeypatch)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    values = np.linspace(-3, 3, 2 * lanes.LANES, dtype=np.float32)
    expected = np.logaddexp(*values.reshape(2, -1))
    assert _sum_rows(values, 40) == 3
    np.testing.assert_allclose(values[: lanes.LANES], expected, atol=1e-4)
    assert list(tmp_path.rglob("*_sum_rows*.nbc"))


@compiled.kernel
def _sum_rows(values, bits):
    store(values, 0, log_sum_exp(values, 0, 2, False))
    return trailing_zeros(bits)


PROGRAM = """
import sys
from typing import NamedTuple
import numpy as np
from asr.runtime.compiled import kernel

class Pair(NamedTuple):
    values: np.ndarray
    count: int

@kernel
def filled(pair, value=1.5):
    if pair.count < 0:
        raise ValueError("negative")
    return Pair(np.full(pair.count, value, pair.values.dtype), pair.count + 1)

print(filled(Pair(np.zeros(1, "f4"), 2)), filled(Pair(np.zeros(1, "f4"), 1), value=2.0))
for count in (-1, 2**58):
    try:
        filled(Pair(np.zeros(1, "f4"), count))
    except (ValueError, MemoryError) as error:
        print(type(error).__name__)
print("numba" in sys.modules)

import numba
print(numba.njit(lambda: np.empty(2))().shape)
"""


@checked
def test_cached_code_allocates_and_raises_without_numba_which_still_works_afterwards(tmp_path):
    write(tmp_path / "program.py", PROGRAM)
    command = [sys.executable, "-c", "import program"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    first, second = (subprocess.check_output(command, text=True, env=environment) for _ in range(2))
    assert second.splitlines() == [
        "Pair(values=array([1.5, 1.5], dtype=float32), count=3) "
        "Pair(values=array([2.], dtype=float32), count=2)",
        *("ValueError", "MemoryError", "False", "(2,)"),
    ]
    assert first == second.replace("False", "True")


class Pair(NamedTuple):
    first: object
    second: object


def test_arguments_are_told_apart_exactly_as_numba_does():
    matrix, fields = np.zeros((3, 4)), [("a", "i1"), ("b", "f8", (2,))]
    records = [np.zeros(2, np.dtype(fields, align=align)) for align in (False, True)]
    values = [
        *(matrix, matrix.T, matrix[:, :2], matrix[0], matrix[:, 0], matrix[:1], matrix[:1].T),
        *(matrix.astype("f4"), np.frombuffer(bytes(8)), np.zeros(()), *records),
        *(each[0] for each in records),
        *(1, np.int64(1), np.int32(1), True, np.True_, 1.0, np.float64(1), np.float32(1), None),
        *((), (1, 2), (1, 2.0), Pair(1, 2), Pair(matrix, (1,))),
    ]
    for a in values:
        assert numba.typeof(example(describe(a))) == numba.typeof(a)
        for b in values:
            is_same = numba.typeof(a) == numba.typeof(b)
            assert (describe(a) == describe(b)) == is_same
            assert is_same or fingerprint((a,)) != fingerprint((b,))


def test_a_kernel_refuses_what_it_cannot_tell_apart_and_is_pickled_by_name():
    with pytest.raises(TypeError, match="cannot take a list"):
        lanes.aligned_zeros([1])
    assert pickle.loads(pickle.dumps(lanes.aligned_zeros)) is lanes.aligned_zeros
