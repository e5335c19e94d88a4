"""From a corpus to a model, stage by stage. `asr train` and every recipe run this.

Each stage runs when it is first needed, so asking for the model runs them all.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import asr
from asr.corpus.utterance import Fault, Utterance, report_faults, stop_if_many
from asr.errors import AsrError, counted
from asr.experiment.cache import Cache, Members, Stage, digest
from asr.experiment.training_set import (
    Screened,
    choose_held_out,
    make_examples,
    phone_set,
    screen,
    training_mean,
)
from asr.experiment.tuning import tune_search
from asr.formats.phone_classes import read_phone_classes
from asr.language.lexicon import Lexicon
from asr.lm.estimate import estimate_ngram
from asr.lm.ngram import NGram
from asr.lm.word_graph import WordGraph, loop_graph, ngram_graph
from asr.model import Model
from asr.progress import log
from asr.recordings import (
    analyse_utterances,
    recordings_from_members,
    recordings_to_members,
    with_sample_rate,
)
from asr.search.compile import compile_network
from asr.settings import Settings
from asr.training.accumulate import Example
from asr.training.baum_welch import Pass
from asr.training.schedule import Trained, Trainer

System = Literal["monophone", "triphone"]
Mode = Literal["lm", "loop", "isolated"]


class Built(NamedTuple):
    """A finished model, and what a report tells of its making."""

    model: Model
    key: str
    history: list[Pass]
    tuning: dict[str, Any]
    faults: list[Fault]


class Pipeline:
    """Trains on `utterances`. The search is tuned for the kind of grammar that `mode` names.

    Unless `lm` is given, a language model is built from the transcripts and `lm_text`.
    """

    def __init__(
        self,
        utterances: Sequence[Utterance],
        lexicon: Lexicon,
        settings: Settings,
        *,
        lm: NGram | None = None,
        lm_text: Sequence[Sequence[str]] = (),
        mode: Mode = "lm",
        cache: Cache | None = None,
        jobs: int | None = None,
    ) -> None:
        self._utterances, self._lexicon, self._given_lm = utterances, lexicon, lm
        self._lm_text = lm_text
        self._mode, self._cache, self._jobs = mode, cache or Cache(None), jobs
        features = with_sample_rate(settings.features, utterances)
        self._settings = settings.model_copy(update={"features": features})
        self._classes = self._phone_classes()

    @property
    def last_system(self) -> System:
        """The system whose model is the result."""
        return "triphone" if self._settings.triphones.enabled else "monophone"

    @cached_property
    def features(self) -> Stage:
        """Static cepstra of every utterance."""
        utterances, settings = self._utterances, self._settings.features
        audio = [(each.fault, self._cache.audio_key(each.audio)) for each in utterances]
        return self._cache.stage(
            "features",
            [audio, settings],
            lambda: recordings_to_members(
                analyse_utterances(utterances, settings, whole=True, jobs=self._jobs)
            ),
        )

    @cached_property
    def monophones(self) -> Stage:
        """Monophones, trained on all but the held-out data."""
        settings = self._settings
        return self._cache.stage(
            "monophones",
            [self._data_key, settings.training, settings.monophones],
            lambda: self._trainer.monophones(self._phones, settings.monophones).to_members(),
        )

    @cached_property
    def triphones(self) -> Stage:
        """Tied triphones, trained on all but the held-out data."""
        settings = self._settings.triphones

        def compute() -> Members:
            monophones = Trained.from_members(self.monophones.members).model
            only = settings.questions not in ("auto", "clustered")
            trained = self._trainer.triphones(
                monophones, self._classes, settings, only_classes=only
            )
            return trained.to_members()

        return self._cache.stage(
            "triphones", [self.monophones.key, settings, self._classes], compute
        )

    def tuning(self, system: System) -> Stage:
        """The system's language weight and penalty. Empty if there is nothing to tune."""
        settings, trained = self._settings, self._trained(system)
        if not self._held_out:
            return Stage({"tuning.json": {}}, "")
        graph = self._tuning_graph

        def compute() -> Members:
            model = Trained.from_members(trained.members).model
            network, _ = compile_network(graph, self._lexicon, model)
            held_out = [
                (example.features, each.words)
                for example, each in zip(self._examples, self._screened.usable, strict=True)
                if example.id in self._held_out
            ]
            tuned = tune_search(
                network, model, held_out, settings.search, settings.tuning, jobs=self._jobs
            )
            return {"tuning.json": tuned}

        grammar = [(state.arcs, state.backoff, state.final) for state in graph]
        inputs = [trained.key, grammar, self._lexicon.entries, settings.search, settings.tuning]
        return self._cache.stage(f"tuning ({system})", inputs, compute)

    def build(self, system: System) -> Built:
        """The system's model: tuned, then trained a little more on all the data."""
        settings, usable = self._settings, self._screened.usable
        stage = self._trained(system)
        trained = Trained.from_members(stage.members)
        tuning = self.tuning(system).members["tuning.json"]
        search = settings.search.changed(tuning.get("chosen", {}))

        def compute() -> Members:
            trainer = Trainer(self._examples, settings.training, jobs=self._jobs)
            return trainer.refine(trained.model).to_members()

        refined = self._cache.stage(f"model ({system})", stage.key, compute)
        final = Trained.from_members(refined.members)
        faults = self._screened.faults + final.faults
        if system == self.last_system:
            report_faults(final.faults, len(usable))
        self._stop_if_many(faults)
        lm = self._lm(())
        spoken = {word for token in lm.vocabulary for word in self._lexicon.words(token)}
        lexicon = self._lexicon.listing(spoken.union(self._vocabulary))
        mean = training_mean(usable)
        model = Model(
            settings.features, mean, final.model, lexicon, lm, search, self._about(faults)
        )
        key = digest([refined.key, search, lexicon.entries, [list(t.items()) for t in lm.tables]])
        return Built(model, key, trained.history + final.history, tuning, faults)

    def _trained(self, system: System) -> Stage:
        return self.monophones if system == "monophone" else self.triphones

    @cached_property
    def _screened(self) -> Screened:
        recordings = recordings_from_members(self.features.members)
        screened = screen(self._utterances, recordings, self._lexicon)
        if screened.unknown_words:
            log.warning("Words with no pronunciation: %s", counted(screened.unknown_words))
        report_faults(screened.faults, len(self._utterances))
        self._stop_if_many(screened.faults)
        if not any(each.words for each in screened.usable):
            raise AsrError("No transcript has any words. Check the corpus with 'asr check'.")
        return screened

    def _stop_if_many(self, faults: list[Fault]) -> None:
        total = len(self._utterances)
        remedy = "To train on the rest, raise training.max_skipped." if len(faults) < total else ""
        stop_if_many(faults, total, share=self._settings.training.max_skipped, remedy=remedy)

    @cached_property
    def _vocabulary(self) -> list[str]:
        return sorted({word for each in self._screened.usable for word in each.words})

    @cached_property
    def _phones(self) -> tuple[str, ...]:
        return phone_set(self._screened.usable, self._lexicon)

    @cached_property
    def _examples(self) -> list[Example]:
        usable = self._screened.usable
        return make_examples(usable, self._lexicon, self._phones, self._settings.features)

    @cached_property
    def _held_out(self) -> set[str]:
        if self._mode == "isolated":  # with exactly one word, there is nothing to weigh
            return set()
        return choose_held_out(self._screened.usable, self._settings.tuning)

    @cached_property
    def _trainer(self) -> Trainer:
        examples = [each for each in self._examples if each.id not in self._held_out]
        return Trainer(examples, self._settings.training, jobs=self._jobs)

    @cached_property
    def _data_key(self) -> str:
        usable = self._screened.usable
        texts = [(each.utterance.id, each.utterance.speaker, each.words) for each in usable]
        ways = [self._lexicon.pronunciations(word) for word in self._vocabulary]
        return digest([self.features.key, texts, ways, self._phones, sorted(self._held_out)])

    def _phone_classes(self) -> Mapping[str, Sequence[str]]:
        questions = self._settings.triphones.questions
        if questions == "auto":
            return self._lexicon.phone_classes()
        return {} if questions == "clustered" else read_phone_classes(Path(questions))

    def _lm(self, left_out: Sequence[str] | set[str]) -> NGram:
        """The given model, or one from the transcripts that still knows every training word."""
        if self._given_lm is not None:
            return self._given_lm
        texts = [each.words for each in self._screened.usable if each.utterance.id not in left_out]
        return estimate_ngram(
            [*texts, *self._lm_text], self._settings.ngram, vocabulary=self._vocabulary
        )

    @cached_property
    def _tuning_graph(self) -> WordGraph:
        if self._mode == "lm":
            return ngram_graph(self._lm(self._held_out))
        usable = [each for each in self._screened.usable if each.utterance.id in self._held_out]
        return loop_graph(sorted({word for each in usable for word in each.words}))

    def _about(self, faults: list[Fault]) -> dict[str, Any]:
        skipped = {fault.id for fault in faults}
        used = [each for each in self._screened.usable if each.utterance.id not in skipped]
        settings = self._settings.model_dump(mode="json")
        settings["triphones"]["questions"] = Path(settings["triphones"]["questions"]).name
        return {
            "toolkit_version": asr.__version__,
            "utterances": len(used),
            "speakers": len({each.utterance.speaker for each in used} - {None}),
            "hours": round(sum(each.recording.seconds for each in used) / 3600, 4),
            "synthetic": all(each.utterance.synthetic for each in used),
            "settings": settings,
        }
