import math
import re
from itertools import islice, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import asr
from asr.formats.jsgf import read_jsgf
from asr.formats.slf import format_slf, read_slf
from asr.language.lexicon import load_lexicon
from asr.lm.grammars import as_lattice, read_grammar
from asr.lm.sampling import sample_sentences
from tests.support import TINY_GRAMMAR, said, write, write_audio


def best_weight(graph, words):
    """The log probability of the likeliest path that says these words."""
    reached = {0: 0.0}
    for word in [*words, None]:
        waiting = list(reached)
        while waiting:
            state = waiting.pop()
            for target, weight in graph[state].skips:
                if reached[state] + weight > reached.get(target, -math.inf):
                    reached[target] = reached[state] + weight
                    waiting.append(target)
        if word is None:
            ends = [w + graph[s].final for s, w in reached.items() if graph[s].final is not None]
            return max(ends, default=-math.inf)
        steps = [
            (a.target, w + a.weight)
            for s, w in reached.items()
            for a in graph[s].arcs
            if a.word == word
        ]
        reached = dict(sorted(steps))


def combined(parts):
    """Pairs of a JSGF expansion and the regular expression that means the same."""
    forms = [
        ("{0} {1}", "{0}{1}"),
        ("({0} | {1})", "(?:{0}|{1})"),
        ("[{0}]", "(?:{0})?"),
        ("({0})*", "(?:{0})*"),
        ("({0})+", "(?:{0})+"),
    ]
    return st.builds(
        lambda form, a, b: tuple(f.format(x, y) for f, x, y in zip(form, a, b, strict=True)),
        st.sampled_from(forms),
        parts,
        parts,
    )


LEAVES = st.sampled_from(
    [("a", "a"), ("b", "b"), ("<NULL>", ""), ("<VOID>", "(?!)"), (",", ""), ("<more>", "(?:b*a)")]
)


@given(st.recursive(LEAVES, combined, max_leaves=8))
def test_a_grammar_and_its_slf_allow_what_the_regular_expression_does(tmp_path_factory, pair):
    folder = tmp_path_factory.getbasetemp()
    text = f"public <s> = ({pair[0]}) | a a a a a a; <more> = a | b <more>;"
    graph = read_grammar(write(folder / "g.jsgf", text), lambda word: word.strip(","))
    network = write(folder / "g.slf", format_slf(as_lattice(graph)))
    again = read_grammar(network, str)
    for words in (each for size in range(5) for each in product("ab", repeat=size)):
        weight = best_weight(graph, words)
        assert (weight > -math.inf) == bool(re.fullmatch(pair[1], "".join(words)))
        assert best_weight(again, words) == pytest.approx(weight)


def test_weights_are_probabilities(tmp_path):
    graph = read_grammar(write(tmp_path / "g", "public <s> = /3/ a [b] | /1/ c | /0/ d;"), str)
    found = [math.exp(best_weight(graph, words)) for words in ("a", "ab", "c", "d")]
    assert found == pytest.approx([3 / 8, 3 / 8, 1 / 4, 0])


def test_transcribing_and_dictating_with_a_grammar(cli, model, tmp_path):
    audio = write_audio(tmp_path / "a.wav", said("yarın Iğdır sisli ve karlı"))
    grammar = write(tmp_path / "g.jsgf", TINY_GRAMMAR.replace("açık", "привет"), "utf-16")
    done = cli("transcribe", model, audio, "--grammar", grammar)
    assert done.out == "a yarın ığdır sisli ve karlı\n" and "привет" in done.err
    network = write(tmp_path / "net", cli("export", "slf", grammar).out)
    assert cli("live", model, "--input", audio, "--grammar", network).out.startswith("Yarın Iğdır")
    narrow = write(tmp_path / "n.jsgf", "public <s> = (bugün | yarın) Muş, (sisli | karlı)+;")
    heard = asr.Recognizer.load(model, grammar=narrow).transcribe(audio).text
    assert re.fullmatch("yarın muş( sisli| karlı)+", heard)
    assert "nothing else" in cli("transcribe", model, audio, "--grammar", narrow, "--isolated").err


def sentences_of(path):
    """Each with its probability."""
    turkish = load_lexicon("tr", None)
    graph = read_grammar(path, turkish.spoken, turkish.language)
    found, waiting = {}, [(0, "", 0.0)]
    while waiting:
        state, text, weight = waiting.pop()
        if graph[state].final is not None:
            found[text.strip()] = found.get(text.strip(), 0) + math.exp(weight)
        waiting += [(x.target, f"{text} {x.word}", weight + x.weight) for x in graph[state].arcs]
        waiting += [(target, text, weight + own) for target, own in graph[state].skips]
    return found


@pytest.mark.parametrize(
    ("rule", "sentences"),
    [
        ("<il>'da kar", "vanda kar, muşta kar, izmirde kar, eminönünde kar"),
        ("<il>('ya | ’nın)", "vana, muşa, izmire, eminönüne, vanın, muşun, izmirin, eminönünün"),
        ("Kemal 'e", "kemale"),
        ("(TRT | Bolu)'ya", "trtye, boluya"),
        ("<n>['e]", "dört, on altı, dörde, on altıya"),
        ("<n> °C", "dört derece, on altı derece"),
        ("(üç | beş) ℃ 'ye", "üç dereceye, beş dereceye"),
        ("4 (m | km)", "dört metre, dört m, dört kilometre"),
        ("(A | C) m", "a m, c m"),
        ("nem % <n>", "nem yüzde dört, nem yüzde on altı"),
        ("5 % | 5 ₺", "yüzde beş, beş yüzde, beş lira"),
        ("- 4 | 2 - 3", "dört, eksi dört, iki ila üç, iki üç"),
        ('("2-3") gün ...', "iki ila üç gün"),
        ("<hava.n> | <tr.hava.n> kez", "dört, on altı, dört kez, on altı kez"),
    ],
)
def test_written_tokens_are_read_with_their_neighbours(tmp_path, rule, sentences):
    rules = "<il> = Van | Muş | İzmir | Eminönü; <n> = 4 | 16;"
    found = sentences_of(write(tmp_path / "g", f"grammar tr.hava; public <s> = {rule}; {rules}"))
    assert set(found) == set(sentences.split(", "))


def test_a_suffix_keeps_the_weights(tmp_path):
    found = sentences_of(write(tmp_path / "g", "public <s> = (/3/ Van | /1/ Muş) ['da];"))
    assert found == pytest.approx({"van": 3 / 8, "vanda": 3 / 8, "muş": 1 / 8, "muşta": 1 / 8})


def test_a_token_with_no_reading_is_named(cli, tmp_path):
    done = cli("export", "slf", write(tmp_path / "g", "public <s> = kar,\n★ !;"))
    assert done.status == 0 and "cannot be read out: ★\n" in done.err


def test_no_sentence_is_drawn_through_void(tmp_path):
    path = write(tmp_path / "g", "public <s> = a (<VOID> b | <il>'da); <il> = Van;")
    assert set(islice(sample_sentences(read_jsgf(path), seed=0), 20)) == {"a Van'da"}


DOUBLING = "".join(f"<r{n}> = <r{n + 1}> <r{n + 1}>;" for n in range(40)) + "<r40> = a;"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("public <s> = a |\n <s> b;", "line 2: <s> may use itself only at its very end"),
        ("public <s> = a <s>;", "allows no sentence"),
        ("public <s> = <VOID>;", "allows no sentence"),
        ("grammar a; public <s> = <b.t>; <t> = c;", "no rule <b.t>"),
        ("public <s> = a\n| b # ılık/serin\n;", "line 2: '#' is not JSGF"),
        *[
            (f"public <s> = a\n{each};", "line 2: .* is not JSGF")
            for each in ("(0..40)", "-5 … 5", "[0-9]", "(1 - 31)", "[a-z]+", "(1 | 2 | ... | 9)")
        ],
        (f"public <s> = <r0>; {DOUBLING}", "over the limit"),
        ("N=2 L=2\nI=0\nI=1\nJ=0 S=0 E=1\nJ=1 S=1 E=0", "no link enters"),
        ("N=9 L=0\nI=0", "N= and L= say 9 and 0"),
        ("N=1 L=1\nI=0\nJ=0 S=0 E=x", "line 3: expected a node"),
    ],
)
def test_grammars_that_cannot_be_used(tmp_path, text, message):
    with pytest.raises(asr.AsrError, match=message):
        read_grammar(write(tmp_path / "g", text), str)


def test_an_htk_lattice(shared):
    path = shared / "formats/slf/lattice.slf"
    nodes, links = read_slf(path)
    assert (len(nodes), len(links), nodes[-1].time) == (24, 39, 2.85)
    assert links[4] == (1, 5, "to", -87.29, -2434.05)
    graph = read_grammar(path, str)
    assert best_weight(graph, ["it", "didn't", "elaborate"]) > -math.inf
    assert best_weight(graph, ["it", "elaborate"]) == -math.inf
