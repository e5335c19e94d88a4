"""Sets the rows of several runs side by side, with the settings that differ and paired tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

from asr.errors import some
from asr.experiment.runs.reading import Row, Run, main_rows
from asr.experiment.studies.findings import Table
from asr.runtime.options import flattened, value_text
from asr.scoring.paired import GAP_HEADINGS, p_value_text, paired_gap

_SETTINGS_WIDTH = 50  # characters
_MOST_IN_MATRIX = 12
_WITHOUT_EFFECT = ("description.", "data.source.", "report.", "tasks.", "grid.", "published.")
_NOT_STORED = "not stored"
_LEGEND = (
    "Gap is a row's WER less that of the row under 'Against', in points, so below 0 is better. "
    "p is from a paired permutation test on the utterances: below 0.05, the gap is unlikely to be "
    "chance."
)


@dataclass(frozen=True, eq=False)
class Entry:
    """A row of a run, with its number in the table."""

    number: int
    run: Run
    row: Row

    @cached_property
    def given(self) -> dict[str, str]:
        """The settings as they were asked for, which is all that earlier releases stored."""
        return _with_effect(self.row.recipe or {})

    @cached_property
    def settings(self) -> dict[str, str]:
        """The settings as they were used, as far as that is known."""
        if self.row.effective is None:
            is_tuned = self.given.get("triphones.gaussians") == "null"
            return self.given | (
                {"triphones.gaussians": f"tuned, {_NOT_STORED}"} if is_tuned else {}
            )
        settings = _with_effect({**(self.row.recipe or {}), "options": {}})  # not other systems'
        for key, text in _with_effect(self.row.effective).items():
            given = self.given.get(key, "null")
            settings[key] = text if given in ("null", text) else f"{text} (given {given})"
        return settings

    def text(self, key: str) -> str:
        """One setting's value, or why it has none."""
        return self.settings.get(key, _NOT_STORED if self.row.effective is None else "-")


class Comparison:
    """Each run's main rows, or `every_row`. One main row alone is shown with its run's others."""

    def __init__(self, runs: Sequence[Run], *, every_row: bool = False) -> None:
        every_row = every_row or (len(runs) == 1 and len(main_rows(runs[0].rows)) == 1)
        rows = [(run, x) for run in runs for x in (run.rows if every_row else main_rows(run.rows))]
        self.runs = runs
        self.entries = [Entry(number, *each) for number, each in enumerate(rows, 1)]
        self._by_run = [[each for each in self.entries if each.run is run] for run in runs]
        self._test_sets: dict[str, list[Entry]] = {}
        for each in self.entries:
            if each.row.reference_digest:
                self._test_sets.setdefault(each.row.reference_digest, []).append(each)

    @cached_property
    def tables(self) -> list[Table]:
        """The results, with the settings that were changed. Any others get a table of their own."""
        changed = [key for key in self._differing if self._was_changed(key)]
        columns = [key for key in changed if len({*self._differing[key]} - {_NOT_STORED}) > 1]
        width = sum(max(map(len, [key, *self._differing[key]])) for key in columns)
        columns = columns if width <= _SETTINGS_WIDTH else []
        labels = ["#", "Run", "System", "Test set", *columns]
        figures = ["Words", "WER %", "95% interval", "Against", *GAP_HEADINGS]
        rows = [self._cells(each, columns) for each in self.entries]
        tables = [Table("Results", [*labels, *figures], rows, _LEGEND, labels=len(labels))]
        if len(columns) < len(self._differing):
            tables.append(self._settings_table())
        return tables + [
            _matrix(group)
            for group in self._test_sets.values()
            if 2 < len(group) <= _MOST_IN_MATRIX
        ]

    @cached_property
    def notes(self) -> list[str]:
        """What could not be compared, and why."""
        notes = []
        if len(self._test_sets) > 1:
            listed = "; ".join(
                f"{_numbers(group)} ({group[0].row.sentences} utterances)"
                for group in self._test_sets.values()
            )
            notes.append(
                "Not all rows share a test set, and WERs on different test sets cannot be "
                f"compared. The utterances' IDs or reference words differ between: {listed}."
            )
        if unpaired := [each for each in self.entries if not each.row.reference_digest]:
            notes.append(
                f"There is no paired test of {_numbers(unpaired)}: the results of single "
                "utterances were not stored, so the test set cannot be checked either. Run the "
                "recipe again to get them."
            )
        if unknown := [each for each in self.entries if each.row.recipe is None]:
            notes.append(f"The settings of {_numbers(unknown)} were not stored.")
        if older := [x for x in self.entries if x.row.recipe and x.row.effective is None]:
            notes.append(
                f"An earlier release wrote {_numbers(older)}. What tuning chose, the defaults of a "
                "study's systems, and the language and lexicon of 'asr compare' were not stored."
            )
        elif len(self.runs) > 1 and not unknown and not self._differing:
            notes.append("No stored setting differs between the runs. Files are compared by name.")
        return notes

    @cached_property
    def _differing(self) -> dict[str, list[str]]:
        """Each setting that differs between runs, with each run's values. A grid has several."""
        differing = {}
        for key in dict.fromkeys(key for each in self.entries for key in each.settings):
            having = [[x for x in own if key in x.settings] or own for own in self._by_run]
            values = [dict.fromkeys(each.text(key) for each in own) for own in having]
            used = [x for x, own in zip(values, having, strict=True) if own[0].row.effective]
            if self._was_changed(key) or len(set(map(frozenset, used)) - {frozenset("-")}) > 1:
                differing[key] = list(map(" / ".join, values))
        return differing

    def _was_changed(self, key: str) -> bool:
        """Whether the runs were given different values. Among runs of one kind, none is a value."""
        stored = [own for own in self._by_run if own[0].row.recipe]
        values = {frozenset(x.given[key] for x in own if key in x.given) for own in stored}
        is_one_kind = len({own[0].given.get("study") for own in stored}) == 1
        return len(values if is_one_kind else values - {frozenset()}) > 1

    def _baseline(self, entry: Entry) -> Entry:
        """Of the first run on the same test set: its row of the same name, or else its first."""
        group = self._test_sets[str(entry.row.reference_digest)]
        name = entry.row.system, entry.row.test_set
        first_run = (x for x in group if x.run is group[0].run and x.run is not entry.run)
        return next((x for x in first_run if (x.row.system, x.row.test_set) == name), group[0])

    def _cells(self, entry: Entry, keys: Sequence[str]) -> list[str | float]:
        row = entry.row
        cells: list[str | float] = [entry.number, entry.run.name, row.system, row.test_set]
        cells += [entry.text(key) for key in keys]
        cells += [row.words, row.wer, "{:.1f}-{:.1f}".format(*row.wer_interval)]
        if not row.reference_digest:
            return [*cells, "", "", "", "", "no paired test"]
        if (baseline := self._baseline(entry)) is entry:
            is_first = row.reference_digest == next(iter(self._test_sets))
            is_baseline = is_first or len(self._test_sets[row.reference_digest]) > 1
            return [*cells, "", "", "", "", "baseline" if is_baseline else "other test set"]
        gap = paired_gap(row.counts, baseline.row.counts)
        return [*cells, f"#{baseline.number}", *gap.cells]

    def _settings_table(self) -> Table:
        rows = [[key, *values] for key, values in self._differing.items()]
        headings = ["Setting", *(run.name for run in self.runs)]
        note = "These are the values that were used, so some may be tuning's choices."
        return Table("Settings that differ", headings, rows, note, len(headings))


def _with_effect(settings: Mapping[str, Any]) -> dict[str, str]:
    """Those that can change a result, as ``--set`` takes them."""
    values = {key.removeprefix("options.settings."): x for key, x in flattened(settings)}
    return {
        key: value_text(x) for key, x in values.items() if not f"{key}.".startswith(_WITHOUT_EFFECT)
    }


def _matrix(group: Sequence[Entry]) -> Table:
    """Every pair of rows on one test set."""

    def cell(entry: Entry, other: Entry) -> str:
        if other.number >= entry.number:
            return ""
        gap = paired_gap(entry.row.counts, other.row.counts)
        return f"{gap.points:+.2f} ({p_value_text(gap.p_value)})"

    rows = [
        [f"#{x.number} {x.run.name}: {x.row.system}", *(cell(x, other) for other in group[:-1])]
        for x in group[1:]
    ]
    note = (
        "The row's WER less the column's, with p in brackets. Among many pairs, one in twenty may "
        "have p below 0.05 by chance alone."
    )
    headings = ["Row", *(f"#{each.number}" for each in group[:-1])]
    return Table(f"Every pair of {_numbers(group)}", headings, rows, note, printed=False)


def _numbers(entries: Sequence[Entry]) -> str:
    """Such as ``#1 to #6, #9``."""
    spans = []
    for _, run in groupby(enumerate(entries), lambda pair: pair[1].number - pair[0]):
        names = [f"#{each.number}" for _, each in run]
        spans += [f"{names[0]} to {names[-1]}"] if len(names) > 2 else names
    return some(spans)
