"""Expands a graph of words into a network, and caches the network of an n-gram."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Any

from asr.acoustic.hmms import Hmms
from asr.formats.cached import cached_archive
from asr.language.lexicon import Lexicon
from asr.lm.commands import with_commands
from asr.lm.ngram import NGram
from asr.lm.word_graph import UNIGRAM_STATE, WordGraph, WordState, ngram_graph
from asr.network.contexts import search_network
from asr.network.network import Network
from asr.network.phone_graph import build_phone_graph
from asr.network.pronouncer import pronouncer

_ARRAYS = "states.npy", "first.npy", "arcs.npy"


def graph_network(graph: WordGraph, lexicon: Lexicon, hmms: Hmms) -> tuple[Network, Counter[str]]:
    """The network, and the words that have no pronunciation, counted once for each arc."""
    pronounce = pronouncer(lexicon, hmms.phones)
    graph = in_normal_form(graph, lexicon)
    words = (arc.word for state in graph for arc in state.arcs)
    missing = Counter(word for word in words if not pronounce(word))
    return search_network(build_phone_graph(graph, pronounce), hmms), missing


def ngram_network(
    lm: NGram, commands: Mapping[str, str], lexicon: Lexicon, hmms: Hmms
) -> tuple[Network, Counter[str]]:
    """The `graph_network` of a `graph_with_commands`, through the cache."""

    def members() -> dict[str, Any]:
        network, missing = graph_network(graph_with_commands(lm, commands), lexicon, hmms)
        return network_to_members(network, missing)

    inputs = [lm.digest(), list(commands.items()), *network_inputs(lexicon, hmms)]
    return network_from_members(cached_archive("expanded", inputs, members))


def network_to_members(network: Network, missing: Counter[str]) -> dict[str, Any]:
    """A network and the words that it lacks, for the cache."""
    arrays = zip(_ARRAYS, (network.states, network.first, network.arcs), strict=True)
    return {**dict(arrays), "words.json": network.words, "missing.json": missing}


def network_from_members(found: Mapping[str, Any]) -> tuple[Network, Counter[str]]:
    """Undo `network_to_members`."""
    states, first, arcs = (found[name] for name in _ARRAYS)
    return Network(states, first, arcs, found["words.json"]), Counter(found["missing.json"])


def network_inputs(lexicon: Lexicon, hmms: Hmms) -> list[Any]:
    """What a cached network depends on, beside its grammar."""
    return [
        [lexicon.language.name, lexicon.language.options(), lexicon.entries],
        hmms.phones,
        hmms.transitions > 0,
        hmms.tying.roots,
        hmms.tying.nodes,
        hmms.tying.questions,
        hmms.tying.cross_word,
    ]


def graph_with_commands(lm: NGram, commands: Mapping[str, str]) -> WordGraph:
    """The graph of an n-gram and any spoken commands."""
    graph = ngram_graph(lm)
    return with_commands(graph, commands, UNIGRAM_STATE) if commands else graph


def in_normal_form(graph: WordGraph, lexicon: Lexicon) -> WordGraph:
    """A copy with each word as it is spoken, and without the marks that are not."""
    spoken = cache(lexicon.spoken)
    return [
        WordState(
            [
                arc if word == arc.word else arc._replace(word=word)
                for arc in state.arcs
                if (word := spoken(arc.word))
            ],
            state.skips,
            state.final,
            state.silence_loop,
        )
        for state in graph
    ]
