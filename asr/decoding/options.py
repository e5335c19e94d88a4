"""Resolves what a user asks of a model into one object."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from asr.decoding.search_choice import (
    overridden,
    search_for_loop,
    search_for_ngram,
    search_for_other_words,
)
from asr.errors import AsrError
from asr.language.subwords import continues_word
from asr.lm.commands import with_commands
from asr.lm.ngram import NGram
from asr.lm.word_graph import WordGraph, isolated_graph, loop_graph
from asr.model.model import Model
from asr.runtime.extras import require_extra
from asr.search.grammar import ExpandedGrammar, Grammar, ngram_grammar
from asr.search.settings import SearchSettings

NO_SECOND_PASS = "The second pass needs a Turkish hybrid model, and this is not one. Leave it out."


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
    ngram: NGram  # the one given, or the model's. The grammar may be something else.
    isolated: bool = False  # whether a recording is one word
    commands: bool = False  # whether spoken commands are carried out
    rescore: Path | None = None  # a language model for the lattice
    details: Details = Details()  # noqa: RUF009 (it is immutable)
    second_pass: bool = False  # whether Whisper's decoder proposes sentences too
    punctuation: bool = False  # whether the written form gets automatic marks


def resolve_options(
    model: Model,
    *,
    lm: NGram | None = None,
    words: Sequence[str] | None = None,
    graph: WordGraph | None = None,
    isolated: bool = False,
    settings: Mapping[str, Any] | None = None,
    commands: bool = False,
    punctuation: bool = True,
    rescore: Path | None = None,
    details: Details = Details(),  # noqa: B008 (it is immutable)
    second_pass: bool | None = None,
) -> DecodingOptions:
    """The grammar is one word if `isolated`, or else `graph`, a loop over `words`, or an n-gram.

    `settings` override the model's, as in ``{"search.beam": 300}``. A `second_pass` of None is
    as they say. Only an n-gram has one, since any other grammar is to be obeyed.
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

    given = settings or {}
    grammar: Grammar
    if graph:
        grammar = ExpandedGrammar(with_commands(graph, marks, None) if commands else graph)
    else:
        grammar = ngram_grammar(ngram, marks)
    if listed:
        search = search_for_loop(model, given)
    elif graph:
        search = overridden(search_for_other_words(model), given)
    else:
        search = search_for_ngram(model, lm, given)
    if second_pass is None:
        second_pass = bool(search.second_pass)
    if second_pass and not model.is_turkish_hybrid:
        raise AsrError(NO_SECOND_PASS)
    second_pass = second_pass and not graph
    if second_pass:
        require_extra("hybrid", "The second pass", also="tokenizers")
        require_extra("hybrid", "The second pass", also="wordfreq")
    punctuation = (
        punctuation and model.lexicon.language.is_punctuated and not (isolated or commands)
    )
    rescore = rescore and rescore.absolute()  # a cluster's worker may be in another folder
    return DecodingOptions(
        model,
        grammar,
        search,
        ngram,
        isolated,
        commands,
        rescore,
        details,
        second_pass,
        punctuation,
    )
