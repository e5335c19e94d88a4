"""The stream: audio goes in as it arrives, and each utterance comes out when it has ended."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from asr.audio.chunks import ChunkConverter
from asr.decoding.live.endpointer import Endpointer, Segment
from asr.features.settings import Framing
from asr.output.transcript import Alternative, Transcript
from asr.runtime.parallel import one_blas_thread
from asr.writing.dictation import Dictation
from asr.writing.written_form import Written

Sentence = TypeVar("Sentence", Transcript, Alternative)


class Listener(Protocol):
    """What finds the words in a stream's utterances, for one kind of model."""

    def follow(self, segment: Segment) -> str:
        """The words so far of the utterance under way."""

    def conclude(self, segment: Segment) -> Transcript:
        """The words of an utterance that has ended."""


class Divider:
    """Divides audio at `sample_rate`, as `Stream.feed` takes it, into utterances."""

    def __init__(self, framing: Framing, sample_rate: int, pause: float) -> None:
        self.frame_seconds, self.rate = framing.frame_seconds, framing.rate
        self._converter = ChunkConverter(sample_rate, framing.rate)
        self.endpointer = Endpointer(framing, pause=pause)

    def feed(self, audio: bytes | np.ndarray) -> list[Segment]:
        """The utterances that this audio ends."""
        return self.endpointer.feed(self._converter.convert(audio))

    def finish(self) -> list[Segment]:
        """The rest, without waiting for a pause."""
        return self.endpointer.feed(self._converter.flush()) + self.endpointer.finish()


class Transcriber(NamedTuple):
    """Turns one speaker's utterances, in their order, into sentences."""

    listener: Listener
    written: Written
    dictation: Dictation | None = None

    def conclude(self, segments: Iterable[Segment]) -> Iterator[Transcript]:
        """Each utterance that has words is one sentence, whatever pauses it has."""
        for each in map(self.listener.conclude, segments):
            if each.words:
                alternatives = tuple(map(self._rewritten, each.alternatives))
                each = replace(self._rewritten(each), alternatives=alternatives)
                undo = self.dictation.add(each.text.split()).undo if self.dictation else 0
                yield replace(each, undo=undo)

    def _rewritten(self, sentence: Sentence) -> Sentence:
        words, dictation = [word.word for word in sentence.words], self.dictation
        written = dictation.preview(words).written if dictation else self.written(words)
        return replace(sentence, written=written)


class Stream:
    """Recognises one speaker's audio as it arrives. Get one from `Recognizer.stream`.

    The results do not depend on how the audio is divided. Their times count from the start of the
    stream. One thread at a time may use a stream; any number of streams may run at once.
    """

    def __init__(self, divider: Divider, transcriber: Transcriber) -> None:
        self._divider, self._transcriber, self._partial = divider, transcriber, ""

    @property
    def ready(self) -> bool:
        """Whether the room's noise is known yet. Speech before that is recognised all the same."""
        return self._divider.endpointer.ready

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
            ended = list(self._transcriber.conclude(self._divider.feed(audio)))
            current = self._divider.endpointer.current
            self._partial = "" if current is None else self._transcriber.listener.follow(current)
        return ended

    def finish(self) -> list[Transcript]:
        """End the utterance under way without waiting for a pause. More audio may follow."""
        segments, self._partial = self._divider.finish(), ""
        with one_blas_thread():
            return list(self._transcriber.conclude(segments))


def warm_up(open_stream: Callable[..., Stream]) -> None:
    """Build the network and load the kernels now, so that the first sentence does not wait."""
    stream, time = open_stream(sample_rate=96000), np.arange(96000) / 96000
    stream.feed(np.sign(np.sin(2 * np.pi * 120 * time)) * np.hanning(len(time)) / 2)
    stream.finish()
