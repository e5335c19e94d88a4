"""What the routes share: the model in use, and the threads that do the work."""

import asyncio
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from asr.enrollment.training import Loaded
from asr.errors import AsrError
from asr.lm.ngram import NGram
from asr.lm.store import load_ngram
from asr.model.file import read_model
from asr.recognizer import model_of
from asr.runtime.parallel import thread_count
from asr.server.access import Limits
from asr.server.admission import Admission
from asr.server.models import Served, required

Result = TypeVar("Result")

STOPPING = "The server is stopping. Try again later."


class ThreadPool:
    """Threads for one kind of work. Each kind has its own, so that none waits for another."""

    def __init__(self, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads)

    async def __call__(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._pool, function, *arguments)


class ServerState:
    """Of a server that only recognises. Until `prepare` has ended, requests wait."""

    def __init__(
        self, model: Path | None, *, pause: float, limits: Limits, lm: Path | None = None
    ) -> None:
        self.pause = pause
        self.limits = limits
        self.live = ThreadPool(thread_count(None))
        self.slow = ThreadPool(1)  # for changes of the model
        self.file = ThreadPool(1)
        self.admission = Admission(limits)
        self.uploads = 0  # that are under way, or wait for their turn
        self.is_ready = False
        self._deadline = math.inf
        self._model = model
        self._lm = lm
        self._served: Served | None = None

    def prepare(self) -> None:
        """Load the model, which may take a download."""
        self._load(load_ngram(self._lm) if self._lm else None)
        self.is_ready = True

    @property
    def served(self) -> Served | None:
        """The model in use, if there is one."""
        return self._served

    def refuse_if_stopping(self) -> None:
        """Call it before a new stream or upload."""
        if self.is_stopping:
            raise AsrError(STOPPING, code="busy")

    @property
    def in_use(self) -> Served:
        """The model for a new stream or upload, which keeps it to its end."""
        return required(self.served)

    def begin_to_stop(self) -> None:
        """Take no new work, and give that which is under way its time."""
        self._deadline = min(self._deadline, time.monotonic() + self.limits.stop_seconds)

    @property
    def is_stopping(self) -> bool:
        """Whether `begin_to_stop` has been called."""
        return self._deadline < math.inf

    @property
    def seconds_left(self) -> float:
        """For the work that is under way. It is infinite unless the server `is_stopping`."""
        return self._deadline - time.monotonic()

    def _load(self, lm: NGram | None) -> None:
        if self._model:
            loaded = Loaded(self._model, read_model(self._model, model_of, mapped=False))
            self._served = Served(loaded, lm, [])
