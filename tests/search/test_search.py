import itertools
import math

import numpy as np
import pytest

from asr.acoustic.topology import SILENCE
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.word_graph import isolated_graph, loop_graph, ngram_graph
from asr.network.contexts import search_network
from asr.network.phone_graph import build_phone_graph
from asr.search.decoder import Decoder, Search
from asr.search.results import best_hypotheses
from asr.search.settings import SearchSettings
from tests.support import phone_strings, random_triphones, string_likelihood

# One-phone words, a word that begins another, and a word with two pronunciations.
LEXICON = {"a": [((2,), 0.0)], "ab": [((2, 3), 0.0)], "c": [((4,), 0.0), ((3, 4), -0.7)]}
TEXT = [["a", "ab"], ["a", "ab", "c"], ["c", "c"], ["c", "a", "ab"], ["ab"]]
EXACT = SearchSettings(beam=1e30, max_tokens=10**6, language_weight=1.5, insertion_penalty=-1)


def decoder_for(graph, model, settings=EXACT, lexicon=LEXICON):
    network = search_network(build_phone_graph(graph, lexicon.get), model)
    return Decoder(network, model.transitions, settings)


def best_route(lm, history, word):
    """The n-gram itself or any way of backing off, as the search may take either."""
    history = tuple(history[max(0, len(history) - lm.order + 1) :])
    entries = dict(item for table in lm.tables for item in table.items())
    own = entries.get((*history, word), (-np.inf,))[0]
    backoff = entries.get(history, (0.0, 0.0))[1]
    return max(own, backoff + best_route(lm, history[1:], word)) if history else own


def grammar(mode):
    if mode == "loop":
        return loop_graph(list(LEXICON)), lambda words: -len(words) * math.log(3)
    if mode == "isolated":
        return isolated_graph(list(LEXICON)), lambda words: 0 if len(words) == 1 else -np.inf
    lm = estimate_ngram(TEXT, NGramSettings())

    def log_probability(words):
        marked = ["<s>", *words, "</s>"]
        steps = (best_route(lm, marked[:i], marked[i]) for i in range(1, len(marked)))
        return math.log(10) * sum(steps)

    return ngram_graph(lm), log_probability


@pytest.mark.parametrize("mode", ["bigram", "loop", "isolated"])
@pytest.mark.parametrize(("seed", "cross_word"), [(seed, seed < 6) for seed in range(9)])
def test_with_no_beam_the_search_finds_the_best_of_all_sentences(seed, cross_word, mode):
    random = np.random.default_rng(seed)
    model = random_triphones(random).with_contexts(cross_word=cross_word)
    scores = (3 * random.normal(size=(11, model.mixtures.states))).astype(np.float32)
    scores[:, :3] -= 2  # or silence, which fits any number of frames, would often win
    graph, log_probability = grammar(mode)
    totals = {
        words: max(
            string_likelihood(phones, model, scores, best_only=True)
            + EXACT.language_weight * (weight + log_probability(words))
            - EXACT.insertion_penalty * len(words)
            for phones, weight in phone_strings(words, LEXICON.get)
        )
        for length in range(4)
        for words in itertools.product(LEXICON, repeat=length)
    }
    search = decoder_for(graph, model).search(scores)
    path = search.best_path()
    assert search.is_complete
    assert path.score == pytest.approx(max(totals.values()), abs=1e-3)
    assert tuple(span.word for span in path.words) == max(totals, key=totals.get)

    words = tuple(span.word for span in path.words)
    parts = [
        (string_likelihood(phones, model, scores, best_only=True), weight + log_probability(words))
        for phones, weight in phone_strings(words, LEXICON.get)
    ]
    expected = max(parts, key=lambda part: part[0] + EXACT.language_weight * part[1])
    recorded = decoder_for(graph, model).search(scores, lattice=True).lattice()
    for each in (path, *best_hypotheses(recorded, 1, EXACT)):
        assert (each.acoustic_score, each.lm_score) == pytest.approx(expected, abs=1e-3)


def spoken_scores(model, phones, frames_a_state=2):
    contexts = [SILENCE, *phones, SILENCE]
    states = [
        state
        for i, phone in enumerate(phones)
        for state in model.tying.lookup(contexts[i], phone, contexts[i + 2])
    ]
    return 50 * (np.eye(model.mixtures.states)[np.repeat(states, frames_a_state)] - 1)


def test_word_times_leave_out_pauses():
    model = random_triphones(np.random.default_rng(0))
    lexicon = {"ab": [((2, 3), 0.0)], "c": [((4,), 0.0)]}
    scores = spoken_scores(model, [SILENCE, 2, 3, 4, SILENCE, 4, 2, 3])
    path = decoder_for(loop_graph(list(lexicon)), model, lexicon=lexicon).decode(scores)
    assert path.words == [("ab", 6, 18), ("c", 18, 24), ("c", 30, 36), ("ab", 36, 48)]


@pytest.mark.parametrize(
    "settings", [EXACT, SearchSettings(beam=20, max_tokens=9, language_weight=1)]
)
def test_blocks_and_partial_results_do_not_change_the_result(settings):
    random = np.random.default_rng(1)
    model = random_triphones(random)
    decoder = decoder_for(grammar("bigram")[0], model, settings)
    scores = 3 * random.normal(size=(20000, model.mixtures.states))
    whole, pieces = Search(decoder), Search(decoder)
    whole.advance(scores)
    for block in np.split(scores, np.sort(random.integers(0, len(scores), 30))):
        pieces.advance(block)
        pieces.best_path()
    assert len(whole.best_path().words) > 100
    assert pieces.best_path() == whole.best_path()


def test_limits_prune_but_a_clear_path_survives_them():
    random = np.random.default_rng(2)
    model = random_triphones(random)
    graph = loop_graph(list(LEXICON))
    noise = 3 * random.normal(size=(300, model.mixtures.states))
    clear = spoken_scores(model, [SILENCE, 2, 3, 2, SILENCE])
    exact = decoder_for(graph, model)
    for limit in ({"beam": 8, "min_tokens": 0}, {"max_tokens": 4}):
        pruned = decoder_for(graph, model, EXACT.changed(limit))
        assert pruned.decode(noise).score < exact.decode(noise).score
        assert pruned.decode(clear).words == exact.decode(clear).words


def test_the_beam_widens_while_it_holds_few_tokens():
    random = np.random.default_rng(3)
    model, graph = random_triphones(random), loop_graph(list(LEXICON))
    noise = 3 * random.normal(size=(300, model.mixtures.states))
    scores = []
    for least in (0, 100):  # through Search, since Decoder would retry with a wider beam
        search = Search(decoder_for(graph, model, EXACT.changed({"beam": 3, "min_tokens": least})))
        search.advance(noise)
        scores.append(search.best_path().score)
    assert scores[0] < scores[1] <= decoder_for(graph, model).decode(noise).score


def test_too_few_frames_give_an_incomplete_path():
    model = random_triphones(np.random.default_rng(0))
    decoder = decoder_for(isolated_graph(["ab"]), model)
    assert not decoder.search(np.zeros((5, model.mixtures.states))).is_complete
    assert decoder.search(np.zeros((6, model.mixtures.states))).is_complete


def test_the_network_grows_with_the_bigrams_and_not_with_their_possible_number():
    random = np.random.default_rng(0)
    model = random_triphones(random, speech_phones=6)

    def arcs(size):
        lexicon = {f"w{i}": [(tuple(random.integers(2, 8, 7).tolist()), 0.0)] for i in range(size)}
        text = [random.choice(list(lexicon), 6).tolist() for _ in range(size)]
        graph = ngram_graph(estimate_ngram(text, NGramSettings()))
        return len(decoder_for(graph, model, lexicon=lexicon).network.arcs)

    assert arcs(800) < 5 * arcs(200)
