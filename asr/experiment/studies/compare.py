"""Every system on the same splits of one corpus of isolated words."""

import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import Field

from asr.audio.reader import seconds_of
from asr.baselines import HMM_SYSTEMS, SYSTEMS, system_named
from asr.baselines.engine import WordModel
from asr.corpus.utterance import Fault
from asr.decoding.hmm_engine import HmmEngine
from asr.decoding.options import resolve_options
from asr.errors import AsrError
from asr.experiment.causes import Cause, Causes
from asr.experiment.report.listing import Tested
from asr.experiment.results_file import pooled_settings
from asr.experiment.splits import Split
from asr.experiment.studies.context import Context
from asr.experiment.studies.findings import Findings, Table, confusion_table
from asr.experiment.studies.warping_picture import warping_picture
from asr.model.model import Model
from asr.pipeline.lm_source import LmSource
from asr.pipeline.pipeline import Pipeline
from asr.pipeline.word_training import train_words
from asr.runtime.options import Options
from asr.runtime.progress import log
from asr.runtime.workers import Workers
from asr.scoring.paired import p_value_text, permutation_p_value
from asr.scoring.summary import Aligned

_HEADINGS = ("System", "Accuracy %", "95% interval", "Rejected", "p against best")
_COSTS = ("Training s", "× real time", "Model kB")
_NOTE = (
    "A rejection or an unreadable file is a deletion. p is McNemar's exact test: below 0.05, the "
    "gap to the best system is unlikely to be chance. Training time and size are means over the "
    "splits. Times include reading the audio, and on the very first run compiling."
)


class Settings(Options):
    """The recipe's ``options``."""

    systems: tuple[str, ...] = Field(default=(*HMM_SYSTEMS, *SYSTEMS), min_length=1)
    """The systems to compare."""
    own_takes: int | None = Field(default=None, ge=1)
    """Test each speaker on a model of this many of their own takes of each word, in place of other
    speakers'."""
    first_takes: int | None = Field(default=None, ge=1)
    """Test only this many of a speaker's first takes of each word."""
    settings: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Each system's own settings, as `settings.SYSTEM.KEY`."""


@dataclass
class _Measured:
    tested: list[Aligned] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    used: list[dict[str, Any]] = field(default_factory=list)
    accuracies: list[float] = field(default_factory=list)
    training_seconds: float = 0.0
    decoding_seconds: float = 0.0
    model_bytes: int = 0


def run(context: Context, settings: Settings) -> Findings:
    """A system that cannot be trained on this corpus is left out, with a warning."""
    for name in dict.fromkeys([*settings.systems, *settings.settings]):
        try:
            defaults = context.settings if name in HMM_SYSTEMS else system_named(name).Settings()
            defaults.changed(settings.settings.get(name, {}))
        except AsrError as error:
            if error.code != "missing_extra":  # which leaves that system out, below
                raise
    splits = context.own_splits(settings.own_takes) if settings.own_takes else context.splits
    if count := settings.first_takes:
        first = {each.id for takes in context.word_takes() for each in takes[:count]}
        splits = [each._replace(test=[u for u in each.test if u.id in first]) for each in splits]
        if not all(each.test for each in splits):
            raise AsrError(f"The first {count} takes leave nothing to test on. Raise first_takes.")
    trained_on = sum(split.warn_of_overlap(context.cache) for split in splits)
    findings, measured = Findings(context.synthetic), {}
    for name in settings.systems:
        try:
            overrides = settings.settings.get(name, {})
            measured[name] = _measure(context, name, overrides, splits)
        except AsrError as error:
            if not measured and name == settings.systems[-1]:
                raise
            log.warning("%s is left out: %s", name, error)
    if picture := warping_picture(context, splits[0]):
        findings.pictures["A warping path"] = picture
    best = min(measured.values(), key=lambda each: sum(one.errors for one in each.tested))
    utterances = [each for split in splits for each in split.test]
    audio_seconds = sum(seconds_of(each.audio) for each in utterances)
    test_set = splits[0].name if len(splits) == 1 else "all speakers"
    causes = _untrained(context, splits)
    rows: list[list[str | float]] = []
    for name, each in measured.items():
        costs = {
            "training_seconds": round(each.training_seconds / len(splits), 2),
            "times_real_time": round(audio_seconds / each.decoding_seconds),
            "model_bytes": each.model_bytes // len(splits),
        }
        chance = mcnemar(each.tested, best.tested)
        mean = round(sum(each.accuracies) / len(splits), 4)
        score = findings.add_row(
            name, test_set, each.tested, mean_accuracy=mean, p_value=chance, **costs
        )
        findings.rows[-1] |= {"trained_on": trained_on, "used": pooled_settings(each.used)}
        interval = "{:.1f}-{:.1f}".format(*(100 - bound for bound in reversed(score.wer_interval)))
        shown = "-" if each is best else p_value_text(chance)
        seconds, speed, size = costs.values()
        quality: list[str | float] = [score.accuracy, interval, score.deletions, shown]
        rows.append([name, *quality, seconds, speed, round(size / 1000)])
        tested = Tested(name, score, each.tested, utterances, causes, each.faults)
        findings.tested.insert(0 if each is best else len(findings.tested), tested)
        pairs = [pair for one in each.tested for pair in one.pairs]
        findings.tables.append(confusion_table(f"Confusions of {name}", pairs))
    title = f"{len(best.tested)} isolated words: {test_set}"
    findings.tables.insert(0, Table(title, (*_HEADINGS, *_COSTS), rows, _NOTE))
    findings.verdict = _verdict(findings.rows)
    return findings


def mcnemar(one: Sequence[Aligned], other: Sequence[Aligned]) -> float:
    """The chance of so uneven a split of the utterances that only one system got right."""
    differences = [bool(a.errors) - bool(b.errors) for a, b in zip(one, other, strict=True)]
    return permutation_p_value(differences)


def _verdict(rows: Sequence[dict[str, Any]]) -> str:
    top = max(row["accuracy"] for row in rows)
    best = ", ".join(row["system"] for row in rows if row["accuracy"] == top)
    hmms = ", ".join(row["system"] for row in rows if row["system"] in (*HMM_SYSTEMS, "word-hmm"))
    return f"Best, with {top:.2f}% right: {best}. Hidden Markov models (HMMs): {hmms or 'none'}."


def _untrained(context: Context, splits: Sequence[Split]) -> Causes:
    """The test words that their split's training set lacks. Each is its utterance's only pair."""
    causes: dict[str, dict[int, Cause]] = {}
    for split in splits:
        trained = set(map(context.word_of, split.train))
        causes |= {x.id: {0: "unknown"} for x in split.test if context.word_of(x) not in trained}
    return causes


def _measure(
    context: Context, name: str, overrides: dict[str, Any], splits: Sequence[Split]
) -> _Measured:
    measured = _Measured()
    for split in splits:
        log.info("== %s, %s", name, split.name)
        started = time.perf_counter()
        model, engine, used = _train(context, name, overrides, split)
        trained = time.perf_counter()
        tested, faults = context.test(engine, split.test)
        measured.training_seconds += trained - started
        measured.decoding_seconds += time.perf_counter() - trained
        measured.tested += tested
        measured.faults += faults
        measured.used.append({name: used})
        measured.accuracies.append(100 - 100 * sum(each.errors for each in tested) / len(tested))
        with tempfile.TemporaryDirectory() as folder:
            model.save(Path(folder, "model"))
            measured.model_bytes += Path(folder, "model").stat().st_size
    return measured


def _train(
    context: Context, name: str, overrides: dict[str, Any], split: Split
) -> tuple[Model | WordModel, HmmEngine | WordModel, dict[str, Any]]:
    """Also gives the settings that were used. Nothing is cached, so that the times are true."""
    if name not in HMM_SYSTEMS:
        trained = train_words(name, split.train, context.lexicon, overrides, jobs=context.jobs)
        return trained, trained, trained.system.settings.model_dump()
    # Nothing is held out, since the other systems get all the data too.
    settings = context.settings.changed({"tuning.held_out": 0}).changed(overrides)
    lm_source = LmSource(mode="isolated")
    pipeline = Pipeline(
        split.train, context.lexicon, settings, lm_source=lm_source, workers=Workers(context.jobs)
    )
    built = pipeline.build("monophone" if name == "monophone" else "triphone")
    words = sorted({context.word_of(each) for each in split.train} - {""})
    options = resolve_options(built.model, words=words, isolated=True)
    return built.model, HmmEngine(options), built.settings | {"search": options.search.model_dump()}
