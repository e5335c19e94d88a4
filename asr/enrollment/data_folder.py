"""What the page keeps beside its recordings: trained models, texts, and the choice of a model.

Each model and text is a file that is named by its ID and never changes. So a kill leaves each whole
or absent, and servers that share the folder need no lock. `docs/formats.md` has the layout.
"""

import hashlib
import json
import re
import secrets
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from asr.errors import AsrError
from asr.formats.atomic import write_bytes, write_text
from asr.formats.text import read_json, reading

_TIME = "%Y%m%d-%H%M%S"  # in UTC. An ID begins with it, so IDs sort by age.
_MODEL_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]{12}")
_OLD = "0-"  # begins the ID of a text whose time is unknown


class TrainedModels:
    """``models/ID.model``. An ID is the time of training and a digest of the file.

    ``model`` and ``model.previous`` are copies of the newest two. Earlier releases had only those,
    and a user may write there too, so one that is no copy counts as a model where it lies.
    """

    def __init__(self, data: Path) -> None:
        self.newest_copy = data / "model"
        self._previous_copy = data / "model.previous"
        self._folder = data / "models"
        self._choice = data / ".choice.json"

    def files(self) -> dict[str, Path]:
        """Each model by its ID, newest first."""
        files = {x.stem: x for x in self._folder.glob("*.model") if time_of(x.stem)}
        newest = _stamp(self.newest_copy)
        if previous := _stamp(self._previous_copy):
            seconds, digest = previous
            if not _with_digest(digest, files):
                seconds = min(seconds, newest[0] - 1) if newest else seconds
                files[_model_id(seconds, digest, {})] = self._previous_copy
        if newest and not _with_digest(newest[1], files):
            files[_model_id(*newest, files)] = self.newest_copy
        return dict(sorted(files.items(), reverse=True))

    def id_of(self, path: Path) -> str | None:
        """The ID of the model that `path` is, or is the folder's copy of."""
        files = self.files()
        if path.resolve() in (self.newest_copy.resolve(), self._previous_copy.resolve()):
            stamp = _stamp(path)
            return stamp and _with_digest(stamp[1], files)
        return next((key for key in files if files[key].resolve() == path.resolve()), None)

    def migrate(self) -> None:
        """Give each model a file of its own. Two servers write the same bytes to the same name."""
        for key, path in reversed(self.files().items()):
            if path.parent != self._folder:
                write_bytes(self._file(key), _read(path))

    def add(self, contents: bytes) -> str:
        """Keep a new model, and give its ID. If this is cut short, `migrate` completes it."""
        self.migrate()
        key = _model_id(datetime.now(UTC).timestamp(), _digest(contents), self.files())
        if self.newest_copy.is_file():
            write_bytes(self._previous_copy, _read(self.newest_copy))
        write_bytes(self.newest_copy, contents)
        write_bytes(self._file(key), contents)
        return key

    def chosen(self) -> Path | None:
        """The model that `choose` was last given, which may be gone."""
        try:
            name = str(read_json(self._choice)["model"])
        except (AsrError, ValueError, KeyError, TypeError):
            return None
        return self.files().get(name, self._file(name)) if time_of(name) else Path(name)

    def choose(self, name: str) -> None:
        """Store the user's choice: an ID, a built-in model's name or an absolute path."""
        write_text(self._choice, json.dumps({"model": name}) + "\n")

    def _file(self, key: str) -> Path:
        return self._folder / f"{key}.model"


class Texts:
    """``.texts/ID.txt``, hidden from the corpus readers. Earlier releases had one JSON list."""

    def __init__(self, data: Path) -> None:
        self._folder = data / ".texts"
        self._old_list = data / ".texts.json"

    def read(self) -> dict[str, str]:
        """Each text by its ID, oldest first."""
        texts = {}
        with suppress(AsrError):  # `migrate` tells of it
            texts = self._old_texts()
        for path in self._folder.glob("[!.]*.txt"):
            with suppress(OSError):  # another server may just have removed it
                texts[path.stem] = path.read_bytes().decode("utf-8", "replace")
        return dict(sorted(texts.items()))

    def migrate(self) -> None:
        """Give each text of the list a file, and then delete the list."""
        texts = self._old_texts()
        for key, text in texts.items():
            if self._old_list.exists():  # or else another server has finished, and may remove texts
                write_text(self._folder / f"{key}.txt", text)
        if texts:
            _delete(self._old_list)

    def add(self, text: str) -> str:
        """Keep a text, and give its ID."""
        key = f"{datetime.now(UTC):{_TIME}-%f}-{secrets.token_hex(4)}"
        write_text(self._folder / f"{key}.txt", text)
        return key

    def remove(self, key: str) -> None:
        """Delete a text for good."""
        if key not in self.read():
            raise AsrError("That text is gone already.", code="text_gone")
        if key.startswith(_OLD):
            self.migrate()
        _delete(self._folder / f"{key}.txt")

    def _old_texts(self) -> dict[str, str]:
        try:
            texts = read_json(self._old_list)
        except (AsrError, ValueError):
            texts = None if self._old_list.is_file() else []
        if not isinstance(texts, list) or not all(isinstance(each, str) for each in texts):
            raise AsrError(
                f"{self._old_list} is not a JSON list of texts. Mend it, or move it away.",
                code="damaged_texts",
                name=str(self._old_list),
            )
        digests = (_digest(text.encode("utf-8", "replace")) for text in texts)
        keys = (f"{_OLD}{number:04d}-{digest}" for number, digest in enumerate(digests))
        return dict(zip(keys, texts, strict=True))


def time_of(key: str) -> datetime | None:
    """When a model was trained. None if `key` is not a model's ID."""
    with suppress(ValueError):
        if _MODEL_ID.fullmatch(key):
            return datetime.strptime(key.rpartition("-")[0], _TIME).replace(tzinfo=UTC)
    return None


def _model_id(seconds: float, digest: str, earlier: dict[str, Path]) -> str:
    """It sorts after the `earlier` ones, whatever the clock says."""
    if earlier and (last := time_of(max(earlier))):
        seconds = max(seconds, last.timestamp() + 1)
    return f"{datetime.fromtimestamp(seconds, UTC):{_TIME}}-{digest}"


def _with_digest(digest: str, files: dict[str, Path]) -> str | None:
    return max((key for key in files if key.endswith(digest)), default=None)


def _stamp(path: Path) -> tuple[float, str] | None:
    """A file's time and digest, if it can be read."""
    try:
        status = path.stat()
        return status.st_mtime, _file_digest(path, (status.st_ino, status.st_ctime_ns))
    except OSError:
        return None


@lru_cache(maxsize=16)
def _file_digest(path: Path, _version: object) -> str:
    return _digest(path.read_bytes())


def _digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:12]


def _read(path: Path) -> bytes:
    with reading(path):
        return path.read_bytes()


def _delete(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        message = f"{path} cannot be deleted: {error.strerror}."
        raise AsrError(message, code="cannot_write") from None
