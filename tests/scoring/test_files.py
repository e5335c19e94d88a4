"""What `asr.score` makes of the files that people and other tools write."""

import gzip

import pytest

import asr
from asr import AsrError
from tests.support import write


def counts(folder, reference, hypothesis, suffix=".txt", **options):
    paths = write(folder / f"ref{suffix}", reference), write(folder / f"hyp{suffix}", hypothesis)
    score = asr.score(*paths, **options)
    return score.words, score.errors


@pytest.mark.parametrize(
    ("reference", "hypothesis", "expected"),
    [
        ("kar var\nsis çöktü\n", "kar yok\nsis çöktü\n", (4, 1)),
        ("kar var\nsis çöktü\ndolu\n", "kar var\n\ndolu\n", (5, 2)),
        ("3 derece\n12 derece\nsis var\nkar var\n", "üç derece\non iki\nsis var\nkar var", (9, 1)),
        ("u1 kar var\nu2 sis\n", "u2 sis\nu1 kar yok\n", (3, 1)),
        ("ali kar var\ncan sis\n", "can sis\nali kar yok\n", (3, 1)),
        ("u1 kar (lodos)\nu2 sis (pus)\n", "u1 kar lodos\nu2 sis\n", (4, 1)),
        ("u1 kar [gürültü] var (gülüyor)\n", "u1 kar var\n", (2, 0)),
        ("u1 {LG} kar <noise> var *öksürük*\n", "u1 kar var\n", (2, 0)),
        ("u1 Istanbul ve Izmir'de ISI\n", "u1 istanbul ve izmirde ısı\n", (4, 0)),
    ],
)
def test_lines_are_paired_by_their_content(tmp_path, reference, hypothesis, expected):
    assert counts(tmp_path, reference, hypothesis, language="tr") == expected


def test_the_user_may_say_whether_there_are_ids(tmp_path):
    assert counts(tmp_path, "ali kar\ncan sis\n", "ali kar\ncan yok\n", ids=True) == (2, 1)
    assert counts(tmp_path, "a kar\nb sis\n", "a kar\nb yok\n", ids=False) == (4, 1)
    with pytest.raises(AsrError, match="--ids"):
        counts(tmp_path, "kar var\nsis yok\n", "dolu yağdı\n")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("u1 lodos (güneybatı) esiyor", "taken for speech"),
        ("u1 bugun yagis var", "Turkish letters"),
    ],
)
def test_doubtful_text_is_warned_of(tmp_path, caplog, text, warning):
    assert counts(tmp_path, text, text, language="tr") == (3, 0)
    assert warning in caplog.text


@pytest.mark.parametrize(
    "labels",
    [
        "onu -310.25\nsil -99.5",
        "0 100 onu -310.25\n100 200 sil -99.5\n///\n0 200 unu -500.0",
        "0 50 o -3.5 onu\n50 70 n -1.5\n70 100 u -2.5\n100 150 s -1.5 sil\n150 200 il -2.0",
    ],
)
def test_an_mlfs_scores_and_alternatives_are_no_words(tmp_path, labels):
    form = '#!MLF!#\n"*/a.lab"\n{}\n.\n'
    assert counts(tmp_path, form.format("onu\nsil"), form.format(labels), ".mlf") == (2, 0)


def test_mistakes_lists_the_wrong_utterances_worst_first(cli, tmp_path):
    said = write(tmp_path / "ref.txt", "u1 kar var\nu2 sis çöktü\nu3 Dolu yağdı.\n")
    heard = write(tmp_path / "hyp.txt", "u1 kar yok\nu2 sis çöktü\nu3\n")
    expected = [("u3", "dolu yağdı", ""), ("u1", "kar var", "kar yok")]
    assert asr.score(said, heard).mistakes() == expected
    listed = cli("score", said, heard, "--mistakes").out
    assert listed.endswith("  u1\n    said:  kar var\n    heard: kar yok\n") and "u2" not in listed
    assert "u1" not in cli("score", said, heard).out
    assert cli("score", said, heard, "--mistakes", "--json").status == 1


def test_a_ctm_may_be_gzipped_and_have_decimal_commas(tmp_path):
    path = tmp_path / "heard.ctm.gz"
    path.write_bytes(gzip.compress(b"u1 1 0,75 0,25 var 0,9\nu1 1 0,5 0,25 kar 0,9\n"))
    found = asr.score(write(tmp_path / "said.txt", "u1 kar var"), path)
    assert (found.errors, found.words) == (0, 2)


def test_the_hidden_files_of_windows_are_no_part_of_a_folder_of_texts(tmp_path):
    for name in ("u1.txt", "Thumbs.db", "desktop.ini"):
        write(tmp_path / name, "kar yok")
    assert asr.score({"u1": "kar var"}, tmp_path).errors == 1


def test_the_language_is_guessed_once_for_all_hypotheses(cli, tmp_path):
    paths = [write(tmp_path / f"{name}.txt", "u1 kar var") for name in ("said", "one", "two")]
    assert cli("score", *paths).err.count("Reading the text as Turkish") == 1
