"""The models that a server can use, which of them it uses, and the texts that it adds to it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from asr.enrollment.data_folder import Texts, TrainedModels, time_of
from asr.enrollment.own_texts import check_new_text
from asr.enrollment.training import Loaded
from asr.errors import AsrError, error_record
from asr.lm.ngram import NGram
from asr.model.file import BUILT_IN, GENERAL, read_model
from asr.recognizer import model_of
from asr.runtime.progress import log
from asr.server.models import Served, required

_BUILT_IN = {"builtIn": Path(BUILT_IN), "general": Path(GENERAL)}
_GIVEN = "given"
_WARNINGS = {  # the page has its own words for each
    "fellBack": "A model is passed over.",
    "notMigrated": "Some files of an earlier release stay as they are.",
    "notStored": "The choice of a model lasts only until the server stops.",
    "withoutTexts": "The page's texts are left out.",
}


class ModelShelf:
    """A model's key is its ID if it was trained into `data`, a built-in one's, or ``given``.

    It begins with the `named` model, or else with the first that can be served of the stored
    choice, the trained ones from the newest, and the `fallback`. `lm` replaces each one's n-gram.
    A change that fails leaves all as it was.
    """

    def __init__(
        self, data: Path, named: Path | None, fallback: Path | None, lm: NGram | None
    ) -> None:
        self._lm = lm
        self._trained = TrainedModels(data)
        self._texts = Texts(data)
        self._others = dict(_BUILT_IN)
        self._changing = threading.Lock()
        self._notices: dict[str, dict[str, Any]] = {}
        self._key = ""
        self.texts: dict[str, str] = {}  # by ID, as they were when the model was last made ready
        self.served: Served | None = None
        for stored in (self._texts, self._trained):
            with self._noting("notMigrated"):
                stored.migrate()
        self._begin(named, fallback)

    @property
    def notices(self) -> list[dict[str, Any]]:
        """What is not as the user left it: a ``notice`` each, with its cause's `error_record`."""
        return list(self._notices.values())

    @property
    def listing(self) -> list[dict[str, Any]]:
        """Each model's ``key``, when it was ``trained`` if that was here, and if it is in use."""
        keys = dict.fromkeys(filter(None, [*self._paths(), self._key]))
        times = {key: time.isoformat() for key in keys if (time := time_of(key))}
        return [{"key": key, "trained": times.get(key), "inUse": key == self._key} for key in keys]

    @property
    def choices(self) -> dict[str, bool]:
        """The models by the names that earlier pages had for them, and whether each is in use."""
        return {name: key == self._key for name, key in self._positions().items()}

    @property
    def has_stale_texts(self) -> bool:
        """Whether another server has added or removed some."""
        return self._texts.read() != self.texts

    def choose(self, key: str) -> None:
        """Serve a model of the `listing` or the `choices`, now and after a restart."""
        with self._changing:
            key = self._positions().get(key, key)
            if (path := self._paths().get(key)) is None:
                raise AsrError(f"There is no model '{key[:40]}' to choose.", code="model_gone")
            self._use(key, path)
            self._notices.pop("fellBack", None)
            self.store_choice()

    def store_choice(self, *, unless_stored: bool = False) -> None:
        """Have the model in use served after a restart."""
        if self.served and not (unless_stored and self._trained.chosen()):
            path = self.served.loaded.path
            name = path.absolute() if self._key == _GIVEN else _BUILT_IN.get(self._key, self._key)
            self._notices.pop("notStored", None)
            with self._noting("notStored"):
                self._trained.choose(str(name))

    def add_text(self, text: str) -> None:
        """Teach the model in use a text or a list of words, and keep it."""
        with self._changing:
            loaded = required(self.served).loaded
            texts = self._texts.read()
            check_new_text(text, list(texts), loaded.model.lexicon)
            served = Served(loaded, self._lm, [*texts.values(), text])
            self.texts = texts | {self._texts.add(text): text}
            self.served = served
            self._notices.pop("withoutTexts", None)

    def remove_text(self, key: str) -> None:
        """Undo `add_text`, whatever state the model is in. `key` is an ID or a position."""
        positions = {str(number): each for number, each in enumerate(self.texts)}
        self._texts.remove(positions.get(key, key))
        self.refresh_texts()

    def refresh_texts(self) -> None:
        """Bring the model in use up to date with the texts on disk."""
        with self._changing:
            if not self.served:
                self.texts = self._texts.read()
            elif self.has_stale_texts:
                self._serve(self.served.loaded)

    def _begin(self, named: Path | None, fallback: Path | None) -> None:
        if named and not self._trained.id_of(named):
            self._use(self._key_of(named), named)  # a mistake on the command line stops the server
            return
        trained = self._trained.files()
        candidates = [named, self._trained.chosen(), *trained.values(), fallback]
        for path in dict.fromkeys(filter(None, candidates)):
            with self._noting("fellBack"):
                key = self._key_of(path)
                self._use(key, trained.get(key, path))
                return
        self.refresh_texts()

    def _key_of(self, path: Path) -> str:
        built_in = (key for key in _BUILT_IN if _BUILT_IN[key] == path)
        return self._trained.id_of(path) or next(built_in, _GIVEN)

    def _paths(self) -> dict[str, Path]:
        return self._trained.files() | self._others

    def _positions(self) -> dict[str, str]:
        others = {key: key for key in self._others if key != "general"}
        return others | dict(zip(("own", "previous"), self._trained.files(), strict=False))

    def _use(self, key: str, path: Path) -> None:
        self._serve(Loaded(path, read_model(path, model_of, mapped=False)))
        self._key = key
        if key == _GIVEN:
            self._others[key] = path

    def _serve(self, loaded: Loaded) -> None:
        """A model that cannot take the user's texts is served without them."""
        texts = self._texts.read()
        try:
            self.served = Served(loaded, self._lm, list(texts.values()))
            self._notices.pop("withoutTexts", None)
        except AsrError:
            if not texts:
                raise
            self.served = Served(loaded, self._lm, [])
            with self._noting("withoutTexts"):
                raise
        self.texts = texts

    @contextmanager
    def _noting(self, notice: str) -> Iterator[None]:
        """A failure is told on the page and in the terminal, and stops nothing."""
        try:
            yield
        except AsrError as error:
            log.warning("%s %s", _WARNINGS[notice], error)
            self._notices.setdefault(notice, {"notice": notice, **error_record(error)})
