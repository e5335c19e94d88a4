"""Runs any recipe: data, features, monophones, triphones, tuning, model, decoding, report."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from asr.corpus.utterance import Fault, Utterance, report_faults
from asr.errors import AsrError, some
from asr.experiment.cache import Cache, Members
from asr.experiment.pipeline import Built, Mode, Pipeline, System
from asr.experiment.recipe import Recipe, load_recipe
from asr.experiment.report import write_report
from asr.experiment.results import Result, main_result, pooled
from asr.experiment.splits import Split, given_corpus, read_splits, synthetic_corpus
from asr.formats.atomic import PARTIAL, write_text
from asr.formats.text import read_lines, read_text
from asr.language.lexicon import load_lexicon
from asr.lm.ngram import NGram
from asr.model import check_destination
from asr.progress import log
from asr.recognizer import Recognizer, transcribe_utterances
from asr.scoring.compare import align_texts

STAGES = ("data", "features", "monophones", "triphones", "tuning", "model", "decode")


def run_recipe(
    name: str,
    *,
    corpus: Path | None = None,
    exp: Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    until: str = STAGES[-1],
    jobs: int | None = None,
    allow_commands: bool = False,
) -> list[Result]:
    """Run a recipe, writing everything under `exp`. There are no results if it stops early."""
    if until not in STAGES:
        raise AsrError(f"There is no stage '{until}'. The stages are: {', '.join(STAGES)}.")
    recipe = load_recipe(name, overrides or {})
    corpus = given_corpus(recipe, corpus)
    exp = exp or Path("exp", recipe.name)
    check_destination(exp / "model")
    with _locked(exp):
        corpus = corpus or synthetic_corpus(recipe, exp, jobs=jobs)
        splits, everything = read_splits(recipe, corpus, allow_commands=allow_commands)
        if until == "data":
            return []
        run = _Run(recipe, corpus, Cache(exp / "cache"), jobs)
        if until not in ("model", "decode"):
            for split in splits:
                run.train_until(split.train, until)
            return []
        results, built = run.measure(splits) if until == "decode" else ([], {})
        if len(splits) > 1 or not built:
            log.info("Training the final model")
            built = {run.systems[-1]: run.pipeline(everything).build(run.systems[-1])}
        built[run.systems[-1]].model.save(exp / "model")
        if results:
            _write_results(exp, results)
            write_report(exp / "report.html", recipe, results, built)
        log.info(
            "Wrote %s in %s", "model, results.json and report.html" if results else "model", exp
        )
        return results


@contextmanager
def _locked(exp: Path) -> Iterator[None]:
    """Keep other runs out. The system releases the lock when the process ends, however it ends."""
    lock = FileLock(exp / ".lock")
    try:
        exp.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            log.warning("Another run is using %s. Waiting for it to finish.", exp)
            lock.acquire()
    except OSError as error:
        raise AsrError(f"{exp} cannot be used: {error.strerror}. Choose another --exp.") from None
    try:
        for folder in (exp, exp / "cache"):
            for leftover in folder.glob(f".*{PARTIAL}"):
                leftover.unlink()
        yield
    finally:
        lock.release()


class _Run:
    """A recipe with its files read."""

    def __init__(self, recipe: Recipe, corpus: Path, cache: Cache, jobs: int | None) -> None:
        def find(name: str | None) -> Path | None:
            return recipe.find(name, corpus) if name else None

        settings = recipe.settings
        self._decode, self._cache, self._jobs = settings.decode, cache, jobs
        self._settings = settings.for_training()
        if (questions := settings.triphones.questions) not in ("auto", "clustered"):
            self._settings = self._settings.changed({"triphones.questions": str(find(questions))})
        self._lexicon = load_lexicon(settings.language, find(settings.lexicon))
        self._lm = NGram.read(lm) if (lm := find(settings.lm)) else None
        self._lm_text = [
            self._lexicon.words(line)
            for name in settings.lm_text
            for _, line in read_lines(recipe.find(name, corpus))
        ]
        self._words = find(settings.decode.words)
        self._word_list = read_text(self._words) if self._words else None
        wanted = settings.decode.systems if settings.triphones.enabled else ("monophone",)
        self.systems: list[System] = sorted(set(wanted))

    def pipeline(self, utterances: Sequence[Utterance]) -> Pipeline:
        mode: Mode = "isolated" if self._decode.isolated else "loop" if self._words else "lm"
        return Pipeline(
            utterances,
            self._lexicon,
            self._settings,
            lm=self._lm,
            lm_text=self._lm_text,
            mode=mode,
            cache=self._cache,
            jobs=self._jobs,
        )

    def train_until(self, utterances: Sequence[Utterance], stage: str) -> None:
        pipeline = self.pipeline(utterances)
        if stage == "tuning":
            for system in self.systems:
                pipeline.tuning(system)
        else:
            getattr(pipeline, stage)

    def measure(self, splits: Sequence[Split]) -> tuple[list[Result], dict[System, Built]]:
        """Train and test on each split. Also returns the last split's models."""
        groups: dict[tuple[System, str], list[Result]] = {}
        built = {}
        for split in splits:
            if len(splits) > 1:
                log.info("Leaving out %s", split.name)
            pipeline = self.pipeline(split.train)
            for system in self.systems:
                built[system] = pipeline.build(system)
                for suffix in ("", ", each file alone")[: 1 + self._decode.alone]:
                    result = self._test(system, built[system], split, suffix)
                    groups.setdefault((system, suffix), []).append(result)
        results = []
        for (_, suffix), group in groups.items():
            results += group + ([pooled(group, f"all speakers{suffix}")] if len(group) > 1 else [])
        return results, built

    def _test(self, system: System, built: Built, split: Split, alone: str) -> Result:
        test = [each for each in split.test if each.text is not None or each.fault]
        if untranscribed := [each.id for each in split.test if each.text is None]:
            log.warning("Without a transcript, these cannot be scored: %s", some(untranscribed))
        heard = [replace(each, speaker=None) for each in test] if alone else test

        def compute() -> Members:
            recognizer = Recognizer(built.model, words=self._words, isolated=self._decode.isolated)
            transcripts = transcribe_utterances(recognizer, heard, jobs=self._jobs)
            return {"transcripts.json": [(each.id, each.text, each.error) for each in transcripts]}

        audio = [(u.id, u.speaker, u.fault, self._cache.audio_key(u.audio)) for u in heard]
        inputs = [built.key, audio, self._word_list, self._decode.isolated]
        stage = self._cache.stage(f"decode ({system}{alone})", inputs, compute)
        rows = stage.members["transcripts.json"]
        faults = [Fault(key, error) for key, _, error in rows if error]
        report_faults(faults, len(rows), consequence="Counted only deletions for")
        aligned = align_texts(
            {each.id: each.text or "" for each in test},
            {key: text for key, text, _ in rows},
            self._lexicon.words,
            {each.id: each.speaker for each in test},
        )
        mixtures, search = built.model.acoustic.mixtures, built.model.search
        details = {
            "states": mixtures.states,
            "gaussians": len(mixtures.weights),
            "language_weight": search.language_weight,
            "insertion_penalty": search.insertion_penalty,
        }
        synthetic = any(each.synthetic for each in test)
        return Result(system, split.name + alone, synthetic, aligned, faults, details)


def _write_results(exp: Path, results: Sequence[Result]) -> None:
    rows = json.dumps([result.to_row() for result in results], indent=1, ensure_ascii=False)
    write_text(exp / "results.json", rows + "\n")
    main = main_result(results)
    for name, side in (("reference.txt", 0), ("hypothesis.txt", 1)):
        lines = (" ".join([each.id, *each.words(side)]) + "\n" for each in main.utterances)
        write_text(exp / name, "".join(lines))
