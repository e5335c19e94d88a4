import json
import random
import re
import shutil
import subprocess

import pytest
from scipy.stats import binomtest

import asr
from asr.scoring.align import align
from asr.scoring.summary import Aligned
from tests.support import write


def test_counts_agree_with_sclite_on_every_utterance(tmp_path):
    if not shutil.which("sctk"):
        pytest.skip("sclite (Debian's sctk) is not installed")
    chance = random.Random(0)
    pairs = [[chance.choices("abcde", k=chance.randrange(14)) for _ in "rh"] for _ in range(3000)]
    for side, name in enumerate("rh"):
        write(
            tmp_path / name, "".join(f"{' '.join(p[side])} (s_{i})\n" for i, p in enumerate(pairs))
        )
    command = [
        "sctk",
        "sclite",
        "-r",
        "r",
        "trn",
        "-h",
        "h",
        "trn",
        "-i",
        "rm",
        "-o",
        "pra",
        "stdout",
    ]
    printed = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    found = re.findall(r"id: \(s_(\d+)\)\nScores: \(#C #S #D #I\) \d+ (\d+) (\d+) (\d+)", printed)
    assert len(found) == len(pairs)
    for number, *counts in found:
        said, heard = pairs[int(number)]
        assert Aligned("", None, align([[said]], heard)).counts[1:] == tuple(map(int, counts))


def test_sclites_own_examples(shared):
    folder = shared / "formats/sclite"
    english = asr.score(folder / "csrnab.ref", folder / "csrnab.hyp")
    assert (english.errors, english.words) == (169, 1406)
    turkish = asr.score(folder / "test.turkish.ref", folder / "test.turkish.hyp")
    assert (turkish.words, turkish.deletions, turkish.insertions, turkish.substitutions) == (
        14,
        7,
        7,
        0,
    )


def test_a_folder_with_all_of_whispers_formats_is_scored_by_its_texts(tmp_path):
    for name, text in {
        "u1.txt": "Kar yok.\n",
        "u1.json": '{"text": "Kar yok."}',
        "u1.tsv": "start\tend\ttext\n0\t1000\tKar yok.\n",
        "u1.srt": "1\n00:00:00,000 --> 00:00:01,000\nKar yok.\n",
        "u1.vtt": "WEBVTT\n\n00:00.000 --> 00:01.000\nKar yok.\n",
    }.items():
        write(tmp_path / name, text)
    found = asr.score({"u1": "kar var"}, tmp_path)
    assert (found.errors, found.words) == (1, 2)


def test_every_figure_by_hand(cli, tmp_path):
    reference = write(tmp_path / "ref", "a-1 IŞIK var\na-2 kar yok\nb-1 sis\nb-2 3 gün\nb-3\n")
    hypothesis = write(tmp_path / "hyp", "b-2 üç gün\na-1 ışık var\na-2 kır yok ki\nb-3 e\n")
    done = cli("score", reference, hypothesis, "--json")
    found = json.loads(done.out)
    assert [found[key] for key in ("words", "substitutions", "deletions", "insertions")] == [
        7,
        1,
        1,
        2,
    ]
    rates = [found[key] for key in ("wer", "accuracy", "correct", "sentence_accuracy", "cer")]
    assert rates == pytest.approx([400 / 7, 300 / 7, 500 / 7, 40, 800 / 24], abs=1e-3)
    assert (found["speakers"]["a"]["wer"], found["speakers"]["b"]["words"]) == (50, 3)
    assert {"reference": "kar", "hypothesis": "kır", "count": 1} in found["confusions"]
    assert "scored as deletions: b-1" in done.err
    assert "57.14" in cli("score", reference, hypothesis).out


def test_english_casing_and_alternatives():
    assert asr.score({"u": "SIX { @ / THE } { MEN / MAN }"}, {"u": "six man"}).errors == 0


def test_an_empty_reference_scores_as_insertions():
    assert asr.score({"u": ""}, {"u": "kar var"}).to_dict()["insertions"] == 2


def test_the_interval_is_the_binomial_one_for_single_words():
    result = asr.score(
        {str(i): "a" for i in range(1000)}, {str(i): "ab"[i < 200] for i in range(1000)}
    )
    low, high = binomtest(200, 1000).proportion_ci()
    assert result.wer_interval == pytest.approx((100 * low, 100 * high), abs=0.4)


def test_no_errors_in_a_few_words_is_not_certainty():
    words = {str(i): "a" for i in range(50)}
    assert asr.score(words, words).wer_interval == pytest.approx(
        (0, 100 * binomtest(0, 50).proportion_ci().high)
    )


def test_files_with_no_id_in_common_are_a_mistake():
    with pytest.raises(asr.AsrError, match="No ID is in both"):
        asr.score({"a": "kar"}, {"b": "kar"})
