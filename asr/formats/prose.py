"""Running text as it is downloaded: plain, JSON lines or Parquet, packed or not, of any size."""

import bz2
import gzip
import io
import json
import lzma
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from asr.errors import AsrError, error_at, some
from asr.formats.hyphenation import BREAK_MARKS, join_broken_words
from asr.formats.text import GZIP_MAGIC, MARKUP, decode_text, encoding_of, format_of, reading, tidy
from asr.runtime.extras import require_extra
from asr.runtime.progress import log, progress

MAX_LINE_BYTES = 2**28

_BLOCK_BYTES = 2**20
_ROWS_AT_ONCE = 256
_COLUMN = "text"
_PARQUET_MAGIC = b"PAR1"
_PACKERS: dict[bytes, Any] = {GZIP_MAGIC: gzip, b"\xfd7zXZ\0": lzma, b"BZh": bz2}
_TEXT_NAME = re.compile(
    r"(?!readme|licen[cs]e)([^.]+|.+\.(te?xt|jsonl?|ndjson|parquet))(\.(gz|xz|bz2))?", re.IGNORECASE
)
_DOCUMENT_TAG = re.compile(r"<doc id=[^>\r\n]*>|</doc>")  # WikiExtractor's
_UNUSUAL = re.compile("[^\n -~çğıöşüâîûÇĞİÖŞÜ‘’“”–—…]")
# What else a file may be, by how it starts.
_NOT_PROSE = {
    r"(?s:.*)\\data\\\s+ngram\s": "an ARPA language model, not a text. Use it with --lm",
    r"(<\?xml.*?>\s*)?<mediawiki": "a raw Wikipedia dump. Run 'wikiextractor --json' on it, and "
    "give the folder that this writes",
    r"version https://git-lfs": "only a Git LFS pointer. Run 'git lfs pull' to fetch the file",
    **MARKUP,
    r'\[\s*[{"]|\{\s*\n\s*"': "JSON, but not JSON lines. Write one object a line",
    r"(?s:.*)\x00": "not a text file. Give plain text, JSON lines or Parquet, packed with nothing "
    "but gzip, xz or bzip2",
}


class NotProse(AsrError):
    """A file is of another kind."""


def read_prose(paths: Sequence[Path]) -> Iterator[str]:
    """The text of files and folders, in blocks of whole lines, tidied, with broken words joined.

    A file of a wrong kind is refused before any is read.
    """
    files = [file for path in paths for file in _checked_files(path)]
    sizes = [file.stat().st_size for file in files]
    with progress("Reading the text", sum(sizes) / 1e6, unit="MB") as advance:
        for file in files:
            shown = 0
            for block, position in _blocks(file):
                yield block
                advance((position - shown) / 1e6)
                shown = position


def _checked_files(path: Path) -> list[Path]:
    with reading(path):
        if path.is_dir():
            return _texts_in(path)
        if not (path.is_fifo() or path.is_char_device()):  # a pipe can be read only once
            _check(path)
    return [path]


def _texts_in(folder: Path) -> list[Path]:
    """The texts at any depth. Hidden files, such as a download's records, go unmentioned."""
    texts, others = [], []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        is_searched = path.is_dir() and not path.is_symlink()
        if is_searched or any(part.startswith(".") for part in name.parts):
            continue
        if path.is_dir() or not _TEXT_NAME.fullmatch(path.name):
            others.append(str(name))
            continue
        try:
            _check(path)
            texts.append(path)
        except NotProse as error:
            log.warning("Skipped: %s", error)
    if others:
        log.info("Skipped in %s, unless you give them by name: %s", folder, some(others))
    if not texts:
        raise AsrError(f"{folder} has no text. Give a folder of .txt, .jsonl or .parquet files.")
    return texts


def _check(path: Path) -> None:
    with _opened(path) as (_, unpacked):
        if _kind(unpacked.peek(), path) == "parquet":
            next(_parquet_blocks(path), None)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[io.BufferedReader, io.BufferedReader]]:
    """The file as it is stored, and unpacked."""
    with reading(path), path.open("rb") as stored:
        try:
            packers = [each for magic, each in _PACKERS.items() if stored.peek().startswith(magic)]
            yield stored, io.BufferedReader(packers[0].open(stored) if packers else stored, 2**16)
        except (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError):
            raise AsrError(f"{path} is damaged or cut short. Copy or download it again.") from None


def _kind(head: bytes, path: Path) -> str:
    """``parquet``, ``json`` or ``plain``."""
    if head.startswith(_PARQUET_MAGIC):
        require_extra("parquet", "A parquet file")
        if not path.is_file():
            raise NotProse(f"{path} is Parquet, which cannot be read from a pipe. Save it first.")
        return "parquet"
    if what := format_of(head, _NOT_PROSE):
        raise NotProse(f"{path} is {what}.")
    start = head.decode(encoding_of(head), "ignore").lstrip("\ufeff \t\r\n")
    if not re.match(r'(.*\n){0,2}\{\s*"', start):  # a heading is then an error, and not a sentence
        return "plain"
    if not re.search(rf'"{_COLUMN}"\s*:\s*"', start):
        raise NotProse(f"{path} is JSON with no field '{_COLUMN}'. Put the text in one.")
    return "json"


def _blocks(path: Path) -> Iterator[tuple[str, int]]:
    """Each block of a file, and the stored bytes that have been read by its end."""
    with _opened(path) as (stored, unpacked):
        kind = _kind(unpacked.peek(), path)
        if kind == "parquet":
            yield from _parquet_blocks(path)
            return
        held = ""  # a block's last line, if its word may go on in the next block
        for line, text in _decoded(unpacked, path):
            text = _json_texts(text, path, line) if kind == "json" else _DOCUMENT_TAG.sub("", text)
            text = _tidied(held + text)
            is_open = text.rstrip().endswith(BREAK_MARKS)
            cut = text.rstrip().rfind("\n") + 1 if is_open else len(text)
            held = text[cut:]
            position = stored.tell() if stored.seekable() else 0
            yield text[:cut], position
        if held:
            yield held, position


def _decoded(file: io.BufferedReader, path: Path) -> Iterator[tuple[int, str]]:
    """Blocks of whole lines, each with the number of its first."""
    encoding = encoding_of(file.peek())
    is_wide = encoding.startswith(("utf-16", "utf-32"))
    stream: Any = io.TextIOWrapper(file, encoding) if is_wide else file
    line = 1
    while block := stream.read(_BLOCK_BYTES) + stream.readline(MAX_LINE_BYTES):
        if len(block) == _BLOCK_BYTES + MAX_LINE_BYTES:
            raise AsrError(f"{path} has a line of over 256 MiB. Write one paragraph a line.")
        yield line, block if is_wide else _block_text(block, path, line)
        line += block.count("\n" if is_wide else b"\n")


def _block_text(block: bytes, path: Path, line: int) -> str:
    """Only the first block of UTF-8 is searched for signs of a wrong encoding, to warn once."""
    try:
        text = block.decode()
    except UnicodeDecodeError:
        return decode_text(block, str(path), first_line=line)
    if line == 1 or "\0" in text:
        decode_text(block, str(path), first_line=line)
    return text.removeprefix("\ufeff")


def _tidied(text: str) -> str:
    """Most lines are spared the slow searches of `tidy`."""
    lines = io.StringIO(text, newline="\n")
    return join_broken_words("".join(tidy(x) if _UNUSUAL.search(x) else x for x in lines))


def _json_texts(lines: str, path: Path, first_line: int) -> str:
    texts = []
    for number, line in enumerate(lines.split("\n"), first_line):
        try:
            texts.append((json.loads(line).get(_COLUMN) or "") + "\n" if line.strip() else "")
        except (ValueError, AttributeError, TypeError, RecursionError):
            problem = f"expected a JSON object with a string in '{_COLUMN}', not '{line[:60]}'."
            raise error_at(path, number, problem) from None
    return "".join(texts)


def _parquet_blocks(path: Path) -> Iterator[tuple[str, int]]:
    import pyarrow
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(path, pre_buffer=False) as file:
            columns = [each.name for each in file.schema_arrow if "string" in str(each.type)[:12]]
            if _COLUMN not in columns:
                raise NotProse(f"{path} has no column '{_COLUMN}'. Rename one of: {some(columns)}")
            rows = 0
            for batch in file.iter_batches(_ROWS_AT_ONCE, columns=[_COLUMN], use_threads=False):
                rows += len(batch)
                text = "\n".join(filter(None, batch.column(0).to_pylist()))
                yield _tidied(text), path.stat().st_size * rows // file.metadata.num_rows
    except pyarrow.ArrowException as error:
        raise OSError from error
