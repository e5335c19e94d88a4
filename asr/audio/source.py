"""Where a recording is, and what each of its readers offers."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

BLOCK_SAMPLES = 2**18  # of all channels together
PLACEHOLDER_LENGTH = 0x7F000000  # a WAV header that claims more has no true length
TO_THE_END = 2**62


@dataclass(frozen=True)
class Audio:
    """Where an utterance's sound is: a file or a shell command's output, whole or in part.

    With no `channel`, which is counted from 0, all are mixed. A `track` is counted from 1.
    Messages use the `name`, if the path is only that of a copy.
    """

    path: Path | None = None
    command: str | None = None
    start: float = 0.0
    end: float | None = None
    channel: int | None = None
    track: int | None = None
    name: str | None = None

    @property
    def is_segment(self) -> bool:
        """Whether it is less than all of the recording."""
        return bool(self.start) or self.end is not None or self.channel is not None

    def __str__(self) -> str:
        return str(self.name or self.path or f"the output of '{self.command}'")


class Source(Protocol):
    """An open recording."""

    samplerate: int
    channels: int

    @property
    def frames(self) -> int:
        """The number of samples in a channel, as far as that is known with no decoding."""

    def blocks(self, first: int, last: int) -> Iterator[np.ndarray]:
        """From sample `first` up to `last` or the end, each of shape ``(samples, channels)``.

        They are floats within ±1, or for mono, perhaps int16.
        """
