"""The rows of the table."""

from typing import NamedTuple

from benchmarks.speed.timing import Cost

HEADINGS = (
    "| Work | Against | Ours | Theirs | Ratio | Target | WER %, ours / theirs "
    "| Peak MB, ours / theirs |\n|---|---|--:|--:|--:|--:|--:|--:|"
)


class Row(NamedTuple):
    """The cells of one line."""

    work: str
    against: str = ""
    ours: str = ""
    theirs: str = ""
    ratio: str = ""
    target: str = ""
    wer: str = ""
    memory: str = ""

    def markdown(self) -> str:
        return f"| {' | '.join(self)} |"


def compared(
    work: str,
    against: str,
    costs: tuple[Cost, Cost],
    *,
    target: float | None = None,
    wers: tuple[float, float] | None = None,
    elapsed: bool = False,
) -> Row:
    """Ours and then theirs, by processor time, or by the clock if `elapsed`."""
    ours, theirs = (each.elapsed if elapsed else each.processor for each in costs)
    return Row(
        work,
        against,
        f"{ours:.2f} s",
        f"{theirs:.2f} s",
        f"{theirs / ours:.1f}",
        f"{target:g}" if target else "",
        " / ".join(f"{each:.2f}" for each in wers or ()),
        " / ".join(f"{each.megabytes:.0f}" for each in costs),
    )
