"""Names are learned from texts and lists, kept in the model, and written as they were."""

import json
import os
import threading
import zipfile
from dataclasses import replace

import pytest

import asr
from asr.corpus.layouts import read_corpus
from asr.enrollment.own_texts import with_texts
from asr.errors import AsrError
from asr.language.lexicon import load_lexicon
from asr.language.text_files import SentenceReader
from asr.language.tokens import join_tokens
from asr.language.word_lists import load_word_list, load_words
from asr.model.model import Model
from asr.pipeline.lm_source import LmSource
from asr.pipeline.pipeline import Pipeline
from asr.pipeline.settings import preset_settings
from asr.runtime.resources import packaged
from asr.writing.learning import learn_style
from asr.writing.punctuation import MARKS
from asr.writing.style import Style
from tests.support import write

TURKISH = load_lexicon("tr", None)


def learned(text="", words=(), earlier=None, known=()):
    listed = load_word_list(words, TURKISH).entries if words else []
    return learn_style(earlier or Style(), [text], listed, TURKISH, known).style


def rewritten(text, style):
    return join_tokens(TURKISH.language.tokens(TURKISH.words(text), style.spellings))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Merkez Bankası faizi indirdi.", "merkez değil Merkez Bankası'nın kararı"),
        ("Bugün Merkez Bankası toplandı.", "bugün Merkez Bankası'na gitti"),
        ("Dün Rekabet Kurumu Başkanı Tarık Akbulut geldi.", "Rekabet Kurumu ile Akbulut'un"),
        ("Dün Tarım ve Orman Bakanlığı uyardı.", "Tarım ve Orman Bakanlığı'ndan tarım için"),
        ("Dün iki F-16 havalandı.", "yeni F-16'ya"),
        ("Vapur Kaleiçi ve Çatalağzı önünde.", "Kaleiçi'nde ve Çatalağzı'nda"),
        ("Uzungöl'de hava açık.", "Uzungöl ile Uzungöl'ün yolu"),
        ("Zigana ve Ovit kapalı.", "Zigana'da ve Ovit'te"),
        ("Ayder Yaylası'nda kar var.", "Ayder Yaylası'na Ayder'den ve köyün yaylasında"),
        ("Yetkililer Çengelköy'de bekliyor.", "yetkililer Çengelköy'e gitti"),
        ("Yarın Kazdağı'nda sis var.", "Kazdağı'ndan Kazdağı'na"),
        ("Vapur Kuzguncuk önünde durdu.", "Kuzguncuk'ta Kuzguncuk'a"),
        ("Karar OPEC ile AKP arasında.", "OPEC'te AKP'nin AKP'ye"),
        ("Yeni iPhone ve Covid-19 haberi.", "yeni iPhone'un Covid-19'a"),
        ("Dün Kâhta ile Celal'e gittik.", "Kâhta'da Celal'in"),
        ("Dün Dr. Ali Maras 5 TL verdi.", "doktor Maras'ın Maraş'ta lira"),
        ("Kar Yağışı Sürücüleri Zorladı\nYOLLAR BUZ TUTTU", "kar yağışı sürücüleri zorladı buz"),
        ("Munzur Vadisi'nde Kar Yağışı", "Munzur Vadisi'ne kar yağışı"),
        ("Bu ÇOK önemli, dedi: Kimse gelmedi.", "çok kimse"),
        ("Dün Deniz ile Can ve Ay geldi, Ada'da kaldı.", "deniz can ay adada denizde"),
        ("Dün Deniz Baykal konuştu.", "deniz için Deniz Baykal'ın"),
        ("Bir Zeplin geçti. O zeplin indi, öbür zeplin kalktı.", "zeplin"),
        ("Bu Hava Durumu değil. O hava durumu iyi, bu hava durumu kötü.", "hava durumu"),
        ("Dün ordu ilerledi.", "ordu ordunun"),
        ("Bu ağrı geçmedi.", "ağrı ile Ağrı Dağı"),
        ("dün ordu ankara yolunda", "Ordu Ankara"),
        ("Dün Ankara-İstanbul yolu kapandı.", "Ankara İstanbul"),
        ("", "Çin'de AB'ye ABD'nin Avrupa Yakası'nda Kurban Bayramı'nın Türkçe mısır türkü"),
    ],
)
def test_a_text_teaches_its_names_and_no_others(text, expected):
    assert rewritten(expected, learned(text)) == expected


@pytest.mark.parametrize(
    ("line", "forms", "wrong"),
    [
        ("Gölbaşı +name", "Gölbaşı'nda Gölbaşı'na", "gölbaşıda"),
        ("Paşabahçesi", "Paşabahçesi'nde", "paşabahçeside"),
        ("Kadirli, Çankırı, Bolu +name", "Kadirli'de Çankırı'da Bolu'da", "çankırında"),
        ("Korkuteli +name", "Korkuteli'de Korkuteli'nde", "korkutelida"),
        ("Abant Tabiatı +possessed", "Abant Tabiatı'nda", "tabiatıda"),
        ("Ayder Yaylası +name", "Ayder Yaylası'nda", "yaylasıda"),
        ("Maras +name", "Maras'ta", "maraşta"),
        ("İTÜ", "İTÜ'de İTÜ'nün", "itünde"),
    ],
)
def test_a_listed_name_gets_the_suffixes_that_it_takes(line, forms, wrong):
    words, entries = load_word_list([line], TURKISH)
    style, more = learn_style(Style(), [], entries, TURKISH)
    assert rewritten(forms, style) == forms
    assert set(TURKISH.words(forms)) <= {*words, *more} and wrong not in {*words, *more}


def test_a_softened_name_is_written_with_its_own_letter():
    assert rewritten("kuzguncuğa zonguldağın", learned(words=["Kuzguncuk +name"])) == (
        "Kuzguncuk'a Zonguldak'ın"
    )


def test_a_listed_common_word_is_a_name_only_if_marked_and_new():
    assert rewritten("kartalda", learned(words=["Kartal +name"])) == "Kartal'da"
    assert not learned(words=["Kartal", "Yağmur"]).spellings
    assert not learned(words=["Deniz +name"], known={"deniz"}).spellings
    assert not learned(words=["KAR", "ZEPLİN", "OVİT"]).spellings


def test_a_later_text_keeps_the_earlier_spellings_and_can_undo_them():
    first = learned("Dün ordu ile Ovit yolunda kaldı.")
    second = learned("Yarın Ordu ile Zigana karlı.", earlier=first)
    assert rewritten("ovitte orduda ziganada", second) == "Ovit'te Ordu'da Zigana'da"


def test_only_cased_turkish_has_a_style():
    for lexicon, text in [
        (TURKISH, "yarın, ovit karlı."),
        (TURKISH, "YARIN, OVİT'TE KAR VAR."),
        (load_lexicon("letters", None), "We met Alice in Paris, and left."),
    ]:
        assert learn_style(Style(), [text], [], lexicon) == (Style(), [])


def test_sentences_that_are_kept_out_teach_nothing():
    source = LmSource(written=["Yarın Ovit karlı"], without={("yarın", "ovit", "karlı")})
    spellings = source.style(Style(), ["Yarın Zigana karlı"], TURKISH).style.spellings
    assert "zigana" in spellings and "ovit" not in spellings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Ali Maras geldi", "ali maras geldi"),
        ("Sayın Aydin ve Cesme'nin", "sayın aydin ve cesmenin"),
        ("Yarin Mugla ve Maras'ta kar", "yarin muğla ve maraşta kar"),
        ("Istanbul ve Diyarbakir", "istanbul ve diyarbakır"),
    ],
)
def test_a_short_name_gets_letters_only_in_a_text_that_lost_them(text, words):
    assert TURKISH.words(text) == words.split()
    assert list(SentenceReader(TURKISH).sentences([text], "text")) == [words.split()]


def test_the_list_of_a_recipe_knows_a_possessive_too():
    words = load_words(["Beyoğlu, pazartesi +name"], TURKISH)
    assert {"beyoğlunda", "pazartesiye"} <= set(words)


def test_the_packaged_lists_teach_nothing_that_is_not_built_in():
    for path in packaged("lm", "weather.words"), packaged("lexicon", "turkish.places"):
        assert learned(words=path) == Style()


def test_training_learns_the_names_of_its_transcripts(corpus):
    utterances = read_corpus(corpus, part="train").utterances[:30]
    renamed = [replace(x, text=x.text.replace("sisli", "Şişli ve sisli")) for x in utterances]
    settings = preset_settings("standard").changed({"tuning.held_out": 0})
    built = Pipeline(renamed, TURKISH, settings).build("monophone").model
    assert built.style.spellings["şişlide"] == "Şişli'de" and built.lm.knows("şişlide")


def test_extending_keeps_names_from_a_pipe_a_list_and_a_dictionary(model, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    text = "Yarın Zigana; çok karlı.\n".encode()
    threading.Thread(target=pipe.write_bytes, args=[text], daemon=True).start()
    asr.extend(model, tmp_path / "first", text=pipe, words=["Ayder +name"])
    dictionary = write(tmp_path / "dict", "Sony s o n i\n")
    asr.extend(tmp_path / "first", tmp_path / "second", lexicon=dictionary)
    second = Model.load(tmp_path / "second")
    assert rewritten("ziganada ayderin sony", second.style) == "Zigana'da Ayder'in Sony"
    assert second.style.weights == Model.load(tmp_path / "first").style.weights != {}
    assert second.lm.knows("ziganada") and not second.lm.knows("sony")


def test_the_pages_texts_add_to_the_models_style(model):
    start = replace(Model.load(model), style=learned(words=["Ayder"]))
    prose = "Hava Durumu\r\nYarın Zigana çok karlı. Gecikmeler sürüyor. Dün Dr. Maras geldi."
    new, _ = with_texts(start, [prose, "Merkez Bankası, Kazdağı"])
    expected = "Ayder'de hava durumu Zigana'da Merkez Bankası Kazdağı'nda gecikmeler Maras"
    assert rewritten(expected, new.style) == expected
    assert new.lm.knows("ziganada") and new.lm.knows("kazdağında")


def test_only_a_style_needs_the_fourth_format(model, tmp_path):
    plain = Model.load(model)
    for style, version in (Style(), 1), (Style({"ovit": "Ovit"}), 4):
        replace(plain, style=style).save(tmp_path / "model")
        with zipfile.ZipFile(tmp_path / "model") as archive:
            assert json.loads(archive.read("model.json"))["format_version"] == version
        assert Model.load(tmp_path / "model").style == style


@pytest.mark.parametrize(
    "style",
    [
        Style({"a": 1}),
        Style({"a": " "}),
        Style({}, {"a": [1.0]}),
        Style({}, {"a": [None] * len(MARKS)}),
    ],
)
def test_a_damaged_style_is_refused(model, tmp_path, style):
    replace(Model.load(model), style=style).save(tmp_path / "model")
    with pytest.raises(AsrError, match="is damaged"):
        Model.load(tmp_path / "model")
