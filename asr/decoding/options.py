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
from asr.search.grammar import ExpandedGrammar, Grammar, ngram_grammar
from asr.search.results import SecondPass
from asr.search.settings import SearchSettings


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
    rescore = rescore and rescore.absolute()  # a cluster's worker may be in another folder
    return DecodingOptions(
        model, grammar, search, isolated, commands, rescore, details, second_pass
    )
