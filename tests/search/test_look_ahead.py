"""Both look-aheads against brute force, and the exact scores of a search that uses them."""

import itertools
import math
from dataclasses import replace

import kenlm
import numpy as np
import pytest

from asr.formats.arpa import tables_of, write_arpa
from asr.language.base import Language
from asr.language.lexicon import Lexicon, Pronunciation
from asr.lm.automaton import automaton_of, look_ahead, next_state
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.ngram import ROOT, NGram
from asr.search import acoustic_look_ahead
from asr.search.grammar import LargeNGram, ngram_grammar
from tests.search.test_large_models import random_model
from tests.search.test_lattices import WIDE, noise

pytestmark = pytest.mark.usefixtures("own_cache")


@pytest.mark.parametrize("frames", [1, 5, 12])
def test_an_outlook_is_the_best_of_all_the_sequences_of_states_ahead(frames):
    scores = np.random.default_rng(frames).normal(size=(frames, 3)).astype(np.float32)
    following = {0: (0, 1), 1: (1, 2), 2: (0, 2)}
    steps = np.array([(a, b) for a in following for b in following[a]], np.int32)
    cost = 0.5 * acoustic_look_ahead._STEP_COST

    def best(state, ahead):
        if not len(ahead):
            return 0.0
        return max(ahead[0, x] - cost * (x != state) + best(x, ahead[1:]) for x in following[state])

    horizon = acoustic_look_ahead.HORIZON
    windows = [scores[t + 1 : t + 1 + horizon] for t in range(frames)]
    expected = np.array([[best(state, ahead) for state in following] for ahead in windows])
    expected -= expected.max(axis=1, keepdims=True)
    assert acoustic_look_ahead.outlooks(scores, steps, 0.5) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_branch_covers_its_words_and_backing_off_early_changes_none_of_them(seed):
    lm = NGram.from_tables(tables_of(random_model(seed, 3)))
    automaton = automaton_of(lm)
    ranges = itertools.combinations_with_replacement(range(2, len(lm.words)), 2)
    early = 0
    for (first, last), history in itertools.product(ranges, range(lm.span(2).stop)):
        words = range(first, last + 1)
        unigram = np.logaddexp.reduce([lm.probabilities[x + 1] * math.log(10) for x in words])
        state, cost, score = look_ahead(automaton, history, first, last, unigram)
        early += state != history
        for word in words:
            after, rest = next_state(automaton, state, word)
            assert (after, cost + rest) == pytest.approx(next_state(automaton, history, word))
        own = [lm.step(state, lm.words[word])[0] * math.log(10) for word in words]
        assert score >= np.logaddexp.reduce(own) - 1e-9
        assert state != ROOT or score == unigram
    assert early


def tangled(seed, model):
    """Words whose spellings tell nothing of their sounds: with shared beginnings, homophones,
    words within words, and several pronunciations."""
    random = np.random.default_rng(seed)

    def said():
        return tuple(map(str, random.choice(model.phones[2:], random.integers(1, 5))))

    names = ["".join(letters) for letters in itertools.product("abcde", repeat=2)]
    ways = {name: {said() for _ in range(random.integers(1, 3))} for name in names}
    entries = {x: tuple(Pronunciation(way, 1.0) for way in sorted(ways[x])) for x in names}
    text = [list(map(str, random.choice(names, 6))) for _ in range(40)]
    return Lexicon(Language(), entries), text


@pytest.mark.parametrize("cross_word", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_in_a_deep_tree_the_best_path_is_that_of_the_expanded_network(seed, cross_word):
    model, scores = noise(seed, 80)
    model = replace(model, tying=replace(model.tying, cross_word=cross_word))
    lexicon, text = tangled(seed, model)
    lm = estimate_ngram(text, NGramSettings(smoothing="kneser_ney"))  # no back-off scores better
    settings = WIDE.changed({"insertion_penalty": -1.5})
    applied = LargeNGram(lm, {}).compile(lexicon, model)
    assert len(applied.applied_lm.branches) > len(applied.network.words)
    found = applied.decoder(settings).decode(scores)
    expected = ngram_grammar(lm, {}).compile(lexicon, model).decoder(settings).decode(scores)
    assert len(found.words) > 3 and found.words == expected.words
    assert (found.score, found.lm_score) == pytest.approx(
        (expected.score, expected.lm_score), abs=5e-3
    )


@pytest.mark.parametrize("seed", range(4))
def test_in_a_deep_tree_each_sentence_of_the_lattice_has_kenlms_score(seed, tmp_path):
    model, scores = noise(seed, 40)
    lexicon, text = tangled(seed, model)
    lm = estimate_ngram(text, NGramSettings(order=3))
    write_arpa(tmp_path / "lm", lm.tables)
    theirs = kenlm.Model(str(tmp_path / "lm"))
    decoder = LargeNGram(lm, {}).compile(lexicon, model).decoder(WIDE.changed({"lattice_beam": 8}))
    lattice = decoder.search(scores, lattice=True).lattice()
    paths = lattice.best_paths(30)
    assert len(paths) > 5
    for path in paths:
        words = [lattice.words[n] for n in path["word"] if n >= 0]
        others = path["weight"].sum() - math.log(10) * theirs.score(" ".join(words))
        # What is left is the cost of the pauses, and of their absence, at each word boundary.
        choices = itertools.combinations_with_replacement(np.log([0.5, 0.1, 0.4]), len(words) + 1)
        assert any(sum(each) == pytest.approx(others, abs=5e-3) for each in choices)
