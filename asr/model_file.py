"""The file that holds a model of any kind: an archive whose first member is its header."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from asr.errors import AsrError
from asr.formats.archive import read_archive, write_archive

FORMAT_VERSION = 1

_HEADER = "model.json"
_ZIP_NAME_OFFSET = 30

Loaded = TypeVar("Loaded")


def write_model(path: Path, header: Mapping[str, Any], members: Mapping[str, Any]) -> None:
    """Write a model. An earlier one at `path` stays whole until this one is."""
    check_destination(path)
    if path.is_dir():
        path.rmdir()
    write_archive(path, {_HEADER: {"format_version": FORMAT_VERSION, **header}, **members})


def read_model(
    path: Path, build: Callable[[Mapping[str, Any], Mapping[str, Any]], Loaded]
) -> Loaded:
    """Read a model with ``build(header, members)``. Nothing in the file is executed."""
    if not path.is_file():
        inside = path / "model"
        remedy = f"Did you mean {inside}?" if inside.is_file() else "Make one with 'asr train'."
        raise AsrError(f"There is no model at {path}. {remedy}")
    try:
        members = read_archive(path)
        version = members[_HEADER]["format_version"]
        if version <= FORMAT_VERSION:
            return build(members[_HEADER], members)
    except (AsrError, LookupError, ValueError, TypeError, AttributeError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        reason = reason.removeprefix(f"{path} cannot be read (").rstrip(").")
        problem = f"{path} is damaged or is not a model ({reason})."
        raise AsrError(f"{problem} Check the path, or copy or train it again.") from None
    raise AsrError(
        f"{path} has format version {version}, and this release reads up to "
        f"{FORMAT_VERSION}. Upgrade the toolkit."
    )


def check_destination(path: Path) -> None:
    """Refuse a path at which saving a model would destroy something that is not a model."""
    if path.is_dir() and any(path.iterdir()):
        raise AsrError(f"{path} is a folder, and a model is one file. Try {path / 'model'}.")
    if path.is_file() and path.stat().st_size and not _is_model(path):
        raise AsrError(f"{path} exists and is not a model. Remove it, or choose another path.")
    existing = next(parent for parent in path.absolute().parents if parent.exists())
    if not existing.is_dir():
        raise AsrError(f"{path} cannot be written: {existing} is not a folder.")


def _is_model(path: Path) -> bool:
    """Looks only at the name of the first member, so that a model that was cut short counts."""
    with path.open("rb") as file:
        head = file.read(_ZIP_NAME_OFFSET + len(_HEADER))
    return head.startswith(b"PK") and head.endswith(_HEADER.encode())
