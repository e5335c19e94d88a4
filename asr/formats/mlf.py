"""HTK master label files: the labels of many utterances in one file."""

import re
from pathlib import Path

from asr.errors import error_at
from asr.formats.text import decode_text, read_lines

_OCTAL = re.compile(rb"\\([0-3][0-7]{2})")
_TIMED = re.compile(r"(\d+)\s+(\d+)\s+(\S+)")
_SILENT = ("sil", "sp", "sent-start", "sent-end")


def read_mlf(path: Path) -> dict[str, list[str]]:
    """The words under each name, such as ``*/a.lab``. Times, scores and pauses are left out."""
    labels: dict[str, list[str]] = {}
    for name, lines in _entries(path).items():
        texts = (timed[3] if (timed := _TIMED.match(line)) else line for _, line in lines)
        words = (_unescaped(text, path) for text in texts)
        labels[name] = [word for word in words if word.lower() not in _SILENT]
    return labels


def read_timed_mlf(path: Path) -> dict[str, list[tuple[str, float, float]]]:
    """The labels under each name, pauses too, each with its start and end in seconds."""

    def label(number: int, line: str) -> tuple[str, float, float]:
        timed = _TIMED.match(line)
        if not timed or not float(timed[1]) <= float(timed[2]) < 2**63:
            raise error_at(path, number, "expected 'START END LABEL', with times in 100 ns.")
        return _unescaped(timed[3], path), float(timed[1]) / 1e7, float(timed[2]) / 1e7

    return {name: [label(*each) for each in lines] for name, lines in _entries(path).items()}


def _entries(path: Path) -> dict[str, list[tuple[int, str]]]:
    """The numbered lines under each name."""
    entries: dict[str, list[tuple[int, str]]] = {}
    lines = None
    for number, line in read_lines(path):
        if lines is None:
            if line.startswith("#!MLF!#"):
                continue
            if not (line[0] == line[-1] == '"') or line[1:-1] in entries:
                raise error_at(path, number, 'expected a new name in quotes, such as "*/a.lab".')
            lines = entries[_unescaped(line[1:-1], path)] = []
        elif line == ".":
            lines = None
        elif line.endswith(('.lab"', '.rec"')):
            raise error_at(path, number, "the labels before this name do not end in a '.' line.")
        else:
            lines.append((number, line))
    return entries


def _unescaped(text: str, path: Path) -> str:
    """HTK writes each byte outside ASCII in octal: ş is ``\\305\\237``."""
    if "\\" not in text:
        return text
    data = _OCTAL.sub(lambda escape: bytes([int(escape[1], 8)]), text.encode())
    return decode_text(data.replace(b"\\'", b"'"), str(path))
