"""Back-off n-gram models in the ARPA text format, read and written a block of lines at a time."""

import gzip
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count
from pathlib import Path

import numpy as np

from asr.errors import AsrError, error_at
from asr.formats.arpa_lines import (
    Spellings,
    format_lines,
    hash_table,
    line_ends,
    parse_lines,
    spellings_of,
)
from asr.formats.atomic import replacing
from asr.formats.text import byte_blocks, compose, decode_words, encoding_of, reading, tidy
from asr.runtime.progress import Advance, log, progress

NEVER = -99.0
UNKNOWN = "<unk>"

_COUNT = re.compile(rb"ngram\s+(\d{1,2})\s*=\s*(\d{1,12})")
_SECTION = re.compile(rb"\\(\d{1,2})-grams:$")
_KEYWORD_LINE = re.compile(rb"\n[^\n!-~]*(\\(?:data\\|end\\|\d{1,2}-grams:))[^\n!-~]*(?=\n)")
_MARKS = {"<UNK>": UNKNOWN, "<S>": "<s>", "</S>": "</s>"}
_HEADER_BYTES = 2**16
_MIN_COMPILED_NGRAMS = 100_000  # fewer take less time in Python than numba takes to import
_SPARE_BYTES = 2**21  # a file that unpacking grows by more is held to these two limits
_MAX_LINES_AN_NGRAM = 4
_MAX_BYTES_AN_NGRAM = 400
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
    with suppress(AsrError, OSError):  # reading it all says what is wrong
        if path.is_file():  # a pipe can be read only once
            head = next(byte_blocks(path, _HEADER_BYTES), b"")
            lines = head.partition(b"\\data\\")[2].split(b"\n")
            counts = (_COUNT.fullmatch(b" ".join(_tidy_fields(x))) for x in lines if b"=" in x)
            return sum({found[1]: int(found[2]) for found in counts if found}.values())
    return 0


def read_arpa(path: Path, check_size: Callable[[int], None] = lambda _: None) -> list[Table]:
    """Read an ARPA file in any encoding, gzipped or not. Prose may come before ``\\data\\``.

    As in KenLM, only spaces, tabs and line ends divide fields, and back-offs may be missing.
    `check_size` is given the header's number of n-grams, and may refuse it by raising an error.
    """
    with reading(path):
        reader = _Reader(str(path), path.stat().st_size, check_size)
    total = promised_size(path)
    with progress(f"Reading {path.name}", total if total >= _MIN_COMPILED_NGRAMS else 0) as advance:
        columns = reader.read(byte_blocks(path), advance)
    words = decode_words(reader.first_lines, str(path))
    # Accents are composed, unless that would make two unigrams one.
    unigrams = set(words[: columns[0][0].max() + 1])
    pairs = zip(words, compose(" ".join(words)).split(" "), strict=True)
    words = [old if old in unigrams and new in unigrams else new for old, new in pairs]
    if [len(x[0]) for x in columns[1:]] == [0] and UNKNOWN in words and not columns[0][2].any():
        columns.pop()  # this is how `write_arpa` writes a model of order 1
    return _tables(words, columns)


def parse_arpa(text: str, name: str) -> list[Table]:
    """As `read_arpa`, for a text whose words are to stay as they are."""
    data = text.encode("utf-8", "replace").replace(b"\r", b"") + b"\n"
    reader = _Reader(name, len(data), lambda _: None)
    columns = reader.read([data], lambda _: None)
    return _tables([word.decode() for word in reader.numbers], columns)


def _tables(words: list[str], columns: list[list[np.ndarray]]) -> list[Table]:
    words = [_MARKS.get(word, word) for word in words]
    return [Table(words, *each) for each in columns]


class _Reader:
    """Compiled code takes the usual lines of a large file, and Python all the others."""

    def __init__(self, name: str, stored_size: int, check_size: Callable[[int], None]) -> None:
        self.numbers: dict[bytes, int] = {}
        self.first_lines: dict[bytes, int] = {}
        self._name = name
        self._stored_size = stored_size
        self._check_size = check_size
        self._promised: dict[int, int] = {}

    def read(self, blocks: Iterable[bytes], advance: Advance) -> list[list[np.ndarray]]:
        """The arrays of a `Table` for each order."""
        parts = self._parts(blocks)
        if not any(part == b"\\data\\" for _, part in parts):
            raise AsrError(
                f"{self._name} is not an ARPA language model: it has no \\data\\ line. "
                "To make one from text, use 'asr lm build'."
            )
        sections: list[list[tuple[np.ndarray, ...]]] = []
        has_end = False
        for line, part in parts:
            if has_end := part == b"\\end\\":
                break
            if section := _SECTION.match(part):
                if int(section[1]) != len(sections) + 1:
                    raise error_at(self._name, line, f"expected \\{len(sections) + 1}-grams: here.")
                sections.append([])
            elif sections:
                sections[-1].append(self._entries(part, len(sections), line))
                advance(len(sections[-1][-1][0]))
            else:
                self._read_counts(part, line)
        deque(parts, maxlen=0)  # a gzip file's checksum comes last
        columns = [list(map(np.concatenate, zip(*each, strict=True))) for each in sections]
        _check_sizes([len(x[0]) for x in columns], self._promised, self._name, has_end=has_end)
        return columns

    def _parts(self, blocks: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
        """The keywords, such as ``\\end\\``, and the runs of lines between them, with line numbers.

        A run begins with the end of the line before it, so it never equals a keyword.
        """
        line = size = 0
        for block in blocks:
            size += len(block)
            promised = sum(self._promised.values())
            implied = max(line / _MAX_LINES_AN_NGRAM, size / _MAX_BYTES_AN_NGRAM)
            if implied > promised and size > self._stored_size + _SPARE_BYTES:
                raise AsrError(
                    f"{self._name} holds far more than the {promised:,} n-grams that it promises "
                    "after \\data\\, so it is damaged or is not an ARPA language model. "
                    "To make one from text, use 'asr lm build'."
                )
            text = b"\n" + block
            for index, part in enumerate(_KEYWORD_LINE.split(text) if b"\\" in text else [text]):
                line += index % 2
                yield line, part
                line += len(line_ends(part))
            line -= 1

    def _read_counts(self, text: bytes, first_line: int) -> None:
        for number, line in enumerate(text.split(b"\n"), first_line):
            if line and (fields := _tidy_fields(line)):
                if not (found := _COUNT.fullmatch(b" ".join(fields))):
                    raise self._error(number, line, "'ngram N=COUNT'")
                self._promised[int(found[1])] = int(found[2])
                self._check_size(sum(self._promised.values()))

    def _entries(self, text: bytes, order: int, first_line: int) -> tuple[np.ndarray, ...]:
        """The arrays of a `Table` for some lines."""
        starts = np.append(0, line_ends(text) + 1)
        grams = np.full((order, len(starts)), -1, np.int32)
        scores = np.zeros((2, len(starts)))
        if order > 1 and sum(self._promised.values()) >= _MIN_COMPILED_NGRAMS:
            parse_lines(text + b"\n", grams, scores, *self._vocabulary)
        is_entry = (grams.min(axis=0) >= 0) & (scores.max(axis=0) < -NEVER)
        ends = np.append(starts[1:] - 1, len(text))
        rows = np.flatnonzero(~is_entry & (starts < ends))
        entries: list[float] = []
        for row, start, end in np.column_stack([rows, starts[rows], ends[rows]]).tolist():
            if entry := self._entry(text[start:end], order, first_line + row):
                entries += [row, *entry]
        rows, *columns = np.array(entries, float).reshape(-1, 3 + order).T
        rows = rows.astype(int)
        is_entry[rows] = True
        scores[:, rows] = columns[:2]
        grams[:, rows] = columns[2:]
        return grams.T[is_entry], *(np.maximum(each[is_entry], NEVER) for each in scores)

    @cached_property
    def _vocabulary(self) -> tuple[Spellings, np.ndarray]:
        words = spellings_of(self.numbers)
        return words, hash_table(words)

    def _entry(self, line: bytes, order: int, number: int) -> list[float]:
        """A line's two scores, and its words' numbers. Nothing if it is blank."""
        fields = list(filter(None, line.replace(b"\t", b" ").split(b" ")))
        entry = _scores(fields, order)
        known = [self.numbers[word] for word in fields[1 : order + 1] if word in self.numbers]
        if entry and len(known) == order:
            return entry + known
        if not entry or order > 1:  # an editor may have left odd spaces or invisible marks
            if not (fields := _tidy_fields(line)):
                return []
            if not (entry := _scores(fields, order)):
                form = f"a log probability, {order} word(s) and perhaps a back-off weight"
                raise self._error(number, line, form)
        for word in fields[1 : order + 1]:
            self.first_lines.setdefault(word, number)
            entry.append(self.numbers.setdefault(word, len(self.numbers)))
        return entry

    def _error(self, number: int, line: bytes, expected: str) -> AsrError:
        shown = line.decode(encoding_of(line), "replace").strip()[:60]
        return error_at(self._name, number, f"expected {expected}, not '{shown}'.")


def _scores(fields: list[bytes], order: int) -> list[float]:
    """The probability and the back-off weight of an n-gram. Nothing if the fields are not one."""
    if len(fields) not in (order + 1, order + 2):
        return []
    try:
        scores = [float(fields[0]), float(fields[-1]) if len(fields) == order + 2 else 0.0]
    except ValueError:
        return []
    return scores if scores[0] < -NEVER and scores[1] < -NEVER else []  # NaN fails too


def _tidy_fields(line: bytes) -> list[bytes]:
    text = tidy(line.decode("utf-8", "surrogateescape")).replace("\udca0", " ")  # Windows-1254's
    return text.encode("utf-8", "surrogateescape").split()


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

    A model without ``<unk>`` gets one that never occurs. KenLM takes no model of order 1, so that
    gets an empty list of bigrams.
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
                advance(len(line_ends(block)))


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
                spellings = spellings_of([word.encode("utf-8", "replace") for word in words])
            yield from _lines(table, spellings, has_backoffs=order < len(sizes))
            left -= len(table)
    if next(tables, None):
        raise ValueError("The tables hold more n-grams than their sizes say.")
    yield b"\n\\end\\\n"


def _lines(table: Table, words: Spellings, *, has_backoffs: bool) -> Iterator[bytes]:
    columns = [table.probabilities, table.backoffs] if has_backoffs else [table.probabilities]
    for start in range(0, len(table), _LINES_AT_ONCE):
        rows = slice(start, start + _LINES_AT_ONCE)
        scores = np.array([column[rows] for column in columns], float)
        if not (scores < -NEVER).all():
            raise ValueError("A score is too large, or is not a number.")
        yield format_lines(table.grams[rows], np.maximum(scores, NEVER), words)
