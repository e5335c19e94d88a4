"""Reads a finished run's folder, as this or any earlier release wrote it."""

import html
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from asr.errors import AsrError, error_at, some
from asr.experiment.results_file import RESULTS_FILE, utterance_keys
from asr.formats.safe_yaml import parse_yaml
from asr.formats.text import read_json, read_text
from asr.formats.transcripts import read_table
from asr.runtime.options import merged
from asr.scoring.align import align
from asr.scoring.summary import Aligned, Score

_Count = Annotated[int, Field(ge=0, lt=10**9)]
_Rate = Annotated[float, Field(ge=0)]

_SIGNS_OF_A_RUN = (".lock", "cache", "model", "sphinx-model")
_SETTINGS_IN_REPORT = re.compile(r'<pre class="wide"[^>]*>([^<]*)</pre></details>\s*</html>')


class Row(BaseModel):
    """What is compared of a row of ``results.json``. Release 0.1.0 has no `kept` or later key."""

    model_config = ConfigDict(allow_inf_nan=False)

    system: str
    test_set: str
    words: _Count
    substitutions: _Count
    deletions: _Count
    insertions: _Count
    sentences: _Count
    wer: _Rate
    wer_interval: tuple[_Rate, _Rate]
    synthetic: bool = False
    task: str | None = None  # None in a study
    conditions: dict[str, Any] = Field(default_factory=dict)
    kept: bool | None = None
    reference_digest: str | None = None
    utterances: list[tuple[str, _Count, _Count]] = Field(default_factory=list)
    recipe: dict[str, Any] | None = None
    effective: dict[str, Any] | None = None

    @property
    def counts(self) -> list[tuple[int, int]]:
        """Each utterance's errors and words, in order of ID."""
        return [(errors, words) for _, errors, words in sorted(self.utterances)]

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        errors = self.substitutions + self.deletions + self.insertions
        if abs(100 * errors / max(self.words, 1) - self.wer) > 0.01:
            raise ValueError("its counts do not give its 'wer'")
        sums = [len(self.utterances), *map(sum, zip(*self.counts, strict=True))]
        if self.utterances and sums != [self.sentences, errors, self.words]:
            raise ValueError("its 'utterances' do not add up to its counts")
        if not self.utterances:
            self.reference_digest = None
        return self


class Run(NamedTuple):
    """`name` is the path as it was given."""

    name: str
    folder: Path
    rows: list[Row]


def read_run(path: Path) -> Run:
    """`path` is the run's folder, its report, or its ``results.json`` under any name."""
    file = _results_file(path)
    rows = _read_rows(file)
    if file.name == RESULTS_FILE and rows[-1].task is not None and rows[-1].recipe is None:
        _recover_utterances(file.parent, main_rows(rows)[-1])
        _recover_settings(file.parent, rows)
    return Run(str(path), file.parent, rows)


def main_rows(rows: Sequence[Row]) -> list[Row]:
    """For each task and point of a grid, the kept system on the whole test set. A study's all."""
    if rows[-1].task is None:
        return list(rows)
    variants: dict[str, list[Row]] = {}
    for row in rows:
        variants.setdefault(json.dumps([row.task, row.conditions]), []).append(row)

    def main(own: Sequence[Row]) -> Row:
        last = own[-1].system  # which release 0.1.0 always kept
        return max(own, key=lambda x: (x.sentences, x.system == last if x.kept is None else x.kept))

    return list(map(main, variants.values()))


def _results_file(path: Path) -> Path:
    if not path.exists():
        raise AsrError(f"{path} does not exist. Name a folder that 'asr run' wrote, as exp/NAME.")
    if path.name == "report.html" and path.with_name(RESULTS_FILE).exists():
        return path.with_name(RESULTS_FILE)
    if path.is_file() and path.suffix.lower() == ".html":
        raise AsrError(f"{path} is a page, without its {RESULTS_FILE}. Name the run's folder.")
    if not path.is_dir():
        return path
    if (path / RESULTS_FILE).exists():
        return path / RESULTS_FILE
    if inner := sorted(str(each.parent) for each in path.glob(f"*/{RESULTS_FILE}")):
        raise AsrError(f"{path} is not a run, but it holds some. Name them: {some(inner)}.")
    if any((path / name).exists() for name in _SIGNS_OF_A_RUN):
        raise AsrError(
            f"{path} has no {RESULTS_FILE}: its run is still going, was stopped, or tested "
            "nothing. Let 'asr run' finish there, without --until, or leave it out."
        )
    raise AsrError(
        f"{path} is not a run: it has no {RESULTS_FILE}. "
        "Name a folder that 'asr run' or 'asr compare' wrote."
    )


def _read_rows(file: Path) -> list[Row]:
    remedy = "Name a run's folder, or run its recipe again."
    try:
        values = read_json(file)
        if not isinstance(values, list) or not values:
            raise AsrError(f"{file} is not a run's results: it is not a list of rows. {remedy}")
        return TypeAdapter(list[Row]).validate_python(values)
    except json.JSONDecodeError as error:
        problem = f"this is damaged, or is not JSON ({error.msg}). {remedy}"
        raise error_at(file, error.lineno, problem) from None
    except ValidationError as error:
        first = error.errors()[0]
        number, *keys = first["loc"]
        reason = first["msg"].removeprefix("Value error, ")
        if keys:
            state = "is missing" if first["type"] == "missing" else "has a wrong value"
            reason = f"'{keys[0]}' {state}"
        elif first["type"] == "model_type":
            reason = "there are no keys"
        reason = f"in row {int(number) + 1}, {reason}"
    except (RecursionError, ValueError):
        reason = "it is nested too deep, or a number is too long"
    raise AsrError(f"{file} is damaged, or is not a run's results: {reason}. {remedy}")


def _recover_utterances(folder: Path, main: Row) -> None:
    """Release 0.1.0 kept the words of its main result alone. They must still give its counts."""
    try:
        references = read_table(folder / "reference.txt")
        hypotheses = read_table(folder / "hypothesis.txt")
    except AsrError:
        return
    if references.keys() != hypotheses.keys():
        return
    aligned = [
        Aligned(key, None, align([[text.split()]], hypotheses[key][1].split()))
        for key, (_, text) in references.items()
    ]
    score, counts = (
        Score(aligned),
        ("sentences", "words", "substitutions", "deletions", "insertions"),
    )
    if aligned and all(getattr(score, name) == getattr(main, name) for name in counts):
        for key, value in utterance_keys(aligned).items():
            setattr(main, key, value)


def _recover_settings(folder: Path, rows: Sequence[Row]) -> None:
    """Release 0.1.0 kept its last variant's settings at the end of its report."""
    try:
        found = _SETTINGS_IN_REPORT.search(read_text(folder / "report.html"))
        settings = found and parse_yaml(html.unescape(found[1]), "The report")
    except AsrError:
        return
    if isinstance(settings, dict):
        if isinstance(data := settings.get("data"), dict) and data.get("corpus") is None:
            data.pop("corpus", None)  # it did not record --corpus
        for row in rows:
            if row.task == rows[-1].task:
                row.recipe = merged(settings, row.conditions)
