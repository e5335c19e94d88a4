"""Spoken punctuation and editing."""

import json

import numpy as np
import pytest

from asr.language.tokens import join_tokens
from asr.language.turkish import Turkish
from asr.lm.commands import with_commands
from asr.lm.word_graph import sentence_graph
from asr.writing.dictation import Dictation
from tests.support import said, write, write_audio


def dictated(dictation, spoken):
    tokens, undo = dictation.add(spoken.split())
    return join_tokens(tokens), undo


@pytest.mark.parametrize(
    ("spoken", "written"),
    [
        ("kar var nokta ılık mı soru işareti evet ünlem", "Kar var. Ilık mı? Evet!"),
        ("uyarı iki nokta sis virgül pus virgül ankarada don", "Uyarı: sis, pus, Ankara'da don"),
        ("madde on iki nokta üst üste", "Madde 12 nokta üst üste"),
        ("üç virgül beş derece", "3,5 derece"),
        ("izmir yirmi virgül muş on iki nokta", "İzmir 20, Muş 12."),
        ("sis yeni satır pus nokta yeni paragraf kar", "Sis\nPus.\n\nKar"),
        ("sis nokta pus var nokta geri al kar", "Sis. Kar"),
        ("yeni soru geri", "Yeni soru geri"),
        ("sis noktalı virgül pus uzun çizgi kar", "Sis; pus — kar"),
        ("uyarı iki nokta üst üste sis", "Uyarı: sis"),
        ("kar parantez aç eksi üç derece parantez kapa var", "Kar (-3 derece) var"),
        ("kar parantez aç çok ünlem parantez kapat var", "Kar (çok!) var"),
        ("kar nokta parantez aç az nokta parantez kapa sis", "Kar. (Az.) Sis"),
        ("tırnak aç ılık mı soru işareti tırnak kapa diye sordu", "“Ilık mı?” diye sordu"),
        ("dedi iki nokta tırnak aç kar nokta tırnak kapat sis", "Dedi: “Kar.” Sis"),
        ("buna tırnak aç pus tırnak kapa denir", "Buna “pus” denir"),
        ("tırnak aç sis nokta tırnak kapa pus var geri al kar", "“Sis.” Kar"),
        ("sis nokta tırnak aç pus nokta tırnak kapa geri al kar", "Sis. Kar"),
        ("ankara tire izmir maçı iki kısa çizgi bir bitti", "Ankara-İzmir maçı 2-1 bitti"),
        ("ödemiş ve tire çevresi", "Ödemiş ve tire çevresi"),
        ("yedi nokta iki milyar nokta", "7.2 milyar."),
        ("üç virgül iki nokta yedi nokta iki nokta", "3,2. 7.2."),
        ("iki virgül beş virgül üç virgül yüzde on", "2,5, 3, %10"),
        ("sıcaklık yirmi nokta bir ara kar", "Sıcaklık 20. Bir ara kar"),
        ("yıl iki bin altı nokta beş ilde kar", "Yıl 2006. 5 ilde kar"),
        ("sıcaklık üç nokta beş ocakta kar", "Sıcaklık 3. 5 Ocak'ta kar"),
        ("uyarı iki nokta beş ilde kar", "Uyarı: 5 ilde kar"),
    ],
)
def test_one_utterance(spoken, written):
    assert dictated(Dictation(Turkish(), {}), spoken) == (written, 0)


def test_capitals_follow_the_punctuation_across_utterances_and_undoing():
    dictation = Dictation(Turkish(), {})
    spoken = ["sis virgül", "pus nokta", "kar", "geri al geri al dolu", "nokta", "don"]
    written = [("Sis,", 0), ("pus.", 0), ("Kar", 0), ("dolu", 2), (".", 0), ("Don", 0)]
    assert [dictated(dictation, each) for each in spoken] == written


def test_brackets_and_quotations_go_on_across_utterances():
    dictation = Dictation(Turkish(), {})
    steps = [
        ("dedi iki nokta tırnak aç", "Dedi: “"),
        ("kar var nokta", "Kar var."),
        ("tırnak kapa", "”"),
        ("sis parantez aç", "Sis ("),
        ("az ünlem", "az!"),
        ("parantez kapa var", ") var"),
        ("geri al geri al yoğun", "yoğun"),
    ]
    assert [(spoken, dictated(dictation, spoken)[0]) for spoken, _ in steps] == steps


def test_a_token_has_the_words_that_it_shows_and_not_its_commands():
    spoken = "parantez aç on iki parantez kapa sis tire pus nokta"
    tokens = Dictation(Turkish(), {}).add(spoken.split()).tokens
    assert [token[:3] for token in tokens] == [("(12)", 2, 4), ("sis-pus.", 6, 9)]


@pytest.mark.parametrize("source", ["lm", "words", "grammar"])
def test_marks_are_heard_inside_a_sentence(built_in, corpus, cli, tmp_path, source):
    words = write(tmp_path / "words", "bugün\nankara\nsisli\n")
    options = {"words": ["--words", words], "grammar": ["--grammar", corpus / "tiny.jsgf"]}
    spoken = "tırnak aç bugün parantez aç ankara parantez kapa sisli nokta tırnak kapa"
    audio = write_audio(tmp_path / "a.wav", said(spoken))
    flags = ["--commands", "--format", "written", *options.get(source, [])]
    assert cli("transcribe", "tr-weather", audio, *flags).out == "a “Bugün (Ankara) sisli.”\n"


@pytest.mark.parametrize("source", ["lm", "words", "grammar"])
def test_commands_work_with_any_language_model(built_in, corpus, cli, tmp_path, source):
    words = write(tmp_path / "words", "bugün\nankara\nsisli\npazar\nmuş\naçık\n")
    options = {"words": ["--words", words], "grammar": ["--grammar", corpus / "tiny.jsgf"]}
    parts = said("bugün virgül ankara sisli nokta pazar muş açık ünlem"), said("geri al")
    audio = write_audio(tmp_path / "a.wav", np.concatenate(parts))
    done = cli("live", "--input", audio, "--commands", "--format", "json", *options.get(source, []))
    results = [x for x in map(json.loads, done.out.splitlines()) if "text" in x]
    expected = [("Bugün, Ankara sisli. Pazar Muş açık!", None), ("", 1)]
    assert [(each["written"], each.get("undo")) for each in results] == expected


def test_a_large_grammar_takes_few_commands_in_each_of_its_states():
    def inside(size):
        graph = with_commands(sentence_graph(["sis"] * size), Turkish.commands, None)
        return {arc.word for arc in graph[1].arcs} - {"sis"}

    assert "parantez aç" in inside(5)
    assert inside(600) == {"virgül", "iki nokta", "iki nokta üst üste"}
