"""Measures how well this model fits this recording, so that no threshold has a fixed scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.decoding.long.anchors import Anchor
from asr.decoding.long.frames import FrameStore
from asr.lm.word_graph import sentence_graph
from asr.network.phone_graph import Pronounce, build_phone_graph
from asr.search.forced_alignment import force_align

_RUNS_SAMPLED, _WORDS_A_RUN, _FEWEST_WORDS = 40, 8, 3
_TOWARDS_WRONG = 0.6  # where the garbage margin lies between the two shortfalls
_LEAST_MARGIN = 2.5  # times the right shortfall, which tells with a model that fits badly
_MOST_RATIO = 0.65


class Calibration(NamedTuple):
    """The mean shortfall of a frame of speech from its best state: under the anchors' words, and
    under the same words with their phones reversed, which stand for a wrong text."""

    right: float
    wrong: float

    @property
    def is_credible(self) -> bool:
        """Whether the anchors fit better than chance agreements do."""
        return self.right < _MOST_RATIO * self.wrong

    @property
    def margin(self) -> float:
        """How far below each frame's best state the garbage model scores."""
        between = self.right + _TOWARDS_WRONG * (self.wrong - self.right)
        return max(between, _LEAST_MARGIN * self.right)


def calibrate(
    model: AcousticModel,
    pronounce: Pronounce,
    store: FrameStore,
    words: Sequence[str],
    anchors: Sequence[Anchor],
) -> Calibration:
    """Take the medians over runs of anchors from all through the recording."""

    def backwards(word: str) -> list[tuple[tuple[int, ...], float]]:
        return [(phones[::-1], weight) for phones, weight in pronounce(word)]

    runs: list[list[Anchor]] = []
    for anchor in anchors:
        if not anchor.continues or len(runs[-1]) == _WORDS_A_RUN:
            runs.append([])
        runs[-1].append(anchor)
    runs = [run for run in runs if len(run) >= _FEWEST_WORDS] or runs
    shortfalls = []
    for run in runs[:: 1 + len(runs) // _RUNS_SAMPLED]:
        frames = range(run[0].start, run[-1].end)
        scores, speech = model.scorer.score(store.features(frames)), store.speech(frames)
        graph = sentence_graph([words[each.number] for each in run])
        right, wrong = (
            force_align(model, build_phone_graph(graph, each), scores)
            for each in (pronounce, backwards)
        )
        if right and wrong and speech.any():
            shortfalls.append((right.shortfall[speech].mean(), wrong.shortfall[speech].mean()))
    return Calibration(*np.median(shortfalls or [(0.0, 0.0)], axis=0).tolist())
