import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asr.language.base import TIE, Language
from asr.language.lexicon import Lexicon
from asr.language.text_files import SentenceReader
from asr.language.turkish import Turkish
from asr.language.turkish.abbreviations import abbreviations
from tests.language.test_turkish_text import EXAMPLES, MORE

TURKISH = Turkish()
WRITTEN = [line.split("\t")[0].split(" | ")[0] for line in EXAMPLES + MORE.splitlines()]
# Whatever makes a rule look at its neighbours.
CONTEXTS = """saat sonra 9.30 10.25 3. 3 1 000 500 ½ Selim dünya bin milyon bi\u0307n ₺5 $ TL lira
    derece V. X. V II. Ahmet Sultan Kaya yirmi °C ° C km / s - % ' ’ nun 'nun Anadolu' " “ ” , : ; .
    ( ) [ ] < > { } ++ * (iç çek) (müzik sesi) *alkış sesi* !SIL &apos; &euro; &#10; &#46; ． ＄5
    0532 123 45 67 www.a.tr a o VE Istanbul Ω x 1990 2,5 %40 ve ile m sa 12:30"""
TOKENS = st.sampled_from(CONTEXTS.split()) | st.sampled_from([*WRITTEN, *abbreviations().readings])
LANGUAGES = st.sampled_from([TURKISH, TURKISH, Turkish(ascii_spelling=True), Language()])
GAPS = st.sampled_from([" ", " ", " ", " ", "", "  ", "\t", ", "])


def words_by_runs(language, sentence):
    runs = language.tied(sentence).split(" ")
    return [word for run in runs for word in language.normalize(run.replace(TIE, " "))]


@settings(max_examples=300)
@given(st.lists(st.tuples(TOKENS | st.text(max_size=2), GAPS), max_size=12), LANGUAGES)
def test_reading_by_runs_gives_the_words_of_reading_the_whole(parts, language):
    sentence = "".join(token + gap for token, gap in parts)
    assert words_by_runs(language, sentence) == language.normalize(sentence)


@pytest.mark.parametrize(
    "sentence",
    [
        "tam ₺5 bin milyon TL oldu",
        "tam &euro;5 bin milyon oldu",
        "ve Ahmet V. Kaya ile Sultan V. Murat",
        "o saat 9.30 ile 10.25 lira",
        "padişah 3. Selim ve Anadolu' nun",
        "bir [çok uzun not] iki (iç çeker) üç <a b c> dört",
        "tam 3. !SIL Selim ve !SIL, 9'dan x 2",
        "hava yirmi °C ve 5 km / s idi",
    ],
)
def test_what_is_read_across_a_space_stays_in_one_run(sentence):
    sentence = f"Ve sonra {sentence}"
    assert TURKISH.tied(sentence).startswith("Ve sonra")
    assert words_by_runs(TURKISH, sentence) == TURKISH.normalize(sentence)


@pytest.mark.parametrize(
    "paragraph",
    [
        "Kar yağdı.|Yollar kapandı!|Okul var mı?|Yok…|İyi.",
        "3. Selim ve II. Mahmut geldi.|XIV. Louis gelmedi.",
        "Prof. Dr. A. Kaya ile Alb. M.Ali Er konuştu.|T.C. Merkez Bankası sustu.",
        "DOÇ. DR. Ak, elma vb. Amasya ürünlerini bkz. Tablo 2'de saydı.|Sn. Ak gitti.",
        "Nüfusu 1.500, alanı 3.5 km.|1923'te kuruldu.|Başkenti Ankara'dır.|Yıl 1990'dı.|Bitti.",
        "“Geliyorum.”|Gelen o.|“Kim?” dedi.|(Bilmiyordu.)|- Ben [Müzik. Alkış] geldim.",
        "Ali (d. 1881 - ö. 1938) 20. yüzyılda yaşadı.|Adresi www.ali.com.tr idi.",
    ],
)
def test_paragraphs_are_split_into_sentences(paragraph):
    assert TURKISH.sentences(paragraph.replace("|", " ")) == paragraph.split("|")


def test_the_reader_gives_the_words_that_each_line_has_alone():
    reader = SentenceReader(Lexicon(TURKISH))
    for line in WRITTEN:
        words = [word for sentence in reader.sentences([line], "") for word in sentence]
        assert words == TURKISH.normalize(line)
