"""Recognises a stream's utterances one after another, as their frames arrive."""

import numpy as np

from asr.acoustic.presence import shows_speech
from asr.decoding.live.endpointer import Segment
from asr.decoding.steps import Steps
from asr.features.endpoints import frame_levels, is_steady
from asr.output.transcript import Transcript
from asr.search.words import whole_words


class HmmListener:
    """Each result depends on the samples alone, and not on how often `follow` was called."""

    def __init__(self, steps: Steps, *, live: bool = True) -> None:
        front_end = steps.options.model.front_end
        self._steps = steps
        self._live = live
        self._framing = front_end.framing
        self._stream = front_end.stream(live=live)
        self._scorer = steps.scorer
        self._search = steps.new_search()
        self._partial = ""
        # The present utterance, a block at a time.
        self._features: list[np.ndarray] = []
        self._scores: list[np.ndarray] = []
        # The last utterance's features and words. Adapting to it would delay its result, so that
        # waits until the next begins.
        self._to_adapt_to: tuple[np.ndarray, list[str]] | None = None

    def follow(self, segment: Segment) -> str:
        """Catch up with the utterance under way, and return its likeliest words so far."""
        if self._advance(segment, final=False):
            self._partial = " ".join(span.word for span in whole_words(self._search.words_so_far()))
        return self._partial

    def conclude(self, segment: Segment) -> Transcript:
        """The words of an utterance that has ended."""
        steps = self._steps
        start = segment.first_frame * self._framing.frame_seconds
        if steps.options.second_pass and not self._live:
            analysis = steps.options.model.front_end.analyse(segment.samples)
            return steps.in_two_passes(analysis, start)
        result = Transcript("")
        if self._advance(segment, final=True) and self._is_speech(segment):
            scores = np.concatenate(self._scores)
            result = steps.conclude_live(self._search, scores, segment.samples, start)
            if result.words and self._scorer.adapts:
                words = [span.word for span in self._search.best_path().words]
                self._to_adapt_to = np.concatenate(self._features), words
        self._stream.end_utterance(had_words=bool(result.words))
        self._restart()
        self._partial = ""
        return result

    def _is_speech(self, segment: Segment) -> bool:
        """A hybrid can tell. For a GMM, only a steady hum is ruled out."""
        model = self._steps.options.model
        if model.front_end.is_pretrained:
            return shows_speech(model.acoustic, np.concatenate(self._scores))
        return not is_steady(frame_levels(segment.samples, self._framing), self._framing)

    def _advance(self, segment: Segment, *, final: bool) -> bool:
        """Search through the frames that are new, if there are any."""
        new = self._stream.advance(segment.samples, final=final)
        if new is None:
            return False
        if self._to_adapt_to:
            self._scorer = self._scorer.after_utterance(*self._to_adapt_to)
            self._to_adapt_to = None
        if new.restart:
            self._restart()
        scores = self._scorer.score(new.features)
        self._search.advance(scores)
        self._features.append(new.features)
        self._scores.append(scores)
        return True

    def _restart(self) -> None:
        self._search.restart()
        self._features.clear()
        self._scores.clear()
