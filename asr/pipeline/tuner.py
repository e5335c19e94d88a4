"""Tries a stage's systems on all the folds, with a language model like the final one."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from asr.corpus.utterance import shuffled
from asr.lm.ngram import NGram
from asr.lm.word_graph import isolated_graph, loop_graph
from asr.pipeline.folds import first_minutes
from asr.pipeline.held_out import Decoders, HeldOut
from asr.pipeline.lm_source import LmSource, lexicon_key, lm_key
from asr.pipeline.stages.stage import Stage, System
from asr.pipeline.training_data import TrainingData
from asr.pipeline.tuning import (
    BEAM_SETTINGS,
    beams_to_try,
    choose_beam,
    choose_weights,
    is_clearly_worse,
    last_of_the_best,
    least_errors,
)
from asr.search.grammar import ExpandedGrammar, Grammar, ngram_grammar


class Tuner:
    """Wherever it takes several systems, there is one for each fold, trained without that fold."""

    def __init__(self, data: TrainingData, lm_source: LmSource) -> None:
        self._data = data
        self._lm_source = lm_source

    @cached_property
    def words(self) -> int:
        """How many are held out."""
        return sum(len(words) for fold in self._transcripts for words in fold.values())

    @cached_property
    def inputs(self) -> Any:
        """What the results depend on, beside the systems."""
        settings = self._data.settings
        lm = self._lm
        language = [self._lm_source.mode, lm if isinstance(lm, list) else lm_key(lm)]
        return [language, lexicon_key(self._data.lexicon), settings.search, settings.tuning]

    def tune(self, stage: Stage, by_size: Mapping[int, Sequence[System]]) -> dict[str, Any]:
        """Choose a size, a language weight and a penalty. The result has the report's tables."""
        settings = self._data.settings
        if is_isolated := self._lm_source.mode == "isolated":  # one word leaves nothing to weigh
            own = [settings.search.language_weight], [settings.search.insertion_penalty]
            axes = dict(zip(("language_weights", "insertion_penalties"), own, strict=True))
            settings = settings.changed({"tuning": axes})
        tuning = settings.tuning
        grids: dict[int, np.ndarray] = {}
        errors: dict[int, float] = {}
        for size in sorted(by_size, reverse=True):  # until a smaller size only does harm
            folds = (self._held_out(stage, x, fold) for fold, x in enumerate(by_size[size]))
            grids[size] = np.sum([each.errors(settings.search, tuning) for each in folds], axis=0)
            errors[size] = least_errors(grids[size])
            if is_clearly_worse(errors[size], list(errors.values())):
                break
        tried = sorted(errors)
        best = tried[last_of_the_best([errors[size] for size in tried])]
        return {
            "size": best,
            "errors": errors[best],
            "chosen": {} if is_isolated else choose_weights(grids[best], settings),
            "sizes": [
                {
                    "gaussians": len(by_size[size][0].acoustic.mixtures.weights),
                    "wer": round(100 * errors[size] / self.words, 2),
                    "chosen": size == best,
                }
                for size in tried
            ],
            "language_weights": sorted(tuning.language_weights),
            "insertion_penalties": sorted(tuning.insertion_penalties),
            "wer": (100 * grids[best] / self.words).round(2).tolist(),
            "words": self.words,
            "folds": len(self._transcripts),
        }

    def beam(
        self, stage: Stage, systems: Sequence[System], tuned: Mapping[str, Any]
    ) -> dict[str, float]:
        """The beam and token limits for the weights that `tune` chose."""
        if not (beams := beams_to_try(self._data.settings.search.changed(tuned["chosen"]))):
            return {}
        folds = (self._held_out(stage, system, fold) for fold, system in enumerate(systems))
        needed = [number for each in folds for number in each.needed_beams(beams)]
        return choose_beam(beams, needed, tuned["errors"]).model_dump(include=BEAM_SETTINGS)

    def _held_out(self, stage: Stage, system: System, fold: int) -> HeldOut:
        data = self._data
        transcripts = self._transcripts[fold]
        shards = stage.examples(system, {x.id for x in data.utterances} - transcripts.keys()).shards
        examples = [x for shard in shards for x in shard.examples() if x.id in transcripts]
        decoders = self._decoders(system)
        jobs = data.workers.jobs
        return HeldOut(system, examples, transcripts, data.lexicon, decoders, jobs)

    def _decoders(self, system: System) -> Decoders:
        lm = self._lm
        if isinstance(lm, list):
            of_words = isolated_graph if self._lm_source.mode == "isolated" else loop_graph
            grammar: Grammar = ExpandedGrammar(of_words(lm))
        else:
            grammar = ngram_grammar(lm, {}, is_reused=False)
        return grammar.compile(self._data.lexicon, system.acoustic).decoder

    @cached_property
    def _transcripts(self) -> list[dict[str, list[str]]]:
        """Of the utterances to tune on in each fold, by ID."""
        found = []
        minutes = self._data.settings.tuning.max_minutes
        for fold in self._data.folds:
            usable = [each for each in self._data.screened.usable if each.utterance.id in fold]
            ids = first_minutes(usable, minutes)
            found.append({x.utterance.id: x.words for x in usable if x.utterance.id in ids})
        return found

    @cached_property
    def _lm(self) -> NGram | list[str]:
        """A language model, or the words of a loop or of a list, as hard as the final one.

        It includes the held-out text only if the final model will include the test text.
        """
        data = self._data
        source = self._lm_source
        if source.mode == "lm":
            return source.of_corpus(data, set() if source.closed else set().union(*data.folds))
        said = {word for fold in self._transcripts for words in fold.values() for word in words}
        others = shuffled({word for each in data.screened.usable for word in each.words} - said)
        missing = None if source.mode == "isolated" else max(source.loop_size - len(said), 0)
        return sorted(said.union(others[:missing]))
