"""The one exception that users see, and helpers that word its messages."""

from collections.abc import Iterable, Mapping
from os import PathLike


class AsrError(Exception):
    """Something the user can put right. The message names the cause and the remedy."""


def error_at(path: str | PathLike[str], line: int, message: str) -> AsrError:
    """An error that points at one line of a file."""
    return AsrError(f"{path}, line {line}: {message}")


def some(items: Iterable[str], *, most: int = 10) -> str:
    """Join the first few items with commas, and count the rest."""
    listed = list(items)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def counted(counts: Mapping[str, int], *, most: int = 20) -> str:
    """List items with their counts, commonest first: ``kar (3), sis (1)``."""
    ordered = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return some((f"{item} ({count})" for item, count in ordered), most=most)
