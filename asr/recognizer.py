"""The recognizer: a model and a grammar, ready to turn audio into words."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from asr.audio.containers import Audio
from asr.audio.reader import convert_samples
from asr.corpus.layouts import is_corpus, read_inputs
from asr.corpus.utterance import Utterance, file_ids
from asr.errors import AsrError, counted
from asr.features.analysis import Cepstra, analyse
from asr.features.endpoints import cut_at_pauses
from asr.features.normalization import cepstral_means, normalized_features
from asr.formats.paths import AnyPath
from asr.language.subwords import continues_word
from asr.language.word_lists import load_words
from asr.lm.ngram import NGram
from asr.lm.word_graph import WordGraph, isolated_graph, loop_graph, ngram_graph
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


class Recognizer:
    """Transcribes audio. Get one from `Recognizer.load` or `asr.train`; threads may share it."""

    def __init__(
        self,
        model: Model,
        *,
        lm: AnyPath | None = None,
        words: AnyPath | Iterable[str] | None = None,
        isolated: bool = False,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        if lm is not None and words is not None:
            raise AsrError("Give a language model or a word list, not both.")
        self._model, self._isolated = model, isolated
        self._search = _Adjustable(search=model.search).changed(settings or {}).search
        self._graph = self._grammar(model.lm if lm is None else NGram.read(Path(lm)), words)

    @classmethod
    def load(
        cls,
        model: AnyPath,
        *,
        lm: AnyPath | None = None,
        words: AnyPath | Iterable[str] | None = None,
        isolated: bool = False,
        settings: Mapping[str, Any] | None = None,
    ) -> "Recognizer":
        """Load a model file.

        `lm` is an ARPA file to use in place of the model's own language model. `words`, a file or
        the words themselves, allows those words in any order. `isolated` allows exactly one word.
        `settings` overrides those of the search, as in ``{"search.beam": 300}``.
        """
        return cls(
            Model.load(Path(model)), lm=lm, words=words, isolated=isolated, settings=settings
        )

    def transcribe(
        self, audio: AnyPath | np.ndarray, *, sample_rate: int | None = None
    ) -> Transcript:
        """Transcribe one audio file, or an array of samples at `sample_rate`.

        An array is ``(samples,)`` or ``(samples, channels)``, of floats within ±1 or of integers.
        """
        if not isinstance(audio, np.ndarray):
            if not isinstance(audio, str | PathLike):
                raise AsrError("Give the path of an audio file, or a NumPy array of samples.")
            if is_corpus(path := Path(audio)):
                raise AsrError(f"{path} is a corpus, not an audio file. Use transcribe_all.")
            utterance = Utterance(file_ids([path])[0], Audio(path))
            (transcript,) = transcribe_utterances(self, [utterance], jobs=1)
            if transcript.error:
                raise AsrError(transcript.error)
            return transcript
        if sample_rate is None:
            raise AsrError("An array of samples needs its sample_rate.")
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

    def transcribe_all(
        self,
        inputs: AnyPath | Iterable[AnyPath],
        *,
        jobs: int | None = None,
        allow_commands: bool = False,
    ) -> Iterator[Transcript]:
        """Transcribe audio files and corpora, yielding a transcript for every utterance in order.

        One that cannot be read has no words and an `error`. The utterances of one speaker in one
        corpus share a cepstral mean; nothing else passes from one utterance to another.
        """
        paths = [inputs] if isinstance(inputs, str | PathLike) else inputs
        utterances = read_inputs([Path(path) for path in paths], allow_commands=allow_commands)
        return transcribe_utterances(self, utterances, jobs=jobs)

    def _grammar(self, lm: NGram, words: AnyPath | Iterable[str] | None) -> WordGraph:
        if words is None and not self._isolated:
            return ngram_graph(lm)
        if words is None:
            vocabulary = [word for word in lm.vocabulary if not continues_word(word)]
        else:
            source = Path(words) if isinstance(words, str | PathLike) else words
            vocabulary = load_words(source, self._model.lexicon)
        return isolated_graph(vocabulary) if self._isolated else loop_graph(vocabulary)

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


def transcribe_utterances(
    recognizer: Recognizer, utterances: Sequence[Utterance], *, jobs: int | None
) -> Iterator[Transcript]:
    """Transcribe utterances that have been read already. For use inside the toolkit."""
    recordings = analyse_utterances(utterances, recognizer._model.features, whole=False, jobs=jobs)
    ids, speakers = [each.id for each in utterances], [each.speaker for each in utterances]
    return recognizer._decode(ids, speakers, recordings, jobs=jobs)
