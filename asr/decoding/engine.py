"""What a `Recognizer` asks of a model of any kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby, pairwise

import numpy as np

from asr.audio.chunks import ChunkConverter
from asr.audio.reader import FULL_SCALE
from asr.corpus.utterance import Utterance
from asr.decoding.live.endpointer import Endpointer, Segment
from asr.decoding.live.stream import Listener, Stream, recognized
from asr.features.settings import Framing
from asr.output.transcript import Transcript, WrittenWord
from asr.runtime.parallel import ordered_map, thread_count
from asr.runtime.progress import Advance, log
from asr.runtime.workers import Workers
from asr.writing.writer import Writer

LONG_SECONDS = 30  # a longer recording is decoded as a stream
STRETCH_SECONDS = 120  # of such a stream, for one thread

_NOTABLE_SECONDS = 0.5  # of skipped sound


class Engine(ABC):
    """Transcribes files, arrays and streams."""

    @abstractmethod
    def transcribe(self, utterances: Sequence[Utterance], workers: Workers) -> Iterator[Transcript]:
        """Transcribe in order. The utterances of one speaker inform each other."""

    @abstractmethod
    def transcribe_file(self, utterance: Utterance) -> Transcript:
        """Transcribe one recording alone. A fault in it is raised."""

    @abstractmethod
    def transcribe_samples(self, audio: np.ndarray, sample_rate: int) -> Transcript:
        """Transcribe an array as a user gave it."""

    def stream(self, sample_rate: int, pause: float) -> Stream:
        """A stream of audio at `sample_rate`, whose utterances end at a `pause` of so many s."""
        framing = self._framing_for(sample_rate)
        endpointer = Endpointer(framing, pause=pause)
        converter = ChunkConverter(sample_rate, framing.rate)
        return Stream(converter, endpointer, self._listener(live=True), self._writer())

    def transcribe_blocks(
        self,
        blocks: Iterable[np.ndarray],
        sample_rate: int,
        report: Callable[[str, float], None] | None = None,
        *,
        jobs: int | None = 1,
        advance: Advance = lambda seconds: None,
    ) -> Transcript:
        """Transcribe a long recording an utterance at a time, so that it need not fit in memory.

        Each stretch of two minutes is a stream of its own, so that threads can share the work and
        their number does not change the result. After each block, `report` gets the written text
        that is settled, and the seconds read so far. Reading runs ahead of the threads, so it is
        `advance` that gets the seconds which each utterance adds to those decoded.
        """
        framing = self._framing_for(sample_rate)
        converter = ChunkConverter(sample_rate, framing.rate)
        utterances: list[Transcript] = []
        seconds = 0.0

        def read() -> Iterator[np.ndarray]:
            nonlocal seconds
            writer = self._writer()
            texts: list[str] = []
            for block in blocks:
                yield converter.convert(block / FULL_SCALE)
                seconds += len(block) / sample_rate
                if report:
                    # How an utterance ends depends on the next, so the last one waits.
                    for each, following in pairwise(utterances[len(texts) :]):
                        texts.append(writer.utterance(each, following.words).written)
                    report(writer.join(texts), seconds)
            yield converter.flush()

        def with_seconds() -> Iterator[tuple[Segment, float]]:
            """The pause before an utterance counts with it."""
            last = 0.0
            for each in self._segments(read(), framing):
                end = each.first_frame * framing.frame_seconds + len(each.samples) / framing.rate
                yield each, end - last
                last = end

        def recognize(stretch: Iterable[tuple[Segment, float]]) -> Iterator[Transcript]:
            listener = self._listener(live=False)
            for segment, seconds in stretch:
                yield from recognized(listener, [segment])
                advance(seconds)

        frames = STRETCH_SECONDS / framing.frame_seconds
        stretches = (x for _, x in groupby(with_seconds(), lambda x: x[0].first_frame // frames))
        found: Iterator[Iterable[Transcript]]
        if thread_count(jobs) == 1:  # each utterance as soon as it has been read
            found = ordered_map(recognize, stretches, jobs=1)
        else:
            whole = map(list, stretches)
            found = ordered_map(lambda each: list(recognize(each)), whole, jobs=jobs, ahead=1)
        for each in chain.from_iterable(found):
            utterances.append(each)
        return replace(self._joined(utterances), _seconds=round(seconds, 6))

    def written_words(self, transcript: Transcript) -> tuple[WrittenWord, ...]:
        """The transcript's own, unless a user has made it or changed its words."""
        words = tuple(transcript.words)
        if words == tuple(word for token in transcript.written_words for word in token.spoken):
            return transcript.written_words
        return self._writer().recording(Transcript(transcript.id, words)).written_words

    @abstractmethod
    def _framing_for(self, sample_rate: int) -> Framing:
        """The frames in which a new stream at this rate is divided."""

    def _segments(self, blocks: Iterator[np.ndarray], framing: Framing) -> Iterator[Segment]:
        """The utterances of a long recording."""
        endpointer = Endpointer(framing)
        yield from chain.from_iterable(map(endpointer.feed, blocks))
        yield from endpointer.finish()
        if (seconds := endpointer.skipped_frames * framing.frame_seconds) >= _NOTABLE_SECONDS:
            log.warning(
                "Skipped %.1f s of sound with no pitch, such as noise or whispers.",
                seconds,
                extra={"code": "skipped_sound"},
            )

    @abstractmethod
    def _listener(self, *, live: bool) -> Listener:
        """What recognises them. Unless it is `live`, nobody waits for partial results."""

    @abstractmethod
    def _writer(self) -> Writer:
        """What writes a new stream's or recording's words."""

    def _joined(self, utterances: list[Transcript]) -> Transcript:
        return self._writer().long_recording(utterances)
