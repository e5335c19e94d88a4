"""Networks that are large enough to share prefixes and tails, and to outgrow their first arrays."""

import math

import numpy as np
import pytest

from asr.acoustic.topology import SHORT_PAUSE, SILENCE
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.word_graph import ngram_graph, sentence_graph
from asr.network.contexts import search_network, training_network
from asr.network.phone_graph import NO_WORD, build_phone_graph
from asr.search.decoder import Decoder
from asr.search.settings import SearchSettings
from tests.support import random_triphones


def random_task(random, order, words=60):
    """A word graph, and a lexicon with homophones, variants and a word that it cannot say."""

    def ways():
        return [
            (tuple(random.integers(2, 6, random.integers(1, 6)).tolist()), -random.random())
            for _ in range(random.integers(1, 3))
        ]

    lexicon = {f"w{number}": ways() for number in range(words)} | {"w0": []}
    text = [random.choice(list(lexicon), 5).tolist() for _ in range(2 * words)]
    return ngram_graph(estimate_ngram(text, NGramSettings(order=order))), lexicon


@pytest.mark.parametrize("order", [1, 2, 3])
def test_each_tree_spells_just_its_states_words_and_pays_for_the_best_in_advance(order):
    graph, lexicon = random_task(np.random.default_rng(order), order)
    spelled = build_phone_graph(graph, lexicon.get)

    def paths(node, phones, paid):
        arcs = spelled.arcs[spelled.first[node] : spelled.first[node + 1]]
        assert (np.diff(arcs["weight"]) <= 0).all()
        assert not phones or arcs["weight"][0] == 0
        for target, phone, word, weight in arcs[arcs["phone"] > SHORT_PAUSE].tolist():
            if word == NO_WORD:
                yield from paths(target, (*phones, phone), paid + weight)
            else:
                yield spelled.words[word], (*phones, phone), target // 3, paid + weight

    for number, state in enumerate(graph):
        for node, extra in ((3 * number + 1, 0.0), (3 * number, math.log(0.5))):
            found = sorted(paths(node, (), 0.0))
            expected = sorted(
                (word, phones, target, weight + own + extra)
                for word, target, weight in state.arcs
                for phones, own in lexicon[word]
            )
            assert [way[:3] for way in found] == [way[:3] for way in expected]
            np.testing.assert_allclose([w[3] for w in found], [w[3] for w in expected], atol=1e-5)


def test_word_internal_contexts_stop_at_a_word_and_not_at_a_piece_of_one():
    model = random_triphones(np.random.default_rng(0), 5).with_contexts(cross_word=False)
    lexicon = {"ab": [((2, 3), 0.0)], "+cd": [((4, 5), 0.0)], "e": [((6,), 0.0)]}
    graph = build_phone_graph(sentence_graph(list(lexicon)), lexicon.get)
    states = training_network(graph, model, keep_contexts=True).states
    found = states[states["phone"] > SHORT_PAUSE][["left", "phone", "right"]].tolist()
    inside = {(SILENCE, 2, 3), (2, 3, 4), (3, 4, 5), (4, 5, SILENCE), (SILENCE, 6, SILENCE)}
    # The last is a dead end: no pause leads to a later piece.
    assert set(found) - {(2, 3, SILENCE)} == inside


@pytest.mark.parametrize("cross_word", [True, False])
def test_junctions_change_the_size_of_a_network_and_not_its_best_path(cross_word):
    random = np.random.default_rng(0)
    model = random_triphones(random, speech_phones=4).with_contexts(cross_word=cross_word)
    graph, lexicon = random_task(random, 2)
    spelled = build_phone_graph(graph, lexicon.get)
    shared = search_network(spelled, model)
    apart = training_network(spelled, model, keep_contexts=True)
    assert len(shared.arcs) < len(apart.arcs)
    scores = 5 * random.normal(size=(80, model.mixtures.states))
    exact = SearchSettings(beam=1e30, max_tokens=10**6, language_weight=1)
    one, two = (Decoder(each, model.transitions, exact).decode(scores) for each in (shared, apart))
    assert len(one.words) > 3 and one.words == two.words
    assert one.score == pytest.approx(two.score, abs=1e-3)
