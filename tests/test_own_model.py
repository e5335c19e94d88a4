"""What a researcher needs to put an acoustic model of their own in the toolkit's place."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

import asr
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.model.model import Model
from tests.support import said, write, write_audio

TEXTS = {"a": "bugün ankara sisli", "b": "pazar muş açık"}


@pytest.fixture
def folder(tmp_path):
    for key, text in TEXTS.items():
        write(tmp_path / f"corpus/{key}.txt", text)
        write_audio(tmp_path / f"corpus/{key}.wav", said(text, before=1.5))
    return tmp_path / "corpus"


@pytest.fixture
def trimming(model, tmp_path):
    """As under the preset `best`."""
    loaded = Model.load(model)
    front_end = loaded.front_end
    trimmed = MfccFrontEnd(front_end.settings.changed({"trim": True}), front_end.mean)
    replace(loaded, front_end=trimmed).save(tmp_path / "trimming")
    return tmp_path / "trimming"


def test_a_file_may_be_bytes_or_a_file_object(recognizer, folder):
    path = folder / "a.wav"
    data, words = path.read_bytes(), recognizer.transcribe(path).words
    (later := io.BytesIO(b"junk" + data)).seek(4)
    with path.open("rb") as file:
        for given in (data, bytearray(data), later, file):
            assert recognizer.transcribe(given).words == words
        assert not file.closed
    with path.open() as text:
        for given in (text, file, 5):
            with pytest.raises(asr.AsrError, match="its bytes, a file that is open"):
                recognizer.transcribe(given)
    with pytest.raises(asr.AsrError, match=r"^The audio is empty"):
        recognizer.transcribe(b"")


def test_decoding_the_scores_is_transcribing(model, folder):
    recognizer = asr.Recognizer.load(model, confidences=True, nbest=2)
    whole = recognizer.transcribe(folder / "a.wav")
    assert recognizer.decode(recognizer.scores(folder / "a.wav")) == replace(whole, id="")


def test_a_hybrid_decodes_scores_of_any_scale(built_in):
    text = "yarın ankarada hava parçalı bulutlu olacak"
    samples = said(text, "tr+m3")
    scores = built_in.scores(samples, sample_rate=16000)
    assert built_in.decode(scores).text == text
    states = built_in.align(samples, text, sample_rate=16000).states
    assert built_in.decode(8.0 * np.eye(scores.shape[1])[states]).text == text


def test_states_alone_give_back_the_words_and_their_times(trimming, folder):
    recognizer = asr.Recognizer.load(trimming)
    aligned = recognizer.align(folder / "a.wav", "Bugün Ankara sisli.")
    scores = recognizer.scores(folder / "a.wav")
    assert aligned.states.shape == scores.shape[:1]
    assert aligned.phones[0].phone == "sil" and aligned.words[0].start > 1.4
    oracle = np.where(np.eye(scores.shape[1], dtype=bool)[aligned.states], 0, -1e30)
    words = recognizer.decode(oracle).words
    assert [x.word for x in words] == [x.word for x in aligned.words] == TEXTS["a"].split()
    assert [x.end for x in words] == pytest.approx([x.end for x in aligned.words], abs=0.02)
    with pytest.raises(asr.AsrError, match="does not fit"):
        recognizer.align(np.zeros(800), TEXTS["a"], sample_rate=16000)
    with pytest.raises(asr.AsrError, match="longer than 120 s"):
        recognizer.scores(np.zeros(121 * 16000), sample_rate=16000)


def test_bad_scores_are_named(recognizer, folder):
    good = recognizer.scores(folder / "a.wav")
    assert recognizer.decode(good[:0]).words == ()
    holed = good.copy()
    holed[3, 2] = -np.inf
    for scores, message in [
        (good.T, "Transpose"),
        (good[:, 1:], rf"needs \(frames, {good.shape[1]}\)"),
        (good[None], "have the shape"),
        (holed, "frame 3 has -inf for state 2"),
        (good * np.nan, "must be finite"),
        ("a.wav", "real numbers"),
        ([[1], [1, 2]], "not an array"),
    ]:
        with pytest.raises(asr.AsrError, match=message):
            recognizer.decode(scores)


def test_features_and_states_go_out_as_files_and_scores_come_in(cli, trimming, folder, tmp_path):
    features, states, scores = (tmp_path / name for name in ("features", "states", "scores"))
    assert cli("export", "features", trimming, folder, features, "--format", "npy").status == 0
    assert cli("align", trimming, folder, states, "--format", "states", "--pictures", 0).status == 0
    scores.mkdir()
    scorer = Model.load(trimming).acoustic.scorer
    for key, text in TEXTS.items():
        values = np.load(features / f"{key}.npy")
        frames = 1 + (len(said(text, before=1.5)) - 400) // 160
        assert values.shape == (frames, 39) and np.load(states / f"{key}.npy").shape == (frames,)
        np.save(scores / f"{key}%2F1.npy", scorer.score(values))
    assert cli("transcribe", trimming, scores).out == "a/1 {a}\nb/1 {b}\n".format(**TEXTS)
    assert "but this model needs (frames," in cli("transcribe", trimming, features / "a.npy").err
    np.save(tmp_path / "pickled.npy", np.array([{}]))
    for path in (tmp_path / "pickled.npy", write(tmp_path / "empty.npy", "")):
        done = cli("transcribe", trimming, path)
        assert done.status == 1 and "not an array of numbers" in done.err


def test_hypotheses_are_set_side_by_side(cli, tmp_path):
    def lines(name, wrong, form="u{n} {word}"):
        words = (form.format(n=n, word="sis" if n in wrong else "kar") for n in range(20))
        return write(tmp_path / name, "\n".join(words))

    files = [lines("ref", ()), lines("a", range(10)), lines("b.trn", (9, 10), "{word} (u{n})")]
    first, second = json.loads(cli("score", *files, "--json").out)
    assert (first["wer"], first["gap"], second["wer"], second["gap"]["points"]) == (
        50,
        None,
        10,
        -40,
    )
    assert second["gap"]["p_value"] == pytest.approx(binomtest(1, 10).pvalue)
    table = cli("score", *files).out
    assert "baseline" in table and "-40.00" in table and "better" in table
    for n in range(20):
        write(tmp_path / f"texts/u{n}.txt", "Kar.\n")
    others = [lines("c.ctm", [0], "u{n} 1 0.50 0.25 {word} 0.9"), tmp_path / "texts"]
    assert [x["wer"] for x in json.loads(cli("score", files[0], *others, "--json").out)] == [5, 0]
    assert "one hypothesis" in cli("score", *files, "--mistakes").err
