"""Recognises a list of recordings and their texts, and works out its shape."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from asr.corpus.columns import (
    NAMING,
    Ambiguous,
    Roles,
    checked_roles,
    completed_roles,
    named_roles,
    roles_by_heading,
)
from asr.corpus.files import is_audio_name
from asr.corpus.finder import AudioFinder
from asr.errors import AsrError, reworded
from asr.formats.tables import (
    DELIMITERS,
    JSON,
    MAX_COLUMNS,
    Row,
    all_rows,
    first_rows,
    is_json,
)
from asr.formats.text import read_text
from asr.formats.transcripts import look_like_ids

TABLE_SUFFIXES = (".csv", ".tsv")
RECORD_SUFFIXES = (".json", ".jsonl", ".ndjson", ".manifest", ".psv")
PLAIN_SUFFIXES = (".txt", ".list", ".lst", ".data", "")  # which other text has too

_LINES_SEARCHED = 20  # for the headings, or the first recording
_LINES_JUDGED = 500


class Shape(NamedTuple):
    """How to read a list. Without the role ``path``, it is of the recording of the same name."""

    delimiter: str
    first_line: int
    width: int
    headings: list[str]
    roles: Roles
    is_guessed: bool = False  # whether the content told more than the headings did
    doubt: str | None = None


def is_listing(path: Path) -> bool:
    """Whether the file names recordings and their texts."""
    try:
        shape = shape_of(read_text(path), path, AudioFinder.beside(path))
    except AsrError:
        return False
    return shape is not None and "path" in shape.roles


def shape_of(
    text: str, path: Path, finder: AudioFinder, columns: str | None = None
) -> Shape | None:
    """None if `text` is no such list. `columns` is the user's naming of them."""
    if is_json(text):
        keys, *rows = islice(all_rows(text, JSON, path), _LINES_JUDGED)
        return shape_of_rows(JSON, keys[1], rows, finder, path, columns)
    tried = {each: first_rows(text, each, path, _LINES_JUDGED) for each in DELIMITERS}
    for delimiter in DELIMITERS[:-1]:
        for number, (_, cells) in enumerate(tried[delimiter][:_LINES_SEARCHED]):
            roles = roles_by_heading(cells[:MAX_COLUMNS])
            if "text" in roles and roles.keys() & {"path", "start"}:
                rows = tried[delimiter][number + 1 :]
                return shape_of_rows(delimiter, cells, rows, finder, path, columns)
    for delimiter, rows in tried.items():
        if (first := _first_recording(rows, finder, path, delimiter)) is not None:
            above = rows[first - 1][1] if first else []
            headings = above if sum(map(bool, above)) > 1 and delimiter != " " else []
            if not headings and _is_punctuation_too(delimiter, text, rows[first:], path):
                delimiter += " "
                rows = first_rows(text, delimiter, path, _LINES_JUDGED)
            return shape_of_rows(delimiter, headings, rows[first:], finder, path, columns)
    return None


def shape_of_rows(
    delimiter: str,
    headings: list[str],
    rows: Sequence[Row],
    finder: AudioFinder,
    path: Path,
    names: str | None,
) -> Shape | None:
    """As `shape_of`, once the rows are divided into cells. `names` is the user's naming."""
    if not rows:
        return Shape(delimiter, 2**62, len(headings), headings, roles_by_heading(headings))
    widths = Counter(max(n + 1 for n, cell in enumerate(["-", *x[1:]]) if cell) for _, x in rows)
    width = len(headings) or max(widths, key=lambda each: (widths[each], each))
    if delimiter == "|" and not headings:
        width = max(widths)  # LJSpeech may leave its last cell out
    if width > MAX_COLUMNS:
        raise AsrError(f"{path} has over {MAX_COLUMNS:,} columns, the limit.")
    named = named_roles(names, headings) if names else {}
    if (last := max(named.values(), default=0)) >= width:
        raise AsrError(
            f"{path} has {width} columns, and --columns names column {last + 1}.",
            code="bad_columns",
        )
    cells = [["".join(row[n : n + 1]) for _, row in rows] for n in range(width)]
    headed = checked_roles(roles_by_heading(headings), cells)
    given = {role: n for role, n in headed.items() if n not in named.values()} | named
    roles = dict(given)
    if "path" not in named and not _has_files(
        cells[roles["path"]] if "path" in roles else [], finder
    ):
        free = [n for n in range(width) if n == roles.get("path") or n not in roles.values()]
        if (column := _path_column(cells, free, finder)) is not None:
            roles["path"] = column
        elif not headings:
            roles["path"] = 0
    if not roles.keys() & {"path", "start"}:
        return None
    doubt = None
    if not ("text" in named and not headings):
        try:
            roles, doubt = completed_roles(roles, cells, headings, delimiter)
        except Ambiguous as error:
            raise reworded(error, f"In {path}, {error} {NAMING}", Ambiguous) from None
    return Shape(delimiter, rows[0][0], width, headings, roles, roles != given, doubt)


def _first_recording(
    rows: Sequence[Row], finder: AudioFinder, path: Path, delimiter: str
) -> int | None:
    """The number of the first row that names a recording, if the rows are such a list."""
    wide = [(number, cells) for number, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1]
    head = wide[:_LINES_SEARCHED]
    if not head or head[0][0] >= _LINES_SEARCHED or 2 * len(wide) < len(rows):
        return None
    width = 1 if delimiter == " " else min(max(len(cells) for _, cells in head), MAX_COLUMNS)
    columns = [["".join(cells[n : n + 1]) for _, cells in head] for n in range(width)]
    if (column := _path_column(columns, range(width), finder)) is None:
        is_ljspeech = delimiter == "|" and path.name.startswith("metadata")
        return head[0][0] if is_ljspeech else None
    # A row whose file is missing must not pass for the headings.
    return next(
        number
        for (number, _), name in zip(head, columns[column], strict=True)
        if _has_files([name], finder) or (look_like_ids([name]) and not roles_by_heading([name]))
    )


def _path_column(
    columns: Sequence[Sequence[str]], among: Sequence[int], finder: AudioFinder
) -> int | None:
    """The first with audio extensions, or else the one that names the most files that exist."""
    heads = {n: columns[n][:_LINES_SEARCHED] for n in among}
    for n, names in heads.items():
        if 2 * sum(is_audio_name(Path(name)) for name in names) >= len(names):
            return n
    found = {n: len({name for name in names if finder.knows(name)}) for n, names in heads.items()}
    best = max(found, key=found.__getitem__, default=None)
    return best if best is not None and 2 * found[best] >= len(set(heads[best])) else None


def _has_files(names: Sequence[str], finder: AudioFinder) -> bool:
    head = names[:_LINES_SEARCHED]
    return any(is_audio_name(Path(name)) for name in head) or any(map(finder.knows, head))


def _is_punctuation_too(delimiter: str, text: str, rows: Sequence[Row], path: Path) -> bool:
    """Whether the mark has a space after it only in the text, which should have been quoted."""
    if delimiter not in ",;":
        return False
    tight = [cells for line, cells in first_rows(text, f"{delimiter} ", path, _LINES_JUDGED)]
    tight = tight[len(tight) - len(rows) :]
    if len(tight) != len(rows) or any(len(x) < 2 or f"{delimiter} " in x[0] for x in tight):
        return False
    last = [cells[-1] for _, cells in rows]
    is_even = len({len(cells) for _, cells in rows}) == 1
    ends_in_speaker = is_even and len(set(last)) < len(last) and " " not in "".join(last)
    is_split = [len(cells) for _, cells in rows] != list(map(len, tight))
    return is_split and not (ends_in_speaker and len(rows[0][1]) == 3)
