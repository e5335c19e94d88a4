"""Transcribes with phone HMMs: front end, scorer, search."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from asr.acoustic.scorer import Scorer
from asr.audio.reader import convert_samples
from asr.corpus.portions import map_speakers
from asr.corpus.utterance import Utterance
from asr.decoding.engine import Engine
from asr.decoding.live.listener import HmmListener
from asr.decoding.live.stream import Divider, Transcriber
from asr.decoding.speakers import scorer_for, speaker_scorers
from asr.errors import AsrError, counted
from asr.features.front_end import Analysis, Features, Speakers
from asr.features.recordings import LONG_SECONDS, check_rates, checking_rates, read_features
from asr.language.subwords import continues_word
from asr.lm.commands import with_commands
from asr.lm.ngram import NGram
from asr.lm.scorers import AutomatonScorer, FirstPassScorer, GraphScorer
from asr.lm.word_graph import WordGraph, isolated_graph, loop_graph
from asr.model.model import SYNTHETIC_WARNING, Model
from asr.output.transcript import Transcript, joined
from asr.runtime.options import Options, merged
from asr.runtime.parallel import ordered_map, thread_count
from asr.runtime.progress import log, track
from asr.runtime.workers import Workers
from asr.search.compile import Grammar, compile_decoder, ngram_grammar
from asr.search.decoder import Decoder
from asr.search.garbage import Garbage
from asr.search.rescoring import Rescorer, load_rescorer
from asr.search.results import Details, Reader
from asr.search.settings import SearchSettings
from asr.search.vocabulary import LargeNGram
from asr.writing.dictation import Dictation

_BUILT = ("_decoder", "_scorer", "_rescorer", "_garbage", "_lm_scorer")
_building = threading.Lock()


class _Adjustable(Options):
    """The settings that can still be changed once a model is trained."""

    search: SearchSettings


def _search_settings(
    own: SearchSettings, overrides: Mapping[str, Any], *, is_loop: bool, untuned_words: int
) -> SearchSettings:
    """A word loop takes `loop_weight`, unless the overrides give only a `language_weight`.

    The beam is scaled to a vocabulary of `untuned_words`, unless the overrides narrow it.
    """
    search = _Adjustable(search=own).changed(overrides).search
    given = merged({}, overrides).get("search") or {}
    if "min_tokens" not in given and search.beam >= own.beam:
        search = search.for_vocabulary(untuned_words)
    if not is_loop or search.loop_weight is None:
        return search
    if "language_weight" in given and "loop_weight" not in given:
        return search
    return search.changed({"language_weight": search.loop_weight})


class HmmEngine(Engine):
    """A model and a grammar: `lm`, `graph`, a loop over `words`, or one word if `isolated`."""

    def __init__(
        self,
        model: Model,
        *,
        lm: NGram | None = None,
        words: Sequence[str] | None = None,
        graph: WordGraph | None = None,
        isolated: bool = False,
        settings: Mapping[str, Any] | None = None,
        rescore: Path | None = None,
        commands: bool = False,
    ) -> None:
        self.model, self._isolated = model, isolated
        self._to_warn = model.is_synthetic  # once, at the first speech that may be a person's
        lm, self._commands = lm or model.lm, commands
        spoken = model.lexicon.language.commands if commands else {}
        if commands and not spoken:
            raise AsrError("Spoken commands are Turkish, and this model is not. Leave them out.")
        # Homophones in a list tie, and the search then takes the first.
        words = words and model.lm.likeliest_first(words)
        if isolated:
            graph = isolated_graph(words or [x for x in lm.vocabulary if not continues_word(x)])
        elif words and not graph:
            graph = loop_graph(words)
        self._grammar: Grammar
        if graph:
            self._grammar = with_commands(graph, spoken, None) if commands else graph
        else:
            self._grammar = ngram_grammar(lm, spoken)
        is_untuned = not graph and (lm is not model.lm or isinstance(self._grammar, LargeNGram))
        size = len(lm.words) if is_untuned else 0
        own = model.search if lm is model.lm and not graph else model.search_for_other_words
        self._search = _search_settings(
            own, settings or {}, is_loop=bool(words), untuned_words=size
        )
        self._rescore, self.details = rescore and rescore.absolute(), Details()
        _ = self._rescorer  # so that a bad file is refused at once

    def __getstate__(self) -> dict[str, Any]:
        """A cluster's worker gets the inputs, and builds a network of its own."""
        return {name: value for name, value in vars(self).items() if name not in _BUILT}

    def with_details(self, details: Details) -> "HmmEngine":
        """A copy that shares the network."""
        self.prepare()
        _ = self._garbage
        vars(engine := copy(self)).update(vars(self), details=details)
        return engine

    def transcribe(self, utterances: Sequence[Utterance], workers: Workers) -> Iterator[Transcript]:
        if self._to_warn and not all(each.synthetic for each in utterances):
            self._to_warn = False
            log.warning(SYNTHETIC_WARNING)
        if workers.is_local:
            self.prepare()
        results = map_speakers(self._transcribe, utterances, workers, "Decoding")
        return checking_rates(self.model.front_end, utterances, results)

    def transcribe_samples(self, audio: np.ndarray, sample_rate: int) -> Transcript:
        front_end, rate = self.model.front_end, self.model.front_end.framing.rate
        samples = convert_samples(audio, sample_rate, rate)
        check_rates(front_end, ["the samples"], [sample_rate])
        if len(samples) > LONG_SECONDS * rate:
            return self.transcribe_blocks(np.array_split(samples, len(samples) // rate // 10), rate)
        analyses = [front_end.analyse(samples)]
        (transcript,) = self._decode(analyses, front_end.features(analyses, [None]), [None], jobs=1)
        return transcript

    def prepare(self) -> None:
        """Build the network now, and not in each of the threads that need it first."""
        with nullcontext() if "_scorer" in vars(self) else _building:
            _ = self._rescorer, self._scorer

    def _divider(self, sample_rate: int, pause: float) -> Divider:
        divider = Divider(self.model.front_end.framing, sample_rate, pause)
        check_rates(self.model.front_end, ["the stream"], [sample_rate])
        return divider

    def _transcriber(self, *, live: bool) -> Transcriber:
        listener = HmmListener(self.model.front_end, self._scorer, self._reader, live=live)
        language = self.model.lexicon.language
        return Transcriber(
            listener, language.written, Dictation(language) if self._commands else None
        )

    def _transcribe(
        self, utterances: Sequence[Utterance], *, jobs: int | None
    ) -> Iterator[tuple[Transcript, int]]:
        """Some whole speakers, from audio to words. Each result has its file's sample rate."""
        self.prepare()
        streamer = partial(self.transcribe_blocks, jobs=ceil(thread_count(jobs) / len(utterances)))
        recordings, features = read_features(
            self.model.front_end, utterances, jobs=jobs, streamer=streamer
        )
        analyses, speakers = [x.analysis for x in recordings], [x.speaker for x in utterances]
        decoded = self._decode(analyses, features, speakers, jobs=jobs)
        for each, recording, result in zip(utterances, recordings, decoded, strict=True):
            result = replace(recording.streamed or result, id=each.id, error=recording.fault)
            yield result, recording.stored_rate

    def _decode(
        self, analyses: list[Analysis], features: Features, speakers: Speakers, jobs: int | None
    ) -> Iterator[Transcript]:
        """A recording with no speech gets no words, and has no part in adapting."""
        front_end, reader = self.model.front_end, self._reader

        def speech(number: int) -> np.ndarray:
            return features(number) if analyses[number].speech.any() else np.empty(0)

        scorers = speaker_scorers(self._scorer, speech, speakers, jobs=jobs)

        def decode(number: int) -> Transcript:
            if not len(frames := speech(number)):
                return Transcript("")
            scores = scorers[number].score(frames)
            return self._punctuated(reader.decode(scores, front_end.start_of(analyses[number])))

        results = ordered_map(decode, range(len(analyses)), jobs=jobs)
        return track(results, "Decoding", total=len(analyses))

    def _joined(self, utterances: list[Transcript]) -> Transcript:
        if self._isolated:  # the longest utterance is the word
            utterances = sorted(utterances, key=lambda x: x.words[-1].end - x.words[0].start)[-1:]
        return self._punctuated(joined(utterances, self.details.nbest))

    def _punctuated(self, whole: Transcript) -> Transcript:
        """With spoken commands, a whole recording is written as one dictation."""
        if not self._commands:
            return whole
        write = Dictation(self.model.lexicon.language).preview
        listed = (replace(x, written=write(x.text.split()).written) for x in whole.alternatives)
        return replace(whole, written=write(whole.text.split()).written, alternatives=tuple(listed))

    @property
    def _reader(self) -> Reader:
        seconds, written = self.model.front_end.frame_seconds, self.model.lexicon.language.written
        garbage = self._garbage if self.details.confidences or self.details.reject else None
        return Reader(self._decoder, self.details, self._rescorer, seconds, written, garbage)

    @cached_property
    def _garbage(self) -> Garbage:
        return Garbage(self.model.acoustic, self._lm_scorer, self._search)

    @cached_property
    def _lm_scorer(self) -> FirstPassScorer:
        if not isinstance(self._grammar, LargeNGram):
            return GraphScorer(self._grammar, self.model.lexicon.spoken)
        lm, words = self._decoder.lm, self._decoder.network.words
        assert lm is not None
        return AutomatonScorer(lm.automaton, zip(words, lm.words["token"].tolist(), strict=True))

    @cached_property
    def _decoder(self) -> Decoder:
        model = self.model
        decoder, missing = compile_decoder(
            self._grammar, model.lexicon, model.acoustic, self._search
        )
        if missing:
            log.warning(
                "%d words have no pronunciation, so they cannot be recognised: %s",
                len(missing),
                counted(missing),
            )
        return decoder

    @cached_property
    def _scorer(self) -> Scorer:
        model, seconds = self.model, self.model.front_end.frame_seconds
        return scorer_for(model.acoustic, model.lexicon, self._decoder, seconds)

    @cached_property
    def _rescorer(self) -> Rescorer | None:
        path = self._rescore
        return None if path is None else load_rescorer(path, self._lm_scorer, self.model.lexicon)
