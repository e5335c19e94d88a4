"""Adapts to a speaker without a transcript: what a first pass heard serves as one."""

from collections.abc import Sequence

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.acoustic.splicing import transformed
from asr.language.lexicon import Lexicon
from asr.lm.word_graph import sentence_graph
from asr.network.phone_graph import build_phone_graph
from asr.network.pronouncer import pronouncer
from asr.parallel import ordered_map
from asr.search.decoder import Decoder
from asr.training.accumulate import Example, compile_example, visited_states
from asr.training.settings import TrainingSettings
from asr.training.speakers import LEAST_FRAMES, Aligned, speaker_transform, speech_of

_PASSES = 2  # before the last
_MOST_FRAMES = 60_000
_ALIGNING = TrainingSettings(max_misfit=1000)


class Adapter:
    """Finds transforms for a model with adaptive mixtures, and scores with or without one."""

    def __init__(self, model: AcousticModel, lexicon: Lexicon, decoder: Decoder) -> None:
        self.model, self.adapted, self._decoder = model, model.speaker_adapted(), decoder
        self._pronounce = pronouncer(lexicon, model.phones)

    def scores(self, vectors: np.ndarray, transform: np.ndarray | None) -> np.ndarray:
        """Log likelihoods of what `AcousticModel.vectors` gave."""
        model, moved = self._seen_by(vectors, transform)
        return model.mixtures.score(moved)

    def transform(self, utterances: Sequence[np.ndarray], *, jobs: int | None) -> np.ndarray | None:
        """The transform for one speaker's vectors; None if the model or the speech allows none."""
        ends = np.cumsum([len(each) for each in utterances])
        if self.model.adaptive is None or not len(ends) or ends[-1] < LEAST_FRAMES:
            return None
        used, transform = utterances[: 1 + int(np.searchsorted(ends, _MOST_FRAMES))], None

        def heard(vectors: np.ndarray) -> Aligned:
            words = self._decoder.decode(self.scores(vectors, transform)).words
            return self.aligned(vectors, [span.word for span in words], transform)

        for _ in range(_PASSES):
            speech = speech_of(self.model, list(ordered_map(heard, used, jobs=jobs)))
            if len(speech[0]) < LEAST_FRAMES:
                break
            transform = speaker_transform(self.adapted, speech)
        return transform

    def aligned(
        self, vectors: np.ndarray, tokens: Sequence[str], transform: np.ndarray | None
    ) -> Aligned:
        """The vectors with their states, if these are the words; none if they cannot be."""
        model, moved = self._seen_by(vectors, transform)
        example = Example("", moved, build_phone_graph(sentence_graph(tokens), self._pronounce))
        compiled = compile_example(example, model, keep_contexts=False)
        states = visited_states(compiled, model, _ALIGNING)["tied"]
        return vectors[: len(states)], states

    def _seen_by(
        self, vectors: np.ndarray, transform: np.ndarray | None
    ) -> tuple[AcousticModel, np.ndarray]:
        if transform is None:
            return self.model, vectors
        return self.adapted, transformed(vectors, transform)
