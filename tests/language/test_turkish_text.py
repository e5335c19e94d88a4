import io
import itertools
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.formats.jsgf import read_jsgf
from asr.language.turkish import Turkish
from asr.lm.sampling import sample_sentences
from asr.runtime.resources import packaged
from tests.support import write, written_form

TURKISH = Turkish()
EXAMPLES = Path(__file__).with_name("spoken-forms.tsv").read_text(encoding="utf-8").splitlines()
MORE = """
40-60 Km/saat hızla | kırk ila altmış kilometre bölü saat hızla
-5--2°C | eksi beş ila eksi iki derece
−3 ℃ ile +4 ºC | eksi üç derece ile artı dört derece
12°/-3° | on iki derece eksi üç derece
%40–60, 70% nem | yüzde kırk ila altmış yüzde yetmiş nem
Covid-19, hava - 3 gün | covid on dokuz hava üç gün
14.00-18.00 arası | on dört ila on sekiz arası
15.00'de, saat 9.30'dan | on beşte saat dokuz otuzdan
12.50 TL'ye, ₺100'den, 5 kg'ye | on iki nokta elli liraya yüz liradan beş kilograma
1.250,75 ve 3,4,5 | bin iki yüz elli virgül yetmiş beş ve üç dört beş
2'nci 2'inci 4üncü 6'şar 1990'lı | ikinci ikinci dördüncü altışar bin dokuz yüz doksanlı
3., 4. ve 40. günler | üçüncü dördüncü ve kırkıncı günler
II. Dünya Savaşı, 20. yy. | ikinci dünya savaşı yirminci yüzyıl
Yıl 2009. SONRA | yıl iki bin dokuz sonra
2026-12-20, 1/4/2024'te | yirmi aralık iki bin yirmi altı bir nisan iki bin yirmi dörtte
1,5 cm'lik, 2½ saat | bir virgül beş santimetrelik iki buçuk saat
1.001.000 ve 101.000 | bir milyon bin ve yüz bir bin
18&nbsp;&deg;C &amp; sis | on sekiz derece ve sis
0212-555 | sıfır iki yüz on iki beş yüz elli beş
Dr. Işık, K.Maraş'ta T.B.M.M.'de | doktor ışık kahramanmaraşta tbmmde
Anadolu' nun "Ege"de (MGM)'nin | anadolunun egede mgmnin
İpi oraya sok. [gürültü] İnce tel. | ipi oraya sok ince tel
"""


@pytest.mark.parametrize("row", EXAMPLES + MORE.strip().replace(" | ", "\t").splitlines())
def test_normal_form(row):
    written, spoken = row.split("\t")
    assert TURKISH.read(written) == (spoken.split(), [])
    assert TURKISH.normalize(spoken) == spoken.split()


@given(st.text("0123456789.,:-+%'°/ CkmIİaeü₺½\u0301…😀", max_size=40))
def test_any_text_gives_words_that_are_their_own_normal_form(text):
    words = TURKISH.normalize(text)
    assert all(word.isalpha() for word in words)
    assert TURKISH.normalize(" ".join(words)) == words


@pytest.mark.parametrize("piece", ["9", "1.", "1-", "a'", "A.", "\u0323\u0301", "[a"])
def test_a_very_long_line_is_read(piece):
    assert TURKISH.normalize(piece * 20000 + " kar")[-1] == "kar"


@pytest.mark.parametrize(
    "written",
    [
        "Ankara'da -3 derece",
        "İç Anadolu'nun kuzeyinde ve Kırklareli'nde nem %85'e çıkacak",
        "Iğdır'da 1 ila 4 derece",
        "Yarın bir ara onda biri yüzde kalacak",
        "Saat 14.30'da 2,5 cm'lik kar",
        "5 Ocak 2009'da 3. gün",
        "Doğu Karadeniz Bölgesi'nde 40 km/sa",
        "Aralıklı yağış normalin altında",
        "2,8 milyon varil",
        "3,5 milyar lira",
        "2,5 bin kişi",
        "-1,25 trilyonluk açık",
        "2,05 milyar 300 lira",
        "3,1415 ile 2,123456",
    ],
)
def test_written_form_restores_the_sentence(written):
    assert written_form(TURKISH.normalize(written)) == written


def test_celsius_is_written_when_it_is_said():
    assert written_form(["on", "sekiz", "santigrat", "dereceye"]) == "18°C'ye"


def test_forecasts_keep_their_words_through_the_written_form():
    sentences = sample_sentences(read_jsgf(packaged("lm", "weather.jsgf")), seed=1)
    for sentence in itertools.islice(sentences, 3000):
        words, unreadable = TURKISH.read(sentence)
        assert not unreadable and TURKISH.normalize(written_form(words)) == words


def test_the_command_keeps_lines_and_reports_what_it_cannot_read(cli, tmp_path, monkeypatch):
    text = "Iğdır 3°C\r\n\r\nkar ☃ привет"
    done = cli("normalize", write(tmp_path / "a.txt", text, "utf-16"))
    assert done.out == "ığdır üç derece\n\nkar привет\n"
    assert "a.txt, line 3: cannot read '☃', 'привет'" in done.err
    for encoding in ("utf-8", "cp1254", "utf-16"):
        monkeypatch.setattr(
            sys, "stdin", io.TextIOWrapper(io.BytesIO("ığdırda üç\nçığ".encode(encoding)))
        )
        assert cli("normalize", "--written").out == "Iğdır'da 3\nÇığ\n"


def test_the_ascii_spelling_both_ways(cli, tmp_path):
    spelled = cli("normalize", write(tmp_path / "a", "Çığ düşüyor, gör!"), "--ascii").out
    assert spelled == "CIG dUSUyor gOr\n"
    back = cli("normalize", write(tmp_path / "b", spelled), "--set", "turkish.ascii=true")
    assert back.out == "çığ düşüyor gör\n"
