"""Labels with times, as Praat's TextGrids, NIST's CTM and HTK's master label files hold them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path

from asr.errors import AsrError
from asr.formats.htk_strings import escaped, quoted
from asr.formats.text import read_text
from asr.formats.times import MAX_SECONDS

Label = tuple[str, float, float]  # its text, and its start and end in seconds

MLF_HEADER = "#!MLF!#\n"


def format_ctm(
    key: str, labels: Iterable[Label], confidences: Iterable[float | None] = (), channel: str = "1"
) -> str:
    """One utterance's lines. A label with a confidence has it in a sixth column."""
    return "".join(
        f"{key} {channel} {start:.2f} {round(end, 2) - round(start, 2):.2f} {text}"
        + ("\n" if confidence is None else f" {confidence:.4f}\n")
        for (text, start, end), confidence in zip_longest(labels, confidences)
    )


def format_mlf_entry(name: str, labels: Iterable[Label | str]) -> str:
    """One label file, such as ``a.rec``, within a master label file. Times may be left out."""
    lines = (
        escaped(each)
        if isinstance(each, str)
        else f"{round(each[1] * 1e7)} {round(each[2] * 1e7)} {escaped(each[0])}"
        for each in labels
    )
    return "\n".join([quoted(f"*/{name}"), *lines, ".\n"])


def format_textgrid(tiers: Mapping[str, Sequence[Label]], seconds: float) -> str:
    """A TextGrid in Praat's long form. Empty intervals fill the gaps."""
    from praatio.utilities.textgrid_io import getTextgridAsStr

    span = {"xmin": 0.0, "xmax": max([seconds, 0.01, *(t[-1][2] for t in tiers.values() if t)])}
    listed = [
        {
            "class": "IntervalTier",
            "name": name,
            **span,
            "entries": [(start, end, text) for text, start, end in labels if end > start],
        }
        for name, labels in tiers.items()
    ]
    return getTextgridAsStr({**span, "tiers": listed}, "long_textgrid", includeBlankSpaces=True)


def read_textgrid(path: Path) -> dict[str, list[Label]]:
    """The intervals that have a text, by tier. Short and long forms will do, in any encoding."""
    from praatio.utilities.errors import PraatioException
    from praatio.utilities.textgrid_io import parseTextgridStr

    text = read_text(path)
    try:
        if "TextGrid" not in text[:200]:
            raise ValueError(text)
        tiers: dict[str, list[Label]] = {}
        for tier in parseTextgridStr(text, includeEmptyIntervals=False)["tiers"]:
            if tier["class"] == "IntervalTier":
                name = tier["name"] + f" {len(tiers) + 1}" * (tier["name"] in tiers)
                tiers[name] = [(x, float(start), float(end)) for start, end, x in tier["entries"]]
                if not all(0 <= start <= end < MAX_SECONDS for _, start, end in tiers[name]):
                    raise ValueError(name)
        return tiers
    except (PraatioException, ValueError, LookupError, TypeError):
        raise AsrError(f"{path} is not a sound TextGrid. Save it from Praat as text.") from None
