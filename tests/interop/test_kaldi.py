"""Exported data directories, held to the rules of Kaldi's ``validate_data_dir.sh``."""

import re

from hypothesis import example, given, settings
from hypothesis import strategies as st

from asr.audio.source import Audio
from asr.corpus.layouts import read_corpus
from asr.corpus.utterance import Utterance
from asr.interop.kaldi_names import kaldi_names
from tests.support import write, write_audio


def check_utt2spk(lines):
    """Lines of bytes, which compare in C order."""
    rows = [line.split(b" ") for line in lines]
    assert rows and all(len(row) == 2 and all(row) for row in rows)
    assert all(line.decode().isprintable() for line in lines)
    assert not any(re.search(rb"(?<!\w)(<s>|</s>|#0)(?!\w)", key) for key, _ in rows)
    assert [key for key, _ in rows] == sorted({key for key, _ in rows})
    assert lines == sorted(lines, key=lambda line: (line.split(b" ")[1], line))  # sort -k2


def checked(folder):
    """The tables of a directory that Kaldi accepts, as lists of rows."""
    names = [name for name in ("utt2spk", "spk2utt", "wav.scp", "text") if (folder / name).exists()]
    tables = {}
    for name in names:
        *lines, after_last = (folder / name).read_bytes().split(b"\n")
        assert lines and not after_last
        tables[name] = rows = [line.decode().split(" ") for line in lines]
        assert [row[0].encode() for row in rows] == sorted({row[0].encode() for row in rows})
    check_utt2spk((folder / "utt2spk").read_bytes().splitlines())
    pairs = [[key, speaker] for speaker, *keys in tables["spk2utt"] for key in keys]
    assert pairs == tables["utt2spk"] and not (folder / "segments").exists()
    for name in {"wav.scp", "text"} & tables.keys():
        assert [row[0] for row in tables[name]] == [key for key, _ in pairs]
    return tables


def utterances_of(pairs):
    return [Utterance(key, Audio(), "bir", speaker) for speaker, key in pairs]


NAMES = st.lists(st.sampled_from([*"aş10-_+!/ \x01\x7f\xa0", "#0", "_2"]), min_size=1, max_size=3)
NAMES = NAMES.map("".join)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.none() | NAMES, NAMES), min_size=1, max_size=8))
@example([("s1", "s1_1"), ("s10", "s10_1")])
@example([("a/b", "x"), ("a_b", "x"), ("a_b_2", "x"), ("a b", "x")])
@example([("a", "z"), ("a-b", "c"), (None, "a"), (None, "a-z"), (None, "a")])
def test_any_names_sort_alike_and_keep_their_speakers_apart(pairs):
    names = kaldi_names(utterances_of(pairs))
    check_utt2spk([" ".join(each).encode() for each in sorted(names)])
    people = [speaker or number for number, (speaker, _) in enumerate(pairs)]
    speakers = [each.speaker for each in names]
    assert len(set(zip(people, speakers, strict=True))) == len(set(people)) == len(set(speakers))


def test_names_that_kaldi_takes_are_kept():
    pairs = [("e-1", "e-1_a"), ("e-2", "b"), ("e-2", "b"), (None, "x+y")]
    expected = [("e-1_a", "e-1"), ("e-2-b", "e-2"), ("e-2-b-2", "e-2"), ("x+y", "x+y")]
    assert kaldi_names(utterances_of(pairs)) == expected


def test_numbered_speakers_and_missing_transcripts(cli, tmp_path):
    data, out = tmp_path / "data", tmp_path / "out"
    texts = [write(data / f"k{n}/k{n}_a.txt", "bir") for n in (1, 12, 2)]
    for path in (*texts, data / "k2/mute"):
        write_audio(path.with_suffix(".wav"))
    assert re.search("Warning: .*transcript.*mute", cli("export", "kaldi", data, out).err)
    assert checked(out)["utt2spk"] == [["k1-a", "k1"], ["k12-a", "k12"], ["k2-a", "k2"]]
    assert all(each.audio.path.is_file() for each in read_corpus(out).utterances)

    for path in texts:
        path.unlink()
    write(out / "segments", "old k1-a 0 1\n")
    write(out / "feats.scp", "old old.ark:4\n")
    done = cli("export", "kaldi", data, out, "--force")
    assert "no file 'text'" in done.err and "feats.scp from before" in done.err
    assert "text" not in checked(out) and len(checked(out)["wav.scp"]) == 4
