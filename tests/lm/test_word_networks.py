"""Pauses in HTK's word networks."""

import math
from itertools import pairwise, product

import numpy as np
import pytest

from asr.acoustic.topology import SILENCE
from asr.formats.slf import NULL, Lattice, Link, Node, format_slf
from asr.language.lexicon import load_lexicon
from asr.lm.commands import with_commands
from asr.lm.grammars import as_lattice, read_grammar
from asr.lm.word_graph import loop_graph
from asr.network.contexts import search_network
from asr.network.phone_graph import build_phone_graph
from asr.search.decoder import Decoder
from asr.search.settings import SearchSettings
from tests.lm.test_grammars import best_weight
from tests.support import random_triphones, said, write, write_audio


def network(folder, words, pairs=None):
    """A file with these words on its nodes. They are in a row unless `pairs` links them."""
    nodes = [Node(word) for word in words.split()]
    links = [Link(*pair) for pair in pairs or pairwise(range(len(nodes)))]
    return write(folder / "net.slf", format_slf(Lattice(nodes, links)))


def looped(folder, word, pause="SIL"):
    """``{SIL} [word] {SIL}``"""
    pairs = [(0, 1), (1, 1), (1, 2), (2, 3), (3, 3), (3, 4), (0, 2), (2, 4), (0, 3), (1, 4), (0, 4)]
    return network(folder, f"{NULL} {pause} {word} {pause} {NULL}", pairs)


def loops(graph):
    return sum(state.silence_loop for state in graph)


def test_a_silence_loop_takes_repeated_silences_that_would_be_a_word(tmp_path):
    model = random_triphones(np.random.default_rng(0))
    model.transitions[SILENCE] = model.transitions[2]  # left to right, as an imported one may be
    states = list(model.tying.lookup(SILENCE, SILENCE, SILENCE)) * 3
    scores = np.full((len(states), model.mixtures.states), -30, np.float32)
    scores[:, states] = -300
    scores[range(len(states)), states] = 0

    def words(graph):
        phones = build_phone_graph(graph, {"a": [((2,), 0.0)]}.get)
        settings = SearchSettings(beam=5000, language_weight=1)
        decoder = Decoder(search_network(phones, model), model.transitions, settings)
        return [span.word for span in decoder.search(scores).best_path().words]

    graph = read_grammar(looped(tmp_path, "a"), str)
    assert words(graph) == []
    for state in graph:
        state.silence_loop = False
    assert words(graph) == ["a"]


def test_a_silence_loop_is_written_again_and_decodes(cli, model, tmp_path):
    again = write(tmp_path / "again", cli("export", "slf", looped(tmp_path, "Ankara")).out)
    graph = read_grammar(again, str)
    assert loops(graph) == loops(with_commands(graph, {"nokta": "."}, None)) == 2
    audio = write_audio(tmp_path / "a.wav", said("ankara"))
    assert (
        cli("transcribe", model, audio, "--grammar", again, "--format=ctm").out.count("ankara") == 1
    )
    assert loops(read_grammar(looped(tmp_path, "a", NULL), str)) == 0
    assert loops(read_grammar(network(tmp_path, "SIL a SIL"), str)) == 0


def accepts(names, pairs, sentence):
    """By walking the network itself, from its first node to its last."""
    seen, waiting = set(), [(0, 0)]
    while waiting:
        node, count = waiting.pop()
        for end in (end for start, end in pairs if start == node):
            is_word = names[end] in "ab"
            step = end, count + is_word
            if step not in seen and (not is_word or sentence[count:][:1] == (names[end],)):
                seen.add(step)
                waiting.append(step)
    return (len(names) - 1, len(sentence)) in seen


def test_merging_epsilon_cycles_keeps_the_sentences(tmp_path):
    random = np.random.default_rng(0)
    for _ in range(60):
        names = [NULL, *random.permutation(["a", "b", "a", "SIL", "SIL", NULL, NULL]), NULL]
        pairs = [*pairwise(range(9)), *(random.integers(0, 8, (7, 2)) + np.array([0, 1])).tolist()]
        graph = read_grammar(network(tmp_path, " ".join(names), pairs), str)
        text = format_slf(as_lattice(graph))
        again = read_grammar(write(tmp_path / "again", text), str)
        assert loops(again) == loops(graph)
        for sentence in (each for size in range(5) for each in product("ab", repeat=size)):
            found = {best_weight(each, sentence) > -math.inf for each in (graph, again)}
            assert found == {accepts(names, pairs, sentence)}


@pytest.mark.parametrize(
    ("words", "language", "expected"),
    [
        ("sil evet sil", "tr", "evet"),
        ("sil aç sp kapat sil", "tr", "aç kapat"),
        ("bunu sil", "tr", "bunu sil"),
        ("SIL sil onu sil SIL", "tr", "sil onu sil"),
        ("SENT-START Sil onu sil SENT-END", "tr", "sil onu sil"),
        ("şunu sil", None, "şunu sil"),
        ("SENT-START yes sil no SENT-END", None, "yes no"),
    ],
)
def test_sil_is_a_pause_or_the_turkish_word(tmp_path, words, language, expected):
    spoken = load_lexicon(language, None).spoken if language else str
    assert best_weight(read_grammar(network(tmp_path, words), spoken), expected.split()) == 0


def test_our_own_network_keeps_the_word_sil(tmp_path):
    text = format_slf(as_lattice(loop_graph(["sil", "geri"])))
    graph = read_grammar(write(tmp_path / "wdnet", text), load_lexicon("tr", None).spoken)
    assert best_weight(graph, ["sil", "geri", "sil"]) > -math.inf
