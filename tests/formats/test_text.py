import gzip
import tracemalloc
import unicodedata

import pytest

from asr import AsrError
from asr.formats.text import read_lines
from asr.language import guess_language
from asr.language.lexicon import load_lexicon
from asr.language.settings import TurkishSettings
from asr.language.word_lists import load_words
from tests.support import write

TEXT = "Iğdır çok soğuk\nİzmir güneşli\n"


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(TEXT.encode(name) for name in ("utf-32", "cp1254", "iso-8859-9")),
        *(TEXT.replace("\n", end).encode() for end in ("\r\n", "\r", " \t\n\n")),
        unicodedata.normalize("NFD", TEXT).encode(),
        TEXT.replace(" ", "\xa0").encode(),
        TEXT.replace("so", "so\xad").strip().encode(),
        f"\x1b[1;31m{TEXT}\x1b[0m".encode(),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
)
def test_every_form_of_a_text_reads_alike(tmp_path, caplog, data):
    (tmp_path / "a").write_bytes(data)
    assert [line for _, line in read_lines(tmp_path / "a")] == TEXT.splitlines()
    assert not caplog.text


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        ("Привет".encode("cp1251"), "'Ïğèâåò' was read as Windows-1254"),
        ("był".encode("cp1250"), "'by³' was read as Windows-1254"),
        ("soğuk".encode("cp857"), "'so§uk' was read as Windows-1254"),
        ("雨".encode("cp932"), "was read as Windows-1254"),
        ("kış".encode("cp1254").decode("cp1252").encode(), "'kýþ' looks like Turkish"),
        ("kış".encode().decode("cp1252").encode(), "'kÄ±ÅŸ' looks like Turkish"),
        ("“Rüzgâr” Muş’ta 5°…".encode("cp1254"), ""),
        ("það er sól".encode(), ""),
    ],
)
def test_letters_that_betray_another_code_page_get_a_warning(tmp_path, caplog, data, warning):
    (tmp_path / "a").write_bytes(b"kar\nve " + data + b" var\n")
    assert len(list(read_lines(tmp_path / "a"))) == 2
    assert warning in caplog.text and ("line 2" in caplog.text) == bool(warning)


def test_a_word_list_drops_nothing_in_silence(tmp_path, caplog):
    path = write(tmp_path / "words", "kar\n☂\n")
    assert load_words(path, load_lexicon("TR", None)) == ["kar"]
    assert "'☂' (line 2)" in caplog.text


def test_a_file_that_unpacks_past_the_limit_is_refused_before_it_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr("asr.formats.text.MAX_UNPACKED_BYTES", 2**26)
    (tmp_path / "text").write_bytes(gzip.compress(b"kar\n" * 2**18) * 65)
    tracemalloc.start()
    try:
        with pytest.raises(AsrError, match="unpacks to over"):
            read_lines(tmp_path / "text")
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def test_mixed_encodings_and_binary_files_are_refused(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode() + TEXT.encode("cp1254"))
    with pytest.raises(AsrError, match=r"line 3: .*UTF-8"):
        read_lines(tmp_path / "a")
    for binary in (b"RIFF\0\0\0\0WAVE", b"PK\3\4\0\0\x81\xff" + "ğ".encode()):
        (tmp_path / "a").write_bytes(binary)
        with pytest.raises(AsrError, match="not a text file"):
            read_lines(tmp_path / "a")


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("IŞIK İzmir", "ışık izmir"),
        ("Ankara'da Muş’ta rüzgâr", "ankarada muşta rüzgar"),
        ("<s> yağmur,kar [noise] </s>", "yağmur kar"),
        ("0 15 100 1000 301661", "sıfır on beş yüz bin üç yüz bir bin altı yüz altmış bir"),
        ("3'te", "üçte"),
    ],
)
def test_turkish_normal_form(written, spoken):
    assert load_lexicon(None, None).words(written) == spoken.split()


def test_turkish_letters_are_phones():
    lexicon = load_lexicon(None, None, TurkishSettings(phones="letters"))
    assert len(lexicon.phone_set([])) == 29
    assert [way.phones for way in lexicon.pronunciations("taxı")] == [tuple("taksı")]
    assert not lexicon.pronunciations("привет")
    assert {p for members in lexicon.phone_classes().values() for p in members} == set(
        lexicon.phone_set([])
    )


def test_letters_serve_any_alphabet():
    lexicon = load_lexicon("letters", None)
    assert lexicon.words("SIX, Привет!") == ["six", "привет"]
    assert lexicon.pronunciations("l'été")[0].phones == tuple("lété")
    assert not lexicon.pronunciations("42")


@pytest.mark.parametrize(
    "text",
    [
        ";;; CMU\nSIX  S IH K S\nA  AH\nA(2)  EY # a letter\n",
        "six\tS IH K S\na 1.0 AH\na 1 EY\n!SIL SIL\n<unk> SPN\n",
        "SIX [six] S IH K S sp\nSIX [six] S IH K S sil\nA [A] AH sp\nA EY\nSENT-END [] sil\n",
        "six\t0.99\t0.1\t1.2\t0.9\tS IH K S\na\tAH\na\tEY\n",
    ],
)
def test_dictionary_forms(tmp_path, text):
    lexicon = load_lexicon(None, write(tmp_path / "dict", text))
    assert lexicon.words("SIX, a.") == ["six", "a"]
    assert lexicon.pronunciations("six") == ((("S", "IH", "K", "S"), 1.0),)
    assert lexicon.pronunciations("a") == ((("AH",), 1.0), (("EY",), 1.0))
    assert lexicon.phone_set([]) == ["AH", "EY", "IH", "K", "S"]
    assert lexicon.phone_classes()["vowel"] == ("AH", "EY", "IH")
    assert not lexicon.pronunciations("kar")


def test_a_dictionary_decides_how_tokens_are_divided(tmp_path):
    lexicon = load_lexicon(None, write(tmp_path / "d", "a.m. x\n'em x\nit's x\nice x\ncold x\n"))
    assert lexicon.words('A.M. \'em "It’s ice-cold"') == ["a.m.", "'em", "it's", "ice", "cold"]


def test_a_dictionary_comes_before_the_rules(tmp_path):
    lexicon = load_lexicon("tr", write(tmp_path / "d", "IĞDIR 0.8 ı d ı r\nIĞDIR 0.2 ı ğ d ı r\n"))
    assert lexicon.pronunciations("ığdır") == ((tuple("ıdır"), 1.0), (tuple("ığdır"), 0.25))
    assert lexicon.pronunciations("kar")
    assert not load_lexicon("tr", write(tmp_path / "d", "şu ʃ u\n")).pronunciations("kar")


def test_a_bad_dictionary_line_is_named(tmp_path):
    with pytest.raises(AsrError, match="line 3: 'two' has no phones"):
        load_lexicon(None, write(tmp_path / "d", "one W AH N\n\ntwo\n"))


@pytest.mark.parametrize(
    ("text", "is_turkish"),
    [("KIZ kız", True), ("hava 10 derece", True), ("FIVE five", False), ("the 6 çay box", False)],
)
def test_guessing_the_language(text, is_turkish):
    assert (guess_language(text).name == "tr") == is_turkish
