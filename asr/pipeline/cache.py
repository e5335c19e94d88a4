"""Keeps each stage's result under a digest of all that went into it.

So a changed input or setting redoes just the stages that depend on it, and a run that was killed
picks up after its last finished stage.
"""

import hashlib
import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from asr.audio.source import Audio
from asr.errors import AsrError
from asr.formats.archive import read_archive, write_archive
from asr.runtime.progress import log
from asr.runtime.user_cache import code_digest

Archive = dict[str, Any]


class Cached(NamedTuple):
    """A stage's result, and the digest that later stages use to stand for it."""

    members: Archive
    key: str
    seconds: float = 0.0  # that it took, without the stages that it called; 0 if it was cached


class Cache:
    """Stages in a folder. With no folder, nothing is kept."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._files: dict[Path, str] = {}
        self._seconds = 0.0

    def stage(self, name: str, inputs: Any, compute: Callable[[], Archive]) -> Cached:
        """The result of `compute`, which must depend on nothing but `inputs`."""
        key, path = self.place(name, inputs)
        if (members := read_cached(path)) is not None:
            log.info("%s: cached", name)
            return Cached(members, key)
        with self.timed(name) as seconds:
            members = compute()
            if path:
                write_archive(path, members)
        return Cached(members, key, seconds[0])

    def place(self, name: str, inputs: Any) -> tuple[str, Path | None]:
        """The key of a result that depends on `inputs`, and its file."""
        if self._folder is None:
            return "", None
        key = digest([name, inputs, code_digest()])
        return key, self._folder.absolute() / f"{name.split()[0]}-{key}.zip"

    @contextmanager
    def timed(self, name: str) -> Iterator[list[float]]:
        """Logs a stage's seconds, less those of the stages that it calls, and lists them."""
        started, others, seconds = time.monotonic(), self._seconds, list[float]()
        yield seconds
        seconds.append(time.monotonic() - started - (self._seconds - others))
        self._seconds += seconds[0]
        log.info("%s: done in %.1f s", name, seconds[0])

    def audio_key(self, audio: Audio) -> Any:
        """Stands for the audio's content. A command's output can change, so it is never reused."""
        if self._folder is None:
            return None
        if audio.path is None:
            return time.time_ns()
        if audio.path not in self._files:
            try:
                with audio.path.open("rb") as file:
                    self._files[audio.path] = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                self._files[audio.path] = str(error)
        return self._files[audio.path], audio.start, audio.end, audio.channel


def read_cached(path: Path | None) -> Archive | None:
    """None if there is no such file, or it is damaged."""
    if path is None or not path.is_file():
        return None
    try:
        return read_archive(path)
    except AsrError:
        log.warning("%s is damaged, so its stage is run again.", path)
        return None


def digest(value: Any) -> str:
    """A short digest of settings and plain data."""
    text = json.dumps(value, sort_keys=True, default=lambda options: options.model_dump())
    return hashlib.sha256(text.encode()).hexdigest()[:20]
