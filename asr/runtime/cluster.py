"""The workers of a Dask scheduler, behind the same map as this process's threads."""

import pickle
import secrets
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import asr
from asr.errors import AsrError
from asr.runtime.extras import require_extra
from asr.runtime.parallel import one_blas_thread
from asr.runtime.progress import caught_warnings, log
from asr.runtime.workers import Item, Result, Workers, scratch_folder

CONNECT_SECONDS = 20.0

_TASKS_A_THREAD = 3  # sent ahead. Their results wait on the workers until those before are taken.

_unpacking = threading.Lock()


@contextmanager
def open_workers(
    jobs: int | None, scheduler: str | None, *, scratch_in: Path | None = None
) -> Iterator[Workers]:
    """A `scheduler`'s workers, or else threads. Slots are on disk if there is a folder for them."""
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(_connected(scheduler))
        folder = stack.enter_context(scratch_folder(scratch_in)) if scratch_in else None
        yield Workers(jobs, folder) if client is None else Cluster(client, jobs, folder)


class Cluster(Workers):
    """A task can be run again at no harm, which is what Dask does when a worker dies."""

    is_local = False

    def __init__(self, client: Any, jobs: int | None, folder: Path | None) -> None:
        super().__init__(jobs, folder)
        self._client = client
        self._warned: set[str] = set()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """The function holds the model, so it goes to each worker once and not with each item."""
        from distributed import KilledWorker

        name, pending = f"asr-{secrets.token_hex(8)}", deque[Any]()
        try:
            with warnings.catch_warnings():
                # Dask advises scattering it, but what is scattered is lost with its worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                packed = self._client.submit(bytes, pickle.dumps(function), key=name)
            for number, item in enumerate(items):
                task = asr.__version__, packed, pickle.dumps(item)
                pending.append(self._client.submit(_run, *task, key=(f"{name}-task", number)))
                if len(pending) > _TASKS_A_THREAD * self._threads():
                    yield self._result(pending.popleft())
            while pending:
                yield self._result(pending.popleft())
        except KilledWorker:
            raise AsrError(
                "Several workers died on the same task. See their logs; they may need more memory."
            ) from None
        except ModuleNotFoundError as error:
            raise AsrError(f"Install the toolkit on the scheduler and workers: {error}.") from None
        except (CancelledError, ConnectionError, TimeoutError):
            raise _lost() from None

    def _threads(self) -> int:
        """Of all the workers. There may be none yet, as while a batch system queues them."""
        asked = 0
        while self._client.status == "running":
            if threads := sum(self._client.nthreads().values()):
                return threads
            if asked % 120 == 0:
                log.warning("The scheduler has no workers. Waiting for one.")
            asked += 1
            time.sleep(0.5)
        raise _lost()

    def _result(self, future: Any) -> Any:
        result, messages = future.result()
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                log.warning("%s", message)
        return pickle.loads(result)


def _lost() -> AsrError:
    return AsrError("The scheduler is gone. Start it again, and repeat the command.")


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    require_extra("cluster", "--scheduler")
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise AsrError(
            f"No Dask scheduler answers at '{address}' ({error}). "
            "Give the address that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        ) from None
    try:
        yield client
    finally:
        client.close()


@lru_cache(maxsize=2)  # so that two users of one cluster do not push each other's out
def _unpacked(packed: bytes) -> Any:
    return pickle.loads(packed)


def _run(version: str, packed: bytes, item: bytes) -> tuple[bytes, list[str]]:
    """One task, in a worker. Its warnings go back with its result, for the user to see."""
    if version != asr.__version__:
        raise AsrError(f"A worker has version {asr.__version__} of the toolkit. Install {version}.")
    with _unpacking:
        function = _unpacked(packed)
    with caught_warnings() as caught, one_blas_thread():
        result = pickle.dumps(function(pickle.loads(item)))
    return result, [each.getMessage() for each in caught]
