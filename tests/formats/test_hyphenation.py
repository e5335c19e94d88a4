import pytest

import asr
from asr.corpus.layouts import read_corpus
from asr.decoding.long.script import parse_script
from asr.formats import prose
from asr.formats.text import read_text
from asr.language.lexicon import load_lexicon
from asr.language.word_lists import load_words
from tests.support import write, write_audio

TURKISH = load_lexicon("tr", None)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("vapur bek-\nledi", "vapur bekledi"),
        ("vapur bek- \r\n  le-\r\n\r\ndi", "vapur bekledi"),
        ("vapur bek\xad\r\nledi", "vapur bekledi"),
        ("va¬pur bek\xad ledi", "vapur bekledi"),
        ("va\u2010\n\fpur bek¬\nledi", "vapur bekledi"),
        ("VAPUR BEK-\nLEDİ", "vapur bekledi"),
        ("İzmir’\nde ve Muş'-\nta", "izmirde ve muşta"),
        ("Ankara-\nİzmir yolu", "ankara izmir yolu"),
        ("Ankara -başkent-\nsoğuk", "ankara başkent soğuk"),
        ("'Gel Ali'\ndedi", "gel ali dedi"),
        ("kar -\nyağmur bek-\n", "kar yağmur bek"),
    ],
)
def test_every_reader_joins_a_word_that_a_line_end_breaks(tmp_path, monkeypatch, text, words):
    path = tmp_path / "a.txt"
    path.write_bytes(text.encode())
    write_audio(tmp_path / "a.wav")
    assert parse_script(read_text(path), TURKISH).words == words.split()
    assert TURKISH.words(read_corpus(tmp_path).utterances[0].text) == words.split()
    for size in (1, 1000):
        monkeypatch.setattr(prose, "_BLOCK_BYTES", size)
        lines = "".join(prose.read_prose([path])).split("\n")
        assert [word for line in lines for word in TURKISH.words(line)] == words.split()


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('["bal\\u0131k", "[unk]"]', "JSON"),
        ('{\n  "words": ["kar"]}', "JSON"),
        ("{\\rtf1\\ansi\\ansicpg1254 Bal\\'fdk\\par}", "rich text"),
        ('<!-- saved -->\n<meta charset="utf-8"><p>kar', "XML or HTML"),
    ],
)
def test_markup_is_not_taken_for_words(tmp_path, text, name):
    with pytest.raises(asr.AsrError, match=f"is {name}"):
        load_words(write(tmp_path / "a.txt", text), TURKISH)
    write_audio(tmp_path / "a.wav")
    assert f"is {name}" in read_corpus(tmp_path).utterances[0].fault
