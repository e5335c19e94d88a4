"""Decodes one fold of held-out speech: for its errors under many settings, and for its beam."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from asr.decoding.speakers import scorer_for, speaker_scorers
from asr.language.lexicon import Lexicon
from asr.pipeline.settings import TuningSettings
from asr.pipeline.stages.stage import System
from asr.runtime.parallel import ordered_map
from asr.runtime.progress import track
from asr.scoring.align import align
from asr.search.decoder import Decoder
from asr.search.hypothesis import WordSpan
from asr.search.reweighting import best_words
from asr.search.settings import SearchSettings
from asr.search.words import whole_words
from asr.training.shards import Example

Decoders = Callable[[SearchSettings], Decoder]  # of one network
Result = TypeVar("Result")

# The lattices must hold the best paths of the whole grid, and not only of its middle.
_LATTICE_BEAM = 100.0
_SAME_SCORE = 0.1


class Beams(NamedTuple):
    """Search settings from narrow to wide, and the index of the default among them."""

    searches: list[SearchSettings]
    default: int


class HeldOut:
    """A system, and `examples` that it was not trained on, with their `transcripts` by ID."""

    def __init__(
        self,
        system: System,
        examples: Sequence[Example],
        transcripts: Mapping[str, list[str]],
        lexicon: Lexicon,
        decoders: Decoders,
        jobs: int | None,
    ) -> None:
        self._system = system
        self._examples = examples
        self._transcripts = transcripts
        self._lexicon = lexicon
        self._decoders = decoders
        self._jobs = jobs

    def errors(self, search: SearchSettings, tuning: TuningSettings) -> np.ndarray:
        """The word errors, shape ``(language weights, insertion penalties)``, both ascending.

        Each utterance is decoded once, and its lattice is rescored for each point.
        """
        axes = sorted(tuning.language_weights), sorted(tuning.insertion_penalties)
        weight, penalty = middle = [axis[len(axis) // 2] for axis in axes]
        changes = np.array(list(product(*axes))) - middle
        centred = {"language_weight": weight, "insertion_penalty": penalty}
        decoder = self._decoders(search.changed({**centred, "lattice_beam": _LATTICE_BEAM}))

        def count(scores: np.ndarray, reference: list[str]) -> list[int]:
            paths = best_words(decoder.search(scores, lattice=True).lattice(), changes)
            errors = {path: _word_errors(reference, path) for path in set(paths)}
            return [errors[path] for path in paths]

        counts = list(self._map(count, search, "Tuning"))
        return np.sum(counts, axis=0).reshape(len(axes[0]), -1)

    def needed_beams(self, beams: Beams) -> list[int]:
        """For each utterance, the first of the beams that finds its best path.

        The best is taken to be found when two beams agree: the narrowest and the default, or else
        the default and the next wider, and so on.
        """
        decoders = list(map(self._decoders, beams.searches))

        def first_sufficient(scores: np.ndarray, _: list[str]) -> int:
            found = cache(lambda number: decoders[number].decode(scores).score)
            narrow, wide = 0, beams.default
            while wide + 1 < len(decoders) and found(wide) > found(narrow) + _SAME_SCORE:
                narrow, wide = wide, wide + 1
            return next(n for n in range(wide + 1) if found(n) >= found(wide) - _SAME_SCORE)

        default = beams.searches[beams.default]
        return list(self._map(first_sufficient, default, "Choosing the beam"))

    def _map(
        self,
        work: Callable[[np.ndarray, list[str]], Result],
        first_pass: SearchSettings,
        description: str,
    ) -> Iterator[Result]:
        """`work` on each utterance's scores and transcript, after any adaptation to its speaker."""
        system = self._system
        examples = self._examples
        seconds = system.front_end.frame_seconds
        scorer = scorer_for(system.acoustic, self._lexicon, self._decoders(first_pass), seconds)
        speakers = [each.speaker for each in examples]
        scorers = speaker_scorers(scorer, lambda n: examples[n].features, speakers, jobs=self._jobs)

        def run(number: int) -> Result:
            each = examples[number]
            return work(scorers[number].score(each.features), self._transcripts[each.id])

        results = ordered_map(run, range(len(examples)), jobs=self._jobs)
        return track(results, description, total=len(examples))


def _word_errors(reference: list[str], tokens: Sequence[str]) -> int:
    words = [span.word for span in whole_words([WordSpan(token, 0, 0) for token in tokens])]
    return sum(said != found for said, found in align([[reference]], words))
