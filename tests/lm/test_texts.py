"""`asr lm build` on text as users have it."""

import bz2
import gzip
import json
import lzma
import os
import threading

import pyarrow
import pytest
from pyarrow import parquet

from asr import AsrError
from asr.formats import prose
from asr.language.lexicon import load_lexicon
from asr.language.text_files import stream_sentences
from tests.support import write

ARTICLES = ["Işık'ta 3. kar yağdı. Yollar kapandı!\n\nDr. Ak geldi.", "Sis çöktü."]
PLAIN = "\n".join(ARTICLES)
SENTENCES = ["ışıkta üçüncü kar yağdı", "yollar kapandı", "doktor ak geldi", "sis çöktü"]
JSON_LINES = "".join(json.dumps({"id": "1", "text": each}) + "\n" for each in [*ARTICLES, None])
DOCS = "".join(f'<doc id="7" url="?curid=7" title="A">\n{each}\n\n</doc>\n' for each in ARTICLES)
ARPA = "Made by hand.\n\\data\\\nngram 1=1\n\\1-grams:\n-1 a\n\\end\\\n"
DUMP = '<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.11/">\n<siteinfo>'


def parquet_of(**columns):
    out = pyarrow.BufferOutputStream()
    parquet.write_table(pyarrow.table(columns), out, row_group_size=2)
    return out.getvalue().to_pybytes()


def saved(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


def read(*paths):
    return [" ".join(each) for each in stream_sentences(paths, load_lexicon("tr", None))]


FORMS = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode("utf-16")),
    "two streams of bzip2": b"".join(bz2.compress(f"{each}\n".encode()) for each in ARTICLES),
    "Windows-1254": PLAIN.replace("\n", "\r\n").encode("cp1254"),
    "JSON lines": JSON_LINES.encode("utf-8-sig"),
    "packed JSON lines": gzip.compress(JSON_LINES.encode()),
    "WikiExtractor": DOCS,
    "Parquet": parquet_of(title=["A", "B", "C"], text=[*ARTICLES, None]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("block_bytes", [7, 2**20])
def test_the_content_decides_how_a_file_is_read(tmp_path, monkeypatch, caplog, form, block_bytes):
    monkeypatch.setattr(prose, "_BLOCK_BYTES", block_bytes)
    assert read(saved(tmp_path / "text", FORMS[form])) == SENTENCES
    assert not caplog.text


def test_a_separator_within_a_json_string_does_not_end_the_record(tmp_path):
    record = json.dumps({"text": "kar\u2028sis\x85don"}, ensure_ascii=False)
    assert read(saved(tmp_path / "text", record)) == ["kar", "sis", "don"]


def test_a_document_on_one_line_keeps_its_text(tmp_path):
    assert read(saved(tmp_path / "text", '<doc id="7">Sis çöktü.</doc>\n')) == ["sis çöktü"]


def test_a_link_to_a_folder_is_named_as_skipped(cli, tmp_path):
    folder = saved(tmp_path / "texts/a.txt", PLAIN).parent
    (folder / "linked").symlink_to(saved(tmp_path / "more/b.txt", PLAIN).parent)
    assert "by name: linked" in cli("lm", "build", folder, tmp_path / "lm.arpa").err


def test_a_pipe_is_read_once(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[FORMS["gzip"]], daemon=True).start()
    assert read(pipe) == SENTENCES


def test_parquet_from_a_pipe_is_not_called_damaged(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[FORMS["Parquet"]], daemon=True).start()
    with pytest.raises(AsrError, match="cannot be read from a pipe"):
        read(pipe)


def test_files_and_folders_give_the_model_of_their_sentences(cli, tmp_path):
    folder, arpa = tmp_path / "download", tmp_path / "download/lm.arpa"
    saved(folder / "AA/wiki_00.bz2", bz2.compress(DOCS.encode()))
    saved(folder / "data/tur_Latn/train/000_00000.parquet", FORMS["Parquet"])
    for name in ("README.md", "LICENSE", ".gitattributes", ".cache/huggingface/a.txt", "load.py"):
        saved(folder / name, "stray words")
    saved(folder / "dataset_infos.json", '{"tr": {"features": {"text": {"dtype": "string"}}}}')
    clean = write(tmp_path / "clean", "\n".join(SENTENCES * 3))
    cli("lm", "build", clean, tmp_path / "clean.arpa")
    for _ in range(2):  # the second time, the model is in the folder
        done = cli("lm", "build", folder, saved(tmp_path / "more", PLAIN), arpa)
        assert done.status == 0 and "README.md" in done.err and "dataset_infos.json" in done.err
        assert arpa.read_text() == (tmp_path / "clean.arpa").read_text()
    scored = [cli("lm", "perplexity", arpa, each, "--json").out for each in (folder, clean)]
    assert json.loads(scored[0])["sentences"] == 8
    assert json.loads(scored[0])["perplexity"] == pytest.approx(json.loads(scored[1])["perplexity"])


def test_other_alphabets_are_left_out_and_counted(tmp_path, caplog):
    text = "Moskova (Москва) soğuk. Støre geldi.\nМосква — столица России (RF).\n東京\nkar\x07"
    assert read(saved(tmp_path / "text", text)) == ["moskova soğuk", "støre geldi", "kar"]
    assert "left out 2 of 5 sentences" in caplog.text
    assert "'Москва', 'Støre', '<U+0007 control character>'" in caplog.text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ARPA, "is an ARPA language model"),
        (lzma.compress(ARPA.encode()), "is an ARPA language model"),
        (bz2.compress(DUMP.encode()), "raw Wikipedia dump. Run 'wikiextractor"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:", "git lfs pull"),
        ("<!DOCTYPE html>\n<p>kar", "XML or HTML"),
        ("{\\rtf1\\ansi kar}", "rich text"),
        (json.dumps([{"text": "kar"}]), "not JSON lines"),
        (json.dumps({"text": "kar"}, indent=1), "not JSON lines"),
        (json.dumps({"content": "kar"}), "no field 'text'"),
        (bytes(range(256)), "not a text file"),
        (FORMS["gzip"][:-9], "damaged or cut short"),
        (FORMS["xz"][:-9], "damaged or cut short"),
        (FORMS["Parquet"][:-9], "damaged or cut short"),
        (parquet_of(body=["kar"], size=[1]), "no column 'text'. Rename one of: body$"),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_a_wrong_file_is_named_before_any_is_read(tmp_path, data, message):
    with pytest.raises(AsrError, match=f"wrong .*{message}"):
        next(prose.read_prose([saved(tmp_path / "right", PLAIN), saved(tmp_path / "wrong", data)]))


def test_faults_further_in(tmp_path, monkeypatch):
    monkeypatch.setattr(prose, "_BLOCK_BYTES", 7)
    monkeypatch.setattr(prose, "MAX_LINE_BYTES", 200)
    for data, message in [
        (JSON_LINES + '{"text": "ka', "line 4: expected a JSON object"),
        (JSON_LINES + '{"text": ["kar"]}', "line 4: expected a JSON object"),
        ("# Exported today\n" + JSON_LINES, "line 1: expected a JSON object"),
        (("kar " * 24 + "kar\n") * 700 + "\0\0", "line 701 has a zero byte"),
        ("kar " * 60, "has a line of over"),
        ("...", "has no words"),
    ]:
        with pytest.raises(AsrError, match=message):
            read(saved(tmp_path / "text", data))
    with pytest.raises(AsrError, match="has no text"):
        read(saved(tmp_path / "folder/README.md", "kar").parent)
    with pytest.raises(AsrError, match="does not exist"):
        read(tmp_path / "absent")


def test_a_forgotten_target_replaces_no_text(cli, tmp_path):
    for form in ("plain", "gzip", "Parquet"):
        last = saved(tmp_path / "last", FORMS[form])
        before = last.read_bytes()
        assert "not an ARPA file" in cli("lm", "build", write(tmp_path / "a", "kar"), last).err
        assert last.read_bytes() == before
    assert "is a folder" in cli("lm", "build", last, tmp_path).err
    alone = cli("lm", "build", last, "--order", 3)
    assert alone.status == 2 and "Missing argument 'ARPA'" in alone.err
