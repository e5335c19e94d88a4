"""Decides whether the server takes on one more live stream."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from asr.errors import AsrError
from asr.runtime.parallel import thread_count
from asr.server.access import Limits

_MOST_LOAD = 0.75  # of the cores. The rest is for the sockets, and for sentences that end together.
_MOST_LAG_SECONDS = 3.0


class Slot:
    """An open stream, for which `load`, a share of a core, is set aside."""

    def __init__(self, load: float) -> None:
        self.load = load
        self._lag = 0.0
        self._answered = time.monotonic()

    @property
    def lag(self) -> float:
        """The seconds by which it is behind a speaker, if it has been waiting for the server."""
        return max(0.0, self._lag - (time.monotonic() - self._answered))

    def note_reply(self, audio_seconds: float, reply_seconds: float) -> None:
        """The server has taken so long over a message with so much audio."""
        self._lag = max(0.0, self._lag + reply_seconds - audio_seconds)
        self._answered = time.monotonic()


class Admission:
    """Only the event loop may open a `slot`."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self.slots: set[Slot] = set()

    def most_streams(self, load: float) -> int:
        """How many streams of this load it takes at once."""
        if self._limits.streams or not load:
            return self._limits.streams or self._limits.connections
        return max(1, int(_MOST_LOAD * thread_count(None) / load))

    @contextmanager
    def slot(self, load: float) -> Iterator[Slot]:
        """Count a stream while it lasts, or refuse it."""
        mean_load = (load + sum(each.load for each in self.slots)) / (1 + len(self.slots))
        if len(self.slots) >= (most := self.most_streams(mean_load)):
            raise _busy(f"it carries {most} live streams at most")
        if any(each.lag > _MOST_LAG_SECONDS for each in self.slots):
            raise _busy("its live streams are falling behind")
        slot = Slot(load)
        self.slots.add(slot)
        try:
            yield slot
        finally:
            self.slots.remove(slot)


def _busy(reason: str) -> AsrError:
    return AsrError(f"The server is busy: {reason}. Try again later.", code="busy")
