"""Transcribes with phone HMMs: front end, Gaussian scores, search."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from asr.audio.reader import convert_samples
from asr.corpus.utterance import Utterance
from asr.errors import counted
from asr.features.analysis import Cepstra, analyse
from asr.features.endpoints import cut_at_pauses
from asr.features.normalization import cepstral_means, normalized_features
from asr.language.subwords import continues_word
from asr.lm.ngram import NGram
from asr.lm.word_graph import isolated_graph, loop_graph, ngram_graph
from asr.model import Model
from asr.options import Options
from asr.parallel import ordered_map
from asr.progress import log, track
from asr.recordings import Recording, analyse_utterances, warn_of_narrow_band
from asr.search.compile import compile_network
from asr.search.decoder import Decoder
from asr.search.settings import SearchSettings
from asr.search.words import whole_words
from asr.transcript import Transcript, Word


class _Adjustable(Options):
    """The settings that can still be changed once a model is trained."""

    search: SearchSettings


class HmmEngine:
    """A model and a grammar: `lm`, a loop over `words`, or one word if `isolated`."""

    def __init__(
        self,
        model: Model,
        *,
        lm: NGram | None = None,
        words: Sequence[str] | None = None,
        isolated: bool = False,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self._model, self._isolated = model, isolated
        self._search = _Adjustable(search=model.search).changed(settings or {}).search
        lm = lm or model.lm
        if isolated:
            whole = [word for word in lm.vocabulary if not continues_word(word)]
            self._graph = isolated_graph(words or whole)
        else:
            self._graph = loop_graph(words) if words else ngram_graph(lm)

    def transcribe(
        self, utterances: Sequence[Utterance], *, jobs: int | None
    ) -> Iterator[Transcript]:
        """Transcribe in order. The utterances of one speaker share a cepstral mean."""
        recordings = analyse_utterances(utterances, self._model.features, whole=False, jobs=jobs)
        ids, speakers = [each.id for each in utterances], [each.speaker for each in utterances]
        return self._decode(ids, speakers, recordings, jobs=jobs)

    def transcribe_samples(self, audio: np.ndarray, sample_rate: int) -> Transcript:
        """Transcribe an array as a user gave it."""
        settings = self._model.features
        samples = convert_samples(audio, sample_rate, settings.rate)
        if sample_rate < 2 * settings.band[1]:
            warn_of_narrow_band([f"the samples ({sample_rate} Hz)"], settings)
        blocks = np.array_split(samples, 1 + len(samples) // settings.rate)
        pieces = [
            analyse(piece, settings, first_frame=first_frame)
            for first_frame, piece in cut_at_pauses(blocks, settings)
        ]
        (transcript,) = self._decode([""], [None], [Recording(pieces)], jobs=1)
        return transcript

    @cached_property
    def _decoder(self) -> Decoder:
        model = self._model
        network, missing = compile_network(self._graph, model.lexicon, model.acoustic)
        if missing:
            log.warning(
                "%d words have no pronunciation, so they cannot be recognised: %s",
                len(missing),
                counted(missing),
            )
        return Decoder(network, model.acoustic.transitions, self._search)

    def _decode(
        self,
        ids: Sequence[str],
        speakers: Sequence[str | None],
        recordings: Sequence[Recording],
        *,
        jobs: int | None,
    ) -> Iterator[Transcript]:
        model, decoder = self._model, self._decoder
        pieces = [recording.pieces for recording in recordings]
        means = cepstral_means(pieces, speakers, model.cepstral_mean, model.features)
        if self._isolated:
            pieces = [sorted(each, key=lambda piece: piece.speech.sum())[-1:] for each in pieces]
        work = [(piece, mean) for each, mean in zip(pieces, means, strict=True) for piece in each]
        results = ordered_map(lambda job: self._words(decoder, *job), work, jobs=jobs)
        heard = track(results, "Decoding", total=len(work))
        for key, each, recording in zip(ids, pieces, recordings, strict=True):
            words = tuple(word for _ in each for word in next(heard))
            written = model.lexicon.language.written([word.word for word in words])
            yield Transcript(key, words, written, recording.fault)
        next(heard, None)  # lets the progress bar and the threads close

    def _words(self, decoder: Decoder, piece: Cepstra, mean: np.ndarray) -> list[Word]:
        if not piece.speech.any():
            return []
        path = decoder.decode(self._model.acoustic.mixtures.score(normalized_features(piece, mean)))

        def seconds(frame: int) -> float:
            return round((piece.first_frame + frame) * self._model.features.frame_seconds, 3)

        return [Word(word, seconds(a), seconds(b)) for word, a, b in whole_words(path.words)]
