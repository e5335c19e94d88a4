"""Unsupervised speaker adaptation: a first pass's hypothesis serves as the transcript for fMLLR."""

import math
import operator
from collections.abc import Iterable, Sequence
from copy import copy

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.acoustic.scorer import Scorer
from asr.adaptation.fmllr import MAX_FRAMES, MIN_FRAMES, fmllr_transform, speech_statistics
from asr.features.splicing import transformed
from asr.language.lexicon import Lexicon
from asr.lm.word_graph import sentence_graph
from asr.network.phone_graph import build_phone_graph
from asr.network.pronouncer import pronouncer
from asr.runtime.parallel import ordered_map
from asr.search.decoder import Decoder
from asr.search.forced_alignment import force_align
from asr.training.shards import Labelled
from asr.training.transforms import RowStatistics

_MAX_PASSES = 6  # of decoding and estimating, before the pass that gives the result
_CONVERGED = 0.01  # the share of utterances whose hypothesis may still change
_MEMORY_SECONDS = 60  # of speech in a stream, over which a former speaker's statistics decay


class FmllrScorer(Scorer):
    """Scores with the speaker-independent mixtures until there is enough speech for a transform,
    and then with the speaker-adaptive ones."""

    adapts = True

    def __init__(
        self, model: AcousticModel, lexicon: Lexicon, decoder: Decoder, frame_seconds: float
    ) -> None:
        super().__init__(model.scorer.score)
        self._model, self._decoder = model.speaker_adapted(), decoder
        self._pronounce, self._frame_seconds = pronouncer(lexicon, model.phones), frame_seconds
        self._statistics: RowStatistics | None = None
        self._basis = model.fmllr_basis
        self._min_frames = MIN_FRAMES if self._basis is None else 1

    def for_speaker(self, utterances: Iterable[np.ndarray], *, jobs: int | None) -> Scorer:
        used, frames, scorer, before = [], 0, self, None
        for features in filter(len, utterances):
            used.append(features)
            if (frames := frames + len(features)) > MAX_FRAMES:
                break
        for _ in range(_MAX_PASSES if frames >= self._min_frames else 0):
            hypotheses, aligned = zip(*ordered_map(scorer._decode, used, jobs=jobs), strict=True)
            scorer = scorer._with(speech_statistics(self._model, aligned))
            if before and sum(map(operator.ne, hypotheses, before)) <= _CONVERGED * len(used):
                break
            before = hypotheses
        return scorer

    def after_utterance(self, features: np.ndarray, words: Sequence[str]) -> Scorer:
        new = speech_statistics(self._model, [self._align(features, self.score(features), words)])
        if self._statistics is not None:
            decay = math.exp(-new.frames * self._frame_seconds / _MEMORY_SECONDS)
            new = new.plus(self._statistics, decay)
        return self._with(new)

    def _with(self, statistics: RowStatistics) -> "FmllrScorer":
        """The scores stay as they are if the statistics are too few to trust."""
        scorer, adaptive = copy(self), self._model.scorer
        scorer._statistics = statistics
        if statistics.frames >= self._min_frames:
            transform = fmllr_transform(self._model, statistics, self._basis)
            scorer.score = lambda features: adaptive.score(transformed(features, transform))
        return scorer

    def _decode(self, features: np.ndarray) -> tuple[list[str], Labelled]:
        scores = self.score(features)
        words = [span.word for span in self._decoder.decode(scores).words]
        return words, self._align(features, scores, words)

    def _align(self, features: np.ndarray, scores: np.ndarray, words: Sequence[str]) -> Labelled:
        """No frames at all if the words do not fit."""
        graph = build_phone_graph(sentence_graph(words), self._pronounce)
        path = force_align(self._model, graph, scores)
        return (features, path.tied_states) if path else (features[:0], np.empty(0, int))
