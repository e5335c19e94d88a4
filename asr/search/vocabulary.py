"""Builds and caches the network of a large n-gram's vocabulary, to which the search applies it."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from asr.acoustic.hmms import Hmms
from asr.formats.arpa import NEVER
from asr.formats.cached import cached_archive
from asr.language.lexicon import Lexicon
from asr.lm.automaton import automaton_of, command_token
from asr.lm.commands import COMMAND_WEIGHT
from asr.lm.ngram import END, START, UNKNOWN, NGram
from asr.lm.word_graph import WordArc, WordState
from asr.network.contexts import search_network
from asr.network.network import Network
from asr.network.phone_graph import build_phone_graph
from asr.network.pronouncer import pronouncer
from asr.runtime.progress import log, track
from asr.search.acoustic_look_ahead import tied_steps
from asr.search.expansion import network_from_members, network_inputs, network_to_members
from asr.search.histories import AppliedLm
from asr.search.lm_look_ahead import BRANCH, with_look_ahead


def vocabulary_network(
    lm: NGram, commands: Mapping[str, str], lexicon: Lexicon, hmms: Hmms
) -> tuple[Network, AppliedLm, Counter[str]]:
    """The network, the n-gram as it applies to that, and the words that have no pronunciation."""
    unigrams = _unigrams(lm)
    spellings = "\n".join(lm.words).encode("utf-8", "replace")
    inputs = [spellings, unigrams, list(commands.items()), *network_inputs(lexicon, hmms)]
    found = cached_archive(
        "network", inputs, lambda: _compile(_words(lm, unigrams, commands), lexicon, hmms)
    )
    network, missing = network_from_members(found)
    tied = network.states["tied"]
    applied = AppliedLm(automaton_of(lm), found["branches.npy"], tied, found["steps.npy"])
    return network, applied, missing


def _unigrams(lm: NGram) -> np.ndarray:
    """Each word's log10 probability, or NEVER if no history allows it.

    A word that only longer n-grams allow counts as the rarest.
    """
    unigrams = lm.probabilities[lm.span(1)]
    is_possible = unigrams > NEVER
    rarest = unigrams[is_possible].min(initial=0.0)
    if any(lm.words[number] != START for number in np.flatnonzero(~is_possible)):
        is_possible[lm.last_words(lm.probabilities > NEVER)] = True
    return np.where(is_possible, np.maximum(unigrams, rarest), NEVER)


def _words(
    lm: NGram, unigrams: np.ndarray, commands: Mapping[str, str]
) -> dict[str, tuple[int, float]]:
    """Each word's token and natural log probability, by its spelling in the model.

    A command may be a word of the model too, so a space before it keeps the two apart.
    """
    words = {
        word: (number, unigram * math.log(10.0))
        for number, (word, unigram) in enumerate(zip(lm.words, unigrams.tolist(), strict=True))
        if unigram > NEVER and word not in (START, END, UNKNOWN)
    }
    return words | {f" {x}": (command_token(mark), COMMAND_WEIGHT) for x, mark in commands.items()}


def _compile(words: dict[str, tuple[int, float]], lexicon: Lexicon, hmms: Hmms) -> dict[str, Any]:
    log.info("Building the network of %d words, once", len(words))
    pronounce = pronouncer(lexicon, hmms.phones)
    spoken = {}
    missing = Counter[str]()
    for word in track(words, "Pronouncing", total=len(words)):
        if (said := lexicon.spoken(word)) and pronounce(said):
            spoken[word] = said
        elif said:
            missing[said] += 1
    loop = WordState([WordArc(word, 1, words[word][1]) for word in spoken], final=0.0)
    # The start is a state of its own, since no later piece of a word may come first.
    graph = [WordState(skips=[(1, 0.0)]), loop]
    phones = build_phone_graph(graph, lambda x: pronounce(spoken[x]))
    firsts: dict[str, int] = {}
    rows = []
    for number, word in enumerate(phones.words):
        token, unigram = words[word]
        rows.append((token, token, unigram, firsts.setdefault(spoken[word], number)))
    prepared, branches = with_look_ahead(phones, np.array(rows, BRANCH))
    network = search_network(prepared, hmms)._replace(words=[spoken[x] for x in phones.words])
    look_aheads = {"branches.npy": branches, "steps.npy": tied_steps(network)}
    return network_to_members(network, missing) | look_aheads
