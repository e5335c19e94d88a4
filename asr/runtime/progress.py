"""Messages and progress bars, on standard error.

Messages go to the ``asr`` logger. Bars are drawn only when that logger lets INFO through, as it
does under the command line, so a program that imports the package stays quiet.
"""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

Item = TypeVar("Item")
Advance = Callable[[float], None]

log = logging.getLogger("asr")

_SECONDS_BETWEEN_LINES = 10.0
_is_inner = ContextVar("is_inner", default=False)


@contextmanager
def inner_work() -> Iterator[None]:
    """On this thread `track` shows nothing, because the work is an item of another's."""
    token = _is_inner.set(True)
    try:
        yield
    finally:
        _is_inner.reset(token)


@contextmanager
def caught_warnings() -> Iterator[list[logging.LogRecord]]:
    """A list that gets what this thread warns of. One may have a ``code``, from `extra`."""
    caught: list[logging.LogRecord] = []
    thread = threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.WARNING:
            caught.append(record)
        return True

    log.addFilter(keep)
    try:
        yield caught
    finally:
        log.removeFilter(keep)


def track(items: Iterable[Item], description: str, *, total: int) -> Iterator[Item]:
    """Yield the items, showing the `progress` through them."""
    if _is_inner.get():
        yield from items
        return
    log.debug("%s", description, extra={"step": description})
    with progress(description, total) as advance:
        for item in items:
            yield item
            advance(1)


@contextmanager
def progress(description: str, total: float, *, unit: str = "") -> Iterator[Advance]:
    """Show a bar on a terminal, and an occasional line in a log file.

    Any thread may call the function that this gives, with the amount that it has just done.
    """
    if total > 0 and log.isEnabledFor(logging.INFO) and (_bars.are_shown or sys.stderr.isatty()):
        with _bars.bar(description, total) as advance:
            yield advance
        return
    lock, done, shown = threading.Lock(), 0.0, time.monotonic()

    def log_now_and_then(amount: float) -> None:
        nonlocal done, shown
        with lock:
            done += amount
            if time.monotonic() - shown > _SECONDS_BETWEEN_LINES:
                log.info("%s: %d of %d%s", description, done, total, unit and f" {unit}")
                shown = time.monotonic()

    yield log_now_and_then


class _Bars:
    """The terminal has one display, in which the bars of all threads stand in rows."""

    def __init__(self) -> None:
        self._display: Progress | None = None
        self._lock = threading.RLock()

    @property
    def are_shown(self) -> bool:
        return self._display is not None

    @contextmanager
    def bar(self, description: str, total: float) -> Iterator[Advance]:
        """A bar of one step could only stand at 0%. It pulses, and gives way to any later bar."""
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with self._lock:
            if (display := self._display) is None:
                console, redirect = Console(file=sys.stderr), sys.stdout.isatty()
                display = Progress(console=console, transient=True, redirect_stdout=redirect)
                self._display = display
                display.start()
            for other in display.tasks:
                display.update(other.id, visible=other.total is not None)
            task = display.add_task(escape(description), total=total if total > 1 else None)
        try:
            yield partial(display.advance, task)
        finally:
            with self._lock:
                display.remove_task(task)
                if not display.tasks:
                    self._display = None
                    display.stop()


_bars = _Bars()
