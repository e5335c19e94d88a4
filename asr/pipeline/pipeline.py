"""From a corpus to a model, stage by stage. `asr train` and every recipe run this.

Each step runs when it is first needed, so asking for the model runs them all.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import asr
from asr.corpus.utterance import Fault, Utterance, report_faults, stop_if_many
from asr.language.lexicon import Lexicon
from asr.model.model import Model, words_to_list
from asr.pipeline.cache import Archive, Cache, Cached, digest
from asr.pipeline.copies import original_id
from asr.pipeline.corpus_features import CorpusFeatures
from asr.pipeline.lm_source import LmSource, lexicon_key, lm_key
from asr.pipeline.settings import Settings
from asr.pipeline.stages import STAGES
from asr.pipeline.stages.stage import System
from asr.pipeline.training_data import TrainingData
from asr.pipeline.tuner import Tuner
from asr.pipeline.tuning import last_of_the_best
from asr.runtime.progress import log
from asr.runtime.workers import Workers
from asr.training.baum_welch import SKIP_MORE, Pass
from asr.writing.learning import Learned
from asr.writing.style import Style


class Built(NamedTuple):
    """A finished model, and what a report tells of its making."""

    model: Model
    key: str
    history: list[Pass]
    tuning: dict[str, Any]
    faults: list[Fault]
    seconds: float  # of the steps that are this system's own
    settings: dict[str, Any]  # those of training, as the corpus and tuning decided them


class Pipeline:
    """Trains on `utterances`. It tunes on `dev`, or if there is none on a held-out part of them."""

    def __init__(
        self,
        utterances: Sequence[Utterance],
        lexicon: Lexicon,
        settings: Settings,
        *,
        lm_source: LmSource | None = None,
        dev: Sequence[Utterance] = (),
        cache: Cache | None = None,
        workers: Workers | None = None,
    ) -> None:
        self._lm_source = lm_source or LmSource()
        is_isolated = self._lm_source.mode == "isolated"
        cache, workers = cache or Cache(None), workers or Workers(None)
        self.data = data = TrainingData(
            utterances, dev, lexicon, settings, cache, workers, isolated=is_isolated
        )
        self._tuner = Tuner(data, self._lm_source)
        self._stages = {x.system: x(data) for x in STAGES if x.is_enabled(data.settings)}
        self._previous = dict(zip(list(self._stages)[1:], self._stages, strict=False))
        self._steps: dict[str, Cached] = {}

    @property
    def features(self) -> CorpusFeatures:
        """The front end's first step, over the whole corpus."""
        return self.data.features

    def trained(self, system: str) -> Cached:
        """The system at each of its sizes, trained without each fold."""
        stage, before = self._stages[system], self._previous.get(system)

        def compute() -> Archive:
            sizes = [
                list(stage.train(self._chosen(before, number) if before else None, fold))
                for number, fold in enumerate(self.data.folds)
            ]
            return _packed(sizes)

        previous = before and [self.trained(before).key, self._size(before)]
        return self._step(stage.plural or system, [previous, stage.inputs()], compute)

    def tuning(self, system: str) -> Cached:
        """The system's size, language weight and penalty. Empty if nothing is held out."""
        trained, stage = self.trained(system), self._stages[system]
        if not self._tuner.words:
            return Cached({"tuning.json": {}}, "")

        def compute() -> Archive:
            sizes = range(_size_count(trained)) if self._chooses else [_size_count(trained) - 1]
            folds = range(len(self.data.folds))
            tried = {n: [_unpacked(trained, fold, n) for fold in folds] for n in sizes}
            return {"tuning.json": self._tuner.tune(stage, tried)}

        return self._step(f"tuning ({system})", [trained.key, self._tuner.inputs], compute)

    def finished(self, system: str) -> Cached:
        """The system after its last passes, on all the data."""
        data, stage, size = self.data, self._stages[system], self._size(system)
        needs_previous = stage.finishes_from_previous or data.lacks_a_voice
        before = self._previous.get(system) if needs_previous else None
        previous = self.finished(before) if before else None

        def compute() -> Archive:
            start = previous and System.from_archive(previous.members)
            if data.lacks_a_voice:
                return next(islice(stage.train(start, data.dev), size, None)).to_archive()
            trained = self._chosen(system, 0)
            return stage.finish(start or trained, trained).to_archive()

        inputs = [self.trained(system).key, size, previous and previous.key, sorted(data.dev)]
        return self._step(f"model ({system})", inputs, compute)

    def best_of(self, systems: Sequence[str]) -> str:
        """The last of `systems` that is no worse on held-out data than those before it."""
        last = systems[-1]
        if len(systems) == 1 or not self._chooses or not self._stages[last].is_optional:
            return last
        errors = [self.tuning(each).members["tuning.json"]["errors"] for each in systems]
        if (best := systems[last_of_the_best(errors)]) != last:
            log.info(
                "tuning: '%s' is worse than '%s' on held-out data, and is left out", last, best
            )
        return best

    def build(self, system: str | None = None) -> Built:
        """A system's model, by default the best: finished, tuned, and with a language model."""
        data, is_last = self.data, system in (None, list(self._stages)[-1])
        system = system or self.best_of(list(self._stages))
        steps = [self.trained(system), self.tuning(system), self._beam(system)]
        steps.append(finished := self.finished(system))
        final, tuning = System.from_archive(finished.members), steps[1].members["tuning.json"]
        history = [] if data.lacks_a_voice else self._chosen(system, 0).history
        search = data.settings.search.changed(steps[2].members["search.json"])
        if not final.front_end.is_pretrained:  # a stage on the way to a hybrid
            search = search.changed({"second_pass": None})
        # A copy that does not align is nothing that the user can put right.
        unaligned = [each for each in final.faults if original_id(each.id) == each.id]
        if is_last:
            report_faults(unaligned, len(data.screened.usable))
        faults, share = data.screened.faults + unaligned, data.settings.training.max_skipped
        stop_if_many(faults, len(data.utterances), share=share, remedy=SKIP_MORE)
        source, style = self._lm_source, self._learned.style
        if source.mode == "lm":  # the forms of names that are not built in
            own = {phrase.split()[-1] for phrase in style.spellings}
            source = replace(source, words=[*source.words, *sorted(own & {*self._learned.words})])
        lm = source.of_corpus(data, data.dev, source.closed)
        spoken = {x for token in words_to_list(lm) for x in data.lexicon.spoken(token).split()}
        lexicon = data.lexicon.listing(spoken.union(self._lm_source.vocabulary(data)))
        about = self._about(faults)
        return Built(
            Model(final.front_end, final.acoustic, lexicon, lm, search, about, style),
            digest([finished.key, search, lexicon_key(lexicon), lm_key(lm)]),
            history + final.history,
            tuning,
            faults,
            sum(each.seconds for each in steps),
            self._effective_settings(system),
        )

    @cached_property
    def _learned(self) -> Learned:
        data, source = self.data, self._lm_source
        transcribed = data.usable_except(data.dev) if source.transcripts else []
        transcripts = [each.utterance.text or "" for each in transcribed]
        return source.style(Style(), transcripts, data.lexicon)

    def _step(self, name: str, inputs: Any, compute: Callable[[], Archive]) -> Cached:
        if name not in self._steps:
            self._steps[name] = self.data.cache.stage(name, inputs, compute)
        return self._steps[name]

    @property
    def _chooses(self) -> bool:
        return self.data.settings.tuning.choose_model and bool(self._tuner.words)

    def _size(self, system: str) -> int:
        """Which of the system's sizes is kept. It is the largest, if there is nothing to go by."""
        count = _size_count(self.trained(system))
        if count > 1 and self._chooses:
            return int(self.tuning(system).members["tuning.json"]["size"])
        return count - 1

    def _effective_settings(self, system: str) -> dict[str, Any]:
        settings = self.data.settings
        values = settings.model_dump(exclude={"turkish", "search"})  # the model has its own
        values["features"]["high_frequency"] = settings.features.band[1]
        stages = list(self._stages)
        for name in stages[: stages.index(system) + 1]:
            if name in ("triphone", "lda"):  # only these are trained at several sizes
                values["triphones"]["gaussians"] = settings.mixture_sizes[self._size(name)]
        return values

    def _chosen(self, system: str, fold: int) -> System:
        return _unpacked(self.trained(system), fold, self._size(system))

    def _beam(self, system: str) -> Cached:
        """All the search settings that tuning changes."""
        tuning = self.tuning(system)
        if not (tuned := tuning.members["tuning.json"]):
            return Cached({"search.json": {}}, "")

        def compute() -> Archive:
            systems = [self._chosen(system, fold) for fold in range(len(self.data.folds))]
            beam = self._tuner.beam(self._stages[system], systems, tuned)
            return {"search.json": tuned["chosen"] | beam}

        inputs = [tuning.key, self.data.settings.search.given()]
        return self._step(f"beam ({system})", inputs, compute)

    def _about(self, faults: list[Fault]) -> dict[str, Any]:
        used = self.data.usable_except(self.data.dev.union(fault.id for fault in faults))
        settings = self.data.settings.model_dump(mode="json")
        del settings["search"]["second_pass"]  # no part of training, and earlier releases refuse it
        for group, key in (("triphones", "questions"), ("turkish", "exceptions")):
            settings[group][key] = settings[group][key] and Path(settings[group][key]).name
        return {
            "toolkit_version": asr.__version__,
            "utterances": len(used),
            "speakers": len({each.utterance.speaker for each in used} - {None}),
            "hours": round(sum(each.recording.seconds for each in used) / 3600, 4),
            "synthetic": all(each.utterance.synthetic for each in used),
            "closed_language_model": bool(self._lm_source.closed),
            "tuned_for_loop": self._lm_source.mode == "loop",
            "settings": settings,
        }


def _packed(folds: Sequence[Sequence[System]]) -> Archive:
    """Each fold's system at each size, in one archive."""
    members: Archive = {"sizes.json": len(folds[0])}
    for fold, systems in enumerate(folds):
        for size, system in enumerate(systems):
            members |= {f"{fold}/{size}/{name}": x for name, x in system.to_archive().items()}
    return members


def _unpacked(trained: Cached, fold: int, size: int) -> System:
    prefix = f"{fold}/{size}/"
    own = {k.removeprefix(prefix): x for k, x in trained.members.items() if k.startswith(prefix)}
    return System.from_archive(own)


def _size_count(trained: Cached) -> int:
    return int(trained.members["sizes.json"])
