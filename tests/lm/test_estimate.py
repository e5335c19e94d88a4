"""Counting and estimating: against lmplz, against plain counting, and in parts."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.language import numbered
from asr.lm import estimate, files
from asr.lm.counting import count_ngrams, words_of
from asr.lm.ngram import NGram
from tests.support import write

LMPLZ = Path(__file__).with_name("lmplz")
MODIFIED = ("--order", 3, "--set", "ngram.smoothing=modified_kneser_ney")


def built(cli, text, folder, *options):
    assert cli("lm", "build", text, folder / "lm.arpa", "--language", "tr", *options).status == 0
    return NGram.read(folder / "lm.arpa")


def test_modified_kneser_ney_is_lmplzs_but_for_the_share_of_unknown_words(cli, tmp_path):
    """KenLM 0.3.0 wrote the file: ``lmplz -o 3 --text text.txt --arpa trigram.arpa``."""
    ours = built(cli, LMPLZ / "text.txt", tmp_path, *MODIFIED)
    theirs = NGram.read(LMPLZ / "trigram.arpa")
    assert (ours.words, ours.sizes) == (theirs.words, theirs.sizes)
    words = [*ours.vocabulary, "</s>"]
    for history in [(), *(gram for table in theirs.tables[:2] for gram, _ in table.items())]:
        share = 10 ** theirs.log10_probability(history, "<unk>") / len(words)
        expected = [10 ** theirs.log10_probability(history, word) + share for word in words]
        found = [10 ** ours.log10_probability(history, word) for word in words]
        assert found == pytest.approx(expected, rel=1e-5)


@given(st.lists(st.lists(st.integers(2, 5), max_size=7), min_size=1, max_size=9), st.integers(1, 5))
def test_the_counts_are_those_of_plain_counting(sentences, order):
    end, start = 0, 1
    ring = np.array([word for each in sentences for word in (*each, end, start)], np.int32)
    levels = count_ngrams(ring, 7, end, order)
    marked = [(start, *each, end) for each in sentences]
    assert len(levels) == min(order, max(map(len, marked)))
    for n, level in enumerate(levels, 1):
        rows = np.flatnonzero(level.counts)
        grams = map(tuple, words_of(levels[:n], rows).tolist())
        expected = Counter(each[at : at + n] for each in marked for at in range(len(each) - n + 1))
        assert list(zip(grams, level.counts[rows], strict=True)) == sorted(expected.items())


@pytest.mark.parametrize("threshold", [0, 1])
def test_small_blocks_and_a_full_cache_give_the_same_file(cli, tmp_path, monkeypatch, threshold):
    options = (*MODIFIED, "--set", f"ngram.threshold={threshold}")
    whole = built(cli, LMPLZ / "text.txt", tmp_path, *options)
    monkeypatch.setattr("asr.formats.prose._BLOCK_BYTES", 50)
    monkeypatch.setattr(numbered, "_MOST_CACHED", 20)
    monkeypatch.setattr(estimate, "_AT_ONCE", 3)
    assert built(cli, LMPLZ / "text.txt", tmp_path, *options).digest() == whole.digest()


def test_words_beyond_the_cap_become_unknown_or_are_divided(cli, tmp_path):
    text = write(tmp_path / "text", "yağmur bulut\n" * 3 + "yağmur güneş\nyağmur")
    cap = ("--set", "ngram.max_words=1")
    model = built(cli, text, tmp_path, *cap)
    assert model.vocabulary == ["yağmur"]
    assert 10 ** model.log10_probability(["yağmur"], "<unk>") == pytest.approx(3.5 / 5, rel=1e-5)
    model = built(cli, text, tmp_path, *cap, "--set", "ngram.units=syllables")
    assert model.vocabulary == ["+lut", "+neş", "bu", "gü", "yağmur"]


@pytest.mark.parametrize("block_bytes", [5, 2**20])
def test_reading_stops_at_the_end_of_a_sentence(cli, tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr("asr.formats.prose._BLOCK_BYTES", block_bytes)
    text = write(tmp_path / "text", "Kar var.\n\n\n\n\n\n\nSis yok. Don az.\nÇığ.")
    for words, last in [(1, []), (2, []), (3, ["sis", "yok"]), (5, ["sis", "yok", "don", "az"])]:
        model = built(cli, text, tmp_path, "--stop-after", words)
        assert model.vocabulary == sorted(["kar", "var", *last])


def test_a_model_too_large_to_use_comes_with_the_remedy(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_NGRAMS", 100)
    command = ("lm", "build", LMPLZ / "text.txt", tmp_path / "lm.arpa")
    assert "--set ngram.threshold=1" in cli(*command).err
    assert "too many" not in cli(*command, "--set", "ngram.threshold=1").err
