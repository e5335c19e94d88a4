"""Reads a transcript out of a search, with confidences, alternatives or a lattice if wanted."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from asr.formats import slf
from asr.output.transcript import UNKNOWN_WORD, Alternative, Transcript, Word
from asr.search.decoder import Decoder, Search, WordSpan
from asr.search.garbage import Garbage, Posteriors
from asr.search.lattice import PAUSE, Lattice
from asr.search.rescoring import Rescorer
from asr.search.words import timed_words
from asr.writing.written_form import Written, transcript_of

MOST_ALTERNATIVES = 1000


class Details(NamedTuple):
    """What a transcript is to have. Any of these needs a lattice, and so a slower search."""

    confidences: bool = False
    nbest: int = 0
    lattice: bool = False
    reject: bool = False  # whether garbage becomes `UNKNOWN_WORD`


class Reader(NamedTuple):
    """From frames of scores to a transcript. Any number of threads may share one."""

    decoder: Decoder
    details: Details
    rescorer: Rescorer | None
    frame_seconds: float
    written: Written
    garbage: Garbage | None = None  # for confidences and rejection

    def new_search(self) -> Search:
        """A search that records what `read` will need."""
        return Search(self.decoder, lattice=self._needs_lattice())

    def decode(self, scores: np.ndarray, start: float) -> Transcript:
        """Search through a whole utterance, and read the result."""
        search = self.decoder.search(scores, lattice=self._needs_lattice())
        return self.read(search, start, self.garbage_scores(scores))

    def garbage_scores(self, scores: np.ndarray) -> np.ndarray:
        """What `read` needs of these frames' scores."""
        return self.garbage.state_scores(scores) if self.garbage else np.empty((len(scores), 0))

    def read(self, search: Search, start: float, garbage_scores: np.ndarray) -> Transcript:
        """The result of a search that began `start` seconds into the audio."""
        if not self._needs_lattice():
            words = timed_words(search.best_path().words, start, self.frame_seconds)
            return transcript_of(words, self.written)
        lattice, settings = search.lattice(), self.decoder.settings
        if self.rescorer:
            lattice = self.rescorer.rescored(lattice, settings)
        # Different pieces can spell the same words, so twice as many paths are read.
        paths = lattice.best_paths(2 * self.details.nbest or 1)
        words_of = self._word_reader(lattice, start, garbage_scores)
        sentences: dict[str, Alternative] = {}
        for path in paths:
            hypothesis = transcript_of(words_of(path), self.written)
            score = settings.posterior_scale * float(path["score"].sum() - paths[0]["score"].sum())
            sentences.setdefault(
                hypothesis.text,
                Alternative(hypothesis.words, hypothesis.written, round(score, 4) + 0.0),
            )
            if len(sentences) >= self.details.nbest:
                break
        best, *_ = alternatives = tuple(sentences.values())
        found = Transcript("", best.words, best.written, None, alternatives[: self.details.nbest])
        if self.details.lattice:
            return replace(found, lattice=self._as_slf(lattice, start))
        return found

    def _needs_lattice(self) -> bool:
        return any(self.details) or self.rescorer is not None

    def _word_reader(
        self, lattice: Lattice, start: float, garbage_scores: np.ndarray
    ) -> Callable[[np.ndarray], list[Word]]:
        """A function from the edges of a path to its words."""
        posteriors = lattice.posteriors(self.decoder.settings.posterior_scale)
        confidence = cache(lambda *span: lattice.confidence(posteriors, *span))
        garbage, details = self.garbage, self.details
        running = garbage.running_score(garbage_scores) if garbage else np.empty(0)

        def words_of(path: np.ndarray) -> list[Word]:
            none = Posteriors(*np.zeros((2, len(path))))
            doubts = garbage.posteriors(lattice, path, running) if garbage else none
            columns = path["word"], lattice.frames[path["start"]], lattice.frames[path["end"]]
            edges = np.column_stack(columns).tolist()
            rejected = (doubts.in_stretches > 0.5) & details.reject
            spans, confidences = list[WordSpan](), list[float]()
            for is_garbage, group in groupby(range(len(path)), lambda n: rejected[n]):
                stretch = list(group)
                if is_garbage:
                    spans.append(
                        WordSpan(UNKNOWN_WORD, edges[stretch[0]][1], edges[stretch[-1]][2])
                    )
                    confidences.append(min(1.0, float(doubts.in_stretches[stretch].max())))
                    continue
                for n in stretch:
                    word, *frames = edges[n]
                    if word != PAUSE:
                        spans.append(WordSpan(lattice.words[word], *frames))
                        confidences.append(confidence(word, *frames) * float(1 - doubts.alone[n]))
            wanted = confidences if details.confidences else None
            return timed_words(spans, start, self.frame_seconds, wanted)

        return words_of

    def _as_slf(self, lattice: Lattice, start: float) -> slf.ScoredLattice:
        settings = self.decoder.settings
        scale, penalty = settings.language_weight, settings.insertion_penalty
        times = (start + lattice.frames * self.frame_seconds).round(3).tolist()
        links = []
        for source, target, word, score, weight in lattice.edges.tolist():
            name, language = slf.NULL if word == PAUSE else lattice.words[word], round(weight, 6)
            acoustic = score - scale * language + penalty * (word != PAUSE)
            links.append(slf.Link(source, target, name, language, round(acoustic, 5)))
        return slf.ScoredLattice(
            [slf.Node(time=time) for time in times], links, scale, 0.0 - penalty
        )
