"""Rows of cells, from a delimited file as spreadsheets and scripts write it, or from JSON."""

import csv
import io
import json
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, Literal

from asr.errors import AsrError, error_at
from asr.formats.text import numbered_lines, tidy

DELIMITERS = ("\t", "|", ";", ",", " ")
JSON = "JSON"  # in place of a delimiter. The first row is the keys.
MAX_COLUMNS, MAX_ROWS = 1000, 10_000_000

_SWALLOWED_ROW = re.compile(r"\n.*\.(?:wav|flac|mp3|ogg|opus|m4a)\b", re.IGNORECASE)
_ESCAPED = re.compile(r'"((?:[^"]|"")*)"')
_FESTIVAL = re.compile(r'\(\s*(\S+)\s+"(.*)"\s*\)')
_SPACED = re.compile(r"(\S+)\s+(?:(\d[\d:]*\.\d+)\s+(\d[\d:]*\.\d+)\s+)?(.*)")
_END = "\0"  # in no text, so it can mark the end of one
_IN_TEXT = "\ue000"  # a private-use character stands in for a delimiter that is punctuation

Row = tuple[int, list[str]]  # its line, and its cells


def is_json(text: str) -> bool:
    """Whether the text begins as a JSON object does, or a list of them."""
    return bool(re.match(r'\s*(?:\[\s*)?\{\s*"', text[:1000]))


def first_rows(text: str, delimiter: str, path: Path, count: int) -> list[Row]:
    """The rows of the first `count` lines, unchecked, to judge the delimiter by."""
    return list(_rows("\n".join(text[: 1000 * count].split("\n")[:count]), delimiter, path))


def all_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    """The rows that are not empty.

    A delimiter that ends in a space, such as ``", "``, is the mark wherever no space follows it.
    The delimiter ``" "`` parts a line after its first word, and after two times if they follow.
    """
    if text.count("\n") > MAX_ROWS and delimiter != JSON:
        raise AsrError(f"{path} has over {MAX_ROWS:,} rows, the limit. Divide it.")
    if delimiter == JSON:
        yield from _json_rows(text, path)
        return
    for line, cells in _rows(f"{text}\n{_END}", delimiter, path):
        if cells == [_END]:
            return
        if cells[-1].endswith(_END) or any(_SWALLOWED_ROW.search(cell) for cell in cells):
            raise error_at(path, line, "a double quote is not closed. Close it, or remove it.")
        yield line, cells


def _rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in numbered_lines(text):
            found = _FESTIVAL.fullmatch(line) or _SPACED.fullmatch(line)
            yield number, [each for each in found.groups() if each] if found else [line]
    elif delimiter.endswith(" "):
        for number, cells in _rows(text.replace(delimiter, _IN_TEXT), delimiter[0], path):
            yield number, [cell.replace(_IN_TEXT, delimiter).strip() for cell in cells]
    else:
        yield from _csv_rows(text, delimiter, path)


def _is_quoted(text: str, delimiter: str) -> bool:
    """Whether quotes hold a cell together. A spreadsheet's do, but Common Voice and LJSpeech leave
    theirs unescaped: those are out of place, or else a pair of them spans several rows."""
    if delimiter != "\t":
        return delimiter != "|"
    rows = csv.reader(io.StringIO(text), delimiter="\t", skipinitialspace=True, strict=True)
    try:
        return not any("\t" in cell and "\n" in cell for cells in rows for cell in cells)
    except csv.Error:
        return False


def _csv_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    quoting: Literal[0, 3] = csv.QUOTE_MINIMAL if _is_quoted(text, delimiter) else csv.QUOTE_NONE
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, quoting=quoting, skipinitialspace=True
    )
    line = 1
    try:
        for cells in reader:
            if quoting == csv.QUOTE_NONE:
                cells = [
                    m[1].replace('""', '"') if (m := _ESCAPED.fullmatch(c)) else c for c in cells
                ]
            if any(stripped := [cell.strip() for cell in cells]):
                yield line, stripped
            line = reader.line_num + 1
    except csv.Error as error:
        raise error_at(path, line, f"{error}. Check its quotes.") from None


def _json_rows(text: str, path: Path) -> Iterator[Row]:
    records = list(_json_records(text, path))
    keys = list(dict.fromkeys(chain.from_iterable(record for _, record in records)))
    if len(keys) > MAX_COLUMNS or len(records) > MAX_ROWS:
        raise AsrError(f"{path} has over {MAX_COLUMNS:,} keys or {MAX_ROWS:,} records, the limit.")
    yield 0, keys
    for line, record in records:
        yield line, [cell_of(record.get(key)) for key in keys]


def _json_records(text: str, path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """One object after another, in a list or not."""
    decoder = json.JSONDecoder(strict=False)  # `tidy` has made a newline of a string's U+2028
    between = re.compile(r"[\s,\[\]]*")
    line, counted, position = 1, 0, 0
    while (position := between.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        line, counted = line + text.count("\n", counted, position), position
        try:
            record, position = decoder.raw_decode(text, position)
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            raise error_at(
                path, line, 'expected a JSON object, such as {"path": ..., "text": ...}.'
            )
        yield line, record


def cell_of(value: Any) -> str:
    """A record's value as text. Hugging Face's audio is an object that has the path."""
    if isinstance(value, dict):
        value = value.get("path")
    if value is None or isinstance(value, list | dict | bytes):
        return ""
    return tidy(str(value).encode(errors="replace").decode()).strip()
