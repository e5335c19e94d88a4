"""Runs any recipe: data, features, monophones, triphones, tuning, model, decoding, report."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from filelock import FileLock, Timeout

from asr.errors import AsrError
from asr.experiment.measure import AnyBuilt, Experiment
from asr.experiment.recipe import DataSettings, Recipe, load_recipe
from asr.experiment.report.listing import path_from
from asr.experiment.report.recipe import write_report
from asr.experiment.results import Result, main_result
from asr.experiment.results_file import RESULTS_FILE, rows_json, settings_keys, stored_settings
from asr.experiment.sources import SYNTHETIC_FOLDER, corpus_from, find_source
from asr.experiment.sphinx.toolkit import find_toolkit
from asr.experiment.splits import Split, TooFewSpeakers, read_splits
from asr.experiment.studies.context import Context
from asr.experiment.studies.findings import Findings
from asr.formats.atomic import remove_partial_files, write_text
from asr.language.lexicon import Lexicon
from asr.model.file import check_destination
from asr.pipeline.cache import Cache
from asr.runtime.cluster import open_workers
from asr.runtime.progress import log

STAGES = ("data", "features", "monophones", "triphones", "tuning", "model", "decode")
_MODEL_NAMES = {"builtin": "model", "sphinx": "sphinx-model"}


def run_recipe(
    name: str,
    study_named: Callable[[str], ModuleType],
    *,
    corpus: Path | None = None,
    exp: Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    until: str = STAGES[-1],
    jobs: int | None = None,
    scheduler: str | None = None,
    allow_commands: bool = False,
) -> list[Result] | Findings:
    """Run a recipe, writing everything under `exp`. There are no results if it stops early.

    `study_named` finds the module of the study that the recipe names, if it names one.
    """
    if until not in STAGES:
        raise AsrError(f"There is no stage '{until}'. The stages are: {', '.join(STAGES)}.")
    variants = load_recipe(name, overrides or {})
    if any(recipe.settings.engine == "sphinx" for recipe in variants):
        find_toolkit()
    sources = [find_source(recipe, corpus) for recipe in variants]
    exp = exp or Path("exp", variants[0].name)
    check_destination(exp / "model")
    is_local = (each.settings.study or each.settings.engine == "sphinx" for each in variants)
    if scheduler is not None and all(is_local):
        raise AsrError("Studies and Sphinx run on this machine only. Leave the scheduler out.")
    with _locked(exp), open_workers(jobs, scheduler, scratch_in=exp) as workers:
        cache = Cache(exp / "cache")
        results, rows = [], []
        planned = _plan(variants, sources, exp, jobs, allow_commands)
        if until == "data":
            return []
        if variants[0].settings.study:
            if until != STAGES[-1] or len(planned) > 1:
                raise AsrError("A study has no grid or tasks, and no stage to stop at but 'data'.")
            study = study_named(variants[0].settings.study)
            return _run_study(study, *planned[0], exp, cache, jobs, given=corpus)
        last = {recipe.settings.engine: recipe for recipe, _, _ in planned}
        for recipe, folder, splits in planned:
            is_last = recipe is last[recipe.settings.engine]
            if until == "model" and not is_last:
                continue
            if len(planned) > 1:
                point = (f"{key}={value}" for key, value in recipe.conditions.items())
                log.info("== %s", " ".join([recipe.task, *point]).strip())
            experiment = Experiment(recipe, folder, cache, workers, exp / "cache" / "sphinx")
            built: dict[str, AnyBuilt] = {}
            if until == "decode":
                measured, built = experiment.measure(splits)
                results += measured
                stored = stored_settings(recipe, corpus)
                inputs = _inputs(recipe, folder, experiment.lexicon, given=corpus)
                rows += [x.to_row() | settings_keys(stored, x.used | inputs) for x in measured]
            elif until != "model":
                for split in splits:
                    experiment.train_until(split, until)
            if is_last and until in ("model", "decode"):
                built = _final_models(experiment, splits, built)
                list(built.values())[-1].model.save(exp / _MODEL_NAMES[recipe.settings.engine])
        if until not in ("model", "decode"):
            return []
        for engine, model in _MODEL_NAMES.items():
            if engine not in last and (exp / model).exists():
                log.warning("%s is an earlier run's, with engine=%s.", exp / model, engine)
        if results:
            _write_results(exp, results, rows)
            write_report(exp / "report.html", results, rows, built, corpus=folder, jobs=jobs)
        elif (exp / RESULTS_FILE).exists():
            log.warning("The results in %s are an earlier run's. Run without --until for new.", exp)
        models = ", ".join(_MODEL_NAMES[engine] for engine in last)
        log.info("Wrote %s%s in %s", models, ", results.json and report.html" * bool(results), exp)
        return results


def _final_models(
    experiment: Experiment, splits: Sequence[Split], built: dict[str, AnyBuilt]
) -> dict[str, AnyBuilt]:
    """Those `built` already, unless there are none or they left a speaker out."""
    if len(splits) > 1:
        log.info("Training the final model on all speakers")
        everyone = Split("", splits[0].train + splits[0].test, [], splits[0].dev)
        return experiment.final_model(everyone)
    return built or experiment.final_model(splits[0])


def _run_study(
    study: ModuleType,
    recipe: Recipe,
    corpus: Path,
    splits: list[Split],
    exp: Path,
    cache: Cache,
    jobs: int | None,
    *,
    given: Path | None,
) -> Findings:
    options = study.Settings.parse(recipe.settings.options)
    lexicon, settings = recipe.lexicon(corpus), recipe.training_settings(corpus)
    context = Context(corpus, splits, lexicon, settings, cache, jobs)
    findings: Findings = study.run(context, options)
    findings.used = _inputs(recipe, corpus, lexicon, given) | {"options": options.model_dump()}
    findings.write(exp, f"Recipe {recipe.name}", stored_settings(recipe, given), jobs=jobs)
    return findings


def _inputs(recipe: Recipe, corpus: Path, lexicon: Lexicon, given: Path | None) -> dict[str, Any]:
    dictionary = recipe.dictionary(corpus)
    return {
        "data.corpus": str(find_source(recipe, given).resolve()),
        "language": lexicon.language.name,
        "lexicon": dictionary and path_from(corpus, dictionary),
    }


def _plan(
    variants: Sequence[Recipe],
    sources: Sequence[Path],
    exp: Path,
    jobs: int | None,
    allow_commands: bool,
) -> list[tuple[Recipe, Path, list[Split]]]:
    """Each variant with its corpus and splits. A task that the corpus cannot serve is left out."""
    planned = []
    read: dict[tuple[Path, DataSettings, float], tuple[Path, list[Split]]] = {}
    for recipe, source in zip(variants, sources, strict=True):
        data, minutes = recipe.settings.data, recipe.settings.tuning.max_minutes
        try:
            if (key := (source, data, minutes)) not in read:
                corpus = corpus_from(source, recipe, exp, jobs=jobs)
                splits = read_splits(
                    data, corpus, dev_minutes=minutes, allow_commands=allow_commands
                )
                read[key] = corpus, splits
            planned.append((recipe, *read[key]))
        except TooFewSpeakers as error:
            if not planned and recipe.task == variants[-1].task:
                raise
            log.warning("The task '%s' is left out. %s", recipe.task, error)
    return planned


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
        for folder in (exp, exp / "cache", *exp.glob(f"{SYNTHETIC_FOLDER}*/")):
            remove_partial_files(folder)
        yield
    finally:
        lock.release()


def _write_results(exp: Path, results: Sequence[Result], rows: Sequence[Mapping[str, Any]]) -> None:
    write_text(exp / RESULTS_FILE, rows_json(rows))
    main = main_result(results)
    for name, side in (("reference.txt", 0), ("hypothesis.txt", 1)):
        lines = (" ".join([each.id, *each.words(side)]) + "\n" for each in main.utterances)
        write_text(exp / name, "".join(lines))
