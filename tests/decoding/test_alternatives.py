"""Confidences, N-best lists, lattices and rescoring, as a user meets them."""

import json
import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import asr
from asr.formats.slf import ScoredLattice, read_slf
from asr.language.lexicon import load_lexicon
from asr.lm.scorers import KenLmScorer, read_scorer
from asr.model.model import Model
from benchmarks import confidence
from tests.decoding.test_stream import heard
from tests.server.clients import converse, wav
from tests.support import pcm, said, write, write_audio

# What KenLM's build_binary made of the ARPA file that the fixture `arpa` builds.
BINARY = Path(__file__).with_name("tiny.kenlm")
BINARY_TEXT = "bugün ankara sisli\nyarın izmir karlı ve soğuk\nbugün muş açık\n"
# Wide enough to keep rivals to speech as clear as a synthesiser's.
WIDE = {"search.beam": 4000, "search.lattice_beam": 4000}
WIDE_OPTIONS = [f"--set={key}={value}" for key, value in WIDE.items()]


@pytest.fixture(scope="module")
def audio(tmp_path_factory):
    return write_audio(tmp_path_factory.mktemp("audio") / "a.wav", said("bugün ankara sisli"))


@pytest.fixture
def arpa(cli, tmp_path):
    cli("lm", "build", write(tmp_path / "text", BINARY_TEXT), tmp_path / "lm.arpa", "--order", 3)
    return tmp_path / "lm.arpa"


def test_json_ctm_and_slf_tell_of_the_same_words(cli, model, audio, tmp_path):
    def printed(*options):
        return cli("transcribe", model, audio, *WIDE_OPTIONS, "--format", *options).out

    found = json.loads(printed("json", "--nbest", 4))
    listed, sure = found["alternatives"], [word["confidence"] for word in found["words"]]
    assert found["text"] == "bugün ankara sisli" and all(0.5 < each <= 1 for each in sure)
    assert listed[0]["words"] == found["words"] and len({each["text"] for each in listed}) == 4
    scores = [each["score"] for each in listed]
    assert scores == sorted(scores, reverse=True) and scores[0] == 0 > scores[1]
    assert [float(line.split()[5]) for line in printed("ctm").splitlines()] == sure
    assert "alternatives" not in printed("json")

    printed("slf", "--out", tmp_path)
    header = dict(each.split("=") for each in (tmp_path / "a.slf").read_text().split()[:4])
    scales = float(header["lmscale"]), float(header["wdpenalty"])
    lattice = ScoredLattice(*read_slf(tmp_path / "a.slf"), *scales)
    marked = [f"SENT-START {each['text']} SENT-END".split() for each in listed]
    assert confidence.best_words(lattice) == marked[0] and header["UTTERANCE"] == "a"
    assert all(confidence.oracle_errors(lattice, each) == 0 for each in marked)
    assert found["words"][1]["end"] in {node.time for node in lattice.nodes}


def test_silence_has_an_empty_list_and_lattice(cli, model, tmp_path):
    quiet = write_audio(tmp_path / "a.wav", np.zeros(16000))
    found = json.loads(cli("transcribe", model, quiet, "--format=json", "--nbest=3").out)
    assert [each["text"] for each in found["alternatives"]] == [""]
    cli("transcribe", model, quiet, "--format=slf", "--out", tmp_path)
    lattice = ScoredLattice(*read_slf(tmp_path / "a.slf"))
    assert confidence.best_words(lattice) == ["SENT-START", "SENT-END"]


def test_a_streams_details_do_not_depend_on_the_chunks(model, speech):
    full = asr.Recognizer.load(model, confidences=True, nbest=3, lattices=True, settings=WIDE)
    whole = heard(full, pcm(speech[0]))
    assert [each.text for each in whole] == speech[1] and len(whole[1].alternatives) == 3
    assert whole[1].lattice.nodes[0].time > whole[0].words[-1].end
    assert heard(full, pcm(speech[0]), range(0, 2 * len(speech[0]), 1234)) == whole


def test_a_long_recording_has_one_list_and_one_lattice(model, speech):
    full = asr.Recognizer.load(model, nbest=5, lattices=True, settings=WIDE)
    found = full.transcribe(np.tile(speech[0], 5), sample_rate=16000)
    assert found.written.count("\n") == 14 and found.alternatives[0].written == found.written
    assert len({each.text for each in found.alternatives}) == 5
    assert confidence.best_words(found.lattice) == found.text.split()


def test_the_server_gives_confidences_and_alternatives(serve, model, tmp_path):
    samples, own = said("bugün ankara sisli"), Model.load(model)
    doubtful = own.search.changed({"beam": 4000, "lattice_beam": 4000, "posterior_scale": 0.001})
    replace(own, search=doubtful).save(model := tmp_path / "model")
    address, config = serve(model), {"max_alternatives": 3}
    listed = json.loads(converse(address, wav(samples), 10**6, **config)[0])["alternatives"]
    (own,) = heard(asr.Recognizer.load(model, confidences=True, nbest=3), pcm(samples))
    assert [each["text"] for each in listed] == [each.text for each in own.alternatives]
    assert listed[0]["confidence"] == 1 > listed[1]["confidence"]
    sure = [word["conf"] for word in listed[1]["result"]]
    assert sure == pytest.approx([w.confidence for w in own.alternatives[1].words], abs=0.05)
    assert min(sure) < 0.9


def test_rescoring_has_the_last_word(cli, model, audio, tmp_path):
    second = asr.Recognizer.load(model, nbest=2, settings=WIDE).transcribe(audio).alternatives[1]
    marked = ["<s>", *second.text.split(), "</s>"]
    lines = ["\\data\\", "\\1-grams:", *(f"-90 {word} -90" for word in [*marked, "<unk>"])]
    lines += ["\\2-grams:", *(f"0 {a} {b}" for a, b in pairwise(marked)), "\\end\\"]
    lm = write(tmp_path / "lm", "\n".join(lines))
    done = cli("transcribe", model, audio, "--rescore", lm, *WIDE_OPTIONS)
    assert done.out == f"a {second.text}\n" and "become unlikely" in done.err


def test_kenlm_rescores_as_our_own_reader_does(model, audio, arpa):
    ours, theirs = (
        asr.Recognizer.load(model, rescore=lm, nbest=8, settings=WIDE).transcribe(audio)
        for lm in (arpa, BINARY)
    )
    assert len(ours.alternatives) == 8
    for one, other in zip(ours.alternatives, theirs.alternatives, strict=True):
        assert one.text == other.text and one.score == pytest.approx(other.score, abs=1e-3)


def test_both_readers_find_words_in_capitals_and_phrases(arpa, tmp_path):
    head, body = arpa.read_text().split("\\1-grams:")
    capitals = write(tmp_path / "capitals", head + "\\1-grams:" + body.replace("izmir", "İZMİR"))
    lexicon = load_lexicon("tr", None)
    plain = read_scorer(arpa, lexicon)
    for each in (read_scorer(capitals, lexicon), KenLmScorer(capitals, lexicon.language.fold)):
        for words in ("yarın izmir karlı", "kars"):
            expected = plain.step(plain.start, words)[1]
            assert each.step(each.start, words)[1] == pytest.approx(expected)
        assert each.knows("izmir") and not each.knows("kars")


def test_a_search_in_syllables_is_rescored_in_syllables(cli, model, audio, arpa, tmp_path):
    pieces = tmp_path / "pieces.arpa"
    cli("lm", "build", tmp_path / "text", pieces, "--set", "ngram.units=syllables")
    options = {"lm": pieces, "confidences": True}
    found = asr.Recognizer.load(model, rescore=pieces, **options).transcribe(audio)
    assert found.text == "bugün ankara sisli"
    assert found == asr.Recognizer.load(model, **options).transcribe(audio)
    with pytest.raises(asr.AsrError, match="units=syllables"):
        asr.Recognizer.load(model, rescore=arpa, **options)


def test_mistakes(cli, model, audio, corpus, tmp_path, monkeypatch):
    (tmp_path / "cut").write_bytes(BINARY.read_bytes()[:200])
    foreign = write(tmp_path / "foreign", "\\data\\\n\\1-grams:\n-1 snow\n\\end\\")
    for options, message in [
        ([audio, "--nbest", 2], "Add --format json"),
        ([audio, "--nbest", 5000, "--format=json"], "up to 1000"),
        ([corpus / "test", "--format=slf"], "--out FOLDER"),
        ([audio, "--rescore", tmp_path / "absent"], "does not exist"),
        ([audio, "--rescore", tmp_path / "cut"], "build_binary"),
        ([audio, "--rescore", foreign], "none of the words"),
    ]:
        done = cli("transcribe", model, *options)
        assert done.status == 1 and message in done.err
    monkeypatch.setitem(sys.modules, "kenlm", None)
    assert 'binary "ufal.kenlm' in cli("transcribe", model, audio, "--rescore", BINARY).err
