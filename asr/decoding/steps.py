"""The steps from state scores to words, which files, arrays and streams share."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from asr.acoustic.scorer import Scorer
from asr.decoding.options import DecodingOptions
from asr.decoding.speakers import scorer_for
from asr.errors import counted
from asr.features.front_end import Frames
from asr.output.transcript import Alternative, Transcript
from asr.runtime.progress import log
from asr.search.decoder import Decoder, Search
from asr.search.garbage import Garbage
from asr.search.rescoring import Rescorer, load_rescorer
from asr.search.results import SearchResult, SecondPass, best_hypotheses, with_confidences
from asr.search.words import timed_words

if TYPE_CHECKING:  # it is imported only where it is used, to start sooner
    from asr.decoding.second_pass.revision import Reviser


@dataclass(frozen=True, eq=False)
class Steps:
    """What `build_steps` makes of the options. Any number of threads may share one."""

    options: DecodingOptions
    scorer: Scorer  # before anything is known of the speaker
    decoder: Decoder
    rescorer: Rescorer | None
    garbage: Garbage
    reviser: "Reviser | None" = None  # it is loaded when the options first ask for it

    def with_options(self, options: DecodingOptions) -> "Steps":
        """Steps that share this network, for other `details` or another `second_pass`."""
        reviser = self.reviser
        if options.second_pass and not reviser:
            from asr.decoding.second_pass.revision import Reviser

            reviser = Reviser(options, self.garbage)
        return replace(self, options=options, reviser=reviser)

    def new_search(self) -> Search:
        """The search for an utterance, which records a lattice if a later step needs one."""
        options = self.options
        needs_lattice = any(options.details) or bool(options.rescore) or self._needs_confidences
        return Search(self.decoder, lattice=needs_lattice)

    def conclude(
        self, search: Search, frames: Frames, scores: np.ndarray, start: float
    ) -> Transcript:
        """The words of a search that has been given all its `scores`. They are not yet written.

        `start` is the time of the first frame, in seconds.
        """
        search.retry_if_incomplete(scores)
        result = self._first_pass(search, frames, scores)
        for second_pass in self._second_passes():
            result = result._replace(hypotheses=second_pass(result))
        return self._transcript(result, start)

    def _first_pass(self, search: Search, frames: Frames, scores: np.ndarray) -> SearchResult:
        if not search.has_lattice:
            return SearchResult(frames, scores, None, [search.best_path()])
        settings = self.options.search
        lattice = search.lattice()
        if self.rescorer:
            lattice = self.rescorer.rescored(lattice, settings)
        # Different pieces can spell the same words, so twice as many paths are read.
        count = max(2 * self.options.details.nbest, 1)
        return SearchResult(frames, scores, lattice, best_hypotheses(lattice, count, settings))

    @property
    def _needs_confidences(self) -> bool:
        keeps_sure_words = self.options.second_pass and self.reviser and self.reviser.has_subject
        return self.options.details.confidences or bool(keeps_sure_words)

    def _second_passes(self) -> list[SecondPass]:
        options = self.options
        reject = options.details.reject and not options.second_pass  # which has words for all
        passes: list[SecondPass] = []
        if self._needs_confidences:
            passes.append(partial(with_confidences, posterior_scale=options.search.posterior_scale))
        if self._needs_confidences or reject:
            passes.append(partial(self.garbage.judge, reject=reject))
        if options.second_pass and self.reviser:
            passes.append(partial(self.reviser.revise, details=options.details))
        return passes

    def _transcript(self, result: SearchResult, start: float) -> Transcript:
        settings = self.options.search
        details = self.options.details
        frame_seconds = self.options.model.front_end.frame_seconds
        best = result.hypotheses[0]
        sentences: dict[str, Alternative] = {}
        for hypothesis in result.hypotheses:
            confidences = hypothesis.confidences if details.confidences else None
            words = timed_words(hypothesis.words, start, frame_seconds, confidences)
            log_odds = settings.posterior_scale * (hypothesis.score - best.score)
            sentence = Alternative(tuple(words), score=round(log_odds, 4) + 0.0)  # never -0.0
            sentences.setdefault(sentence.text, sentence)
            if len(sentences) >= details.nbest:
                break
        distinct = tuple(sentences.values())
        lattice = None
        if details.lattice and result.lattice:
            lattice = result.lattice.as_slf(settings, start, frame_seconds)
        alternatives = distinct[: details.nbest]
        return Transcript("", distinct[0].words, alternatives=alternatives, lattice=lattice)


def build_steps(options: DecodingOptions) -> Steps:
    """Compile the network, and read the language model for rescoring."""
    model = options.model
    compiled = options.grammar.compile(model.lexicon, model.acoustic)
    if compiled.missing:
        log.warning(
            "%d words have no pronunciation, so they cannot be recognised: %s",
            len(compiled.missing),
            counted(compiled.missing),
        )
    decoder = compiled.decoder(options.search)
    rescorer = None
    if options.rescore:
        rescorer = load_rescorer(options.rescore, compiled.lm_scorer, model.lexicon)
    scorer = scorer_for(model.acoustic, model.lexicon, decoder, model.front_end.frame_seconds)
    garbage = Garbage(model.acoustic, compiled.lm_scorer, options.search)
    return Steps(options, scorer, decoder, rescorer, garbage).with_options(options)
