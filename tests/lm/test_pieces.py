"""Other tools' pieces of words."""

import pytest

import asr
from asr.formats.arpa import write_arpa
from asr.language.lexicon import load_lexicon
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.ngram import NGram
from asr.lm.store import load_ngram
from asr.search.hypothesis import WordSpan
from asr.search.words import whole_words


@pytest.fixture
def arpa(tmp_path):
    def build(*lines, order=3):
        model = estimate_ngram([line.split() for line in lines], NGramSettings(order=order))
        write_arpa(tmp_path / "lm", model.tables)
        return tmp_path / "lm"

    return build


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("▁kar lı ▁ve ▁sis li ▁lı", "kar +lı ve sis +li lı"),
        ("▁Van 'da ▁5 5 , ▁k ar da", "Van +ʼda ▁5 5 , ▁k +ar +da"),
        ("kar ##lı ve ##5", "kar +lı ve ##5"),
        (
            "c++ a+ kar +lı ▁bir ##iki üç dört beş altı",
            "c++ a+ kar +lı ▁bir ##iki üç dört beş altı",
        ),
    ],
)
def test_respelling_keeps_every_probability(arpa, theirs, ours):
    path = arpa(theirs, " ".join(theirs.split()[1:]))
    respelled = load_ngram(path)
    assert respelled.vocabulary == sorted(ours.split())
    for step in (1, -1):
        expected = NGram.read(path).word_scores([theirs.split()[::step]])
        assert respelled.word_scores([ours.split()[::step]]).tolist() == expected.tolist()


def test_pieces_are_not_read_as_words_and_lose_their_marks():
    lexicon = load_lexicon("tr", None)
    tokens = [lexicon.spoken(token) for token in ("▁K", "+ar", "▁5", "Van", "+ʼDA")]
    phones = [phone for token in tokens for phone in lexicon.pronunciations(token)[0].phones]
    assert "".join(phones) == "karbeşvanda"
    words = whole_words([WordSpan(token, 0, 1) for token in tokens])
    assert [span.word for span in words] == ["kar", "beş", "vanda"]


def test_a_word_can_start_after_a_bare_mark(arpa):
    path = arpa("▁ve ▁ ığ dır ▁kar", "▁ ığ ▁ve", "▁ 5", "▁ ve")
    theirs, ours = NGram.read(path), load_ngram(path)
    assert set(ours.vocabulary) == {"▁", "5", "ve", "+ve", "ığ", "+ığ", "+dır", "kar"}
    pair = theirs.log10_probability([], "▁") + theirs.log10_probability(["▁"], "ığ")
    assert ours.log10_probability([], "ığ") == pytest.approx(pair)
    for their_next, our_next in (("dır", "+dır"), ("▁kar", "kar")):
        expected = theirs.log10_probability(["ığ"], their_next)
        assert ours.log10_probability(["ığ"], our_next) == expected
    assert "+ığ" in load_ngram(arpa("▁ve ▁ ığ", order=1)).vocabulary


@pytest.mark.parametrize("line", ["kar@@ lı ve", "kar lı</w>", "kar+ +lı ve", "▁ k a r ▁ v e"])
def test_other_conventions_are_refused(arpa, line):
    with pytest.raises(asr.AsrError, match="model of letters, or of word pieces"):
        load_ngram(arpa(line))
