"""HTK master label files: the labels of many utterances in one file."""

import re
from pathlib import Path

from asr.errors import error_at
from asr.formats.text import decode_text, read_lines

_OCTAL = re.compile(rb"\\([0-3][0-7]{2})")
_TIMED = re.compile(r"\d+\s+\d+\s+(\S+)")
_SILENT = ("sil", "sp", "sent-start", "sent-end")


def read_mlf(path: Path) -> dict[str, list[str]]:
    """The words under each name, such as ``*/a.lab``. Times, scores and pauses are left out."""
    labels: dict[str, list[str]] = {}
    words = None
    for number, line in read_lines(path):
        if words is None:
            if line.startswith("#!MLF!#"):
                continue
            if not (line[0] == line[-1] == '"') or line[1:-1] in labels:
                raise error_at(path, number, 'expected a new name in quotes, such as "*/a.lab".')
            words = labels[_unescaped(line[1:-1], path)] = []
        elif line == ".":
            words = None
        elif line.endswith(('.lab"', '.rec"')):
            raise error_at(path, number, "the labels before this name do not end in a '.' line.")
        else:
            timed = _TIMED.match(line)
            word = _unescaped(timed[1] if timed else line, path)
            words += [word] * (word.lower() not in _SILENT)
    return labels


def _unescaped(text: str, path: Path) -> str:
    """HTK writes each byte outside ASCII in octal: ş is ``\\305\\237``."""
    if "\\" not in text:
        return text
    data = _OCTAL.sub(lambda escape: bytes([int(escape[1], 8)]), text.encode())
    return decode_text(data.replace(b"\\'", b"'"), str(path))
