"""The models that a server can use, and the one in use, with the user's own words."""

import threading
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from asr.decoding.hmm_engine import HmmEngine
from asr.decoding.live.stream import warm_up
from asr.decoding.options import NO_SECOND_PASS, DecodingOptions, resolve_options
from asr.decoding.search_choice import is_general, with_ngram
from asr.enrollment import own_texts
from asr.enrollment.training import previous_model
from asr.errors import AsrError, some
from asr.lm.ngram import NGram
from asr.model.file import BUILT_IN, model_file
from asr.model.model import SYNTHETIC_WARNING, Model
from asr.recognizer import (
    Recognizer,
    engine_of,
    live_load_of,
    with_details,
    with_words,
)
from asr.runtime.progress import log
from asr.server.sockets import is_true

_SAMPLE_WORDS, _SAMPLE_LETTERS = 12, 5


class Served:
    """A model file with the user's `texts` added, ready for streams. It never changes.

    `lm` takes the place of the model's own n-gram. `recognizer` has the second pass if it can.
    """

    def __init__(self, path: Path, lm: NGram | None, texts: Sequence[str]) -> None:
        self.path = path
        self._has_other_lm = lm is not None
        self._left_out = set[str]()
        self._has_second_pass = False
        self._second_pass_error = ""
        if lm or texts:
            model = Model.load(path)
            if lm:
                model = with_ngram(model, lm)
            if texts:
                model, self._left_out = own_texts.with_texts(model, texts)
            self.recognizer = Recognizer(HmmEngine(self._options_of(model)))
        else:
            self.recognizer = Recognizer.load(path, second_pass=False)
        if isinstance(self._model, Model) and self._model.is_turkish_hybrid:
            self._add_second_pass()
        if self.recognizer.synthetic:
            log.warning(SYNTHETIC_WARNING)
        warm_up(self.recognizer.stream)
        warm_up(with_details(self.recognizer, confidences=True).stream)
        self.live_load = live_load_of(self.recognizer)

    def variant(self, phrases: Sequence[str], commands: bool) -> Recognizer:
        """With a loop over the `phrases`' words, if there are any; and with spoken commands."""
        if not phrases:
            return self._with_commands if commands else self.recognizer
        recognizer = with_words(self.recognizer, phrases, commands=commands)
        warm_up(recognizer.stream)
        return recognizer

    def uses_second_pass(self, asked: Any) -> bool:
        """For what a client has `asked`. None gets the model's default, if that can be had."""
        if asked is None:
            return self._has_second_pass and bool(self._model.search.second_pass)
        if is_true(asked) and not self._has_second_pass:
            raise AsrError(self._second_pass_error or NO_SECOND_PASS)
        return is_true(asked)

    @cached_property
    def description(self) -> dict[str, Any]:
        """What the page tells of it. Its commonest long words show what it is about."""
        model = self._model
        words = model.lm.likeliest_first(model.lm.vocabulary) if isinstance(model, Model) else []
        is_built_in = self.path == Path(BUILT_IN) or model.training.get("adapted_from") == BUILT_IN
        return {
            "name": str(self.path),
            "synthetic": self.recognizer.synthetic,
            "forecasts": is_built_in and not self._has_other_lm,
            "general": bool(words) and is_general(model.lm),
            "secondPass": self._has_second_pass,
            "secondPassFailed": self._second_pass_error,
            "words": len(words),
            "sample": [word for word in words if len(word) >= _SAMPLE_LETTERS][:_SAMPLE_WORDS],
            "commands": dict(model.lexicon.language.commands) if words else {},
            "punctuates": bool(words) and model.lexicon.language.is_punctuated,
            "leftOut": some(sorted(self._left_out), most=30),
        }

    @property
    def _model(self) -> Any:
        return engine_of(self.recognizer).model

    @cached_property
    def _with_commands(self) -> Recognizer:
        if not isinstance(self._model, Model):
            raise AsrError("This model picks one word, and takes no spoken commands.")
        recognizer = Recognizer(HmmEngine(self._options_of(self._model, commands=True)))
        warm_up(with_details(recognizer, confidences=True).stream)
        return recognizer

    def _add_second_pass(self) -> None:
        engine: Any = engine_of(self.recognizer)
        self._has_second_pass = True
        try:
            self.recognizer = Recognizer(engine.with_options(self._options_of(self._model)))
        except AsrError as error:
            self._has_second_pass = False
            self._second_pass_error = str(error)
            log.warning("Only the first pass is served. %s", error)

    def _options_of(self, model: Model, *, commands: bool = False) -> DecodingOptions:
        lm = model.lm if self._has_other_lm else None  # for which the search was not tuned
        return resolve_options(model, lm=lm, commands=commands, second_pass=self._has_second_pass)


class ModelShelf:
    """`own` is where the page's training writes, and `lm` replaces every model's own n-gram.

    A change that fails leaves all as it was.
    """

    def __init__(self, given: Path | None, own: Path, lm: NGram | None) -> None:
        self._lm = lm
        self._paths = {"builtIn": Path(BUILT_IN), "own": own, "previous": previous_model(own)}
        if given and given.resolve() not in [each.resolve() for each in self._paths.values()]:
            self._paths["given"] = given
        self._texts_file = own.with_name(".texts.json")
        self._changing = threading.Lock()
        self.texts = own_texts.read_texts(self._texts_file)
        self.served: Served | None = None
        if given or own.is_file():
            self.use(given or own)

    @property
    def choices(self) -> dict[str, bool]:
        """The key of each model that there is, and whether it is the one in use."""
        current = self.served and self.served.path.resolve()
        paths = self._paths.items()
        return {k: x.resolve() == current for k, x in paths if model_file(x).is_file()}

    def choose(self, key: str) -> None:
        """Use one of the `choices`."""
        if key not in self.choices:
            raise AsrError(f"There is no model '{key[:40]}' to choose.")
        self.use(self._paths[key])

    def use(self, path: Path) -> None:
        """Serve a model. One that cannot take the user's texts is served without them."""
        with self._changing:
            try:
                self.served = Served(path, self._lm, self.texts)
            except AsrError as error:
                if not self.texts:
                    raise
                self.served = Served(path, self._lm, [])
                log.warning("The texts in %s are left out. %s", self._texts_file, error)

    def add_text(self, text: str) -> None:
        """Teach the model in use a text or a list of words, and keep it."""
        with self._changing:
            own_texts.check_new_text(text, self.texts, Model.load(self.in_use.path).lexicon)
            self._set_texts([*self.texts, text])

    def remove_text(self, number: int) -> None:
        """Undo `add_text`."""
        with self._changing:
            if not 0 <= number < len(self.texts):
                raise AsrError("That text is gone already.")
            self._set_texts(self.texts[:number] + self.texts[number + 1 :])

    @property
    def in_use(self) -> Served:
        """The model in use. A stream keeps the one that it began with."""
        if self.served is None:
            raise AsrError(
                "There is no model yet. Choose or train one on the page.", code="no_model"
            )
        return self.served

    def _set_texts(self, texts: list[str]) -> None:
        served = Served(self.in_use.path, self._lm, texts)
        own_texts.write_texts(self._texts_file, texts)
        self.served = served
        self.texts = texts
