"""Who does the work on a corpus, and where its pieces are kept meanwhile.

Work is a map over pieces, whose results come back in order. `Workers` maps on this process's
threads and `cluster.Cluster` on other machines, and nothing above them knows which.
"""

import pickle
import secrets
import shutil
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from asr.errors import AsrError
from asr.runtime.parallel import ordered_map
from asr.runtime.progress import track

Item = TypeVar("Item")
Result = TypeVar("Result")
Value = TypeVar("Value")

_SCRATCH = ".asr-scratch-"
_SLOT_MEMORY = 100 * 10**6  # bytes, which hold about an hour of speech


class Allowance:
    """Memory that slots may use before they turn to their files. A small corpus then needs none."""

    def __init__(self, limit: int) -> None:
        self._limit, self._lock = limit, threading.Lock()
        self._used = weakref.WeakKeyDictionary["Slot", int]()

    def admits(self, slot: "Slot", value: object) -> bool:
        """Whether there is room for `value`. If so, it is counted for as long as `slot` lives."""
        size = _bytes_in(value)
        with self._lock:
            self._used.pop(slot, None)
            if fits := size + sum(self._used.values()) <= self._limit:
                self._used[slot] = size
        return fits


def _bytes_in(value: object) -> int:
    """Roughly, for arrays in lists, tuples and dicts."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return sys.getsizeof(value) + sum(map(_bytes_in, value))
    return getattr(value, "nbytes", None) or sys.getsizeof(value)


class Slot(Generic[Value]):
    """A place for one large value: this process's memory if there is no `path` or the `allowance`
    has room, and otherwise a file.

    The file is a pickle that only this run reads, in a folder that only its user can open.
    """

    def __init__(self, path: Path | None = None, allowance: Allowance | None = None) -> None:
        self._path, self._allowance, self._in_memory = path, allowance, list[Value]()

    def write(self, value: Value) -> None:
        """A task that is run twice may do this twice, so a file appears whole or not at all."""
        if self._path is None or (self._allowance and self._allowance.admits(self, value)):
            self._in_memory = [value]
            return
        self._in_memory = []
        unfinished = self._path.with_suffix(f".{secrets.token_hex(4)}")
        with self._explained(), unfinished.open("wb") as file:
            pickle.dump(value, file, protocol=5)
            file.close()
            unfinished.replace(self._path)

    def read(self) -> Value:
        """The value, which the caller must not change."""
        if self._in_memory or self._path is None:
            return self._in_memory[0]
        with self._explained(), self._path.open("rb") as file:
            return pickle.load(file)

    def check(self) -> None:
        """Stop if this process cannot see the slot's folder."""
        if self._path is not None:
            with self._explained():
                self._path.parent.stat()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        assert self._path is not None
        try:
            yield
        except (FileNotFoundError, PermissionError):
            raise AsrError(
                f"{self._path.parent} cannot be opened. It must stay until the run ends, and "
                "every worker must see it at that path, as the same user."
            ) from None
        except OSError as error:
            raise _cannot_write(self._path.parent.parent, error) from None


class Workers:
    """`jobs` threads. With a `folder`, the slots beyond an allowance of memory are files in it."""

    is_local = True

    def __init__(self, jobs: int | None, folder: Path | None = None) -> None:
        self.jobs, self._folder = jobs, folder
        self._allowance = Allowance(_SLOT_MEMORY) if self.is_local else None

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield ``function(item)`` for each item, in order.

        A cluster must be able to send both, so `function` is a module's, or a `partial` of one.
        """
        return ordered_map(function, items, jobs=self.jobs, ahead=1)  # a result may be large

    def fill(
        self, function: Callable[[Item], Value], items: Sequence[Item], description: str
    ) -> list[Slot[Value]]:
        """A slot with ``function(item)`` for each item. The values stay with the workers."""
        return self.fill_and_report(partial(_unreported, function), items, description)[0]

    def fill_and_report(
        self,
        function: Callable[[Item], tuple[Value, Result]],
        items: Sequence[Item],
        description: str,
    ) -> tuple[list[Slot[Value]], list[Result]]:
        """As `fill`, for a function that also gives a small result to send back."""
        slots = [self.slot() for _ in items]
        results = self.map(partial(_fill, function), zip(items, slots, strict=True))
        return slots, list(track(results, description, total=len(items)))

    def slot(self) -> Slot:
        """An empty slot. Its file is removed when this process lets go of it."""
        if self._folder is None:
            return Slot()
        path = self._folder / secrets.token_hex(8)
        slot: Slot = Slot(path, self._allowance)
        weakref.finalize(slot, path.unlink, missing_ok=True)
        return slot


def _unreported(function: Callable[[Item], Value], item: Item) -> tuple[Value, None]:
    return function(item), None


def _fill(function: Callable[[Item], tuple[Value, Result]], task: tuple[Item, Slot]) -> Result:
    item, slot = task
    slot.check()  # before `function` writes anything else, such as a cache
    value, result = function(item)
    slot.write(value)
    return result


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A folder for slots, removed afterwards, as are any that killed runs have left in `parent`."""
    from filelock import FileLock, Timeout

    try:
        parent.mkdir(parents=True, exist_ok=True)
        for old in parent.glob(f"{_SCRATCH}*/"):
            if old.is_symlink():
                continue
            with suppress(Timeout, OSError), FileLock(old / "lock", timeout=0):
                shutil.rmtree(old, ignore_errors=True)
        while True:
            folder = Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=parent)).absolute()
            lock = FileLock(folder / "lock", thread_local=False)
            lock.acquire()  # the system releases it however the process ends
            if (folder / "lock").exists():  # or else another run took it for an old one
                break
    except OSError as error:
        raise _cannot_write(parent, error) from None
    try:
        yield folder
    finally:
        lock.release()
        shutil.rmtree(folder, ignore_errors=True)


def _cannot_write(folder: Path, error: OSError) -> AsrError:
    return AsrError(
        f"The features cannot be written in {folder}: {error.strerror}. "
        "Free some space or choose another path, then try again.",
        code="cannot_write",
    )
