"""Kernels run from the cache, and still run when it is damaged, full, shared or out of reach."""

import errno
import logging
import os
import pickle
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import event

from asr.runtime import compiled, dispatch, kernel_cache, lanes
from tests.support import write

SOURCE = "def double(x):\n    return 2 * x\ndef triple(x):\n    return 3 * x\n"


@pytest.fixture
def kernels(tmp_path, monkeypatch, caplog):
    """Makes the kernels of a module anew, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    caplog.set_level(logging.WARNING, "asr")
    kernel_cache.warn_uncached.cache_clear()
    path = write(tmp_path / "toy.py", SOURCE)

    def make():
        dispatch._file_stamp.cache_clear()
        exec(compile(path.read_text(), str(path), "exec"), names := {"__name__": __name__})
        return compiled.kernel(names["double"]), compiled.bare_kernel(names["triple"])

    yield make
    kernel_cache.warn_uncached.cache_clear()


def run(kernels):
    """Their results for 5, and whether anything had to be compiled."""
    with event.install_recorder("numba:compile") as recorder:
        return [each(5) for each in kernels()], bool(recorder.buffer)


def test_the_user_is_told_once_of_compiling_and_not_of_loading(kernels, caplog):
    caplog.set_level(logging.INFO, "asr")
    for _ in range(2):
        kernel_cache.announce_compiling.cache_clear()
        run(kernels)
        assert len(caplog.messages) == 1 and "Compiling, once" in caplog.text


def test_with_no_folder_to_write_in_there_is_one_warning(kernels, tmp_path, monkeypatch, caplog):
    blocked = write(tmp_path / "__pycache__", "a file, so that not even root can make the folder")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    assert [run(kernels), run(kernels)] == [([10, 15], True)] * 2
    assert len(caplog.messages) == 1 and "NUMBA_CACHE_DIR" in caplog.text


def test_beside_read_only_source_the_users_cache_is_used(kernels, tmp_path, caplog):
    write(tmp_path / "__pycache__", "a file")
    assert [run(kernels), run(kernels)] == [([10, 15], True), ([10, 15], False)]
    assert len(list(tmp_path.glob("user/**/*.nbc"))) == 2 and not caplog.messages


def test_a_full_disk_gives_one_warning_and_no_stale_code(kernels, tmp_path, monkeypatch, caplog):
    def no_space(*_paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert run(kernels)[0] == [10, 15]
    write(tmp_path / "toy.py", SOURCE.replace("2 *", "20 *"))
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", no_space)
        assert run(kernels)[0] == [100, 15]
    assert run(kernels)[0] == [100, 15] and len(caplog.messages) == 1
    assert len(list(tmp_path.glob("__pycache__/*.nbc"))) == 2, "old code must not pile up"


@pytest.mark.parametrize("kind", ["nbc", "nbi", "checksum"])
def test_damaged_files_are_compiled_again(kernels, tmp_path, kind):
    run(kernels)
    cut, changed = tmp_path.glob(f"__pycache__/*.{kind}")
    cut.write_bytes(cut.read_bytes()[:20])
    changed.write_bytes(changed.read_bytes().replace(b"ELF", b"elf"))
    assert [run(kernels), run(kernels)] == [([10, 15], True), ([10, 15], False)]


PROGRAM = """
import sys
import numpy as np
from asr.runtime.compiled import bare_kernel, kernel

@bare_kernel
def item(values, index):
    return values[index]

@kernel
def third(values):
    return item(values, 2)

assert "numba" not in sys.modules
values = np.array([1, 2, 3.5]).astype(sys.argv[1])[: int(sys.argv[2])]
for call in (lambda: third(values), lambda: item(values, 2)):
    try:
        print(call())
    except IndexError:
        print("caught")
"""


def start(folder, *arguments, **variables):
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment |= {"PYTHONPATH": os.pathsep.join(sys.path), **variables}
    command = [sys.executable, folder / "program.py", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)


def printed(process):
    return process.communicate()[0].split()


def test_bounds_are_checked_on_request_and_such_code_is_kept_apart(tmp_path):
    write(tmp_path / "program.py", PROGRAM)
    assert printed(start(tmp_path, "f8", "2")) == ["3.5"] * 2  # beyond the view, within its base
    assert printed(start(tmp_path, "f8", "2", NUMBA_BOUNDSCHECK="1")) == ["caught"] * 2
    assert printed(start(tmp_path, "f8", "2")) == ["3.5"] * 2


def test_processes_fill_the_cache_at_once(tmp_path):
    write(tmp_path / "program.py", PROGRAM)
    for _ in range(2):
        processes = [start(tmp_path, dtype, "3") for dtype in ("f8", "i4", "f8")]
        assert list(map(printed, processes)) == [["3.5"] * 2, ["3"] * 2, ["3.5"] * 2]
    # Each signature has an index of its own, so no two can claim one data file.
    assert len(list(tmp_path.glob("__pycache__/*.nbi"))) == 4


class Pair(NamedTuple):
    first: object
    second: object


def test_arguments_that_numba_tells_apart_are_told_apart():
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
        for b in values:
            is_same = numba.typeof(a) == numba.typeof(b)
            assert is_same or dispatch._fingerprint((a,)) != dispatch._fingerprint((b,))


@compiled.kernel
def _filled(pair, value=1.5):
    return np.full(pair.first, value)


def test_a_kernel_takes_keywords_and_defaults_and_is_pickled_by_name():
    assert _filled(Pair(2, None)).tolist() == [1.5, 1.5]
    assert _filled(value=2.0, pair=Pair(1, None)).tolist() == [2.0]
    assert pickle.loads(pickle.dumps(lanes.aligned_zeros)) is lanes.aligned_zeros
