"""An ordered map over threads. The kernels release the GIL, so threads are enough."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from asr.errors import AsrError
from asr.runtime.progress import track

Item = TypeVar("Item")
Result = TypeVar("Result")

_holders: list[Any] = []
_holders_lock = threading.RLock()


def thread_count(jobs: int | None) -> int:
    """The number of threads to use: `jobs`, or one for each core that this process may use."""
    if jobs is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if jobs < 1:
        raise AsrError(f"The number of jobs must be 1 or more, not {jobs}.")
    return jobs


@cache
def _blas() -> ThreadpoolController:
    # Numba multiplies with SciPy's BLAS. Load it to limit it, unless it will start out limited.
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        import scipy.linalg  # noqa: F401

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread. The limit is the whole process's, so the last to leave lifts it."""
    with _holders_lock:
        _holders.append(_holders[0] if _holders else _blas().limit(limits=1))
    try:
        yield
    finally:
        with _holders_lock:
            limit = _holders.pop()
            if not _holders:
                limit.restore_original_limits()


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], *, jobs: int | None, ahead: int = 4
) -> Iterator[Result]:
    """Yield ``function(item)`` for each item, in order, working `ahead` items a thread ahead.

    The order is what makes sums over the results independent of the number of threads.
    """
    threads = thread_count(jobs)
    with one_blas_thread():
        if threads == 1:
            yield from map(function, items)
            return
        pool = ThreadPoolExecutor(threads)
        pending: deque[Future[Result]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > ahead * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def map_with_progress(
    function: Callable[[Item], Result], items: Sequence[Item], description: str, *, jobs: int | None
) -> list[Result]:
    """All the results of `ordered_map`, with a progress bar while they are computed."""
    return list(track(ordered_map(function, items, jobs=jobs), description, total=len(items)))
