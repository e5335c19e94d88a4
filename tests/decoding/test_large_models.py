"""Everything that a recognizer does, with its n-gram applied as a large one would be."""

import pickle

import pytest

import asr
from asr.decoding.hmm_engine import HmmEngine
from asr.decoding.options import resolve_options
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.model.model import Model
from asr.recognizer import engine_of
from asr.search import vocabulary
from tests.support import said, write


def test_files_and_streams_give_what_the_expanded_network_gives(
    cli, model, speech, as_large, tmp_path, monkeypatch
):
    (samples, texts), lm = speech, tmp_path / "lm"
    cli("lm", "build", write(tmp_path / "text", "\n".join(texts)), lm, "--order", 3)
    details = {"confidences": True, "nbest": 3, "reject": True, "lattices": True, "commands": True}
    choices = [{}, {"lm": lm}, details, {"rescore": lm, **details}]

    def results(options):
        recognizer = asr.Recognizer.load(model, **options)
        stream = recognizer.stream()
        found = [*stream.feed(samples), *stream.finish()]
        found.append(recognizer.transcribe(said(f"{texts[0]} nokta"), sample_rate=16000))
        return [(x.written, [(w.word, w.start, w.end) for w in x.words]) for x in found]

    expected = list(map(results, choices))
    as_large()
    assert list(map(results, choices)) == expected
    monkeypatch.setattr(vocabulary, "_compile", None)  # so the network must come from the cache
    engine = pickle.loads(pickle.dumps(engine_of(asr.Recognizer.load(model))))
    assert engine.transcribe_samples(said(texts[0]), 16000).text == texts[0]
    assert engine.steps().decoder.lm is not None


def test_words_that_cannot_be_pronounced_are_named_at_each_use(model, as_large, caplog):
    as_large()
    loaded = Model.load(model)
    for _ in range(2):
        HmmEngine(
            resolve_options(loaded, lm=estimate_ngram([["kar", "снег"]], NGramSettings()))
        ).steps()
    assert caplog.text.count("снег") == 2
    with pytest.raises(asr.AsrError, match="None of the words"):
        HmmEngine(resolve_options(loaded, lm=estimate_ngram([["снег"]], NGramSettings()))).steps()
