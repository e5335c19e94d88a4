"""Resolves what a user asks of a model into one object. The search's settings are decided here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import sqrt
from pathlib import Path
from typing import Any, NamedTuple

from asr.errors import AsrError
from asr.language.subwords import continues_word
from asr.lm.commands import with_commands
from asr.lm.ngram import NGram
from asr.lm.word_graph import WordGraph, isolated_graph, loop_graph
from asr.model.model import Model
from asr.runtime.options import Options, merged
from asr.search.grammar import ExpandedGrammar, Grammar, is_large, ngram_grammar
from asr.search.results import SecondPass
from asr.search.settings import SearchSettings

_SMALL_VOCABULARY = 5000
_TOKENS_A_ROOT_WORD = 5  # times the square root of the vocabulary; chosen on held-out speech


class Details(NamedTuple):
    """What a transcript is to have. Any of these needs a lattice, and so a slower search."""

    confidences: bool = False
    nbest: int = 0
    lattice: bool = False
    reject: bool = False  # whether garbage becomes `UNKNOWN_WORD`


@dataclass(frozen=True, eq=False)
class DecodingOptions:
    """All that a transcript depends on, beside the audio. `resolve_options` makes one."""

    model: Model
    grammar: Grammar
    search: SearchSettings
    isolated: bool = False  # whether a recording is one word
    commands: bool = False  # whether spoken commands are carried out
    rescore: Path | None = None  # a language model for the lattice
    details: Details = Details()  # noqa: RUF009 (it is immutable)
    second_pass: SecondPass | None = None  # it comes last, and is given the encoder's frames too

    @property
    def keeps_encoded(self) -> bool:
        """Whether any step needs the encoder's frames, which are far larger than the features."""
        return self.second_pass is not None


def resolve_options(
    model: Model,
    *,
    lm: NGram | None = None,
    words: Sequence[str] | None = None,
    graph: WordGraph | None = None,
    isolated: bool = False,
    settings: Mapping[str, Any] | None = None,
    commands: bool = False,
    rescore: Path | None = None,
    details: Details = Details(),  # noqa: B008 (it is immutable)
    second_pass: SecondPass | None = None,
) -> DecodingOptions:
    """The grammar is one word if `isolated`, or else `graph`, a loop over `words`, or an n-gram.

    `settings` override the model's, as in ``{"search.beam": 300}``.
    """
    marks = model.lexicon.language.commands if commands else {}
    if commands and not marks:
        raise AsrError("Spoken commands are Turkish, and this model is not. Leave them out.")
    ngram = lm or model.lm
    # Homophones in a list tie, and the search then takes the first.
    listed = model.lm.likeliest_first(words) if words else []
    if isolated:
        graph = isolated_graph(listed or [x for x in ngram.vocabulary if not continues_word(x)])
    elif listed and not graph:
        graph = loop_graph(listed)

    grammar: Grammar
    if graph:
        grammar = ExpandedGrammar(with_commands(graph, marks, None) if commands else graph)
        untuned_words = 0
    else:
        grammar = ngram_grammar(ngram, marks)
        untuned_words = len(ngram.words) if lm or is_large(ngram) else 0
    stored = search_for_other_words(model) if graph or lm else model.search
    search = _overridden(stored, settings or {}, is_loop=bool(listed), untuned_words=untuned_words)
    rescore = rescore and rescore.absolute()  # a cluster's worker may be in another folder
    return DecodingOptions(
        model, grammar, search, isolated, commands, rescore, details, second_pass
    )


def search_for_other_words(model: Model) -> SearchSettings:
    """The model's settings, with a beam that tuning narrowed for its n-gram put back."""
    default = SearchSettings().model_dump(include={"beam", "min_tokens"})
    match model.training:
        case {"settings": {"search": dict(given)}} if default.items() <= given.items():
            tuned = model.search.model_dump()
            return model.search.changed({key: max(default[key], tuned[key]) for key in default})
    return model.search


class _Adjustable(Options):
    """The settings that can still be changed once a model is trained."""

    search: SearchSettings


def _overridden(
    stored: SearchSettings, overrides: Mapping[str, Any], *, is_loop: bool, untuned_words: int
) -> SearchSettings:
    """A word loop takes `loop_weight`, unless the overrides give only a `language_weight`.

    `untuned_words` is the size of an n-gram's vocabulary, or 0 if the beam was tuned for it. The
    beam is scaled to that size, unless the overrides narrow it. How many log units that takes
    depends on the acoustic model and on the speech, by a factor of two or more. The number of
    tokens varies less, so it is `min_tokens` that grows.
    """
    search = _Adjustable(search=stored).changed(overrides).search
    given = merged({}, overrides).get("search") or {}
    is_narrowed = "min_tokens" in given or search.beam < stored.beam
    if untuned_words > _SMALL_VOCABULARY and not is_narrowed:
        wanted = min(round(_TOKENS_A_ROOT_WORD * sqrt(untuned_words)), search.max_tokens // 2)
        search = search.changed({"min_tokens": max(wanted, search.min_tokens)})
    has_own_weight = "language_weight" in given and "loop_weight" not in given
    if is_loop and search.loop_weight is not None and not has_own_weight:
        search = search.changed({"language_weight": search.loop_weight})
    return search
