"""Mixing n-grams into a model, and the bad input that `asr extend` is given."""

import gzip
import itertools
import re

import kenlm
import pytest
from hypothesis import given

import asr
from asr.formats.arpa import write_arpa
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.mixing import without_words
from asr.model.model import Model
from tests.lm.test_lm import SENTENCES, SETTINGS
from tests.support import said, write

NEWS = ["yarın rize sisli", "pazar rize açık ve soğuk"]
SYLLABLES = [" ".join(x) for x in itertools.permutations(["ka", "+ra", "+lı", "pa", "+zar"])]


@pytest.fixture
def arpa(tmp_path):
    def build(lines, order=3):
        lm = estimate_ngram(map(str.split, lines), NGramSettings(order=order))
        write_arpa(tmp_path / "lm.arpa", lm.tables)
        return tmp_path / "lm.arpa"

    return build


@pytest.fixture
def extend(cli, model, tmp_path):
    """Gives the new n-gram, and what was printed."""

    def run(*options, source=model):
        done = cli("extend", source, tmp_path / "new", *options)
        assert done.status == 0, done.err
        return Model.load(tmp_path / "new").lm, done.err

    return run


def probability(lm, text):
    *history, word = text.split()
    return 10 ** lm.log10_probability(history, word)


def pairs(lm):
    return {" ".join(gram) for gram, _ in lm.tables[1].items()}


@pytest.mark.parametrize(("options", "weight"), [((), 0.5), (("--weight", 0.8), 0.8)])
def test_each_ngram_gets_the_weighted_sum(extend, arpa, model, options, weight):
    own, path = Model.load(model).lm, arpa(NEWS)
    mixed, _ = extend("--lm", path, *options)
    assert (own.order, mixed.order) == (2, 3)
    theirs = kenlm.Model(str(path)).full_scores("yarın rize sisli", eos=False)
    for text, (score, *_) in zip(["yarın", "yarın rize", "yarın rize sisli"], theirs, strict=True):
        expected = weight * 10**score + (1 - weight) * probability(own, f"<s> {text}")
        assert probability(mixed, f"<s> {text}") == pytest.approx(expected, rel=1e-4)


def test_a_weight_of_one_replaces_the_models_own_ngram(arpa, model, tmp_path):
    recognizer = asr.extend(str(model), str(tmp_path / "new"), lm=str(arpa(NEWS)), weight=1)
    assert recognizer.transcribe(said(NEWS[0]), sample_rate=16000).text == NEWS[0]
    assert set(Model.load(tmp_path / "new").lm.vocabulary) == set(" ".join(NEWS).split())


@pytest.mark.parametrize("weight", [0.4, 1])
def test_a_text_and_an_ngram_divide_the_weight(extend, arpa, tmp_path, weight):
    text = write(tmp_path / "text", "Van")
    lm, _ = extend("--lm", arpa(["rize"]), "--text", text, "--weight", weight)
    assert probability(lm, "rize") == pytest.approx(weight * 0.7 / 2, rel=1e-4)
    assert probability(lm, "van") == pytest.approx(weight * 0.3 / 2, rel=1e-4)
    assert lm.knows("ankara") == (weight < 1)


def test_the_fitted_weight_is_the_best_for_the_held_out_text(extend, arpa, tmp_path):
    held_out = [*NEWS, *NEWS, "bugün ankara karlı"]
    path = arpa(NEWS)
    fitted, printed = extend("--lm", path, "--fit", write(tmp_path / "held", "\n".join(held_out)))
    weight = float(re.search(r"the weight ([\d.]+)", printed)[1])
    others = [extend("--lm", path, "--weight", weight + step)[0] for step in (-0.15, 0.15)]
    best, *rest = (lm.perplexity(map(str.split, held_out)).perplexity for lm in (fitted, *others))
    assert weight > 0.5 and best < min(rest)


def test_words_stay_whole_among_syllables_and_a_text_takes_the_larger_models_units(
    extend, arpa, tmp_path
):
    text = write(tmp_path / "text", "Yarın Karaman sisli.")
    lm, _ = extend("--lm", arpa(SYLLABLES), "--text", text)
    assert {"yarın ka", "+ra +man", "bugün ankara"} <= pairs(lm) and not lm.knows("karaman")
    recognizer = asr.Recognizer.load(tmp_path / "new")
    for sentence in ("bugün ankara sisli", "pazarlı"):
        assert recognizer.transcribe(said(sentence), sample_rate=16000).text == sentence
    lm, _ = extend("--lm", arpa(["rize yarın"], order=1), source=tmp_path / "new")
    assert lm.order == 3 and lm.knows("rize") and lm.knows("+ra")
    lm, _ = extend("--lm", arpa(["ka +ra"]), "--text", text)
    assert "yarın karaman" in pairs(lm)


def test_a_word_of_the_dictionary_is_not_divided(extend, arpa, tmp_path):
    text, lexicon = write(tmp_path / "t", "Yarın Chicago"), write(tmp_path / "d", "chicago ş i k")
    lm, _ = extend("--lm", arpa(SYLLABLES), "--text", text, "--lexicon", lexicon)
    assert "yarın chicago" in pairs(lm)


def test_an_ngram_may_be_in_upper_case_and_have_foreign_words(extend, arpa):
    lm, printed = extend("--lm", arpa(["YARIN RİZE +Lİ СНЕГ SİSLİ", "15 <sil> AÇIK"]))
    assert {"yarın rize", "rize +li", "<s> 15"} <= pairs(lm) and "+li sisli" not in pairs(lm)
    assert "cannot pronounce снег." in printed and not {"YARIN", "СНЕГ", "снег"} & set(lm.words)


@pytest.mark.parametrize("units", ["words", "syllables"])
def test_a_foreign_word_is_left_out_and_leaves_a_gap(extend, arpa, tmp_path, units):
    text = write(tmp_path / "text", "Dün Støre Van dedi.\nToz 10 µm çap.\nBu снег kar.")
    words = write(tmp_path / "words", "Kars\nBjørn")
    more = ("--lm", arpa(SYLLABLES)) if units == "syllables" else ()
    lm, printed = extend("--text", text, "--words", words, *more)
    assert "left out. The model cannot pronounce bjørn, støre, µm, снег." in printed
    assert lm.knows("kars") and not re.search("[øµс]", "".join(lm.words))
    assert {"<s> dün", "toz on", "çap </s>"} <= pairs(lm)
    assert not {"dün van", "dün </s>", "<s> van", "on çap", "bu kar"} & pairs(lm)


def test_a_text_may_be_a_folder_of_packed_paragraphs(extend, tmp_path):
    (tmp_path / "texts").mkdir()
    line = '{"text": "Van sisli. Kars açık."}\n'
    (tmp_path / "texts/a.jsonl.gz").write_bytes(gzip.compress(line.encode()))
    lm, _ = extend("--text", tmp_path / "texts", "--fit", tmp_path / "texts")
    assert {"van sisli", "<s> kars"} <= pairs(lm) and "sisli kars" not in pairs(lm)


@given(SENTENCES, SETTINGS)
def test_a_model_without_a_word_sums_to_one(text, settings):
    whole = estimate_ngram([["ve", "ø", *words] for words in text], settings)
    lm = without_words(whole, {"ø"})
    assert set(lm.vocabulary) == set(whole.vocabulary) - {"ø"}
    for history in itertools.product(["<s>", *lm.vocabulary], repeat=2):
        total = sum(10 ** lm.log10_probability(history, w) for w in (*lm.vocabulary, "</s>"))
        assert total == pytest.approx(1)


@pytest.mark.parametrize("option", ["--text", "--words", "--lexicon", "--fit"])
def test_an_ngram_given_as_a_text_is_named_from_its_start(cli, model, arpa, tmp_path, option):
    path = arpa(NEWS)
    lines = "".join(f"-1 {number}\n" for number in range(50_000))
    packed = gzip.compress(path.read_bytes() + lines.encode())
    (tmp_path / "cut.gz").write_bytes(packed[:-100])  # so reading it all would fail otherwise
    for given_path in (path, tmp_path / "cut.gz"):
        done = cli("extend", model, tmp_path / "new", option, given_path, "--lm", path)
        assert "is an ARPA language model" in done.err and "--lm" in done.err
        assert done.status == 1 and not (tmp_path / "new").exists()


def test_what_cannot_be_done_is_refused(model, arpa, tmp_path):
    text, foreign = write(tmp_path / "text", "kar"), write(tmp_path / "foreign", "снег")
    for arguments, message in [
        ({}, "nothing to add"),
        ({"text": text, "weight": 0}, "weight cannot be 0"),
        ({"text": [text], "weight": float("nan")}, "weight cannot be nan"),
        ({"text": text, "weight": 0.5, "fit": text}, "no --weight"),
        ({"words": ["kar"], "fit": text}, "weight of --text or --lm"),
        ({"text": text, "fit": write(tmp_path / "other", "elma")}, "no word of the held-out"),
        ({"text": foreign}, "cannot pronounce снег"),
        ({"lm": arpa(["снег"]), "weight": 1}, "cannot pronounce снег"),
        ({"lm": text}, "not an ARPA"),
        ({"text": "Prose in place of a path. " * 20}, "cannot be read"),
        ({"lexicon": write(tmp_path / "dict", "kar X Y")}, "cannot pronounce kar"),
    ]:
        with pytest.raises(asr.AsrError, match=message):
            asr.extend(model, tmp_path / "new", **arguments)
    assert not (tmp_path / "new").exists()
