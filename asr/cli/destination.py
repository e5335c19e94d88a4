"""Where ``asr transcribe`` writes, and in which format: what ``--out`` and ``--format`` mean."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from asr.cli.arguments import format_among
from asr.cli.order import Kind, kind_of
from asr.errors import AsrError
from asr.formats.atomic import file_in
from asr.formats.paths import check_folder
from asr.output.transcript import FORMATS, SUBTITLE_FORMATS
from asr.runtime.progress import log

ALL_FORMATS = (*FORMATS, *SUBTITLE_FORMATS)

_ONE_RECORDING = ("textgrid", "slf", *SUBTITLE_FORMATS)
_EXTENSIONS = {"textgrid": "TextGrid"}
_BY_SUFFIX = {**{f".{name}": name for name in ALL_FORMATS}, ".txt": "text", ".jsonl": "json"}
_LIKE_A_FORMAT = re.compile(r"\.[A-Za-z][A-Za-z\d]{2}")
# Any other name with a dot in it, such as out.v2, may well be meant for a folder.
_OTHER_FORMAT = re.compile(
    r"\.(?:ttml2?|dfxp|imsc|itt|ebu|stl|scc|mcc|cap|pac|ass|ssa|sub|sbv|sup|smi|sami|lrc|webvtt|usf"
    r"|xml|eaf|trs|stm|rttm|[ct]sv|xlsx?|ods|docx?|odt|rtf|pdf|html?|md|ya?ml|ndjson)",
    re.IGNORECASE,
)


class Destination(NamedTuple):
    """A format, with a file or a folder to write it in. With no `path` it is printed."""

    format: str
    path: Path | None = None
    is_file: bool = False

    def file_for(self, key: str) -> Path:
        """The file for the transcript with this ID."""
        assert self.path is not None
        extension = _EXTENSIONS.get(self.format, self.format)
        return self.path if self.is_file else file_in(self.path, key, extension)


def choose_destination(
    out: str | None, asked: str | None, *, is_one_file: bool, inputs: Iterable[Path | None]
) -> Destination:
    """`out` is a file if there is one recording, its suffix is the format's, and it is no folder.

    `asked` is the value of ``--format``. A file must not be one of the command's `inputs`.
    """
    name = "text" if asked is None else format_among(asked, ALL_FORMATS)
    if out is None or (out == "-" and not Path(out).is_dir()):
        if name in _ONE_RECORDING and not is_one_file:
            raise AsrError(f"Each recording needs a {name} file of its own. Add --out FOLDER.")
        return Destination(name)
    path = Path(out)
    is_folder = path.is_dir() or out.endswith(("/", os.sep))
    implied = None if is_folder else _BY_SUFFIX.get(path.suffix.lower())
    names_the_format = is_one_file and asked is None and _LIKE_A_FORMAT.fullmatch(path.suffix)
    is_unknown = _OTHER_FORMAT.fullmatch(path.suffix) or (names_the_format and not path.exists())
    if is_unknown and not (is_folder or implied):
        raise AsrError(
            f"There is no format '{path.suffix[1:]}'. Use one of: {', '.join(ALL_FORMATS)}. "
            f"For a folder of that name, write --out {out}/."
        )
    agrees = asked is None or name == implied or path.suffix.lower() == ".txt"
    if implied and is_one_file and agrees:
        _check_file(path, inputs)
        return Destination(implied if asked is None else name, path, is_file=True)
    if is_one_file:
        advice = f"To write one file, end its name in .{_EXTENSIONS.get(name, name)}."
    else:
        advice = "Redirect standard output with > to get all the transcripts in one file."
    if implied and path.exists():
        raise AsrError(f"{out} is a file, and this output needs a folder. {advice}")
    check_folder(path, force=True)
    if implied:
        log.warning("%s will be a folder, with a %s file for each recording. %s", out, name, advice)
    return Destination(name, path)


def _check_file(path: Path, inputs: Iterable[Path | None]) -> None:
    if not path.exists():
        return
    if any(each and each.exists() and path.samefile(each) for each in inputs):
        raise AsrError(f"{path} is an input of this command. Give --out another name.")
    if kind_of(path) & (Kind.MODEL | Kind.AUDIO | Kind.ARPA):
        raise AsrError(f"{path} exists and is not a transcript. Give --out another name.")
