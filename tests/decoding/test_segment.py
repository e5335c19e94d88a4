import csv
import random
import textwrap
from itertools import combinations, pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from asr.corpus.layouts import read_corpus
from asr.decoding.long.frames import LONGEST_CHUNK, SHORTEST_CHUNK, cut_chunks
from asr.decoding.long.labels import without_labels
from asr.decoding.long.matching import longest_chain, match_words
from asr.decoding.long.script import parse_script
from asr.decoding.long.strays import without_strays
from asr.decoding.long.window_search import AlignedWord
from asr.formats.labels import read_textgrid
from asr.model.model import Model
from benchmarks.segment import music
from tests.support import write, write_audio

RATE = 16000
UNREAD, UNWRITTEN = "Kuzey rüzgarı gece boyunca çok sert esecek", 6


class Book(NamedTuple):
    audio: Path
    text: Path
    sentences: list[tuple[str, float, float]]  # those that are both read and written


def write_book(path, utterances):
    """A title and a sentence are not read. Music and another sentence are not in the text."""
    parts, lines, sentences = [music(4, random.Random(1)) / 32768], ["BİRİNCİ BÖLÜM", ""], []
    for number, each in enumerate(utterances):
        start = sum(map(len, parts)) / RATE
        parts += [soundfile.read(each.audio.path)[0]]
        if number != UNWRITTEN:
            lines += [f"{each.text}."] + [f"{UNREAD}."] * (number == 2)
            sentences.append((each.text, start, start + len(parts[-1]) / RATE))
    audio = write_audio(path, np.concatenate(parts))
    return Book(audio, write(path.with_suffix(".txt"), "\n".join(lines)), sentences)


@pytest.fixture(scope="module")
def utterances(corpus):
    return read_corpus(corpus / "train").utterances


@pytest.fixture(scope="module")
def book(utterances, tmp_path_factory):
    return write_book(tmp_path_factory.mktemp("book") / "book.wav", utterances[:12])


@pytest.fixture(scope="module")
def lexicon(model):
    return Model.load(model).lexicon


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_what_matches_becomes_a_corpus_and_the_rest_is_listed(cli, model, book, lexicon, tmp_path):
    done = cli("segment", model, book.audio, book.text, tmp_path)
    assert done.status == 0 and "Wrote 11 utterances" in done.out
    made, tiers = read_corpus(tmp_path).utterances, read_textgrid(tmp_path / "book.TextGrid")
    assert list(tiers) == ["utterances", "words", "phones"]
    whole = soundfile.read(book.audio, dtype="int16")[0]
    for each, label, (text, first, last) in zip(
        made, tiers["utterances"], book.sentences, strict=True
    ):
        assert each.text == label[0] == " ".join(lexicon.words(text))
        assert (each.speaker, each.fault) == ("book", None)
        assert first - 0.25 <= label[1] < label[2] <= last + 0.25
        samples = whole[round(label[1] * RATE) : round(label[2] * RATE)]
        assert np.array_equal(soundfile.read(each.audio.path, dtype="int16")[0], samples)
    rows = rows_of(tmp_path / "book.unmatched.tsv")
    assert [(row["line"], row["words"]) for row in rows if row["kind"] == "text"] == [
        ("1", "birinci bölüm"),
        ("6", UNREAD.lower()),
    ]
    assert [float(row["end"]) for row in rows if row["kind"] == "audio"] == pytest.approx(
        [book.sentences[0][1], book.sentences[UNWRITTEN][1]], abs=0.6
    )
    assert cli("check", tmp_path).status == 0


def test_a_sentence_with_a_wrong_word_is_left_out(cli, model, book, tmp_path):
    lines = book.text.read_text("utf-8").splitlines()
    lines[3] = lines[3].replace(lines[3].split()[1], "Zonguldak")
    cli("segment", model, book.audio, write(tmp_path / "a.txt", "\n".join(lines)), tmp_path / "out")
    texts = [each.text for each in read_corpus(tmp_path / "out").utterances]
    assert len(texts) >= 10 and not any("zonguldak" in text for text in texts)
    rows = rows_of(tmp_path / "out/book.unmatched.tsv")
    assert any(row["line"] == "4" and "zonguldak" in row["words"] for row in rows)


def texts_in(folder):
    return [each.text for each in read_corpus(folder).utterances]


def test_labels_are_ignored_unless_they_are_spoken(cli, model, book, lexicon, tmp_path):
    forms = ["SUNUCU: ", "Dr. Ayşe Kaya: ", "00:01:02 ", "S: ", "(0:15) SPEAKER_01: ", "BAŞKAN – "]
    said = [text for text, _, _ in book.sentences]
    lines = [form + text for form, text in zip(forms, said, strict=False)]
    lines += [text.capitalize().replace(" ", ": ", 1) for text in said[len(forms) :]]
    done = cli(
        "segment", model, book.audio, write(tmp_path / "a", "\n".join(lines)), tmp_path / "b"
    )
    assert texts_in(tmp_path / "b") == [" ".join(lexicon.words(text)) for text in said]
    assert "words of labels and time stamps" in done.err


@pytest.mark.parametrize(
    "form",
    [
        "sunucu: {}",
        "Konuşmacı 1:{}",
        "1. Konuşmacı: {}",
        "- Ali: {}",
        ">> ALİ: {}",
        "**Prof. Dr. Ali Can:** {}",
        "Ali Can, Muhabir: {}",
        "[Ali]: {}",
        "(Ali) {}",
        "Ali (gülerek): {}",
        "ALİ CAN (İzmir) – {}",
        "Ali\t{}",
        "ALİ\n{}",
        "Speaker 1  0:03\n{}",
        "Ali Can (01:02):\n{}",
        "[00:01:02] Ali: {}",
        "00:01:02.500 - Ali: {}",
        "0:03\n{}",
        "12\n00:00:01,000 --> 00:00:04,000\n{}",
        "I: {} #00:01:02-3#",
        "{} (01:02)",
        "ALİ: {0} Ayşe Kaya: {0}",
    ],
)
def test_the_forms_of_labels(lexicon, form):
    sentence = "Saat 15:30'da kar yağdı."
    bare = parse_script(without_labels("\n".join([form.format(sentence)] * 2), lexicon), lexicon)
    plain = parse_script("\n".join([sentence] * 2 * form.count("{")), lexicon)
    assert (bare.words, bare.breaks, bare.tokens) == (plain.words, plain.breaks, plain.tokens)


def test_a_text_is_never_all_labels(lexicon):
    assert without_labels("18\n", lexicon) == "18\n"


def test_with_no_pauses_or_marks_a_wrong_word_costs_only_its_phrase(
    cli, model, utterances, lexicon, tmp_path
):
    clips = [soundfile.read(each.audio.path)[0] for each in utterances[:24]]
    loud = [np.flatnonzero(abs(clip) > 0.03) for clip in clips]
    samples = np.concatenate([x[at[0] : at[-1]] for x, at in zip(clips, loud, strict=True)])
    said = lexicon.words(" ".join(each.text for each in utterances[:24]))
    text = write(tmp_path / "a.txt", " ".join([*said[:40], "zonguldak", *said[41:]]))
    cli("segment", model, write_audio(tmp_path / "a.wav", samples), text, tmp_path / "out")
    texts = texts_in(tmp_path / "out")
    assert len(samples) > 30 * RATE and all(each in " ".join(said) for each in texts)
    assert len(" ".join(texts).split()) >= len(said) - 12


def test_recordings_share_a_folder_and_only_force_replaces_one(cli, model, book, tmp_path):
    out, second = tmp_path / "out", tmp_path / "part 1.2.wav"
    second.write_bytes(book.audio.read_bytes())
    cli("segment", model, book.audio, book.text, out)
    write(out / "book/book-0001.txt", "corrected")
    write(out / "book/notes.md", "mine")
    before = contents(out)
    assert cli("segment", model, second, book.text, out).status == 0
    speakers = [each.speaker for each in read_corpus(out).utterances]
    assert speakers == ["book"] * 11 + ["part_1.2"] * 11
    assert "--force" in cli("segment", model, book.audio, book.text, out).err
    assert before.items() <= contents(out).items()

    half = write(tmp_path / "half.txt", "\n".join(text for text, _, _ in book.sentences[:4]))
    assert cli("segment", model, book.audio, half, out, "--force").status == 0
    assert len(read_corpus(out).utterances) == 4 + 11
    assert (out / "book/notes.md").read_text() == "mine" and not list(out.glob(".*"))


def test_a_folder_that_would_be_misread_is_refused(cli, model, book, corpus):
    for folder, reason in ((book.audio.parent, "whole recording"), (corpus / "train", "lists")):
        before = set(folder.iterdir())
        assert reason in cli("segment", model, book.audio, book.text, folder, "--force").err
        assert set(folder.iterdir()) == before


def test_bad_input_gets_a_message_and_no_corpus(cli, model, book, tmp_path):
    other = write(tmp_path / "other.txt", f"{UNREAD}. Deniz dalgalı olacak, gemiler beklesin.")
    cases = [
        (book.audio, other, "does not match"),
        (book.audio, write(tmp_path / "empty.txt", "...\n"), "has no words"),
        (book.audio, write(tmp_path / "a.srt", "1"), "needs no segmenting"),
        (book.audio, write(tmp_path / "a.rtf", "{\\rtf1\\ansi Bal\\'fdk\\par}\0"), "is rich text"),
        (book.audio, write(tmp_path / "a.htm", '<div class="a">Kar</div>'), "XML or HTML"),
        (book.audio, write(tmp_path / "a.json", '{"text": "Kar"}', "utf-16"), "is JSON"),
        (book.audio, write(tmp_path / "long.txt", "a " * 500_001), "over 500,000 words"),
        (book.audio, write(tmp_path / "huge.txt", "kar," * 5_000_000), "8,000,000 characters"),
        (book.text, book.audio, "The order is"),
        (tmp_path / "absent.wav", book.text, "does not exist"),
        (write_audio(tmp_path / "quiet.wav", np.zeros(RATE)), book.text, "no speech"),
    ]
    for audio, text, message in cases:
        done = cli("segment", model, audio, text, tmp_path / "out")
        assert done.status == 1 and message in done.err and not (tmp_path / "out").exists()


def test_align_takes_a_recording_that_is_too_long_to_train_on(
    cli, model, utterances, lexicon, tmp_path
):
    book = write_book(tmp_path / "data/long.wav", utterances[:64])
    assert "asr segment" in cli("check", tmp_path / "data").out
    text = " ".join(book.text.read_text("utf-8").split())
    table = write(tmp_path / "list.tsv", f"{text}\tdata/long.wav\n")
    done = cli("align", model, table, tmp_path / "out", "--columns=text,path", "--pictures=1")
    assert done.status == 0 and "long.unmatched.tsv" in done.err
    words = read_textgrid(tmp_path / "out/long.TextGrid")["words"]
    for text, first, last in book.sentences:
        assert [word for word, start, end in words if first < (start + end) / 2 < last] == (
            lexicon.words(text)
        )
    assert (tmp_path / "out/long.png").exists()


def test_real_turkish_comes_apart_with_the_built_in_model(cli, shared, built_in, lexicon, tmp_path):
    every = read_corpus(shared / "corpora/fleurs-tr").utterances
    clips = [every[7], every[12]]
    samples = np.concatenate([soundfile.read(each.audio.path)[0] for each in clips])
    text = write(tmp_path / "a.txt", "\n".join(each.text for each in clips))
    cli("segment", "tr-weather", write_audio(tmp_path / "a.wav", samples), text, tmp_path / "out")
    texts = [each.text.split() for each in read_corpus(tmp_path / "out").utterances]
    assert texts == [lexicon.words(each.text) for each in clips]


def test_sentences_end_in_the_same_places_in_any_layout(lexicon):
    sentences = ["Dr. Ali 15. gün geldi, hava 2,5 derece idi.", "Yarın kar yağacak mı?"] * 6
    expected = [lexicon.words(each) for each in sentences]
    ends = np.cumsum(list(map(len, expected))) - 1
    paragraph = " ".join(sentences)
    divided = textwrap.fill(paragraph, 50).replace("yağacak", "yağa-\ncak", 1)
    for text in ("\r\n".join(sentences), paragraph, textwrap.fill(paragraph, 40), divided):
        script = parse_script(text, lexicon)
        assert script.words == [word for words in expected for word in words]
        assert list(filter(script.ends_sentence, range(len(script.words)))) == list(ends)


def test_a_title_above_wrapped_text_is_a_sentence(lexicon):
    script = parse_script("Birinci bölüm\n\n" + textwrap.fill("kar yağdı " * 40, 40), lexicon)
    assert list(filter(script.ends_sentence, range(len(script.words)))) == [1, 81]


def test_words_that_chance_may_have_found_become_sounds(lexicon):
    script = parse_script("Bugün hava çok soğuk olacak. Ve yarın kar yağacak.", lexicon)

    def kept(*lengths):
        words = [
            AlignedWord(n, n, n + length, [("a", n, n + length)], 0.0, True)
            for n, length in enumerate(lengths)
        ]
        found, sounds = without_strays(script, words, [])
        assert len(found) + len(sounds) == len(words)
        return len(found)

    assert kept(*[0.2] * 9) == 9
    assert kept(*[0.2] * 6) == 5  # the next sentence's first word, alone
    assert kept(*[0.2] * 3) == 0
    assert kept(*[0.9] * 9) == 0  # notes of music


def ascends(pairs):
    return all(a < c and b < d for (a, b), (c, d) in pairwise(pairs))


@given(st.lists(st.sets(st.integers(0, 5), max_size=3).map(sorted), max_size=6))
def test_the_chain_is_as_long_as_any(candidates):
    chain = longest_chain(candidates)
    assert ascends(chain) and all(j in candidates[i] for i, j in chain)
    assert not any(
        ascends(zip(rows, columns, strict=True))
        for rows in combinations(range(len(candidates)), len(chain) + 1)
        for columns in product(*(candidates[i] for i in rows))
    )


@given(*[st.lists(st.sampled_from("ab"), max_size=40)] * 2)
def test_matched_words_are_equal_and_in_order(hypothesis, text):
    pairs = match_words(hypothesis, text)
    assert ascends(pairs) and all(hypothesis[i] == text[j] for i, j in pairs)


@given(st.lists(st.tuples(st.integers(3, 9), st.sampled_from(["both", "heard", "text"]))))
def test_every_shared_run_of_distinct_words_is_matched(runs):
    words = [(f"{n}-{k}", side) for n, (size, side) in enumerate(runs) for k in range(size)]
    hypothesis, text = ([word for word, side in words if side != x] for x in ("text", "heard"))
    matched = [text[j] for _, j in match_words(hypothesis, text)]
    assert matched == [word for word, side in words if side == "both"]


@pytest.mark.parametrize("block", [4001, 16 * RATE, 100 * RATE])
def test_chunks_hold_every_frame_once(model, block):
    framing = Model.load(model).front_end.framing
    samples = np.random.default_rng(1).normal(0, 1000, 100 * RATE).astype(np.float32)
    chunks = list(cut_chunks(np.split(samples, range(block, len(samples), block)), framing))
    for (first, chunk), (following, _) in pairwise(chunks):
        assert np.array_equal(chunk, samples[first : following + framing.window - framing.shift])
        assert SHORTEST_CHUNK <= len(chunk) / RATE <= LONGEST_CHUNK
        assert following % framing.shift == 0
    assert chunks[0][0] == 0 and np.array_equal(chunks[-1][1], samples[chunks[-1][0] :])
