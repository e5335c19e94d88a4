"""What the routes share: the model in use, the recordings, and the threads that do the work."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from asr.enrollment.domain import Domain
from asr.enrollment.job import TrainingJob
from asr.enrollment.session import RecordingSession
from asr.errors import AsrError
from asr.lm.store import load_ngram
from asr.runtime.parallel import thread_count
from asr.server.access import Limits
from asr.server.shelf import ModelShelf

Result = TypeVar("Result")

_MOST_LOAD = 0.75  # of the cores, for the front end. The rest is for the search and the sockets.


class ThreadPool:
    """Threads for one kind of work. Each kind has its own, so that none waits for another."""

    def __init__(self, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads)

    async def __call__(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._pool, function, *arguments)


class ServerState:
    """The folder `data` has the recordings, the models trained on them, and the user's texts."""

    def __init__(
        self,
        model: Path | None,
        data: Path,
        domain: Domain,
        *,
        pause: float,
        limits: Limits,
        lm: Path | None = None,
        fallback: Path | None = None,
    ) -> None:
        self.pause = pause
        self.limits = limits
        self._data = data
        self._domain = domain
        self.live = ThreadPool(thread_count(None))
        self.slow = ThreadPool(1)  # for changes of the model
        self.file = ThreadPool(1)
        self.recording = ThreadPool(1)  # the only thread that touches the session
        self.uploads = asyncio.Semaphore(limits.uploads)
        self.doubtful: tuple[str, np.ndarray] | None = None  # a take that the reader may yet keep
        self.training = TrainingJob(data, domain, when_done=self._trained)
        self.unaligned: list[str] = []  # prompts to read again
        self.models = ModelShelf(data, model, fallback, load_ngram(lm) if lm else None)
        self._streams = 0

    @property
    def most_streams(self) -> int:
        """How many streams can be recognised at once without falling behind."""
        load = self.models.served.live_load if self.models.served else 0.0
        if self.limits.streams or not load:
            return self.limits.streams or self.limits.connections
        return max(1, int(_MOST_LOAD * thread_count(None) / load))

    @contextmanager
    def stream_slot(self) -> Iterator[None]:
        """Count a stream while it lasts, or refuse it. Only the event loop may call this."""
        if self._streams >= self.most_streams:
            raise AsrError(
                f"The server is busy: it carries {self.most_streams} live streams at most. "
                "Try again later.",
                code="busy",
            )
        self._streams += 1
        try:
            yield
        finally:
            self._streams -= 1

    @cached_property
    def session(self) -> RecordingSession:
        """The recordings."""
        return RecordingSession(self._data, self._domain)

    def keep(self, prompt: str, samples: np.ndarray) -> None:
        """Put a take on disk."""
        self.session.keep(prompt, samples)
        self.unaligned = [text for text in self.unaligned if text != prompt]

    def train(self) -> None:
        """Begin training. Until it has won, a restart does not serve the new model."""
        served = self.models.served
        self.models.store_choice(unless_stored=True)
        self.training.start(served.loaded if served else None)

    def _trained(self, outcome: dict[str, Any]) -> None:
        """The new model takes over, unless the one in use did better in a fair comparison."""
        self.unaligned = outcome["unaligned"]
        before = outcome["errors_before"]
        if before is None or outcome["heard_before"] or outcome["errors"] <= before:
            self.models.choose(outcome["model"])
        else:
            self.models.store_choice()
