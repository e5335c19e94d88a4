"""Files of one utterance a line: Kaldi's ``ID words`` and sclite's and Sphinx's ``words (ID)``."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from asr.errors import error_at
from asr.formats.text import read_lines

_TRAILING_ID = re.compile(r"\(\s*((?:[^()\s]|\([^()\s]*\))+)(?:\s+-?\d+)?\s*\)$")
_NUMBERED_COPY = re.compile(r"\S+\(\d+\)")  # the ID of "take (2).wav", in which nothing was heard
_NUMBERED_NAME = re.compile(r"[^\s\d]+\d|\d+[-_]\w")  # as in utt1 or 19-198-0001
_ID_LIKE = re.compile(r"\d|\w[-_/.]\w|^[^\Wo]$")


def read_table(path: Path) -> dict[str, tuple[int, str]]:
    """Read ``ID value`` lines, giving each ID its line number and value."""
    return _by_id(path, ((number, *leading_id(line)) for number, line in read_lines(path)))


def read_transcripts(path: Path) -> dict[str, str]:
    """Read either form. It is ``words (ID)`` if the file is named so, or `has_trailing_ids`."""
    lines = transcript_lines(path)
    split = [split_trailing_id(line) for _, line in lines]
    unmarked = [number for (number, _), (key, _) in zip(lines, split, strict=True) if not key]
    if path.suffix.lower() == ".trn":
        if unmarked:
            raise error_at(path, unmarked[0], "the line does not end in '(ID)'. Add its ID.")
    elif not has_trailing_ids([line for _, line in lines]):
        split = [leading_id(line) for _, line in lines]
    rows = ((number, key, text) for (number, _), (key, text) in zip(lines, split, strict=True))
    return {key: text for key, (_, text) in _by_id(path, rows).items()}


def read_ctm_texts(path: Path) -> dict[str, str]:
    """Each ID's words by time, from lines of ``ID channel start length word``."""
    timed: dict[str, list[tuple[float, str]]] = {}
    for number, line in transcript_lines(path):
        try:
            key, _, start, _, word, *_ = line.split()
            timed.setdefault(key, []).append((float(start.replace(",", ".")), word))
        except ValueError:
            raise error_at(path, number, "expected 'ID channel start duration word'.") from None
    in_order = {key: sorted(words, key=lambda each: each[0]) for key, words in timed.items()}
    return {key: " ".join(word for _, word in words) for key, words in in_order.items()}


def transcript_lines(path: Path) -> list[tuple[int, str]]:
    """The numbered lines, less blank ones and sclite's comments."""
    return list(read_lines(path, comment=";;"))


def has_trailing_ids(lines: Sequence[str]) -> bool:
    """Whether each line ends in ``(ID)``, and not in a remark such as ``(laughs)``."""
    keys = [split_trailing_id(line)[0] for line in lines]
    if not all(keys) or all(_NUMBERED_COPY.fullmatch(line) for line in lines):
        return False
    are_remarks = all(key.isalpha() for key in keys) and not look_like_ids(keys)
    return not (are_remarks and all(_NUMBERED_NAME.match(line) for line in lines))


def look_like_ids(tokens: Sequence[str]) -> bool:
    """Whether most of the tokens have a digit or an inner mark, or are one letter, as few words."""
    return 2 * sum(bool(_ID_LIKE.search(token)) for token in tokens) > len(tokens)


def split_trailing_id(line: str) -> tuple[str, str]:
    """Split ``words (ID)`` into the ID, which is empty if there is none, and the words."""
    match = _TRAILING_ID.search(line)
    return (match[1], line[: match.start()].strip()) if match else ("", line)


def leading_id(line: str) -> tuple[str, str]:
    """Split ``ID words``."""
    key, *rest = line.split(maxsplit=1)
    return key, "".join(rest)


def _by_id(path: Path, rows: Iterable[tuple[int, str, str]]) -> dict[str, tuple[int, str]]:
    table: dict[str, tuple[int, str]] = {}
    for number, key, value in rows:
        first, earlier = table.setdefault(key, (number, value))
        if earlier != value:
            problem = f"the ID '{key}' is on line {first} too. Give each line an ID of its own."
            raise error_at(path, number, problem)
    return table
