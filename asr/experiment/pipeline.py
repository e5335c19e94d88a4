"""From a corpus to a model, stage by stage. `asr train` and every recipe run this.

Each stage runs when it is first needed, so asking for the model runs them all.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import asr
from asr.corpus.utterance import Fault, Utterance, report_faults, stop_if_many
from asr.experiment.cache import Cache, Members, Stage, digest
from asr.experiment.grammar import Grammar, Sentences
from asr.experiment.training_set import (
    Screened,
    choose_held_out,
    first_minutes,
    make_examples,
    phone_set,
    screen_or_stop,
    training_mean,
)
from asr.experiment.tuning import tune_search
from asr.formats.phone_classes import read_phone_classes
from asr.language.lexicon import Lexicon
from asr.lm.ngram import NGram
from asr.lm.word_graph import loop_graph, ngram_graph
from asr.model import Model
from asr.progress import log
from asr.recordings import (
    analyse_utterances,
    recordings_from_members,
    recordings_to_members,
    with_sample_rate,
)
from asr.resources import packaged
from asr.search.compile import compile_network
from asr.settings import BUILT_IN_QUESTIONS, Settings
from asr.training.accumulate import Example
from asr.training.baum_welch import SKIP_MORE, Pass
from asr.training.schedule import Trained, Trainer

System = Literal["monophone", "triphone"]


class Built(NamedTuple):
    """A finished model, and what a report tells of its making."""

    model: Model
    key: str
    history: list[Pass]
    tuning: dict[str, Any]
    faults: list[Fault]


class Pipeline:
    """Trains on `utterances`. It tunes on `dev`, or if there is none on a held-out part of them."""

    def __init__(
        self,
        utterances: Sequence[Utterance],
        lexicon: Lexicon,
        settings: Settings,
        *,
        grammar: Grammar | None = None,
        dev: Sequence[Utterance] = (),
        cache: Cache | None = None,
        jobs: int | None = None,
    ) -> None:
        self._utterances, self._dev = [*utterances, *dev], {each.id for each in dev}
        self._lexicon, self._grammar = lexicon, grammar or Grammar()
        self._cache, self._jobs = cache or Cache(None), jobs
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
                analyse_utterances(utterances, settings, jobs=self._jobs)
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
            only = settings.questions not in ("auto", "clustered") and bool(self._classes)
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
        if not self._tuned_on or self._grammar.mode == "isolated":
            return Stage({"tuning.json": {}}, "")
        graph = self._tuning_grammar

        def compute() -> Members:
            model = Trained.from_members(trained.members).model
            words = loop_graph(graph) if isinstance(graph, list) else ngram_graph(graph)
            network, _ = compile_network(words, self._lexicon, model)
            held_out = [
                (example.features, each.words)
                for example, each in zip(self._examples, self._screened.usable, strict=True)
                if example.id in self._tuned_on
            ]
            tuned = tune_search(
                network, model, held_out, settings.search, settings.tuning, jobs=self._jobs
            )
            return {"tuning.json": tuned}

        grammar = graph if isinstance(graph, list) else [list(t.items()) for t in graph.tables]
        inputs = [trained.key, grammar, _key_of(self._lexicon), settings.search, settings.tuning]
        return self._cache.stage(f"tuning ({system})", inputs, compute)

    def build(self, system: System) -> Built:
        """The system's model: tuned, then trained a little more on all the data."""
        settings, usable = self._settings, self._screened.usable
        stage = self._trained(system)
        trained = Trained.from_members(stage.members)
        tuning = self.tuning(system).members["tuning.json"]
        search = settings.search.changed(tuning.get("chosen", {}))

        def compute() -> Members:
            examples = [each for each in self._examples if each.id not in self._dev]
            trainer = Trainer(examples, settings.training, jobs=self._jobs)
            return trainer.refine(trained.model).to_members()

        refined = self._cache.stage(f"model ({system})", [stage.key, sorted(self._dev)], compute)
        final = Trained.from_members(refined.members)
        faults = self._screened.faults + final.faults
        if system == self.last_system:
            report_faults(final.faults, len(usable))
        stop_if_many(
            faults, len(self._utterances), share=settings.training.max_skipped, remedy=SKIP_MORE
        )
        lm = self._lm(self._dev, self._grammar.closed)
        spoken = {word for token in lm.vocabulary for word in self._lexicon.spoken(token).split()}
        lexicon = self._lexicon.listing(spoken.union(self._vocabulary))
        mean = training_mean(usable)
        model = Model(
            settings.features, mean, final.model, lexicon, lm, search, self._about(faults)
        )
        key = digest([refined.key, search, _key_of(lexicon), [list(t.items()) for t in lm.tables]])
        return Built(model, key, trained.history + final.history, tuning, faults)

    def _trained(self, system: System) -> Stage:
        return self.monophones if system == "monophone" else self.triphones

    @cached_property
    def _screened(self) -> Screened:
        recordings = recordings_from_members(self.features.members)
        share = self._settings.training.max_skipped
        return screen_or_stop(
            self._utterances, recordings, self._lexicon, share=share, remedy=SKIP_MORE
        )

    @cached_property
    def _vocabulary(self) -> list[str]:
        usable = [each for each in self._screened.usable if each.utterance.id not in self._dev]
        return sorted({word for each in usable for word in each.words})

    @cached_property
    def _phones(self) -> tuple[str, ...]:
        return phone_set(self._screened.usable, self._lexicon)

    @cached_property
    def _examples(self) -> list[Example]:
        usable = self._screened.usable
        return make_examples(usable, self._lexicon, self._phones, self._settings.features)

    @cached_property
    def _held_out(self) -> set[str]:
        if self._dev or self._grammar.mode == "isolated":  # one word leaves nothing to weigh
            return self._dev
        held_out = choose_held_out(self._screened.usable, self._settings.tuning)
        if not held_out and self._settings.tuning.held_out:
            log.info("tuning: too little data to hold any out, so the search keeps its settings")
        return held_out

    @cached_property
    def _tuned_on(self) -> set[str]:
        usable = [each for each in self._screened.usable if each.utterance.id in self._held_out]
        return first_minutes(usable, self._settings.tuning.max_minutes)

    @cached_property
    def _trainer(self) -> Trainer:
        examples = [each for each in self._examples if each.id not in self._held_out]
        return Trainer(examples, self._settings.training, jobs=self._jobs)

    @cached_property
    def _data_key(self) -> str:
        usable = self._screened.usable
        texts = [(each.utterance.id, each.utterance.speaker, each.words) for each in usable]
        ways = {w: self._lexicon.pronunciations(w) for each in usable for w in each.words}
        return digest([self.features.key, texts, ways, self._phones, sorted(self._held_out)])

    def _phone_classes(self) -> Mapping[str, Sequence[str]]:
        questions = self._settings.triphones.questions
        if questions not in BUILT_IN_QUESTIONS:
            return read_phone_classes(Path(questions))
        classes = {} if questions == "clustered" else self._lexicon.phone_classes()
        if questions == "thesis" and classes and self._lexicon.language.name == "tr":
            return read_phone_classes(packaged("lexicon", "thesis.questions"))
        return classes

    def _lm(self, left_out: set[str], more: Sentences = ()) -> NGram:
        texts = [each.words for each in self._screened.usable if each.utterance.id not in left_out]
        language = self._lexicon.language
        return self._grammar.estimate(
            [*texts, *more], self._vocabulary, self._settings.ngram, language
        )

    @cached_property
    def _tuning_grammar(self) -> NGram | list[str]:
        """A language model, or the words of a loop. It stands to the held-out data as the final
        one will to the test set, and so has the held-out text only if that one is closed."""
        if self._grammar.mode == "lm":
            return self._lm(set() if self._grammar.closed else self._held_out)
        usable = [each for each in self._screened.usable if each.utterance.id in self._tuned_on]
        return sorted({word for each in usable for word in each.words})

    def _about(self, faults: list[Fault]) -> dict[str, Any]:
        skipped = self._dev.union(fault.id for fault in faults)
        used = [each for each in self._screened.usable if each.utterance.id not in skipped]
        settings = self._settings.model_dump(mode="json")
        settings["triphones"]["questions"] = Path(settings["triphones"]["questions"]).name
        settings["turkish"]["exceptions"] = (
            Path(settings["turkish"]["exceptions"] or "").name or None
        )
        return {
            "toolkit_version": asr.__version__,
            "utterances": len(used),
            "speakers": len({each.utterance.speaker for each in used} - {None}),
            "hours": round(sum(each.recording.seconds for each in used) / 3600, 4),
            "synthetic": all(each.utterance.synthetic for each in used),
            "closed_language_model": bool(self._grammar.closed),
            "settings": settings,
        }


def _key_of(lexicon: Lexicon) -> list[Any]:
    return [lexicon.language.name, lexicon.language.options(), lexicon.entries]
