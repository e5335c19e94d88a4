"""Brown's experiments (1982, tables 5.2 to 5.7): distances, compression, and segment durations.

For each speaker the first take of each word is its template, and the next takes are the test.
"""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pydantic import Field

from asr.baselines.dtw_segment import (
    DtwSegment,
    DtwSegmentSettings,
    segment,
    threshold_for,
    word_lags,
)
from asr.baselines.engine import read_clip
from asr.corpus.utterance import Utterance
from asr.experiment.splits import Split
from asr.experiment.studies.context import Context
from asr.experiment.studies.findings import Findings, Table
from asr.runtime.options import Options
from asr.runtime.progress import track
from asr.scoring.summary import Aligned, Score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DISTANCES = {"cosh": 1.69, "cepstral": 2.36, "itakura": 3.53}  # with the paper's overall error
_COMPRESSIONS = (0.0, 0.5, 0.75, 0.9)
_PAPER_COMPRESSIONS = (0.0, 46.8, 73.6, 87.7)
# Each duration method's table, and the paper's errors and seconds a warp at each compression.
_METHODS = {
    "ignore": ("5.4", (1.69, 6.71, 17.8, 39.4), (17.3, 4.17, 0.89, 0.18)),
    "weight": ("5.5", (1.69, 8.22, 18.6, 37.6), (17.3, 4.26, 0.89, 0.18)),
    "expand": ("5.6", (1.69, 2.18, 4.70, 20.6), (17.3, 7.76, 5.04, 4.37)),
}
_LEVELS = [f"{100 * each:.0f}%" for each in _COMPRESSIONS]
_REMEDIES: dict[str, dict[str, Any]] = {
    "The paper's method": {},
    "No slope limit (constraint=P0)": {"constraint": "P0"},
    "Cepstral distance, no slope limit": {"constraint": "P0", "distance": "cepstral"},
}


class Settings(Options):
    """The recipe's ``options``."""

    test_takes: int = Field(default=5, ge=1)
    """The number of takes that are tested, after the first, which is the template."""
    system: dict[str, Any] = Field(default_factory=dict)
    """Settings of `dtw-segment` that hold for every table. The study never equalises."""


class _Outcome(NamedTuple):
    score: Score
    compressions: dict[str, float]  # in percent, by speaker and for all
    microseconds: float  # a warp


def run(context: Context, settings: Settings) -> Findings:
    """Run every condition on the same frames."""
    base = DtwSegmentSettings().changed(settings.system)
    splits = context.own_splits(1, tested=settings.test_takes)
    trial = _Trial(context, splits, base)
    findings = Findings(context.synthetic)

    def measure(**changes: Any) -> _Outcome:
        outcome = trial.run(base.changed(changes))
        name = ", ".join(["dtw-segment", *(f"{key}={value}" for key, value in changes.items())])
        compression = round(outcome.compressions["Overall"], 2)
        extra = {"compression": compression, "microseconds_a_warp": outcome.microseconds}
        used = {"options.system": base.changed(changes).model_dump()}
        findings.add_row(name, "own speaker", trial.tested, conditions=changes, **extra, used=used)
        return outcome

    by_distance = [
        measure(distance=name, compression=0.0, duration="ignore") for name in _DISTANCES
    ]
    by_method = {
        method: [measure(duration=method, compression=each) for each in _COMPRESSIONS]
        for method in track(_METHODS, "Duration methods", total=len(_METHODS))
    }
    tables, expanded = findings.tables, by_method["expand"]
    title = "Table 5.2: percent error by distance"
    tables.append(_errors(title, list(_DISTANCES), by_distance, list(_DISTANCES.values())))
    rows: list[list[str | float]] = [
        [name, *(each.compressions[name] for each in expanded)] for name in expanded[0].compressions
    ]
    rows += [
        ["Paper", *_PAPER_COMPRESSIONS],
        ["Threshold, dB", *map(trial.threshold, _COMPRESSIONS)],
    ]
    note = "Here and below, a column is the share of frames that compression is asked to remove."
    title = "Table 5.3: percent compression reached"
    tables.append(Table(title, ["Speaker", *_LEVELS], rows, note))
    for method, (number, errors, _) in _METHODS.items():
        title = f"Table {number}: percent error by compression, duration={method}"
        tables.append(_errors(title, _LEVELS, by_method[method], errors))
    rows = []
    for method, (_, _, seconds) in _METHODS.items():
        rows += [[f"{method}, µs", *(each.microseconds for each in by_method[method])]]
        rows += [[f"{method}, paper, s", *seconds]]
    note = "The paper's computer was a PDP-11/60."
    tables.append(Table("Table 5.7: time a warp", ["Duration", *_LEVELS], rows, note))
    rows = [
        [name, *(measure(compression=each, **changes).score.wer for each in _COMPRESSIONS[:2])]
        for name, changes in _REMEDIES.items()
    ]
    modern = []
    for split in splits:
        model = context.train("dtw-mfcc", split.train, {})
        modern += context.test(model, split.test)[0]
    used = {"dtw-mfcc": model.system.settings.model_dump()}
    rows.append(
        ["dtw-mfcc", findings.add_row("dtw-mfcc", "own speaker", modern, used=used).wer, "-"]
    )
    headings = ["Method", "Error at 0%", "Error at 50%"]
    note = "MFCCs show how much is lost in the LPC frames, and how much lies in the task."
    tables.append(Table("Where the errors come from", headings, rows, note))
    findings.pictures["Error against compression and time"] = _picture(by_method)
    return findings


class _Trial:
    """The frames of every take, analysed once."""

    def __init__(
        self, context: Context, splits: Sequence[Split], settings: DtwSegmentSettings
    ) -> None:
        def analyse(each: Utterance) -> np.ndarray:
            clip = read_clip(each, settings.rate)
            return word_lags(np.zeros(1) if isinstance(clip, str) else clip, settings)

        self._context, self._splits = context, splits
        self._lags = {
            each.id: analyse(each) for split in splits for each in (*split.train, *split.test)
        }
        self.tested: list[Aligned] = []

    def threshold(self, compression: float) -> float:
        """From the templates of all speakers, and so from no test take."""
        templates = [self._lags[each.id] for split in self._splits for each in split.train]
        return threshold_for(templates, compression)

    def run(self, settings: DtwSegmentSettings) -> _Outcome:
        threshold, self.tested = self.threshold(settings.compression), []
        counts, seconds, warps = {}, 0.0, 0
        for split in self._splits:
            train = [each for each in split.train if len(self._lags[each.id])]
            cut = {
                each.id: segment(self._lags[each.id], threshold) for each in (*train, *split.test)
            }
            labels = [self._context.word_of(each) for each in train]
            system = DtwSegment(settings, threshold, labels, [cut[each.id] for each in train])
            tests = [system.vectors(cut[each.id], reference=False) for each in split.test]
            system.templates.search(tests[0])  # so that loading the kernel is not timed
            started = time.thread_time()
            found = [system.templates.search(test).distances for test in tests]
            seconds, warps = seconds + time.thread_time() - started, warps + len(tests) * len(train)
            for each, distances in zip(split.test, found, strict=True):
                word = labels[distances.argmin()] if np.isfinite(distances.min()) else None
                self.tested.append(self._context.judged(each, word))
            sizes = [(len(each.vectors), each.frames().sum()) for each in cut.values()]
            counts[split.name] = np.sum(sizes, axis=0)
        counts["Overall"] = sum(counts.values())
        compressions = {
            name: float(100 - 100 * kept / frames) for name, (kept, frames) in counts.items()
        }
        return _Outcome(Score(self.tested), compressions, round(1e6 * seconds / warps, 2))


def _errors(
    title: str, headings: Sequence[str], outcomes: Sequence[_Outcome], paper: Sequence[float]
) -> Table:
    rows: list[list[str | float]] = [
        [name, *(each.score.speakers[name].wer for each in outcomes)]
        for name in outcomes[0].score.speakers
    ]
    rows += [["Overall", *(each.score.wer for each in outcomes)], ["Paper", *paper]]
    return Table(title, ["Speaker", *headings], rows)


def _picture(by_method: dict[str, list[_Outcome]]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for method, outcomes in by_method.items():
        errors = [each.score.wer for each in outcomes]
        left.plot([each.compressions["Overall"] for each in outcomes], errors, "o-", label=method)
        right.plot([each.microseconds for each in outcomes], errors, "o-")
    left.set(xlabel="Percent compression", ylabel="Percent error")
    right.set(xlabel="Microseconds a warp")
    left.legend(title="duration", frameon=False)
    return figure
