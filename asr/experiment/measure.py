"""Trains and tests one variant of a recipe."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from asr.corpus.utterance import Fault, Utterance, report_faults
from asr.decoding.hmm_engine import HmmEngine
from asr.decoding.options import DecodingOptions, resolve_options
from asr.errors import AsrError, some
from asr.experiment.causes import Causes, find_causes
from asr.experiment.recipe import Recipe
from asr.experiment.results import Result, pooled
from asr.experiment.sphinx import decoding as sphinx
from asr.experiment.sphinx.pipeline import SphinxBuilt, SphinxPipeline
from asr.experiment.sphinx.settings import SYSTEMS as SPHINX_SYSTEMS
from asr.experiment.splits import Split
from asr.experiment.synthetic import LM_TEXT
from asr.language.subwords import continues_word
from asr.language.text_files import read_sentences
from asr.language.word_lists import load_word_list, load_words
from asr.lm.store import load_ngram
from asr.network.pronouncer import pronouncer
from asr.output.transcript import Transcript
from asr.pipeline.cache import Archive, Cache
from asr.pipeline.lm_source import LmSource
from asr.pipeline.pipeline import Built, Pipeline
from asr.pipeline.stages import enabled_systems
from asr.runtime.progress import log
from asr.runtime.workers import Workers
from asr.scoring.compare import align_texts
from asr.scoring.summary import Aligned

AnyBuilt = Built | SphinxBuilt

_EACH_SPLITS_BEST = "kept"  # the row of their pooled results, if they are not all of one system


class Experiment:
    """A recipe with its files read. Sphinx works in `scratch`, which is its alone."""

    def __init__(
        self, recipe: Recipe, corpus: Path, cache: Cache, workers: Workers, scratch: Path
    ) -> None:
        find = partial(recipe.find, corpus=corpus)
        settings, decode = recipe.settings, recipe.settings.decode
        self._recipe, self._decode, self._cache, self._workers = recipe, decode, cache, workers
        self._settings = recipe.training_settings(corpus)
        self.lexicon = lexicon = recipe.lexicon(corpus)
        if settings.lm and decode.language_model in ("unseen", "closed"):
            raise AsrError(f"A given lm cannot be made '{decode.language_model}'. Set lm to null.")
        texts = [find(name) for name in settings.lm_text]
        if settings.data.synthesis and (corpus / LM_TEXT).is_file():
            texts.append(corpus / LM_TEXT)
        self._words = load_words(find(decode.words), lexicon) if decode.words else None
        is_loop = decode.words or decode.language_model == "none"
        written: list[str] = []
        lists = [load_word_list(find(name), lexicon) for name in settings.lm_words]
        self._lm_source = LmSource(
            "isolated" if decode.isolated else "loop" if is_loop else "lm",
            load_ngram(find(settings.lm)) if settings.lm else None,
            [each for path in texts for each in read_sentences(path, lexicon, written=written)],
            [word for each in lists for word in each.words],
            loop_size=len(self._words or ()),
            transcripts=settings.lm_transcripts,
            written=written,
            listed=[entry for each in lists for entry in each.entries],
        )
        self._is_sphinx, self._scratch = settings.engine == "sphinx", scratch
        trained = [
            s for s in enabled_systems(settings) if s in SPHINX_SYSTEMS or not self._is_sphinx
        ]
        self.systems = [each for each in trained if each in decode.systems] or trained[-1:]

    def pipeline(self, split: Split) -> Pipeline | SphinxPipeline:
        """The training for one split."""
        lm_source = self._lm_source
        if self._decode.language_model == "unseen":
            lm_source = replace(lm_source, without=set(map(tuple, self._sentences(split.test))))
        elif self._decode.language_model == "closed":
            lm_source = replace(lm_source, closed=self._sentences(split.test))
        make: Callable[..., Pipeline | SphinxPipeline] = partial(Pipeline, dev=split.dev)
        if self._is_sphinx:
            sphinx, folder = self._recipe.settings.sphinx, self._scratch / "train"
            make = partial(SphinxPipeline, sphinx=sphinx, folder=folder)
        inputs = split.train, self.lexicon, self._settings
        return make(*inputs, lm_source=lm_source, cache=self._cache, workers=self._workers)

    def final_model(self, split: Split) -> dict[str, AnyBuilt]:
        """The best of the systems on held-out data, by its name."""
        pipeline = self.pipeline(split)
        system = pipeline.best_of(self.systems)
        return {system: pipeline.build(system)}

    def train_until(self, split: Split, stage: str) -> None:
        """Run the stages up to ``features``, ``monophones``, ``triphones`` or ``tuning``."""
        pipeline = self.pipeline(split)
        if stage == "tuning":
            for system in self.systems:
                pipeline.tuning(system)
        elif stage == "features":
            _ = pipeline.features
        else:
            wanted = stage.removesuffix("s")
            pipeline.trained(wanted if wanted in enabled_systems(self._settings) else "monophone")

    def measure(self, splits: Sequence[Split]) -> tuple[list[Result], dict[str, AnyBuilt]]:
        """Train and test on each split. Also returns the last split's models, the best last."""
        groups: dict[tuple[str, str], list[Result]] = {}
        built: dict[str, AnyBuilt] = {}
        alone = self._decode.alone and not self._is_sphinx  # that takes every file alone anyway
        for split in splits:
            if len(splits) > 1:
                log.info("Leaving out %s", split.name)
            shared = split.warn_of_overlap(self._cache)
            pipeline = self.pipeline(split)
            built = {system: pipeline.build(system) for system in self.systems}
            best = pipeline.best_of(self.systems)
            for system, suffix in product(self.systems, ("", ", each file alone")[: 1 + alone]):
                result = self._test(system, built[system], split, suffix)
                result = replace(
                    result, kept=system == best, is_part=len(splits) > 1, trained_on=shared
                )
                groups.setdefault((system, suffix), []).append(result)
            built[best] = built.pop(best)
        results = []
        for (_, suffix), group in groups.items():
            results += group + ([pooled(group, f"all speakers{suffix}")] if len(group) > 1 else [])
        kept = [x for (_, suffix), group in groups.items() for x in group if x.kept and not suffix]
        if len({each.system for each in kept}) > 1:
            results.append(replace(pooled(kept, "all speakers"), system=_EACH_SPLITS_BEST))
        return results, built

    def _sentences(self, utterances: Sequence[Utterance]) -> list[list[str]]:
        return [self.lexicon.words(each.text or "") for each in utterances]

    def _test(self, system: str, built: AnyBuilt, split: Split, alone: str) -> Result:
        test = [each for each in split.test if each.text is not None or each.fault]
        if untranscribed := [each.id for each in split.test if each.text is None]:
            log.warning("Without a transcript, these cannot be scored: %s", some(untranscribed))
        utterances = [replace(each, speaker=None) for each in test] if alone else test
        words = self._words
        if words is None and self._decode.language_model == "none":
            words = sorted({word for each in self._sentences(split.train + test) for word in each})

        def compute() -> Archive:
            transcripts = self._transcribe(built, utterances, words)
            return {"transcripts.json": [(each.id, each.text, each.error) for each in transcripts]}

        audio = [(u.id, u.speaker, u.fault, self._cache.audio_key(u.audio)) for u in utterances]
        inputs = [built.key, audio, words, self._decode.isolated]
        stage = self._cache.stage(f"decode ({system}{alone})", inputs, compute)
        rows = stage.members["transcripts.json"]
        faults = [Fault(key, error) for key, _, error in rows if error]
        report_faults(faults, len(rows), consequence="Counted only deletions for")
        aligned = align_texts(
            {each.id: each.text or "" for each in test},
            {key: text for key, text, _ in rows},
            self.lexicon.words,
            {each.id: each.speaker for each in test},
        )
        known = set(words) if words else self._known(built, split)
        if isinstance(built, Built):
            options = self._options(built, words)
            used = built.settings | {"search": options.search.model_dump()}
            used["search.second_pass"] = options.second_pass
        else:
            used = {"features.sample_rate": built.model.rate}
        return Result(
            system,
            split.name + alone,
            any(each.synthetic for each in test),
            aligned,
            self._recipe,
            faults,
            self._details(built, aligned, known),
            (built.seconds, stage.seconds),
            tested=test,
            causes=self._causes(built, aligned, known, has_word_list=bool(words)),
            second_pass=bool(used.get("search.second_pass")),
            used=used,
        )

    def _transcribe(
        self, built: AnyBuilt, utterances: Sequence[Utterance], words: Sequence[str] | None
    ) -> Iterable[Transcript]:
        if isinstance(built, SphinxBuilt):
            model = replace(built.model, words=words, isolated=self._decode.isolated)
            folder = self._scratch / "decode"
            return sphinx.transcribe(model, utterances, folder, jobs=self._workers.jobs)
        return HmmEngine(self._options(built, words)).transcribe(utterances, self._workers)

    def _options(self, built: Built, words: Sequence[str] | None) -> DecodingOptions:
        return resolve_options(built.model, words=words, isolated=self._decode.isolated)

    def _known(self, built: AnyBuilt, split: Split) -> set[str]:
        """The words of all the text that the language model came from."""
        known = {self.lexicon.spoken(token) for token in built.model.lm.vocabulary}
        if self._settings.ngram.units == "words" or self._lm_source.given:
            return known
        tested = split.test if self._decode.language_model == "closed" else []
        known = set(self._lm_source.words)
        return known.union(*self._sentences(split.train + tested), *self._lm_source.text)

    def _causes(
        self, built: AnyBuilt, aligned: Sequence[Aligned], known: set[str], *, has_word_list: bool
    ) -> Causes:
        model = built.model
        has_pieces = not (has_word_list or self._decode.isolated) and any(
            map(continues_word, model.lm.vocabulary)
        )
        words = {word for token in known for word in token.split()}  # "15" is two spoken words
        if isinstance(built, SphinxBuilt):
            spell = built.model.dictionary.pronunciations
            return find_causes(aligned, words, spell, has_pieces=has_pieces)
        pronounce = pronouncer(model.lexicon, built.model.acoustic.phones)
        return find_causes(aligned, words, lambda x: dict(pronounce(x)), has_pieces=has_pieces)

    @staticmethod
    def _details(built: AnyBuilt, aligned: Sequence[Aligned], known: set[str]) -> dict[str, Any]:
        search = built.model.settings if isinstance(built, SphinxBuilt) else built.model.search
        new = [pair for each in aligned for pair in each.pairs if pair[0] and pair[0] not in known]
        return {
            **size_of(built),
            "language_weight": search.language_weight,
            "insertion_penalty": search.insertion_penalty,
            "new_words": len(new),
            "new_words_recognised": sum(reference == hypothesis for reference, hypothesis in new),
        }


def size_of(built: AnyBuilt) -> dict[str, int]:
    """The model's tied states and Gaussians."""
    if isinstance(built, SphinxBuilt):
        return {"states": built.model.states, "gaussians": built.model.gaussians}
    mixtures = built.model.acoustic.mixtures
    return {"states": mixtures.states, "gaussians": len(mixtures.weights)}
