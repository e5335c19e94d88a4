"""Automatic marks and capitals, from the words, the pauses and the second pass's draft."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asr
from asr.language.lexicon import load_lexicon
from asr.writing.punctuation import MARKS
from asr.writing.punctuation_training import Example, fit, learn_punctuation
from asr.writing.style import Style
from asr.writing.writer import PunctuatingWriter, written_text
from tests.support import said, write, write_audio

LEXICON = load_lexicon("tr", None)
TURKISH = LEXICON.language


def heard(text, draft="", start=0.0):
    """Each word takes 0.3 s, and a number in the text is a pause of so many seconds."""
    words = []
    for each in text.split():
        if each[0].isdigit():
            start += float(each)
        else:
            words.append(asr.Word(each, start, start + 0.3, 0.9 if words else 0.5))
            start += 0.3
    return asr.Transcript("", tuple(words), draft)


def writer(**style):
    return PunctuatingWriter(TURKISH, Style(**style))


def restored(text, **style):
    return written_text(LEXICON.words(text), TURKISH, Style(**style), punctuation=True)


@pytest.mark.parametrize(
    "text",
    [
        "Diyarbakır, Mardin, Batman ve Siirt çevrelerinde toz taşınımı bekleniyor.",
        "Rize, Artvin ve Ardahan'da kar yağacak. Rüzgar kuzeyden esecek.",
        "Sıcaklığın batıda 2 ila 4 derece artacağı, diğer yerlerde değişmeyeceği tahmin ediliyor.",
        "Bu akşam bize gelir misin?",
        "Toplantı ne zaman başlıyor?",
        "Dün bütün gün evde kitap okudum. Bugün de sinemaya gitmek istiyorum.",
    ],
)
def test_the_words_alone_give_the_marks(text):
    assert restored(text) == text


def test_a_pause_in_mid_sentence_ends_nothing_in_a_file_a_stream_or_a_long_recording():
    parts = ["yarın egenin", "iç kesimlerinde sis bekleniyor", "rüzgar hafif esecek"]
    expected = "Yarın Ege'nin iç kesimlerinde sis bekleniyor.\nRüzgar hafif esecek."
    assert writer().recording(heard(" 2 ".join(parts))).written == expected
    utterances = [heard(each, start=5.0 * number) for number, each in enumerate(parts)]
    assert writer().long_recording(utterances).written == expected
    live = writer()
    assert [live.utterance(each).written for each in utterances] == [
        "Yarın Ege'nin",
        "iç kesimlerinde sis bekleniyor.",
        "Rüzgar hafif esecek.",
    ]


@pytest.mark.parametrize(
    ("parts", "text"),
    [
        (["toplam iki yüz", "elli kişi geldi"], "toplam iki yüz elli kişi geldi"),
        (["toplam kırk iki", "bin kişi geldi"], "toplam kırk iki bin kişi geldi"),
        (["toplam kırk iki", "kişi geldi"], "toplam 42 kişi geldi"),
    ],
)
def test_a_number_with_a_long_pause_in_it_keeps_its_words(parts, text):
    def unmarked(transcript):
        return " ".join(re.findall(r"\w+", transcript.written.lower()))

    assert unmarked(writer().recording(heard(" 1 ".join(parts)))) == text
    utterances = [heard(parts[0]), heard(parts[1], start=1.9)]
    assert unmarked(writer().long_recording(utterances)) == text


def test_pauses_decide_where_the_words_leave_doubt():
    words = LEXICON.words("Kapıyı açtı içeri baktı kimse yok ev boş sessiz herkes gitmiş")

    def marks(pause):
        text = writer().recording(heard(f" {pause} ".join(words))).written
        return sum(map(text.count, ",."))

    assert marks(0.3) > marks(0)


def test_the_second_pass_gives_its_marks_and_names_but_the_users_spellings_win():
    draft = " Yeni ordu, Kuzey Yıldızı Birliği ve Nato'dan şans, sabır ve emek bekliyor."
    spoken = " ".join(LEXICON.words(draft))
    assert writer().recording(heard(spoken, draft)).written == draft.strip()
    own = writer(spellings={"natodan": "NATO'dan"})
    assert "NATO'dan" in own.recording(heard(spoken, draft)).written


def test_the_second_pass_does_not_end_a_sentence_just_because_its_audio_ends():
    live = writer()
    assert live.utterance(heard("yarın ülkenin", " Yarın ülkenin.")).written == "Yarın ülkenin"
    rest = heard("kuzeyinde kar yağacak", " Kuzeyinde kar yağacak.")
    assert live.utterance(rest).written == "kuzeyinde kar yağacak."


def test_a_draft_of_other_words_is_ignored():
    plain = writer().recording(heard("sis var")).written
    assert writer().recording(heard("sis var", " Pus, Yok?")).written == plain


def test_written_words_have_the_times_and_the_least_confidence_of_their_spoken_words():
    found = writer().recording(heard("yirmi altı derece olacak")).written_words
    assert [each.word for each in found] == ["26", "derece", "olacak."]
    assert (found[0].start, found[0].end, found[0].confidence) == (0.0, 0.6, 0.5)


VOCABULARY = "yirmi beş üçüncü virgül yüzde iç anadolu muşta ve mi geldi ne ılık [unk] 0.3 2"


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(VOCABULARY.split()), max_size=12))
def test_any_words_are_all_written_once_and_end_as_a_sentence(parts):
    transcript = writer().recording(heard(" ".join(parts)))
    tokens = transcript.written_words
    assert tuple(word for each in tokens for word in each.spoken) == transcript.words
    assert " ".join(each.word for each in tokens) == transcript.written.replace("\n", " ")
    assert transcript.written.endswith((".", "?")) == bool(transcript.words)
    assert not transcript.written[:1].islower() and ".." not in transcript.written


def test_a_users_text_teaches_its_own_marks_and_leaves_the_rest():
    text = [
        "Hasta öyküsü: Ateş, öksürük, halsizlik ve iştahsızlık mevcut.",
        "Karaciğer normal boyutta; dalak doğal.",
    ]
    assert [restored(each) for each in text] != text
    weights = learn_punctuation(text, LEXICON, Style())
    assert [restored(each, weights=weights) for each in text] == text
    other = "Diyarbakır, Mardin, Batman ve Siirt çevrelerinde toz taşınımı bekleniyor."
    assert restored(other, weights=weights) == other
    later = learn_punctuation(["Sis, pus ve don var."], LEXICON, Style(weights=weights))
    assert [restored(each, weights=later) for each in text] == text


def test_a_text_without_marks_teaches_nothing():
    assert learn_punctuation(["van muş ağrı ve kars", "SİS VAR"] * 50, LEXICON, Style()) == {}
    assert learn_punctuation(["Yes, it is."], load_lexicon("letters", None), Style()) == {}


def test_the_fit_is_scikit_learns():
    linear_model = pytest.importorskip("sklearn.linear_model")
    rng = np.random.default_rng(0)
    present = rng.random((300, 8)) < 0.4
    marks = (
        present @ rng.normal(size=(8, len(MARKS))) + rng.gumbel(size=(300, len(MARKS)))
    ).argmax(1)
    found = [
        Example(list(map(str, np.flatnonzero(x))), y) for x, y in zip(present, marks, strict=True)
    ]
    ours = fit(found, [], variance=0.5)
    theirs = linear_model.LogisticRegression(C=0.5, fit_intercept=False, tol=1e-8).fit(
        present, marks
    )
    assert np.allclose([ours[str(n)] for n in range(8)], theirs.coef_.T, atol=0.02)


def test_a_gmm_punctuates_unless_it_is_told_not_to(model, cli, tmp_path):
    audio = write_audio(tmp_path / "a.wav", said("bugün ankara sisli"))

    def written(*options):
        return cli("transcribe", model, audio, "--format", "written", *options).out

    assert written() == "a Bugün Ankara sisli.\n"
    assert written("--no-punctuation") == written("--commands") == "a Bugün Ankara sisli\n"
    assert "." not in written("--isolated")


def test_normalize_adds_marks_only_if_asked(cli, tmp_path):
    text = write(tmp_path / "text", "van muş ve ağrıda kar yağacak\n")
    assert cli("normalize", text, "--written").out == "Van Muş ve Ağrı'da kar yağacak\n"
    asked = cli("normalize", text, "--written", "--punctuation")
    assert asked.out == "Van, Muş ve Ağrı'da kar yağacak.\n"
    assert "Add --written" in cli("normalize", text, "--punctuation").err
