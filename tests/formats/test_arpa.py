"""ARPA files, against KenLM's reader and Python's own numbers."""

import gzip
import tracemalloc
from dataclasses import replace

import kenlm
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr import AsrError
from asr.formats import arpa
from asr.formats.arpa import Table, format_arpa, parse_arpa, read_arpa, tables_of, write_arpa
from asr.language.lexicon import load_lexicon
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.ngram import NGram
from tests.support import write

TEXT = [["kış", "ve", "çığ"], ["çığ", "ve"], ["kış"]]


def estimated(order):
    return estimate_ngram(TEXT, NGramSettings(order=order))


@given(st.integers(-989_999_999, 989_999_999).filter(lambda x: x % 10 != 5))
def test_a_score_is_written_as_python_writes_it(number):
    score = number / 1e7
    assert f"\n{score:.6f}\ta\n" in format_arpa(tables_of([{("a",): (score, 0.0)}]))


def test_no_score_is_written_that_cannot_be_read():
    assert "\n-99.000000\ta\n" in format_arpa(tables_of([{("a",): (-np.inf, 0.0)}]))
    with pytest.raises(ValueError, match="not a number"):
        format_arpa(tables_of([{("a",): (np.nan, 0.0)}]))


@pytest.mark.parametrize("name", ["lm", "lm.gz"])
def test_tables_may_come_a_row_at_a_time(tmp_path, name):
    unigrams, *longer = tables = estimated(3).tables
    rows = [
        Table(x.words, x.grams[[row]], x.probabilities[[row]], x.backoffs[[row]])
        for x in longer
        for row in range(len(x))
    ]
    sizes = [len(table) for table in tables]
    write_arpa(tmp_path / name, tables)
    whole = (tmp_path / name).read_bytes()
    write_arpa(tmp_path / name, iter([unigrams, *rows]), sizes)
    for wrong in (rows[1:], rows[:-1], [*rows, rows[-1]]):
        with pytest.raises(ValueError, match="The tables"):
            write_arpa(tmp_path / name, [unigrams, *wrong], sizes)
    assert (tmp_path / name).read_bytes() == whole


@pytest.mark.parametrize("order", [1, 2, 3])
def test_kenlm_reads_each_order_and_misses_no_unknown_word(tmp_path, capfd, order):
    ours = estimated(order)
    write_arpa(tmp_path / "lm", ours.tables)
    theirs = kenlm.Model(str(tmp_path / "lm"))
    assert "<unk>" not in capfd.readouterr().err
    assert NGram.read(tmp_path / "lm").order == order
    for words in (*TEXT, ["ve", "kış", "kış"]):
        expected = theirs.score(" ".join(words))
        assert ours.perplexity([words]).log10_probability == pytest.approx(expected, abs=1e-5)


def test_a_models_own_unknown_word_is_kept(tmp_path):
    (table,) = estimated(1).tables
    words = [word.replace("ve", "<unk>") for word in table.words]
    write_arpa(tmp_path / "lm", [replace(table, words=words)])
    (line,) = [x for x in (tmp_path / "lm").read_text().split("\n") if "<unk>" in x]
    assert float(line.split()[0]) > -2


@pytest.fixture(params=["python", "compiled"])
def either_reader(request, monkeypatch):
    monkeypatch.setattr(arpa, "_MIN_COMPILED_NGRAMS", 0 if request.param == "compiled" else 10**9)


ODD_WORDS = {  # and how each is spoken
    "10\xa0000": "on bin",
    "10": "on",
    "kar": "kar",
    "kar\u200b": "kar",
    "kar\xadlı": "karlı",
    "kar\u2028sis": "kar sis",
    "sis\x85": "sis",
    "sis\x0bdon": "sis don",
    "don\x1c": "don",
    "\u200b": "",
    "\xa0": "",
    "\\end\\": "end",
    "çığ": "çığ",
    "c\u0327ığ": "çığ",
}


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_odd_words_score_as_in_kenlm(either_reader, tmp_path, line_end):
    words = list(ODD_WORDS)
    text = np.random.default_rng(0).choice(words, (60, 3)).tolist()
    path = tmp_path / "lm"
    write_arpa(path, estimate_ngram(text, NGramSettings(order=3)).tables)
    theirs = kenlm.Model(str(path))
    path.write_bytes(path.read_bytes().replace(b"\n", line_end))
    ours = NGram.read(path)
    assert ours.vocabulary == sorted(words)
    for sentence in [*text, words]:
        state, next_state = kenlm.State(), kenlm.State()
        theirs.BeginSentenceWrite(state)
        for word, score in zip([*sentence, "</s>"], ours.word_scores([sentence]), strict=True):
            assert score == pytest.approx(theirs.BaseScore(state, word, next_state), abs=1e-5)
            state, next_state = next_state, state


def test_odd_words_are_spoken_as_their_clean_twins():
    assert {word: load_lexicon("tr", None).spoken(word) for word in ODD_WORDS} == ODD_WORDS


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        (" ", "\xa0", "utf-8"),
        (" ", "\xa0", "cp1254"),
        ("\t", "\u2003", "utf-16"),
        ("\t", "  \t", "utf-32"),
        ("\n", "\r", "utf-16-be"),
        ("\n", "\r\r\n", "cp1254"),
        ("\n", " \xa0\n\ufeff", "utf-8"),
        ("kış", "\x1b[31mkış\x1b[m", "utf-8"),
        ("\\end\\\n", "\\end\\\x1a", "cp1254"),
        ("ç", "c\u0327", "utf-8-sig"),
    ],
)
def test_what_an_editor_did_changes_nothing(either_reader, tmp_path, caplog, old, new, encoding):
    text = format_arpa(estimated(3).tables)
    (tmp_path / "lm").write_bytes(gzip.compress(text.replace(old, new).encode(encoding)))
    assert format_arpa(NGram.read(tmp_path / "lm").tables) == text and not caplog.text


def test_a_wrong_encoding_is_shown_with_its_line(tmp_path, caplog):
    text = "\\data\\\n\\1-grams:\n-1 çığ\n\n-1 kýþ\n\\end\\\n"
    read_arpa(write(tmp_path / "lm", text))
    assert "line 5: 'kýþ'" in caplog.text
    (tmp_path / "lm").write_bytes(text.encode().replace("ýþ".encode(), b"\xfd\xfe"))
    with pytest.raises(AsrError, match="line 5: this line is not in the file's encoding"):
        read_arpa(tmp_path / "lm")


def test_scores_are_read_as_python_reads_them(either_reader):
    rng = np.random.default_rng(0)
    fields = [f"{rng.uniform(-120, 9):.{rng.integers(19)}f}" for _ in range(500)]
    fields += ["-1e-05", "-inf", "+1", "-.5", "3.", "-0", "-" + "9" * 30]
    lines = "".join(f"{field} a a {field}\n" for field in fields)
    table = parse_arpa(f"\\data\\\n\\1-grams:\n-1 a\n\\2-grams:\n{lines}", "lm")[1]
    expected = [max(float(field), -99) for field in fields]
    assert table.probabilities.tolist() == table.backoffs.tolist() == expected


@pytest.mark.parametrize(
    "line", ["-1 a", "-1 a a -1 -1", "- a a", ". a a", "-1.2.3 a a", "99 a a", "-1 a a a", "a"]
)
def test_a_malformed_line_is_named(either_reader, line):
    with pytest.raises(AsrError, match=f"line 6: expected .* not '{line}'"):
        parse_arpa(f"\\data\\\n\\1-grams:\n-1 a\n\\2-grams:\n-1 a a\n{line}\n-1 a a\n", "lm")


def test_words_that_begin_alike_or_have_no_unigram_are_told_apart(either_reader):
    words = ["a" * size for size in range(1, 200)]
    entries = [{(x,): (-1, 0) for x in words[::2]}, {(x, "a"): (-len(x) / 4, 0) for x in words}]
    tables = parse_arpa(format_arpa(tables_of(entries)), "lm")
    assert [dict(table.items()) for table in tables] == entries


HEAD = b"\\data\\\nngram 1=9\n\\1-grams:\n-1 a\n"


@pytest.mark.parametrize(
    ("head", "filling", "message"),
    [
        (HEAD, b"-1 " + b"a" * 60 + b"\n", "far more than the 9 n-grams"),
        (HEAD, b" " * 99 + b"\n", "far more"),
        (HEAD + b"\\end\\\n", b"kar ve sis\n", "far more"),
        (b"", b"kar ve sis\n", "not an ARPA language model"),
        (HEAD, b"a", "a line of over a million"),
        (b"", b"\0", "not a text file"),
    ],
    ids=["entries", "blanks", "after the end", "prose", "one line", "zeros"],
)
def test_a_file_that_unpacks_without_end_is_refused_early(tmp_path, head, filling, message):
    part = gzip.compress(filling * (2**22 // len(filling)), 6)
    (tmp_path / "lm").write_bytes(gzip.compress(head) + part * 100 + b"never reached")
    tracemalloc.start()
    with pytest.raises(AsrError, match=message):
        read_arpa(tmp_path / "lm")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**25


def test_a_gzip_files_checksum_is_checked_after_the_end(tmp_path):
    packed = gzip.compress(HEAD + b"\\end\\\n" + b"\n" * 2**20)
    (tmp_path / "lm").write_bytes(packed[:-8] + bytes(4) + packed[-4:])
    with pytest.raises(AsrError, match="damaged gzip"):
        read_arpa(tmp_path / "lm")


def test_the_unknown_word_that_is_added_counts_towards_a_pruned_size(cli, tmp_path):
    model = estimated(3)
    (tmp_path / "full").write_text(format_arpa(model.tables), encoding="utf-8")
    size = model.sizes[0] + 2
    cli("lm", "prune", tmp_path / "full", tmp_path / "small", "--size", size)
    assert sum(NGram.read(tmp_path / "small").sizes) == size
