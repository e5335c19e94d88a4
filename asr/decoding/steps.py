"""The steps from state scores to words, which files, arrays and streams share."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from asr.acoustic.presence import shows_speech
from asr.acoustic.scorer import Scorer
from asr.decoding.options import DecodingOptions
from asr.decoding.speakers import scorer_for
from asr.errors import counted
from asr.features.front_end import Analysis
from asr.output.transcript import Alternative, Transcript
from asr.runtime.progress import log
from asr.search.decoder import Decoder, Search
from asr.search.garbage import Garbage
from asr.search.rescoring import Rescorer, load_rescorer
from asr.search.results import SearchResult, best_hypotheses, with_confidences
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

    def in_one_pass(self, scores: np.ndarray, start: float) -> Transcript:
        """The words of a whole utterance that begins at `start` seconds, not yet written."""
        if not self._may_be_speech(scores):
            return Transcript("")
        return self._transcript(self._searched(scores), start)

    def from_outside_scores(self, scores: np.ndarray) -> Transcript:
        """The same for anyone's scores, whose scale does not tell whether there is speech."""
        return self._transcript(self._searched(scores), 0.0)

    def in_two_passes(self, analysis: Analysis, start: float) -> Transcript:
        """The same, with the second pass. Its text is left in `written`, as a draft."""
        assert self.reviser is not None
        if not len(analysis.statics):
            return Transcript("")
        features, encoded = self.reviser.front_end.encode_alone(analysis)
        scores = self.scorer.score(features)
        if not self._may_be_speech(scores):
            return Transcript("")
        result = self._searched(scores)
        if self.reviser.is_needed(result.hypotheses[0]):
            hypotheses = self.reviser.revise(result, encoded, self.options.details.nbest)
            result = result._replace(hypotheses=hypotheses)
        return self._transcript(result, start)

    def conclude_live(
        self, search: Search, scores: np.ndarray, samples: np.ndarray, start: float
    ) -> Transcript:
        """The same for a search that has been given all its `scores`, as they arrived.

        The second pass begins again from the `samples`, since the encoder hears them better whole.
        """
        result = self._first_pass(search, scores)
        reviser = self.reviser if self.options.second_pass else None
        if reviser and reviser.is_needed(result.hypotheses[0]):
            return self.in_two_passes(reviser.front_end.analyse(samples), start)
        return self._transcript(result, start)

    @property
    def _needs_confidences(self) -> bool:
        keeps_sure_words = self.options.second_pass and self.reviser and self.reviser.has_subject
        return self.options.details.confidences or bool(keeps_sure_words)

    def _may_be_speech(self, scores: np.ndarray) -> bool:
        """Only a hybrid's scores tell."""
        model = self.options.model
        return not model.front_end.is_pretrained or shows_speech(model.acoustic, scores)

    def _searched(self, scores: np.ndarray) -> SearchResult:
        search = self.new_search()
        search.advance(scores)
        return self._first_pass(search, scores)

    def _first_pass(self, search: Search, scores: np.ndarray) -> SearchResult:
        options = self.options
        search.retry_if_incomplete(scores)
        if not search.has_lattice:
            return SearchResult(scores, None, [search.best_path()])
        lattice = search.lattice()
        if self.rescorer:
            lattice = self.rescorer.rescored(lattice, options.search)
        # Different pieces can spell the same words, so twice as many paths are read.
        count = max(2 * options.details.nbest, 1)
        result = SearchResult(scores, lattice, best_hypotheses(lattice, count, options.search))
        if self._needs_confidences:
            hypotheses = with_confidences(result, options.search.posterior_scale)
            result = result._replace(hypotheses=hypotheses)
        reject = options.details.reject and not options.second_pass  # which has words for anything
        if self._needs_confidences or reject:
            result = result._replace(hypotheses=self.garbage.judge(result, reject=reject))
        return result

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
            score = round(log_odds, 4) + 0.0  # never -0.0
            sentence = Alternative(tuple(words), hypothesis.draft, score)
            sentences.setdefault(sentence.text, sentence)
            if len(sentences) >= details.nbest:
                break
        distinct = tuple(sentences.values())
        lattice = None
        if details.lattice and result.lattice:
            lattice = result.lattice.as_slf(settings, start, frame_seconds)
        alternatives = distinct[: details.nbest]
        first = distinct[0]
        return Transcript(
            "", first.words, first.written, alternatives=alternatives, lattice=lattice
        )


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
