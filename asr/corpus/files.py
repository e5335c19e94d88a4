"""Walks a corpus's folder, and tells its audio files from the others."""

import os
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from asr.audio.containers import has_audio_header
from asr.audio.reader import AUDIO_SUFFIXES

_HIDDEN_BY_WINDOWS = ("thumbs.db", "desktop.ini")


def walk_files(folder: Path) -> Iterator[Path]:
    """Every file below `folder`, in order. Follows links, and leaves out hidden files."""
    for parent, folders, files in os.walk(folder, followlinks=True):
        here = Path(parent)
        above = {each.resolve() for each in (here, *here.parents)} if folders else set()
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith((".", "__MACOSX")) and (here / name).resolve() not in above
        )
        yield from (here / name for name in sorted(files) if not _is_hidden(name))


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name.lower() in _HIDDEN_BY_WINDOWS


def is_audio_name(path: Path) -> bool:
    """Whether the extension is one that audio files have."""
    return path.suffix.lower() in AUDIO_SUFFIXES


def is_scores_name(path: Path) -> bool:
    """Whether the extension is NumPy's. Such a file is decoded as a matrix of state scores."""
    return path.suffix.lower() == ".npy"


def is_audio(path: Path) -> bool:
    """Whether the file is audio by its extension or, failing that, by how it begins."""
    return is_audio_name(path) or has_audio_header(path)


def stem_key(path: Path) -> str:
    """The path without its extension, spelled alike on every file system."""
    return unicodedata.normalize("NFC", (path.parent / path.stem).as_posix())


def locate(name: str, folders: Iterable[Path]) -> Path:
    """Resolve a written path against each folder in turn. If it is nowhere, against the first."""
    if len(name) > 1 and name[0] == name[-1] and name[0] in "\"'":
        name = name[1:-1]
    spellings = (name, unicodedata.normalize("NFD", name), name.replace("\\", "/"))
    paths = (
        folder / os.path.expanduser(spelling)  # noqa: PTH111  (Path's raises for an unknown user)
        for folder in folders
        for spelling in dict.fromkeys(spellings)
    )
    first = next(paths)
    return next(filter(os.path.exists, chain([first], paths)), first)
