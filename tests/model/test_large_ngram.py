"""A large n-gram in a model file. Here every n-gram counts as large."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import asr
from asr.formats.archive import read_archive, write_archive
from asr.lm.ngram import NGram
from asr.model.model import Model
from asr.recognizer import engine_of
from tests.support import said

STORED = Path(__file__).parents[1] / "stored"
SMALL = STORED / "v1/triphone.model"
LARGE = STORED / "v4/large-ngram.model"


def version(path):
    return read_archive(path)["model.json"]["format_version"]


def test_only_a_large_ngram_is_stored_as_arrays_and_they_are_mapped(as_large, tmp_path):
    Model.load(SMALL).save(tmp_path / "small")
    assert version(tmp_path / "small") == 1 and "lm.arpa" in read_archive(tmp_path / "small")
    as_large()
    as_text = Model.load(SMALL)
    as_text.save(tmp_path / "large")
    assert version(tmp_path / "large") == 4 and "lm.arpa" not in read_archive(tmp_path / "large")
    lm = Model.load(tmp_path / "large").lm
    assert lm.digest() == as_text.lm.digest()
    assert not any(x.flags.owndata for x in (lm.keys, lm.suffixes, lm.probabilities, lm.backoffs))


def test_every_kind_of_result_is_the_same_from_arrays_as_from_text(
    model, speech, as_large, tmp_path
):
    as_large()
    Model.load(model).save(tmp_path / "large")
    samples, texts = speech

    def results(path):
        details = {"confidences": True, "nbest": 3, "lattices": True, "commands": True}
        loaded = engine_of(asr.Recognizer.load(path, **details))
        recognizer = asr.Recognizer(pickle.loads(pickle.dumps(loaded)))  # as a worker gets it
        stream = recognizer.stream()
        found = [*stream.feed(samples), *stream.finish()]
        found.append(recognizer.transcribe(said(f"{texts[0]} nokta"), sample_rate=16000))
        return [(x.written, x.words, x.alternatives, len(x.lattice.links)) for x in found]

    found = results(tmp_path / "large")
    assert found == results(model) and found[-1][0] == "Bugün Ankara sisli."


def test_a_mapped_model_can_be_replaced_while_it_is_in_use(as_large, tmp_path):
    as_large()
    path = shutil.copy(LARGE, tmp_path / "model")
    before = asr.Recognizer.load(path)
    assert "sis" in engine_of(asr.extend(path, path, words=["sis"])).model.lm.vocabulary
    assert engine_of(before).model.lm.digest() == Model.load(LARGE).lm.digest()
    assert before.transcribe(LARGE.with_name("yagmur.flac")).text == "yağmur"


def test_it_is_described_exported_adapted_and_trained(cli, as_large, tmp_path):
    as_large()
    lm = Model.load(LARGE).lm
    facts = json.loads(cli("info", LARGE, "--json").out)
    assert (facts["format_version"], facts["ngrams"]) == (4, lm.sizes)
    assert cli("export", "htk", LARGE, tmp_path / "htk").status == 0
    exported = NGram.read(tmp_path / "htk/lm.arpa")
    assert exported.vocabulary == lm.vocabulary
    assert exported.word_scores([["kar", "+lı"]]) == pytest.approx(
        lm.word_scores([["kar", "+lı"]]), abs=1e-5
    )
    corpus = STORED / "v1/corpus"
    adapted = asr.adapt(LARGE, corpus, tmp_path / "adapted")
    trained = asr.train(
        corpus, tmp_path / "trained", system="monophone", lm=tmp_path / "htk/lm.arpa"
    )
    assert version(tmp_path / "adapted") == version(tmp_path / "trained") == 4
    for recognizer in (adapted, trained):
        assert recognizer.transcribe(corpus / "me/0003.wav").text == "çığ"


def changed(array, place, value):
    copy = array.copy()
    copy[place] = value
    return copy


def faults(lm):
    """Members with a right checksum, which would send a search astray or round in circles."""
    bigram, last = lm.starts[2], len(lm.keys) - 1
    for name in ("starts", "keys", "suffixes", "probabilities", "backoffs", "listed"):
        array = getattr(lm, name)
        for wrong in (array[:-1], array[:0], array[:, None], array[0], array.astype(np.float32)):
            yield f"lm/{name}.npy", np.array(wrong)
    for place in range(len(lm.starts)):
        for value in (-1, lm.starts[place] + 1, 2**40):
            yield "lm/starts.npy", changed(lm.starts, place, value)
    for node in (0, 1, bigram, last):
        for key in (-2, lm.keys[node] + len(lm.words), lm.keys[node] ^ 2**31, last << 32, 2**62):
            yield "lm/keys.npy", changed(lm.keys, node, key)
        for suffix in (-1, max(node, 1), last + 1):
            yield "lm/suffixes.npy", changed(lm.suffixes, node, suffix)
    yield "lm/keys.npy", changed(lm.keys, bigram + 1, lm.keys[bigram])
    yield "lm/keys.npy", lm.keys.astype(">i8")
    yield "lm/backoffs.npy", changed(lm.backoffs, 1, 1e308)
    yield "lm/listed.npy", changed(lm.listed, 0, True)
    without_marks = sorted(word.strip("<") for word in lm.words)
    for words in (lm.words[1:], lm.words[::-1], [*lm.words[:-1], 7], without_marks, lm.numbers):
        yield "lm/words.json", words


def test_arrays_that_are_no_trie_are_refused(tmp_path):
    members = read_archive(LARGE)
    for name, wrong in faults(Model.load(LARGE).lm):
        write_archive(tmp_path / "model", members | {name: wrong}, aligned=True)
        with pytest.raises(asr.AsrError, match="is damaged or is not a model"):
            Model.load(tmp_path / "model")
