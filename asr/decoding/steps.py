"""The steps from state scores to words, which files, arrays and streams share."""

from dataclasses import dataclass, replace
from functools import partial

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


@dataclass(frozen=True, eq=False)
class Steps:
    """What `build_steps` makes of the options. Any number of threads may share one."""

    options: DecodingOptions
    scorer: Scorer  # before anything is known of the speaker
    decoder: Decoder
    rescorer: Rescorer | None
    garbage: Garbage

    def with_options(self, options: DecodingOptions) -> "Steps":
        """Steps that share this network, for other `details` or another `second_pass`."""
        return replace(self, options=options)

    def new_search(self) -> Search:
        """The search for an utterance, which records a lattice if a later step needs one."""
        options = self.options
        needs_lattice = any(options.details) or bool(options.rescore or options.second_pass)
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

    def _second_passes(self) -> list[SecondPass]:
        options = self.options
        passes: list[SecondPass] = []
        if options.details.confidences:
            passes.append(partial(with_confidences, posterior_scale=options.search.posterior_scale))
        if options.details.confidences or options.details.reject:
            passes.append(partial(self.garbage.judge, reject=options.details.reject))
        return passes

    def _transcript(self, result: SearchResult, start: float) -> Transcript:
        settings = self.options.search
        details = self.options.details
        frame_seconds = self.options.model.front_end.frame_seconds
        best = result.hypotheses[0]
        sentences: dict[str, Alternative] = {}
        for hypothesis in result.hypotheses:
            words = timed_words(hypothesis.words, start, frame_seconds, hypothesis.confidences)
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
    return Steps(options, scorer, decoder, rescorer, garbage)
