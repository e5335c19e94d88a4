"""The stream: audio goes in as it arrives, and each utterance comes out when it has ended."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

import numpy as np

from asr.audio.chunks import ChunkConverter
from asr.decoding.live.endpointer import Endpointer, Segment
from asr.output.transcript import Transcript
from asr.runtime.parallel import one_blas_thread
from asr.writing.writer import Writer


class Listener(Protocol):
    """What finds the words in a stream's utterances, for one kind of model."""

    def follow(self, segment: Segment) -> str:
        """The words so far of the utterance under way."""

    def conclude(self, segment: Segment) -> Transcript:
        """The words of an utterance that has ended. They are not yet written."""


def recognized(listener: Listener, segments: Iterable[Segment]) -> Iterator[Transcript]:
    """The words of each of the utterances that has any."""
    return (each for each in map(listener.conclude, segments) if each.words)


class Stream:
    """Recognises one speaker's audio as it arrives. Get one from `Recognizer.stream`.

    The results do not depend on how the audio is divided. Their times count from the start of the
    stream. One thread at a time may use a stream; any number of streams may run at once.
    """

    def __init__(
        self, converter: ChunkConverter, endpointer: Endpointer, listener: Listener, writer: Writer
    ) -> None:
        self._converter = converter
        self._endpointer = endpointer
        self._listener = listener
        self._writer = writer
        self._partial = ""

    @property
    def ready(self) -> bool:
        """Whether the room's noise is known yet. Speech before that is recognised all the same."""
        return self._endpointer.ready

    @property
    def partial(self) -> str:
        """The utterance under way, in normal form. Any of its words may yet change."""
        return self._partial

    def feed(self, audio: bytes | np.ndarray) -> list[Transcript]:
        """Take the next audio, and return the utterances that it ends.

        `audio` is 16-bit little-endian mono PCM, or an array ``(samples,)`` or
        ``(samples, channels)`` of int16 or of floats within ±1.
        """
        with one_blas_thread():
            ended = self._conclude(self._endpointer.feed(self._converter.convert(audio)))
            current = self._endpointer.current
            self._partial = "" if current is None else self._listener.follow(current)
        return ended

    def finish(self) -> list[Transcript]:
        """End the utterance under way without waiting for a pause. More audio may follow."""
        self._partial = ""
        with one_blas_thread():
            ended = self._endpointer.feed(self._converter.flush())
            return self._conclude(ended + self._endpointer.finish())

    def _conclude(self, segments: Iterable[Segment]) -> list[Transcript]:
        return list(map(self._writer.utterance, recognized(self._listener, segments)))


def is_in_utterance(stream: Stream) -> bool:
    """Whether one is under way, though it may have no words yet."""
    return stream._endpointer.current is not None


def settled_seconds(stream: Stream) -> float:
    """From where a new stream would need the audio, to go on in place of this one."""
    return stream._endpointer.settled_seconds


def warm_up(open_stream: Callable[..., Stream]) -> None:
    """Build the network and load the kernels now, so that the first sentence does not wait."""
    stream = open_stream(sample_rate=96000)
    time = np.arange(96000) / 96000
    stream.feed(np.sign(np.sin(2 * np.pi * 120 * time)) * np.hanning(len(time)) / 2)
    stream.finish()
