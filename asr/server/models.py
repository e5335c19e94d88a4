"""A model as a server uses it: with the user's own words, and ready for streams."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from asr.decoding.hmm_engine import HmmEngine
from asr.decoding.live.stream import warm_up
from asr.decoding.options import NO_SECOND_PASS, DecodingOptions, resolve_options
from asr.decoding.search_choice import is_general, with_ngram
from asr.enrollment import own_texts
from asr.enrollment.training import Loaded
from asr.errors import AsrError, some
from asr.features.recordings import check_rates
from asr.lm.ngram import NGram
from asr.model.file import BUILT_IN
from asr.model.model import SYNTHETIC_WARNING, Model
from asr.recognizer import Recognizer, engine_of, with_details, with_words
from asr.runtime.progress import log
from asr.server.sockets import is_true

_SAMPLE_WORDS, _SAMPLE_LETTERS = 12, 5
# Beside its encoder, a stream has these costs. `docs/speed.md` says how they were chosen.
_SEARCH_LOAD = 0.09  # of a core
_SECOND_PASS_LOAD = 1.5  # times that of the encoder


class Served:
    """A `loaded` model with the user's `texts` added. Its model never changes.

    `lm` takes the place of the model's own n-gram. `recognizer` has the second pass if it can.
    """

    def __init__(self, loaded: Loaded, lm: NGram | None, texts: Sequence[str]) -> None:
        self.loaded = loaded
        self._has_other_lm = lm is not None
        self._left_out = set[str]()
        self._has_second_pass = False
        self._second_pass_error = ""
        path, model = loaded
        if isinstance(model, Model):
            model.front_end.prepare()
            if lm:
                model = with_ngram(model, lm)
            if texts:
                model, self._left_out = own_texts.with_texts(model, texts)
            self.recognizer = Recognizer(HmmEngine(self._options_of(model)))
        elif lm or texts:
            raise AsrError(
                f"{path} picks one word, and takes no texts or n-gram. Choose another model.",
                code="takes_no_texts",
            )
        else:
            self.recognizer = Recognizer(loaded.engine())
        if isinstance(self._model, Model) and self._model.is_turkish_hybrid:
            self._add_second_pass()
        if self.recognizer.synthetic:
            log.warning(SYNTHETIC_WARNING)
        warm_up(self.recognizer.stream)
        warm_up(with_details(self.recognizer, confidences=True).stream)
        self._encoder_load = model.front_end.live_load() if isinstance(model, Model) else 0.0
        self._prompted = ("", self.recognizer)  # the latest, since a client repeats its prompt

    def stream_load(self, *, second_pass: bool) -> float:
        """The share of a core that a stream of hard speech takes. It is 0 unless for a hybrid."""
        if not self._encoder_load:
            return 0.0
        return _SEARCH_LOAD + self._encoder_load * (1 + _SECOND_PASS_LOAD * second_pass)

    def rate_for(self, name: str, stored_rate: int) -> int:
        """The rate at which to read a recording. It warns if the recording's band is too narrow."""
        if not isinstance(self._model, Model):
            return stored_rate
        check_rates(self._model.front_end, [name], [stored_rate])
        return self._model.front_end.framing.rate

    def prompted(self, prompt: str) -> Recognizer:
        """With the `prompt` as one more of the user's texts. One thread may call this."""
        model = self._model
        if not isinstance(model, Model) or not model.lexicon.words(prompt):
            return self.recognizer
        if prompt != self._prompted[0]:
            model, _ = own_texts.with_texts(model, [prompt[-own_texts.MOST_LETTERS :]])
            self._prompted = prompt, Recognizer(HmmEngine(self._options_of(model)))
        return self._prompted[1]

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
        path = self.loaded.path
        words = model.lm.likeliest_first(model.lm.vocabulary) if isinstance(model, Model) else []
        is_built_in = path == Path(BUILT_IN) or model.training.get("adapted_from") == BUILT_IN
        return {
            "name": str(path),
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


def required(served: Served | None) -> Served:
    """The model in use, for work that cannot do without one."""
    if served is None:
        raise AsrError("There is no model yet. Choose or train one on the page.", code="no_model")
    return served
