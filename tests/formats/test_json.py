"""JSON may hold, unescaped, characters that end a line in other text."""

import json

import numpy as np
import pytest

from asr.corpus.layouts import read_corpus
from asr.formats.text import read_json
from tests.support import write_audio

SEPARATORS = "\u2028\u2029\x85"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_strings_come_back_as_they_were_written(tmp_path, encoding):
    strings = [f"kar{each}yağdı" for each in f"{SEPARATORS}\xa0\xad\u200b\ufeff\u0327\r\n\0"]
    (tmp_path / "a.json").write_text(json.dumps(strings, ensure_ascii=False), encoding)
    assert read_json(tmp_path / "a.json") == strings


@pytest.mark.parametrize("separator", SEPARATORS)
def test_a_manifest_may_have_a_line_separator_in_a_text(tmp_path, separator):
    rows = [{"audio_filepath": f"{name}.wav", "text": f"kar{separator}var"} for name in "ab"]
    for row in rows:
        write_audio(tmp_path / row["audio_filepath"], np.zeros(1600))
    lines = "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)
    (tmp_path / "all.jsonl").write_text(lines, "utf-8")
    utterances = read_corpus(tmp_path / "all.jsonl").utterances
    assert [each.text.split() for each in utterances] == [["kar", "var"]] * 2
