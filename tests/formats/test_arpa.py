"""ARPA files, against KenLM's reader and Python's own numbers."""

from dataclasses import replace

import kenlm
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.formats.arpa import Table, format_arpa, tables_of, write_arpa
from asr.lm.estimate import NGramSettings, estimate_ngram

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
    for words in (*TEXT, ["ve", "kış", "kış"]):
        expected = theirs.score(" ".join(words))
        assert ours.perplexity([words]).log10_probability == pytest.approx(expected, abs=1e-5)


def test_a_models_own_unknown_word_is_kept(tmp_path):
    (table,) = estimated(1).tables
    words = [word.replace("ve", "<unk>") for word in table.words]
    write_arpa(tmp_path / "lm", [replace(table, words=words)])
    (line,) = [x for x in (tmp_path / "lm").read_text().split("\n") if "<unk>" in x]
    assert float(line.split()[0]) > -2
