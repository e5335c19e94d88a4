"""Transcribes with phone HMMs, in one line for a file, an array and a stream:

samples --FrontEnd--> frames --Scorer--> state scores --search--> hypotheses
        --second pass--> words --Writer--> text

A short recording is one utterance. A long one is divided at its pauses, and decoded as a stream is.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from asr.audio.reader import convert_samples, open_audio
from asr.corpus.files import is_scores_name
from asr.corpus.portions import map_speakers
from asr.corpus.utterance import Utterance
from asr.decoding.engine import LONG_SECONDS, Engine
from asr.decoding.live.cutter import cut_at_pauses
from asr.decoding.live.endpointer import Segment
from asr.decoding.live.listener import HmmListener
from asr.decoding.options import DecodingOptions
from asr.decoding.outside_scores import checked_scores, read_scores
from asr.decoding.speakers import speaker_scorers
from asr.decoding.steps import Steps, build_steps
from asr.errors import AsrError
from asr.features.front_end import Analysis, Speakers
from asr.features.recordings import (
    NO_SAMPLES,
    check_rates,
    checking_rates,
    read_up_to,
    stored_features,
)
from asr.features.settings import Framing
from asr.model.model import SYNTHETIC_WARNING
from asr.output.transcript import Transcript
from asr.runtime.parallel import map_with_progress, one_blas_thread, ordered_map, thread_count
from asr.runtime.progress import log, progress, track
from asr.runtime.workers import Workers
from asr.writing.writer import CommandWriter, PunctuatingWriter, Writer

_BLOCK_SECONDS = 10  # an array is read in blocks of this length


class _Read(NamedTuple):
    """A recording that has been read. A short one waits for the rest of its speaker's."""

    analysis: Analysis
    transcript: Transcript | None = None  # of scores, or a long or faulty one, with no analysis
    stored_rate: int = 0
    seconds: float = 0.0


class HmmEngine(Engine):
    """The steps are built at their first use, since with a cluster only the workers need them."""

    def __init__(self, options: DecodingOptions, steps: Steps | None = None) -> None:
        self.options = options
        self.model = options.model
        self._steps = steps
        self._building = threading.Lock()
        self._to_warn = self.model.is_synthetic  # once, at the first speech that may be a person's

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's worker gets the options, and builds steps of its own."""
        return HmmEngine, (self.options,)

    def steps(self) -> Steps:
        """The steps, which are built now if they have not been."""
        with self._building:
            if self._steps is None:
                self._steps = build_steps(self.options)
            return self._steps

    def with_options(self, options: DecodingOptions) -> "HmmEngine":
        """An engine that shares this one's network, as `Steps.with_options` does."""
        return HmmEngine(options, self.steps().with_options(options))

    def transcribe(self, utterances: Sequence[Utterance], workers: Workers) -> Iterator[Transcript]:
        self._warn_if_synthetic(utterances)
        if workers.is_local:
            self.steps()  # so that a bad grammar is refused at once
        results = map_speakers(self._transcribe_files, utterances, workers, "Decoding")
        return checking_rates(self.model.front_end, utterances, results)

    def transcribe_file(self, utterance: Utterance) -> Transcript:
        self._warn_if_synthetic([utterance])
        with one_blas_thread():
            read = self._read_file(utterance, jobs=1)
        check_rates(self.model.front_end, [utterance.id], [read.stored_rate])
        (transcript,) = self._decode([read], [None], jobs=1)
        return replace(transcript, id=utterance.id)

    def transcribe_samples(self, audio: np.ndarray, sample_rate: int) -> Transcript:
        front_end = self.model.front_end
        samples = convert_samples(audio, sample_rate, front_end.framing.rate)
        check_rates(front_end, ["the samples"], [sample_rate])
        seconds = len(samples) / front_end.framing.rate
        blocks = np.array_split(samples, ceil(max(seconds / _BLOCK_SECONDS, 1)))
        read = self._read_blocks(iter(blocks), "the samples", seconds, jobs=1)
        (transcript,) = self._decode([read], [None], jobs=1)
        return transcript

    def scores(self, analysis: Analysis) -> np.ndarray:
        """``(frames, tied states)`` for one recording alone."""
        features = self.model.front_end.features([analysis], [None])
        (scorer,) = speaker_scorers(self.steps().scorer, features, [None], jobs=1)
        return scorer.score(features(0))

    def decode(self, given: Any, name: str = "The scores") -> Transcript:
        """The first pass, over a matrix of scores."""
        scores = checked_scores(given, self.model.acoustic.tied_states, name)
        if not len(scores):
            return Transcript("")
        steps = self.steps().with_options(replace(self.options, second_pass=False))
        transcript = self._writer().recording(steps.from_outside_scores(scores))
        return replace(transcript, _seconds=len(scores) * self.model.front_end.frame_seconds)

    def _warn_if_synthetic(self, utterances: Sequence[Utterance]) -> None:
        heard = (x for x in utterances if not (x.audio.path and is_scores_name(x.audio.path)))
        if self._to_warn and not all(each.synthetic for each in heard):
            self._to_warn = False
            log.warning(SYNTHETIC_WARNING)

    def _transcribe_files(
        self, utterances: Sequence[Utterance], *, jobs: int | None
    ) -> Iterator[tuple[Transcript, int]]:
        """Some whole speakers. Each result has its file's sample rate."""
        self.steps()  # before a failure here could be taken for the fault of a file
        threads_each = ceil(thread_count(jobs) / len(utterances))

        def read_or_fault(utterance: Utterance) -> _Read:
            try:
                return self._read_file(utterance, jobs=threads_each)
            except AsrError as error:
                nothing = self.model.front_end.analyse(NO_SAMPLES)
                return _Read(nothing, Transcript("", error=str(error)))

        recordings = map_with_progress(read_or_fault, utterances, "Features", jobs=jobs)
        transcripts = self._decode(recordings, [each.speaker for each in utterances], jobs=jobs)
        for utterance, read, transcript in zip(utterances, recordings, transcripts, strict=True):
            if not transcript.words and not transcript.error:
                log.warning("No word was found in %s.", utterance.id)
            yield replace(transcript, id=utterance.id), read.stored_rate

    def _read_file(self, utterance: Utterance, *, jobs: int) -> _Read:
        front_end = self.model.front_end
        if (path := utterance.audio.path) and is_scores_name(path):
            transcript = self.decode(read_scores(path), f"The scores in {path}")
            return _Read(front_end.analyse(NO_SAMPLES), transcript)
        if analysis := stored_features(front_end, utterance):
            return _Read(analysis, seconds=front_end.boundary(analysis, len(analysis.statics)))
        with open_audio(utterance.audio) as sound:
            blocks = sound.blocks(front_end.framing.rate)
            read = self._read_blocks(blocks, utterance.id, sound.seconds, jobs=jobs)
        return read._replace(stored_rate=sound.stored_rate)

    def _read_blocks(
        self, blocks: Iterator[np.ndarray], name: str, seconds: float, *, jobs: int
    ) -> _Read:
        """A pipe can be read only once, so a long recording is decoded as it is read."""
        front_end = self.model.front_end
        rate = front_end.framing.rate
        samples = read_up_to(blocks, LONG_SECONDS * rate)
        if len(samples) <= LONG_SECONDS * rate:
            return _Read(front_end.analyse(samples), seconds=len(samples) / rate)
        with progress(f"Decoding {name}", seconds, unit="s") as advance:
            whole = chain([samples], blocks)
            transcript = self.transcribe_blocks(whole, rate, jobs=jobs, advance=advance)
        return _Read(front_end.analyse(NO_SAMPLES), transcript)

    def _decode(
        self, recordings: Sequence[_Read], speakers: Speakers, *, jobs: int | None
    ) -> Iterator[Transcript]:
        """A recording with no speech gets no words. A hybrid tells that by its scores."""
        is_pretrained = self.model.front_end.is_pretrained
        recognize = self._recognizing([each.analysis for each in recordings], speakers, jobs=jobs)

        def decode(number: int) -> Transcript:
            by_level = recordings[number].analysis.speech
            seconds = recordings[number].seconds
            if not (len(by_level) if is_pretrained else by_level.any()):
                return recordings[number].transcript or Transcript("", _seconds=seconds)
            return replace(self._writer().recording(recognize(number)), _seconds=seconds)

        results = ordered_map(decode, range(len(recordings)), jobs=jobs)
        return track(results, "Decoding", total=len(recordings))

    def _recognizing(
        self, analyses: Sequence[Analysis], speakers: Speakers, *, jobs: int | None
    ) -> Callable[[int], Transcript]:
        """Do what the recordings share, and return what finds the words of one by its number."""
        steps = self.steps()
        if self.options.second_pass:  # each alone, since the encoder's frames are too large to keep
            return lambda number: steps.in_two_passes(analyses[number], 0.0)
        front_end = self.model.front_end
        features = front_end.features(analyses, speakers, jobs=jobs)

        def speech(number: int) -> np.ndarray:
            return features(number) if analyses[number].speech.any() else np.empty(0)

        scorers = speaker_scorers(steps.scorer, speech, speakers, jobs=jobs)
        return lambda number: steps.in_one_pass(
            scorers[number].score(features(number)), front_end.start_of(analyses[number])
        )

    def _framing_for(self, sample_rate: int) -> Framing:
        check_rates(self.model.front_end, ["the stream"], [sample_rate])
        return self.model.front_end.framing

    def _segments(self, blocks: Iterator[np.ndarray], framing: Framing) -> Iterator[Segment]:
        """A GMM would find words in noise, so it gets only what has a pitch."""
        divide = cut_at_pauses if self.model.front_end.is_pretrained else super()._segments
        return divide(blocks, framing)

    def _listener(self, *, live: bool) -> HmmListener:
        return HmmListener(self.steps(), live=live)

    def _writer(self) -> Writer:
        language = self.model.lexicon.language
        if self.options.commands:
            return CommandWriter(language, self.model.style)
        kind = PunctuatingWriter if self.options.punctuation else Writer
        return kind(language, self.model.style)

    def _joined(self, utterances: list[Transcript]) -> Transcript:
        if self.options.isolated:  # the longest utterance is the word
            utterances = sorted(utterances, key=lambda x: x.words[-1].end - x.words[0].start)[-1:]
        return self._writer().long_recording(utterances, self.options.details.nbest)
