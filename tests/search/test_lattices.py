"""Lattices on networks small enough for every path to be tried."""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from scipy.special import softmax

from asr.acoustic.topology import SILENCE
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.scorers import GraphScorer, NGramScorer
from asr.output.transcript import Alternative, Transcript, Word, joined
from asr.search import records
from asr.search.decoder import Search
from asr.search.hypothesis import WordSpan
from asr.search.lattice import PAUSE
from asr.search.rescoring import Rescorer
from asr.search.results import SearchResult, best_hypotheses, with_confidences
from asr.search.words import timed_words
from benchmarks.confidence import area_under_roc, best_words, one_path, oracle_errors
from tests.search.test_search import EXACT, LEXICON, TEXT, decoder_for, grammar
from tests.support import phone_strings, random_triphones, run_capped, string_likelihood

WIDE = EXACT.changed({"lattice_beam": 1e30, "posterior_scale": 0.3})
PRUNED = WIDE.changed({"beam": 25, "max_tokens": 30, "lattice_beam": 6})
SENTENCES = [each for length in range(4) for each in itertools.product(LEXICON, repeat=length)]


def noise(seed, frames):
    random = np.random.default_rng(seed)
    model = random_triphones(random)
    scores = (3 * random.normal(size=(frames, model.mixtures.states))).astype(np.float32)
    scores[:, :3] -= 2
    return model, scores


@cache
def without_grammar(seed):
    """For each sentence that fits 11 frames: its best path's score, and that path's weight."""
    model, scores = noise(seed, 11)
    return {
        words: max(
            (
                string_likelihood(phones, model, scores, best_only=True)
                + WIDE.language_weight * weight
                - WIDE.insertion_penalty * len(words),
                weight,
            )
            for phones, weight in phone_strings(words, LEXICON.get)
        )
        for words in SENTENCES
    }


def check_all_sentences(lattice, seed, log_probability):
    expected = {
        words: (score + WIDE.language_weight * own, weight + own)
        for words, (score, weight) in without_grammar(seed).items()
        if np.isfinite(score + (own := log_probability(words)))
    }
    paths = lattice.best_paths(100)
    found = [tuple(lattice.words[n] for n in path["word"] if n != PAUSE) for path in paths]
    assert found == sorted(expected, key=expected.get, reverse=True)
    for words, path in zip(found, paths, strict=True):
        sums = path["score"].sum(), path["weight"].sum()
        assert sums == pytest.approx(expected[words], abs=5e-3)
    assert [p.tolist() for p in lattice.best_paths(2)] == [p.tolist() for p in paths[:2]]


@pytest.mark.parametrize("mode", ["bigram", "loop", "isolated"])
@pytest.mark.parametrize("seed", range(3))
def test_with_no_beam_the_list_has_every_sentence_with_its_score(seed, mode):
    (model, scores), (graph, log_probability) = noise(seed, 11), grammar(mode)
    lattice = decoder_for(graph, model, WIDE).search(scores, lattice=True).lattice()
    check_all_sentences(lattice, seed, log_probability)


@pytest.mark.parametrize("mode", ["bigram", "loop"])
@pytest.mark.parametrize("order", [1, 2, 4])
def test_rescoring_gives_every_sentence_the_new_models_score(order, mode):
    (model, scores), graph = noise(order % 3, 11), grammar(mode)[0]
    settings = NGramSettings(order=order, smoothing="modified_kneser_ney")
    lm = estimate_ngram([each[::-1] for each in TEXT], settings)
    lattice = decoder_for(graph, model, WIDE).search(scores, lattice=True).lattice()
    lattice = Rescorer(GraphScorer(graph, str), NGramScorer(lm, str)).rescored(lattice, WIDE)
    check_all_sentences(
        lattice, order % 3, lambda words: math.log(10) * lm.perplexity([words]).log10_probability
    )


def every_timed_path(model, scores):
    """Each way to fill the frames with a loop's words and pauses: its spans and its score."""

    @cache
    def fit(context, start, end):
        phones = context[1:-1]
        near = [SILENCE if phone < 2 else phone for phone in context]
        states = [
            (state, model.transitions[phone, place], place)
            for i, phone in enumerate(phones)
            for place, state in enumerate(model.tying.lookup(near[i], phone, near[i + 2]))
        ]
        matrix = np.zeros((len(states), len(states) + 1))
        for at, (_, row, place) in enumerate(states):
            first = at - place
            size = next((n for n, s in enumerate(states[first + 1 :], 1) if not s[2]), None)
            size = size or len(states) - first
            matrix[at, first : first + size + 1] = [*row[:size], row[-1]]
        with np.errstate(divide="ignore"):
            best, logs = np.log(np.eye(len(states) + 1)[0]), np.log(matrix)
        for frame in scores[start:end, [state[0] for state in states]]:
            best = ((best[:-1] + frame)[:, None] + logs).max(axis=0)
        return best[-1]

    gap = [(None, (), math.log(0.5)), (None, (0,), math.log(0.4)), (None, (1,), math.log(0.1))]
    for words in (each for each in SENTENCES if 3 * len(each) <= len(scores)):
        ways = [[(word, *way) for way in LEXICON[word]] for word in words]
        for choice in itertools.product(gap, *(slot for each in ways for slot in (each, gap))):
            weight = sum(each[2] for each in choice) - len(words) * math.log(3)
            fixed = WIDE.language_weight * weight - WIDE.insertion_penalty * len(words)
            if not (units := [each for each in choice if each[1]]):
                continue
            sounds = [(SILENCE,), *(each[1] for each in units), (SILENCE,)]
            contexts = [
                (a[-1], *b, c[0]) for a, b, c in zip(sounds, sounds[1:], sounds[2:], strict=False)
            ]
            for cuts in itertools.combinations(range(1, len(scores)), len(units) - 1):
                starts, ends = (0, *cuts), (*cuts, len(scores))
                if np.isfinite(score := fixed + sum(map(fit, contexts, starts, ends))):
                    yield list(zip([each[0] for each in units], starts, ends, strict=True)), score


@pytest.mark.parametrize("seed", range(3))
def test_confidences_are_sums_over_every_path(seed):
    model, scores = noise(seed, 8)
    # Two ways to say one thing between the same nodes are one edge, with the better score. Here
    # that can happen only at the start, so rule out silence and the longer "c" there.
    scores[0, [model.tying.lookup(SILENCE, phone, 4)[0] for phone in (SILENCE, 3)]] = -500
    paths, totals = zip(*every_timed_path(model, scores), strict=True)
    chances = {word: np.zeros(len(scores)) for word in (*LEXICON, None)}
    for spans, share in zip(paths, softmax(WIDE.posterior_scale * np.array(totals)), strict=True):
        for word, start, end in spans:
            chances[word][start:end] += share
    decoder = decoder_for(grammar("loop")[0], model, WIDE)
    lattice = decoder.search(scores, lattice=True).lattice()
    result = SearchResult(scores, lattice, best_hypotheses(lattice, 20, WIDE))
    heard = with_confidences(result, WIDE.posterior_scale)
    expected = [chances[word][start:end].max() for x in heard for word, start, end in x.words]
    assert len(expected) > 10
    assert [value for x in heard for value in x.confidences] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("frames", [0, 2, 400])
@pytest.mark.parametrize("mode", ["bigram", "isolated"])
def test_the_best_path_is_the_plain_searchs_even_if_it_is_incomplete(mode, frames):
    model, scores = noise(4, frames)
    twins = {**LEXICON, "c": LEXICON["a"]}  # so that many paths tie
    decoder = decoder_for(grammar(mode)[0], model, PRUNED, twins)
    plain = decoder.decode(scores).words
    lattice = decoder.search(scores, lattice=True).lattice()
    assert best_hypotheses(lattice, 1, PRUNED)[0].words == plain
    assert best_words(lattice.as_slf(PRUNED, 7, 0.01)) == [span.word for span in plain]


def test_neither_blocks_nor_sweeping_change_the_lattice(monkeypatch):
    model, scores = noise(1, 6000)
    decoder, swept, sweep = (
        decoder_for(grammar("bigram")[0], model, PRUNED),
        [],
        records.prune_links,
    )
    monkeypatch.setattr(
        records, "prune_links", lambda *all_: swept.append(len(all_[0])) or sweep(*all_)
    )
    pieces = Search(decoder, lattice=True)
    for block in np.array_split(scores, 17):
        pieces.advance(block)
        pieces.lattice()
    assert max(swept) > 10000
    monkeypatch.setattr(records, "prune_links", lambda links, *_: len(links))
    whole = decoder.search(scores, lattice=True).lattice()
    assert len(whole.edges) > 1.5 * len(whole.best_paths(1)[0])
    assert pieces.lattice().edges.tolist() == whole.edges.tolist()


def test_a_lattice_of_noise_is_kept_small():
    model, scores = noise(0, 500)
    decoder = decoder_for(grammar("loop")[0], model, WIDE)
    lattice = decoder.search(scores, lattice=True).lattice()
    assert 500 < len(lattice.frames) <= 2501
    assert lattice.best_paths(1)[0]["score"].sum() == pytest.approx(decoder.decode(scores).score)


@pytest.mark.parametrize("limit", ["_MAX_RECORDS", "_MAX_PARTIAL_EDGES", "_MAX_EDGES"])
def test_a_lattice_that_a_limit_narrows_keeps_its_best_path(monkeypatch, limit):
    model, scores = noise(0, 500)
    decoder = decoder_for(grammar("loop")[0], model, WIDE)
    whole = decoder.search(scores, lattice=True).lattice()
    monkeypatch.setattr(records, limit, 2000)
    narrow = decoder.search(scores, lattice=True).lattice()
    assert len(narrow.best_paths(2)) == 2 and len(narrow.edges) < len(whole.edges)
    assert narrow.best_paths(1)[0]["score"].sum() == pytest.approx(decoder.decode(scores).score)


FLAT_SCORES = """
import numpy as np
from asr.model.model import Model
from asr.decoding.options import resolve_options
from asr.decoding.steps import build_steps
from pathlib import Path

decoder = build_steps(resolve_options(Model.load(Path("tr-weather")))).decoder
scores = np.random.default_rng(0).normal(0, 0.3, (700, decoder.tied_states)).astype(np.float32)
decoder.search(scores[:5], lattice=True).lattice()
cap()
print(len(decoder.search(scores, lattice=True).lattice().edges))
"""


def test_scores_that_favour_no_word_take_bounded_memory():
    (edges,) = run_capped(FLAT_SCORES, megabytes=400)
    assert int(edges) > 1000


def test_a_word_is_as_sure_as_its_weakest_piece():
    spans = [WordSpan("ev", 0, 2), WordSpan("+ler", 2, 4), WordSpan("on beş", 4, 8)]
    assert timed_words(spans, 0, 1, [0.9, 0.4, 0.7]) == [
        Word("evler", 0, 4, 0.4),
        Word("on", 4, 6, 0.7),
        Word("beş", 6, 8, 0.7),
    ]
    assert timed_words(spans[:1], 0, 1, [1e-9])[0].confidence == 0.0001


def test_joined_utterances_have_the_best_combinations_of_their_alternatives():
    lists = [{"a": 0, "b": -1, "c": -5}, {"d": 0, "e": -1.5}, {"f": 0, "g": -0.25, "h": -2.1}]
    parts = [
        Transcript("", alternatives=tuple(Alternative((Word(w, 0, 1),), w, own[w]) for w in own))
        for own in lists
    ]
    every = {
        " ".join(words): sum(map(dict.get, lists, words)) for words in itertools.product(*lists)
    }
    found = [each.text for each in joined(parts, 7).alternatives]
    assert found == sorted(every, key=every.get, reverse=True)[:7]


def test_the_benchmarks_measures_by_hand():
    assert area_under_roc([0.9, 0.5, 0.5, 0.1], [True, True, False, False]) == 3.5 / 4
    assert oracle_errors(one_path("a x c d e"), ["z", "a", "b", "c", "d"]) == 3
