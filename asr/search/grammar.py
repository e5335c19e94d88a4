"""What may be said, and how it becomes a network. Its words are spelled as a user spelled them.

A small n-gram is expanded into the network, where it is searched fastest. A large one stays in its
arrays, and the search applies it to a network of its vocabulary.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from asr.acoustic.hmms import Hmms
from asr.errors import AsrError, counted
from asr.language.lexicon import Lexicon
from asr.lm.automaton import automaton_of
from asr.lm.commands import with_commands
from asr.lm.ngram import NGram
from asr.lm.scorers import AutomatonScorer, FirstPassScorer, GraphScorer
from asr.lm.word_graph import UNIGRAM_STATE, WordGraph, WordState, ngram_graph
from asr.network.contexts import search_network
from asr.network.network import Network
from asr.network.phone_graph import build_phone_graph
from asr.network.pronouncer import pronouncer
from asr.search.decoder import Decoder
from asr.search.histories import AppliedLm
from asr.search.settings import SearchSettings
from asr.search.vocabulary import vocabulary_network

MAX_EXPANDED_NGRAMS = 200_000


class CompiledGrammar(NamedTuple):
    """A grammar with some HMMs in place of its words."""

    hmms: Hmms
    network: Network
    applied_lm: AppliedLm | None  # if the network is without its n-gram
    lm_scorer: FirstPassScorer  # scores words as the search does
    missing: Counter[str]  # the words left out for want of a pronunciation

    def decoder(self, settings: SearchSettings) -> Decoder:
        """A decoder of the network."""
        return Decoder(self.network, self.hmms.transitions, settings, self.applied_lm)


class ExpandedGrammar(NamedTuple):
    """A graph of words, all of which goes into the network."""

    graph: WordGraph

    def compile(self, lexicon: Lexicon, hmms: Hmms) -> CompiledGrammar:
        """Build the network. A missing word is counted once for each arc."""
        pronounce = pronouncer(lexicon, hmms.phones)
        graph = in_normal_form(self.graph, lexicon)
        words = (arc.word for state in graph for arc in state.arcs)
        missing = Counter(word for word in words if not pronounce(word))
        phones = build_phone_graph(graph, pronounce)
        _check_words(phones.words, missing)
        lm_scorer = GraphScorer(self.graph, lexicon.spoken)
        return CompiledGrammar(hmms, search_network(phones, hmms), None, lm_scorer, missing)


class LargeNGram(NamedTuple):
    """An n-gram that is not to be expanded, and the spoken commands, each with its mark."""

    model: NGram
    commands: Mapping[str, str]

    def compile(self, lexicon: Lexicon, hmms: Hmms) -> CompiledGrammar:
        """Build the network of the vocabulary, or read it from the cache."""
        network, words, missing = vocabulary_network(self.model, self.commands, lexicon, hmms)
        _check_words(network.words, missing)
        lm = AppliedLm(automaton_of(self.model), words)
        lm_scorer = AutomatonScorer(lm.automaton, network.words, words["token"].tolist())
        return CompiledGrammar(hmms, network, lm, lm_scorer, missing)


Grammar = ExpandedGrammar | LargeNGram


def is_large(lm: NGram) -> bool:
    """Whether an n-gram is too large to expand."""
    return sum(lm.sizes) > MAX_EXPANDED_NGRAMS


def ngram_grammar(lm: NGram, commands: Mapping[str, str]) -> Grammar:
    """An n-gram and any spoken `commands`, in the form that suits its size."""
    if is_large(lm):
        return LargeNGram(lm, commands)
    graph = ngram_graph(lm)
    return ExpandedGrammar(with_commands(graph, commands, UNIGRAM_STATE) if commands else graph)


def _check_words(words: list[str], missing: Counter[str]) -> None:
    if not words:
        raise AsrError(
            f"None of the words can be pronounced by this model: {counted(missing) or 'no words'}. "
            "Use words of its language, or train with a lexicon that has them."
        )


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
