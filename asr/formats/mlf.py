"""HTK master label files: the labels of many utterances in one file."""

import re
from collections.abc import Sequence
from pathlib import Path

from asr.errors import error_at
from asr.formats.htk_strings import unescaped
from asr.formats.text import read_lines

_TIMED = re.compile(r"(\d+)\s+(\d+)\s+(\S+)")
_SCORE = re.compile(r"-?\d+\.\d+(?:e[-+]?\d+)?")
_MARKS = ("sp", "sent-start", "sent-end", "!sent_start", "!sent_end", "!null")
_NOT_TURKISH = re.compile("[qwx]|th", re.IGNORECASE)
_ALTERNATIVE = "///"


def read_mlf(path: Path) -> dict[str, list[str]]:
    """The words under each name, such as ``*/a.lab``.

    Times, scores and pauses are left out, and so are the alternatives of an N-best list.
    """
    entries = {name: [line for _, line in lines] for name, lines in _entries(path).items()}
    labels = {
        name: [unescaped(word, str(path)) for word in label_words(lines)]
        for name, lines in entries.items()
    }
    begins_silent = any(re.match(r"0+\s+\d+\s+sil\b", x[0]) for x in entries.values() if x[1:])
    pauses = (*_MARKS, "sil") if begins_silent or _marks_silence(list(labels.values())) else _MARKS
    return {
        name: [word for word in words if word.lower() not in pauses and word != "SIL"]
        for name, words in labels.items()
    }


def label_words(lines: Sequence[str]) -> list[str]:
    """The names in lines of ``[START END] NAME [SCORE]``.

    In an alignment of phones, the first phone of each word has the word after its score.
    """
    names, words = [], []
    for line in lines:
        timed = _TIMED.match(line)
        fields = line.split()[2 * bool(timed) :]
        unscored = [fields[0], *(each for each in fields[1:] if not _SCORE.fullmatch(each))]
        has_score = len(fields) > 1 and _SCORE.fullmatch(fields[1])
        names.append(fields[0] if timed or has_score else line)
        words += unscored[-1:] if (timed or has_score) and len(unscored) > 1 else []
    return words or names


def _marks_silence(entries: list[list[str]]) -> bool:
    """Whether ``sil`` is a pause, and not the Turkish for "delete", which often ends a sentence."""
    lowered = [[word.lower() for word in words] for words in entries if len(words) > 1]
    text = " ".join(word for words in entries for word in words)
    return (
        any("sp" in words or (words[0] == words[-1] == "sil" and words[2:]) for words in lowered)
        or sum(words[0] == "sil" for words in lowered) > max(1, len(lowered) / 2)
        or bool(text.isascii() and _NOT_TURKISH.search(text))
    )


def read_timed_mlf(path: Path) -> dict[str, list[tuple[str, float, float]]]:
    """The labels under each name, pauses too, each with its start and end in seconds."""
    return {name: _timed(lines, path) for name, lines in _entries(path).items()}


def read_label_file(path: Path) -> list[tuple[str, float, float]]:
    """As `read_timed_mlf`, for the ``.lab`` file of one utterance."""
    return _timed(list(read_lines(path)), path)


def _timed(lines: list[tuple[int, str]], path: Path) -> list[tuple[str, float, float]]:
    labels = []
    for number, line in lines:
        timed = _TIMED.match(line)
        if not timed or not float(timed[1]) <= float(timed[2]) < 2**63:
            raise error_at(path, number, "expected 'START END LABEL', with times in 100 ns.")
        start, end = float(timed[1]) / 1e7, float(timed[2]) / 1e7
        labels.append((unescaped(timed[3], str(path)), start, end))
    return labels


def _entries(path: Path) -> dict[str, list[tuple[int, str]]]:
    """The numbered lines under each name, up to its first alternative."""
    entries: dict[str, list[tuple[int, str]]] = {}
    lines: list[tuple[int, str]] | None = None
    for number, line in read_lines(path, comment="#!MLF!#"):
        if lines is None:
            if not (line[0] == line[-1] == '"') or line[1:-1] in entries:
                raise error_at(path, number, 'expected a new name in quotes, such as "*/a.lab".')
            lines = entries[unescaped(line[1:-1], str(path))] = []
        elif line == ".":
            lines = None
        elif line.endswith(('.lab"', '.rec"')):
            raise error_at(path, number, "the labels before this name do not end in a '.' line.")
        elif line == _ALTERNATIVE:
            lines = []
        else:
            lines.append((number, line))
    return entries
