"""Tells whether a take is a reading of its prompt, with no model but what the reader has recorded.

From the first take, its length must suit the number of phones. After a minute of reading,
monophones are trained on the takes themselves. A wrong word then shows as half a second in which
the prompt's states fit much worse than the best states do.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.acoustic.topology import PAUSES
from asr.enrollment.prompts import phones_of
from asr.enrollment.take import SETTINGS
from asr.errors import AsrError
from asr.features.endpoints import speech_span
from asr.features.front_end import Analysis
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.features.normalization import frame_sum, pooled
from asr.language.lexicon import Lexicon
from asr.lm.word_graph import sentence_graph
from asr.network.phone_graph import build_phone_graph
from asr.network.pronouncer import pronouncer
from asr.runtime.workers import Workers
from asr.search.forced_alignment import force_align
from asr.training.schedule import Trainer
from asr.training.settings import MonophoneSettings, TrainingSettings
from asr.training.shards import Example, TrainingSet

MOST_TAKES = 64  # that are learned from

_ANY_PACE = (0.045, 0.22)  # seconds a phone
_OWN_PACE, _TAKES_FOR_PACE = (0.72, 1.7), 3  # times the reader's own
_TAKES_FOR_MODEL = 16
_TOLERANCE = 2.0  # times the misfit of the reader's typical take


class Reading(NamedTuple):
    """A take, analysed, with the words of its prompt."""

    analysis: Analysis
    words: Sequence[str]


class ReadingJudge:
    """Learns from the takes that were kept, and judges new ones."""

    def __init__(self, lexicon: Lexicon, vocabulary: Sequence[str]) -> None:
        self._lexicon = lexicon
        self._phones = (*PAUSES, *lexicon.phone_set(vocabulary))
        self._pronounce = pronouncer(lexicon, self._phones)
        self._kept: list[Reading] = []
        self._model: AcousticModel | None = None
        self._front_end = MfccFrontEnd(SETTINGS)
        self._limit, self._next_training = np.inf, _TAKES_FOR_MODEL

    def learn(self, reading: Reading) -> None:
        """Take in a good reading."""
        if reading.words and reading.analysis.speech.any() and len(self._kept) < MOST_TAKES:
            self._kept.append(reading)

    @property
    def knows_the_voice(self) -> bool:
        """Whether it has enough takes to judge more than a reading's length."""
        return len(self._kept) >= _TAKES_FOR_MODEL

    def problems(self, reading: Reading) -> list[str]:
        """``short``, ``long``, ``misread`` or nothing."""
        least, most = _ANY_PACE
        if len(self._kept) >= _TAKES_FOR_PACE:
            least, most = np.median([self._pace(each) for each in self._kept]) * np.array(_OWN_PACE)
        if not least <= (pace := self._pace(reading)) <= most:
            return ["short" if pace < least else "long"]
        if len(self._kept) >= self._next_training:
            self._train()
        is_misread = self._model and self._misfit(self._model, reading) > self._limit
        return ["misread"] * bool(is_misread)

    def _pace(self, reading: Reading) -> float:
        span = speech_span(reading.analysis.speech, margin=0)
        phones = len(phones_of(reading.words, self._lexicon)) + 2  # the last word is drawn out
        return (span.stop - span.start) * SETTINGS.frame_seconds / phones

    def _train(self) -> None:
        """Every fourth take is left out, to show how well a good new one fits."""
        self._next_training = max(len(self._kept) + 1, min(2 * len(self._kept), MOST_TAKES))
        speech = pooled([frame_sum(each.analysis, SETTINGS) for each in self._kept])
        self._front_end = MfccFrontEnd(SETTINGS, speech.mean)
        examples = [self._example(each) for n, each in enumerate(self._kept) if n % 4 < 3]
        trainer = Trainer(TrainingSet.of(examples, Workers(1)), TrainingSettings(max_skipped=1))
        try:
            single = MonophoneSettings(gaussians=1)
            model = trainer.monophones(self._phones, single, SETTINGS.frame_seconds).model
        except AsrError:  # none of them aligns
            return
        usual = np.median([self._misfit(model, each) for each in self._kept[3::4]])
        self._model, self._limit = model, _TOLERANCE * usual

    def _example(self, reading: Reading) -> Example:
        # Each take is normalised by itself, because it may come from another day and another room.
        features = self._front_end.features([reading.analysis], [None])(0)
        graph = build_phone_graph(sentence_graph(reading.words), self._pronounce)
        return Example("", features, graph)

    def _misfit(self, model: AcousticModel, reading: Reading) -> float:
        _, features, graph, _ = self._example(reading)
        path = force_align(model, graph, model.scorer.score(features))
        return np.inf if path is None else path.misfit(self._front_end.frame_seconds)
