"""What a study returns, and its report."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from asr.experiment.report.html import picture_url, render
from asr.experiment.report.listing import Tested, listing_of
from asr.experiment.report.settings import ReportSettings
from asr.experiment.results_file import RESULTS_FILE, rows_json, settings_keys, utterance_keys
from asr.formats.atomic import write_bytes, write_text
from asr.runtime.options import merged
from asr.runtime.progress import log
from asr.scoring.summary import Aligned, Score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REJECTED = "(rejected)"


class Table(NamedTuple):
    """The first `labels` columns are text. A float is shown with two decimals."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str | float]]
    note: str = ""
    labels: int = 1
    printed: bool = True  # False keeps a large table to the report
    shaded: bool = False  # whether it is a confusion matrix, whose counts the report shades

    def cells(self) -> list[list[str]]:
        """The rows as text."""
        return [[f"{x:.2f}" if isinstance(x, float) else str(x) for x in row] for row in self.rows]


@dataclass
class Findings:
    """Tables and pictures for people, and `rows` for ``results.json``.

    The report lists the utterances of those that are `tested`, with their audio.
    """

    synthetic: bool
    tables: list[Table] = field(default_factory=list)
    pictures: dict[str, "Figure"] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)
    tested: list[Tested] = field(default_factory=list)
    used: dict[str, Any] = field(default_factory=dict)  # settings that the recipe left open
    verdict: str = ""

    def add_row(self, system: str, test_set: str, tested: Sequence[Aligned], **more: Any) -> Score:
        """Score a system, and add its row. `more` may have the settings that it alone `used`."""
        score, label = Score(tested), test_set + " (synthetic speech)" * self.synthetic
        row = {"system": system, "test_set": label, "synthetic": self.synthetic}
        self.rows.append({**row, **more, **score.to_dict(), **utterance_keys(tested)})
        return score

    def to_json(self) -> str:
        """The rows."""
        return rows_json(self.rows)

    def write(self, exp: Path, title: str, recipe: Mapping[str, Any], *, jobs: int | None) -> None:
        """Write ``results.json``, with the `recipe`'s settings, and ``report.html``."""
        for row in self.rows:
            row |= settings_keys(recipe, merged(self.used, row.pop("used", {})))
        if recipe.get("study") == "compare":
            _keep_earlier(exp)
        write_text(exp / RESULTS_FILE, self.to_json())
        settings = ReportSettings.parse(recipe["report"])
        page = render(
            "study",
            title=title,
            description=recipe["description"],
            findings=self,
            pictures={name: picture_url(figure) for name, figure in self.pictures.items()},
            listing=self.tested and listing_of(self.tested, exp, settings, jobs=jobs),
        )
        write_text(exp / "report.html", page)
        log.info("Wrote results.json and report.html in %s", exp)


def _keep_earlier(exp: Path) -> None:
    """Copy the results that are about to be replaced into a folder that nothing writes to again."""
    if files := [exp / name for name in (RESULTS_FILE, "report.html") if (exp / name).is_file()]:
        folder = next(x for number in count(1) if not (x := exp / f"earlier-{number}").exists())
        for file in files:
            write_bytes(folder / file.name, file.read_bytes())
        log.info("The earlier report is kept in %s, which 'asr runs' can read.", folder)


def confusion_table(title: str, pairs: Iterable[tuple[str | None, str | None]]) -> Table:
    """A row for each reference, and a column for each hypothesis."""
    counts = Counter((row, column or REJECTED) for row, column in pairs if row)
    rows = sorted({row for row, _ in counts})
    columns = rows + sorted({column for _, column in counts}.difference(rows))
    cells = [[row, *(counts[row, column] or "" for column in columns)] for row in rows]
    return Table(title, ["Said \\ heard", *columns], cells, printed=False, shaded=True)
