"""Keeps the samples of the last few compressed recordings whose segments were read.

Such a recording is decoded from its start, so without a copy each segment would cost the whole.
"""

import threading
import weakref
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack

import numpy as np

from asr.audio.scratch import temporary_file, write_all
from asr.audio.source import BLOCK_SAMPLES, TO_THE_END, Source

_MOST_KEPT = 4

_kept: dict[Hashable, "Decoded"] = {}
_keeping = threading.Lock()


class Decoded:
    """A `Source` of floats in a temporary file, which threads share."""

    def __init__(self, source: Source) -> None:
        self.samplerate = source.samplerate
        self.channels = source.channels
        self.frames = 0
        self._lock = threading.Lock()
        stack = ExitStack()
        weakref.finalize(self, stack.close)
        self._samples = temporary_file(stack)
        for block in source.blocks(0, TO_THE_END):
            write_all(self._samples, block.tobytes())
            self.frames += len(block)

    def blocks(self, first: int, last: int) -> Iterator[np.ndarray]:
        """As `Source.blocks`."""
        size = max(1, BLOCK_SAMPLES // self.channels)
        for start in range(first, min(last, self.frames), size):
            with self._lock:
                self._samples.seek(4 * self.channels * start)
                data = self._samples.read(4 * self.channels * min(size, last - start))
            yield np.frombuffer(data, np.float32).reshape(-1, self.channels)


def kept_copy(key: Hashable, open_source: Callable[[], Source]) -> Decoded:
    """The copy that is kept under `key`, which is made if there is none."""
    with _keeping:
        _kept[key] = _kept.pop(key) if key in _kept else Decoded(open_source())  # now the latest
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        return _kept[key]
