"""N-grams that the search applies as it goes, against every sentence tried in turn."""

import itertools
import math

import kenlm
import numpy as np
import pytest

from asr.formats.arpa import tables_of, write_arpa
from asr.language.base import Language
from asr.language.lexicon import Lexicon, Pronunciation
from asr.lm.automaton import automaton_of, command_token
from asr.lm.commands import with_commands
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.ngram import NGram
from asr.lm.scorers import AutomatonScorer, GraphScorer, NGramScorer
from asr.lm.word_graph import UNIGRAM_STATE, ngram_graph
from asr.search import decoder as decoding
from asr.search.decoder import Search
from asr.search.grammar import LargeNGram
from asr.search.rescoring import Rescorer
from tests.search.test_lattices import WIDE, check_all_sentences, noise
from tests.search.test_search import LEXICON, TEXT

pytestmark = pytest.mark.usefixtures("own_cache")


def applying(lm, model, settings=WIDE, more=None):
    entries = {
        word: tuple(
            Pronunciation(tuple(model.phones[n] for n in phones), math.exp(weight))
            for phones, weight in ways
        )
        for word, ways in (LEXICON | (more or {})).items()
    }
    return LargeNGram(lm, {}).compile(Lexicon(Language(), entries), model).decoder(settings)


def random_model(seed, order):
    """Any n-grams with any weights, so that backing off often scores better than the n-gram."""
    random, tables = np.random.default_rng(seed), []
    for n in range(1, order + 1):
        grams = itertools.product(["<s>", *LEXICON, "</s>"], repeat=n)
        tables.append(
            {
                gram: (-2 * random.random(), random.uniform(-1, 0.5))
                for gram in grams
                if "<s>" not in gram[1:] and "</s>" not in gram[:-1]
                if n == 1 or random.random() < 0.5
            }
        )
    return tables


def by_the_definition(tables, words):
    def log10(history, word):
        if entry := tables[len(history)].get((*history, word)):
            return entry[0]
        return tables[len(history) - 1].get(history, (0, 0))[1] + log10(history[1:], word)

    marked = ("<s>", *words, "</s>")
    histories = (marked[max(0, n - len(tables) + 1) : n] for n in range(1, len(marked)))
    return math.log(10) * sum(map(log10, histories, marked[1:]))


@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize("seed", range(3))
def test_with_no_beam_every_sentence_has_its_exact_score(seed, order):
    (model, scores), tables = noise(seed, 11), random_model(seed, order)
    decoder = applying(NGram.from_tables(tables_of(tables)), model)
    search = decoder.search(scores, lattice=True)
    check_all_sentences(search.lattice(), seed, lambda words: by_the_definition(tables, words))
    plain, (best,) = decoder.decode(scores), search.lattice().best_paths(1)
    assert search.is_complete and plain.words == search.best_path().words
    assert plain.score == pytest.approx(best["score"].sum(), abs=5e-3)


def scorer_of(decoder):
    tokens = decoder.lm.branches["first"][: len(decoder.network.words)].tolist()
    return AutomatonScorer(decoder.lm.automaton, decoder.network.words, tokens)


def test_two_spellings_of_a_word_are_one_word_with_the_better_score(tmp_path):
    model, scores = noise(0, 11)
    text = [*TEXT, ["C", "ab"], ["C", "C", "a"], ["A", "c"]]
    lm = estimate_ngram(text, NGramSettings(order=3, threshold=0))
    write_arpa(tmp_path / "lm", lm.tables)
    theirs, decoder = kenlm.Model(str(tmp_path / "lm")), applying(lm, model)

    def best(words):
        spellings = itertools.product(*({x, x.upper()} & set(lm.vocabulary) for x in words))
        return math.log(10) * max(theirs.score(" ".join(each)) for each in spellings)

    lattice = decoder.search(scores, lattice=True).lattice()
    check_all_sentences(lattice, 0, best)
    tables = random_model(1, 3)
    new = NGramScorer(NGram.from_tables(tables_of(tables)), str)
    rescored = Rescorer(scorer_of(decoder), new).rescored(lattice, WIDE)
    check_all_sentences(rescored, 0, lambda words: by_the_definition(tables, words))


def test_commands_score_as_in_the_expanded_graph():
    lm = estimate_ngram(TEXT, NGramSettings(smoothing="kneser_ney"))  # no back-off scores better
    commands = {"comma": ",", "stop": "."}
    tokens = {x: lm.numbers[x] for x in LEXICON} | {x: command_token(commands[x]) for x in commands}
    applied = AutomatonScorer(automaton_of(lm), list(tokens), list(tokens.values()))
    expanded = GraphScorer(with_commands(ngram_graph(lm), commands, UNIGRAM_STATE), str)

    def score(scorer, words):
        state, total = scorer.start, 0.0
        for word in words:
            state, weight = scorer.step(state, word)
            total += weight
        return total + scorer.end(state)

    for words in itertools.product(tokens, repeat=3):
        assert score(applied, words) == pytest.approx(score(expanded, words))


def test_a_later_piece_of_a_word_never_comes_first():
    lm = estimate_ngram([["a", "+b"], ["c", "+b", "+b"]], NGramSettings(order=3))
    model, scores = noise(0, 11)
    decoder = applying(lm, model, more={"+b": [((3,), 0.0)]})
    lattice = decoder.search(scores, lattice=True).lattice()
    paths = [[lattice.words[n] for n in x["word"] if n >= 0] for x in lattice.best_paths(99)]
    assert ["a", "+b"] in paths and not any(path[:1] == ["+b"] for path in paths)


@pytest.mark.parametrize("lattice", [False, True])
@pytest.mark.parametrize("limits", [{}, {"beam": 20, "max_tokens": 9}, {"max_tokens": 1}])
def test_blocks_and_other_searches_do_not_change_the_result(limits, lattice):
    model, scores = noise(1, 1500)
    settings = WIDE.changed({"lattice_beam": 5, **limits})
    decoder = applying(NGram.from_tables(tables_of(random_model(1, 4))), model, settings)
    whole, pieces, other = (Search(decoder, lattice=lattice) for _ in range(3))
    whole.advance(scores)
    for block in np.array_split(scores, 17):
        pieces.advance(block)
        other.advance(block[::-1])
        pieces.words_so_far()
        other.best_path()
    assert whole.best_path().words and pieces.best_path() == whole.best_path()


def test_a_search_can_go_on_after_its_best_path_was_asked_for():
    model, scores = noise(1, 100)
    decoder = applying(NGram.from_tables(tables_of(random_model(1, 4))), model)
    search = Search(decoder)
    for end in range(5, 101, 5):
        search.advance(scores[end - 5 : end])
        found, expected = search.best_path(), decoder.decode(scores[:end])
        assert found.words == expected.words
        assert found.score == pytest.approx(expected.score, abs=5e-3)


@pytest.mark.parametrize("lattice", [False, True])
def test_a_search_that_runs_out_of_slots_gets_more_and_loses_no_path(monkeypatch, caplog, lattice):
    model, scores = noise(1, 60)
    lm = NGram.from_tables(tables_of(random_model(1, 4)))
    settings = WIDE.changed({"lattice_beam": 5})
    roomy = applying(lm, model, settings).search(scores, lattice=lattice)
    monkeypatch.setattr(decoding, "_MIN_SLOTS", 4)
    decoder = applying(lm, model, settings)
    cramped = decoder.search(scores, lattice=lattice)
    assert len(decoder.memory()[1].slots) > 100 and "room for" not in caplog.text
    assert cramped.best_path() == roomy.best_path()
    if lattice:
        assert cramped.lattice().edges.tolist() == roomy.lattice().edges.tolist()


def test_a_search_that_can_get_no_more_slots_warns_once(monkeypatch, caplog):
    model, scores = noise(1, 60)
    lm = NGram.from_tables(tables_of(random_model(1, 4)))
    best = applying(lm, model).decode(scores)
    monkeypatch.setattr(decoding, "_MIN_SLOTS", 4)
    monkeypatch.setattr(decoding, "_MAX_SLOTS", 16)
    decoder = applying(lm, model)
    assert all(decoder.decode(scores).score < best.score for _ in range(2))
    assert caplog.text.count("room for 16 paths") == 1
