"""The one reader of text. Every transcript, dictionary, word list and recipe comes through it."""

import codecs
import gzip
import json
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import BufferedReader, BytesIO, TextIOWrapper
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

from asr.errors import AsrError, error_at
from asr.runtime.progress import log

MAX_UNPACKED_BYTES = 2**31
STANDARD_INPUT = "Standard input"
GZIP_MAGIC = b"\x1f\x8b"

_BLOCK_SIZE = 2**20
_MAX_LINE_SIZE = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LINE_END = re.compile("\r{1,2}\n|[\r\x85\u2028\u2029]")
_LONG_RUN_OF_MARKS = re.compile(r"[^\w\x00-\x7f]{30}")
_COLOUR = re.compile("\x1b\\[[0-9;]*m")
_ODD_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
# Soft hyphen, zero-width space, direction marks, word joiner, byte-order mark, DOS end of file.
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\x1a]")
# A soft hyphen shows at a line's end. Pasted text may have a space for that, or ¬ for the hyphen.
_SOFT_AT_LINE_END = re.compile(r"\xad(?<=[\w'’]\xad)(?=[ \t]*\n)")
_SOFT_IN_WORD = re.compile(r"[\xad¬](?<=[^\W\d].) ?(?=[a-zçğıöşü])")
_TURKISH_IN_UTF8 = re.compile(
    b"\xc3[\xa7\xb6\xbc\x87\x96\x9c]|\xc4[\x9e\x9f\xb0\xb1]|\xc5[\x9e\x9f]"
)
_NOT_TURKISH = re.compile(r"[^\x00-\x7fçğıöşüâîûÇĞİÖŞÜÂÎÛ‘’“”«»´…–—•°€£]")
# What ı and ş become in a file that was opened as Western European and then saved as Unicode:
# from Windows-1254, where Icelandic differs by its other accents, and from UTF-8.
_WESTERN_READING = re.compile("[ýþÝÞ]")
_OTHER_ACCENTS = re.compile("[áéíóúæčěřžđ\u1ea0-\u1ef9]", re.IGNORECASE)
_ENCODED_TWICE = re.compile("Ã[§¶¼‡–œ]|Ä[±°Ÿž]|Å[Ÿž]")
# What a file that is given as plain text may be instead, by how it starts.
MARKUP = {
    r"(?is)<\?xml|<!doctype|<html|(?=<|mime-version).*?<(head>|body|(meta|div|span|p|a) [\w-]+=)": (
        "XML or HTML. Save it as plain text"
    ),
    r"\{\\rtf": "rich text (RTF). Save it as plain text",
    r"%PDF-": "a PDF file. Save it as plain text",
}
_NOT_PLAIN = {**MARKUP, r'\[\s*[{"]|\{\s*"': "JSON. Save its words as plain text"}


def read_text(path: Path, *, is_plain: bool = False) -> str:
    """Read a text file, gzipped or not, whatever its encoding. See `decode_text`.

    If it `is_plain`, so that anything in it would pass for words, markup is refused.
    """
    with reading(path):
        data = _unpack(path.read_bytes(), path)
    if is_plain and (what := format_of(data[: 2**16], _NOT_PLAIN)):
        raise AsrError(f"{path} is {what}.")
    return decode_text(data, str(path))


def format_of(head: bytes, formats: Mapping[str, str]) -> str | None:
    """The first of some `formats` whose pattern matches the start of a file."""
    start = head.decode(encoding_of(head), "ignore").lstrip("\ufeff \t\r\n")
    return next((what for pattern, what in formats.items() if re.match(pattern, start)), None)


def read_json(path: Path) -> Any:
    """Read JSON without `tidy`, which would change its strings. Raises `JSONDecodeError`."""
    with reading(path):
        data = _unpack(path.read_bytes(), path)
        text = data.decode(encoding_of(data))
    return json.loads(text.removeprefix("\ufeff"), strict=False)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Explains any failure to open, read or unpack a text file."""
    try:
        yield
    except FileNotFoundError:
        raise AsrError(f"{path} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise AsrError(f"{path} is a folder. Give a text file.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise AsrError(f"{path} is a damaged gzip file. Copy it again.") from None
    except OSError as error:
        raise AsrError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise AsrError(f"{path} is not all in one encoding. Save the file as UTF-8.") from None


def byte_blocks(path: Path, size: int = 0) -> Iterator[bytes]:
    """A file of any size, gzipped or not, in blocks of whole lines that end with ``\\n``.

    UTF-16 and UTF-32 become UTF-8. Other bytes stay as they are, for `decode_words`.
    """
    with reading(path), path.open("rb") as stored:
        is_packed = stored.peek().startswith(GZIP_MAGIC)
        file = BufferedReader(gzip.GzipFile(fileobj=stored)) if is_packed else stored
        encoding = encoding_of(file.peek())
        is_wide = encoding.startswith(("utf-16", "utf-32"))
        with TextIOWrapper(file, encoding if is_wide else "latin-1") as lines:
            while block := lines.read(size or _BLOCK_SIZE):
                block += (rest := lines.readline(_MAX_LINE_SIZE))
                if "\0" in block:
                    raise AsrError(
                        f"{path} is not a text file: it has a zero byte. Check the path."
                    )
                if len(rest) == _MAX_LINE_SIZE:
                    raise AsrError(f"{path} has a line of over a million letters. Check the path.")
                block = _COLOUR.sub("", block) if "\x1b" in block else block
                yield block.removesuffix("\n").encode("utf-8" if is_wide else "latin-1") + b"\n"


def decode_words(lines: Mapping[bytes, int], name: str) -> list[str]:
    """Decode words, untidied, as `decode_text` would. Each is given with its line, in order."""
    gaps = (line - before for before, line in pairwise([1, *lines.values()]))
    text = b"".join(b"\n" * gap + b" " + word for word, gap in zip(lines, gaps, strict=True))
    decode_text(text, name)  # for its errors and warnings
    return text.replace(b"\n", b"").decode(encoding_of(text)).split(" ")[1:]


def read_lines(path: Path, *, comment: str | None = None) -> Iterator[tuple[int, str]]:
    """The numbered, stripped lines that are not blank and do not begin with `comment`."""
    return numbered_lines(read_text(path), comment=comment)


def numbered_lines(text: str, *, comment: str | None = None) -> Iterator[tuple[int, str]]:
    """Like `read_lines`, for text that has been read already."""
    for number, line in enumerate(text.split("\n"), 1):
        stripped = line.strip()
        if stripped and not (comment and stripped.startswith(comment)):
            yield number, stripped


def every_line(path: Path | None) -> Iterator[str]:
    """All the lines, blank ones too. With no path, those of standard input as they arrive."""
    if path is None:
        stream = sys.stdin.buffer
        first = stream.readline()
        if b"\0" not in first and not first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            for number, data in enumerate(chain([first] if first else [], stream), 1):
                text = decode_text(data, STANDARD_INPUT, first_line=number)
                yield from text.removesuffix("\n").split("\n")
            return
    text = read_text(path) if path else decode_text(first + stream.read(), STANDARD_INPUT)
    yield from text.removesuffix("\n").split("\n") if text else []


def decode_text(data: bytes, name: str, *, first_line: int = 1) -> str:
    """Decode UTF-8, UTF-16, UTF-32, Windows-1254 or ISO-8859-9, and `tidy` the result."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if b"\0" in data and encoding in ("utf-8", "cp1254"):
            raise AsrError(f"{name} is not a text file. Check the path.") from None
        line = data[: error.start].decode(encoding, "ignore").count("\n") + first_line
        problem = f"this line is not in the file's encoding ({encoding}). Save the file as UTF-8."
        raise error_at(name, line, problem) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + first_line
        raise AsrError(
            f"{name} is not a text file: line {line} has a zero byte. "
            "Check the path, or save it as UTF-8 text."
        )
    text = tidy(text)
    if not text.isascii():
        _warn_of_misreading(text, encoding, name, first_line)
    return text


def tidy(text: str) -> str:
    """Compose accents, end lines with ``\\n``, make odd spaces plain and drop invisible marks."""
    if text.isalpha():  # as most of a vocabulary is
        return unicodedata.normalize("NFC", text)
    text = _LINE_END.sub("\n", _COLOUR.sub("", text))
    if text.isascii():
        return text.replace("\x1a", "")
    text = _SOFT_IN_WORD.sub("", _SOFT_AT_LINE_END.sub("-", text))
    return compose(_ODD_SPACE.sub(" ", _INVISIBLE.sub("", text)))


def compose(text: str) -> str:
    """Unicode's NFC. That sorts a run of accents in quadratic time, so long runs are divided."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _LONG_RUN_OF_MARKS.sub("\\g<0>\u034f", text))


def encoding_of(data: bytes) -> str:
    """The encoding of a text, or of its start."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) <= len(head) / 100:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # UTF-8 with one foreign line must fail there, not turn into mojibake everywhere else.
        # Windows-1254 holds every printable character of ISO-8859-9.
        return "utf-8" if _TURKISH_IN_UTF8.search(data) else "cp1254"
    return "utf-8"


def _warn_of_misreading(text: str, encoding: str, name: str, first_line: int) -> None:
    """A code page leaves no mark in a file, so only unlikely letters can show a wrong guess."""
    if encoding == "cp1254":
        found = _NOT_TURKISH.search(text)
        doubt = "was read as Windows-1254 (Turkish). If that is wrong, save the file as UTF-8."
    else:
        found = _ENCODED_TWICE.search(text)
        if not found and (western := _WESTERN_READING.search(text)):
            found = None if _OTHER_ACCENTS.search(text) else western
        doubt = (
            "looks like Turkish that was opened in a wrong encoding. Convert the original again."
        )
    if found:
        start = found.start()
        before = re.split(r"\s", text[max(0, start - 20) : start])[-1]
        word = before + re.split(r"\s", text[start : start + 20])[0]
        line = text.count("\n", 0, start) + first_line
        log.warning("%s, line %d: '%s' %s", name, line, word, doubt)


def _unpack(data: bytes, path: Path) -> bytes:
    if not data.startswith(GZIP_MAGIC):
        return data
    with gzip.open(BytesIO(data)) as file:
        while file.read(_BLOCK_SIZE):  # measured first, so that a refusal costs no memory
            if file.tell() > MAX_UNPACKED_BYTES:
                raise AsrError(f"{path} unpacks to over 2 GiB. Use a smaller file.")
        file.seek(0)
        return file.read()
