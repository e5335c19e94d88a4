"""Back-off n-gram models in the ARPA text format, read and written a block of lines at a time."""

import gzip
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path

import numpy as np

from asr.errors import AsrError, error_at
from asr.formats.arpa_lines import LineWriter
from asr.formats.atomic import replacing
from asr.formats.text import GZIP_MAGIC, line_blocks, numbered_lines
from asr.runtime.progress import log, progress

NEVER = -99.0
UNKNOWN = "<unk>"

_COUNT = re.compile(r"ngram\s+(\d{1,2})\s*=\s*(\d{1,12})$")
_SECTION = re.compile(r"\\(\d{1,2})-grams:$")
_KEYWORD_LINE = re.compile(r"\n[^\S\n]*(\\(?:data\\|end\\|\d{1,2}-grams:))[^\S\n]*(?=\n)")
_MARKS = {"<UNK>": "<unk>", "<S>": "<s>", "</S>": "</s>"}
_HEADER_BYTES = 2**16
_LINES_AT_ONCE = 2**16
_GZIP_LEVEL = 4  # twice as fast as the usual 6, and 5% larger

Entry = tuple[float, float]  # a log10 probability and a log10 back-off weight


@dataclass(frozen=True, eq=False)
class Table:
    """The n-grams of one order. All tables of a model have the same list of `words`."""

    words: Sequence[str]
    grams: np.ndarray  # (n-grams, order), of indices into `words`
    probabilities: np.ndarray  # log10
    backoffs: np.ndarray  # log10

    def __len__(self) -> int:
        return len(self.grams)

    def items(self) -> Iterator[tuple[tuple[str, ...], Entry]]:
        """Each n-gram's words and its entry."""
        entries = zip(self.probabilities.tolist(), self.backoffs.tolist(), strict=True)
        for gram, entry in zip(self.grams.tolist(), entries, strict=True):
            yield tuple(self.words[word] for word in gram), entry


def tables_of(entries: Sequence[Mapping[tuple[str, ...], Entry]]) -> list[Table]:
    """The tables of a small model that is given as one mapping for each order."""
    words = sorted({word for listed in entries for gram in listed for word in gram})
    numbers, tables = dict(zip(words, count())), []
    for order, listed in enumerate(entries, 1):
        grams = sorted(listed)
        rows = np.array([[numbers[word] for word in gram] for gram in grams], np.int32)
        scores = np.array([listed[gram] for gram in grams], float).reshape(-1, 2)
        tables.append(Table(words, rows.reshape(-1, order), *scores.T))
    return tables


def promised_size(path: Path) -> int:
    """The n-grams that a file's header promises, with no more than its start read. 0 if unknown."""
    if not path.is_file():  # a pipe can be read only once
        return 0
    try:
        with path.open("rb") as file:
            is_packed = file.peek().startswith(GZIP_MAGIC)
            head = (gzip.GzipFile(fileobj=file) if is_packed else file).read(_HEADER_BYTES)
    except (OSError, EOFError, zlib.error):
        return 0  # and reading it all says what is wrong
    text = head.replace(b"\0", b"").decode("ascii", "ignore")  # whatever its encoding
    counts = (_COUNT.match(line.strip()) for line in text.partition("\\data\\")[2].splitlines())
    return sum({found[1]: int(found[2]) for found in counts if found}.values())


def parse_arpa(text: str | Iterable[str], name: str) -> list[Table]:
    """Parse an ARPA file, given whole or as blocks of whole lines.

    Prose may come before ``\\data\\``, and back-offs may be missing.
    """
    parts = _parts(line_blocks(text) if isinstance(text, str) else text)
    if not any(part == "\\data\\" for _, part in parts):
        raise AsrError(
            f"{name} is not an ARPA language model: it has no \\data\\ line. "
            "To make one from text, use 'asr lm build'."
        )
    promised: dict[int, int] = {}
    numbers: dict[str, int] = defaultdict(count().__next__)
    sections: list[list[tuple[np.ndarray, ...]]] = []
    has_end = False
    for line_number, part in parts:
        if has_end := part == "\\end\\":
            break
        if section := _SECTION.match(part):
            if int(section[1]) != len(sections) + 1:
                raise error_at(name, line_number, f"expected \\{len(sections) + 1}-grams: here.")
            sections.append([_entries("", len(sections) + 1, numbers)])
        elif not sections:
            promised |= _counts(part, name, line_number)
        else:
            try:
                sections[-1].append(_entries(part, len(sections), numbers))
            except ValueError:
                raise _first_error(part, len(sections), name, line_number) from None
    words = [_MARKS.get(word, word) for word in numbers]
    tables = [Table(words, *map(np.concatenate, zip(*each, strict=True))) for each in sections]
    _check_sizes([len(table) for table in tables], promised, name, has_end=has_end)
    return tables


def _parts(blocks: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The keywords, such as ``\\end\\``, and the runs of lines between them, with line numbers.

    A run begins with the end of the line before it, so it never equals a keyword.
    """
    line_number = 0
    for block in blocks:
        text = "\n" + block.removesuffix("\n") + "\n"
        for index, part in enumerate(_KEYWORD_LINE.split(text) if "\\" in text else [text]):
            line_number += index % 2
            yield line_number, part
            line_number += part.count("\n")
        line_number -= 1


def _counts(lines: str, name: str, first_line: int) -> dict[int, int]:
    counts = {}
    for number, line in numbered_lines(lines):
        if not (found := _COUNT.match(line)):
            problem = f"expected 'ngram N=COUNT', not '{line[:60]}'."
            raise error_at(name, first_line + number - 1, problem)
        counts[int(found[1])] = int(found[2])
    return counts


def _entries(lines: str, order: int, numbers: dict[str, int]) -> tuple[np.ndarray, ...]:
    """The arrays of a `Table` for some lines. Raises ValueError if any of them is malformed."""
    widths = np.fromiter(map(len, map(str.split, lines.split("\n"))), np.int64)
    widths = widths[widths > 0]
    has_backoff = widths == order + 2
    if not (has_backoff | (widths == order + 1)).all():
        raise ValueError
    fields, starts = np.array(lines.split(), object), np.cumsum(widths) - widths
    scores = np.zeros((2, len(starts)))
    scores[0] = fields[starts].astype(float)
    scores[1, has_backoff] = fields[starts[has_backoff] + order + 1].astype(float)
    if not (scores < -NEVER).all():  # NaN fails too
        raise ValueError
    words = fields[(starts[:, None] + np.arange(1, order + 1)).ravel()].tolist()
    grams = np.fromiter(map(numbers.__getitem__, words), np.int32, len(words))
    return grams.reshape(-1, order), *np.maximum(scores, NEVER)


def _first_error(lines: str, order: int, name: str, first_line: int) -> AsrError:
    """The error for the first malformed line, which is found by bisection."""
    listed = list(numbered_lines(lines))
    while (half := len(listed) // 2) > 0:
        try:
            _entries("\n".join(line for _, line in listed[:half]), order, defaultdict(int))
            listed = listed[half:]
        except ValueError:
            listed = listed[:half]
    number, line = listed[0]
    form = f"a log probability, {order} word(s) and perhaps a back-off weight"
    return error_at(name, first_line + number - 1, f"expected {form}, not '{line[:60]}'.")


def _check_sizes(sizes: list[int], promised: dict[int, int], name: str, *, has_end: bool) -> None:
    found = defaultdict(int, enumerate(sizes, 1))
    short = [order for order, expected in promised.items() if found[order] < expected]
    if short and not has_end:
        raise AsrError(f"{name} is cut short: it ends before \\end\\. Copy it again.")
    if not found[1]:
        raise AsrError(f"{name} has no unigrams. Build it again.")
    for order in short:
        problem = f"its header promises {promised[order]} {order}-grams, and it has {found[order]}."
        log.warning("%s may be damaged: %s Copy or build it again.", name, problem)


def format_arpa(tables: Sequence[Table]) -> str:
    """The text of an ARPA file that lists exactly these tables."""
    return b"".join(_formatted(tables, [len(table) for table in tables])).decode()


def write_arpa(path: Path, tables: Iterable[Table], sizes: Sequence[int] | None = None) -> None:
    """Write a file that KenLM reads, atomically, and gzipped if the name ends in ``.gz``.

    Given the number of n-grams of each order as `sizes`, the tables are taken one at a time. The
    first has all the unigrams, and each higher order may then come in any number of tables.

    A model without ``<unk>`` gets one that never occurs. A unigram gets an empty list of bigrams.
    """
    if sizes is None:
        tables = list(tables)
        sizes = [len(table) for table in tables]
    tables = iter(tables)
    unigrams = next(tables)
    if len(sizes) == 1:
        unigrams = replace(unigrams, backoffs=np.zeros(len(unigrams)))
        sizes = [*sizes, 0]
    if not any(unigrams.words[word] == UNKNOWN for word in unigrams.grams[:, 0].tolist()):
        tables = chain(tables_of([{(UNKNOWN,): (NEVER, 0.0)}]), tables)
        sizes = [sizes[0] + 1, *sizes[1:]]
    blocks = _formatted(chain([unigrams], tables), sizes)
    with replacing(path) as file, progress(f"Writing {path.name}", sum(sizes)) as advance:
        is_packed = path.suffix == ".gz"
        packer = gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0) if is_packed else None
        with packer or nullcontext(file) as out:
            for block in blocks:
                out.write(block)
                advance(block.count(b"\n"))


def _formatted(tables: Iterable[Table], sizes: Sequence[int]) -> Iterator[bytes]:
    counts = "".join(f"ngram {order}={size}\n" for order, size in enumerate(sizes, 1))
    yield f"\\data\\\n{counts}".encode()
    tables = filter(len, tables)
    words = None
    for order, left in enumerate(sizes, 1):
        yield f"\n\\{order}-grams:\n".encode()
        while left:
            table = next(tables, None)
            if table is None or table.grams.shape[1] != order or len(table) > left:
                raise ValueError(f"The tables do not hold {sizes[order - 1]} {order}-grams.")
            if table.words is not words:
                words = table.words
                writer = LineWriter(words)
            yield from _lines(table, writer, has_backoffs=order < len(sizes))
            left -= len(table)
    if next(tables, None):
        raise ValueError("The tables hold more n-grams than their sizes say.")
    yield b"\n\\end\\\n"


def _lines(table: Table, writer: LineWriter, *, has_backoffs: bool) -> Iterator[bytes]:
    columns = [table.probabilities, table.backoffs] if has_backoffs else [table.probabilities]
    for start in range(0, len(table), _LINES_AT_ONCE):
        rows = slice(start, start + _LINES_AT_ONCE)
        scores = np.array([column[rows] for column in columns], float)
        if not (scores < -NEVER).all():
            raise ValueError("A score is too large, or is not a number.")
        yield writer.lines(table.grams[rows], np.maximum(scores, NEVER))
