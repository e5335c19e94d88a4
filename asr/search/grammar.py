"""What may be said, and how it becomes a network. Its words are spelled as a user spelled them.

A small n-gram is expanded into the network, where it is searched fastest. A large one stays in its
arrays, and the search applies it to a network of its vocabulary.
"""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from asr.acoustic.hmms import Hmms
from asr.errors import AsrError, counted
from asr.language.lexicon import Lexicon
from asr.lm.ngram import NGram
from asr.lm.scorers import AutomatonScorer, FirstPassScorer, GraphScorer
from asr.lm.store import MIN_CACHED_NGRAMS
from asr.lm.word_graph import WordGraph
from asr.network.network import Network
from asr.search.decoder import Decoder
from asr.search.expansion import graph_network, graph_with_commands, ngram_network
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
        """Build the network."""
        network, missing = graph_network(self.graph, lexicon, hmms)
        _check_words(network.words, missing)
        lm_scorer = GraphScorer(self.graph, lexicon.spoken)
        return CompiledGrammar(hmms, network, None, lm_scorer, missing)


class CachedNGram(NamedTuple):
    """An n-gram whose expansion takes long enough to be worth keeping, and the spoken commands."""

    model: NGram
    commands: Mapping[str, str]

    def compile(self, lexicon: Lexicon, hmms: Hmms) -> CompiledGrammar:
        """Build the network, or read it from the cache."""
        network, missing = ngram_network(self.model, self.commands, lexicon, hmms)
        _check_words(network.words, missing)
        lm_scorer = GraphScorer(partial(graph_with_commands, *self), lexicon.spoken)
        return CompiledGrammar(hmms, network, None, lm_scorer, missing)


class LargeNGram(NamedTuple):
    """An n-gram that is not to be expanded, and the spoken commands, each with its mark."""

    model: NGram
    commands: Mapping[str, str]

    def compile(self, lexicon: Lexicon, hmms: Hmms) -> CompiledGrammar:
        """Build the network of the vocabulary, or read it from the cache."""
        network, lm, missing = vocabulary_network(self.model, self.commands, lexicon, hmms)
        _check_words(network.words, missing)
        tokens = lm.branches["first"][: len(network.words)].tolist()
        lm_scorer = AutomatonScorer(lm.automaton, network.words, tokens)
        return CompiledGrammar(hmms, network, lm, lm_scorer, missing)


Grammar = ExpandedGrammar | CachedNGram | LargeNGram


def is_large(lm: NGram) -> bool:
    """Whether an n-gram is too large to expand."""
    return sum(lm.sizes) > MAX_EXPANDED_NGRAMS


def ngram_grammar(lm: NGram, commands: Mapping[str, str], *, is_reused: bool = True) -> Grammar:
    """An n-gram and any spoken `commands`, in the form that suits its size."""
    if is_large(lm):
        return LargeNGram(lm, commands)
    if is_reused and sum(lm.sizes) > MIN_CACHED_NGRAMS:
        return CachedNGram(lm, commands)
    return ExpandedGrammar(graph_with_commands(lm, commands))


def _check_words(words: list[str], missing: Counter[str]) -> None:
    if not words:
        raise AsrError(
            f"None of the words can be pronounced by this model: {counted(missing) or 'no words'}. "
            "Use words of its language, or train with a lexicon that has them."
        )
