"""The terminal's status line, with a level meter, and a Ctrl-C that loses nothing."""

import math
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

_CELLS, _RANGE_DB = 12, 60


def show_status(block: "np.ndarray", state: str, text: str = "") -> None:
    """Rewrite the last line of a terminal, given the latest samples. A file gets nothing."""
    if not sys.stderr.isatty():
        return
    peak = float(abs(block).max(initial=1e-6))
    cells = min(max(round(_CELLS * (1 + 20 * math.log10(peak) / _RANGE_DB)), 0), _CELLS)
    start = f"{'█' * cells}{'·' * (_CELLS - cells)}{'!' if peak > 0.985 else ' '} {state} "
    room = max(2, shutil.get_terminal_size().columns - len(start) - 1)
    text = text if len(text) <= room else f"…{text[1 - room :]}"
    print(f"\r{start}{text}\x1b[K", end="", file=sys.stderr, flush=True)


def clear_status() -> None:
    """Empty that line, so that something else can be printed."""
    if sys.stderr.isatty():
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Let the block finish before a Ctrl-C takes effect."""
    came: list[int] = []
    before = signal.signal(signal.SIGINT, lambda number, _: came.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if came:
        raise KeyboardInterrupt
