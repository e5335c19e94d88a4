"""Numbers in the written form: as newspapers write them, and never with another value."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asr.language.tokens import Token, join_tokens
from asr.language.turkish import Turkish
from asr.language.turkish.numbers import ONES, SCALES, TENS, cardinal, ordinal, read_digits
from asr.language.turkish.suffixes import CASES, ORDINAL, attach
from tests.support import written_form

TURKISH = Turkish()


def rows(text):
    return [each.strip() for each in re.split(r"[|\n]", text.strip())]


def written(spoken, spellings=None):
    return join_tokens(TURKISH.tokens(spoken.split(), spellings or {}))


IN_DIGITS = """
152 milyar | 2 milyon 500 bin liraya | 40 bine yakın | 1 milyon | 1500 | 2026 | 12.500 | 1.001.000
2,8 milyon varil | 7.2 milyar | 10.25 metre | 0,05 | dolar 1 lira 80 kuruş | 1 saat 20 dakika
3 ila 4 bin kişi | 10 ila 15 bin | 500 ila 2000 | 1 ila 3 | 1 ile 6 arasında | -5 ila -2 derece
2500 3000 metre | 1200 1300 | 2008 2009 | 10 bin 15 bin | 12 23 derece | 2 artı 2 | 1 bölü 3
saat 09.05'te | saat 10.15 ile 11.40 arasında | akşam 20.30'da | maç 21.45'te | saat 1'de
21 Aralık 2026'da | 1 Mayıs | Mart 1993'e kadar | 1990'lı yıllar | 80'lerde | 2008'de 3 kişi
3. ve 4. günler | yarışta 21'inci | 25'incisi | 22'ydi | 4'e | %1'i | %1 arttı | %5 %10 | %100
gece 12 15'e düşecek | 18 25'te kalacak | maç 21 18'de kaldı
1,5 ila 2 bin | 1 ya da 2 gün | 3 veya 4 bin seyirci | saat 09.30'da başlar 12.15'te biter
0212 555 12 34 | 40 kg/m² | 8 m/sn'ye | 6 ilde | 7 gündür | 100 kişi | 1000 metre | Ankara 7 Muş 6
"""
IN_WORDS = """
bir iki üç | maç iki bir bitti | beş on dakika | üç dört bin kişi | iki üç yüz | iki ila üç yüz
iki yüz üç yüz metre | yüz yüz elli | gece on on beş derece | saat beş on dakika geri
iki virgül beş bin üç | yedi nokta iki yüz elli | üç virgül bir dört | bin dokuz yüzde üç kişi
iki buçuk milyon | iki buçuk ila üç saat | üç çeyrek | üçte iki | dörtte biri | yirmi beşer
köprünün altı su doldu | yemeği yedi | arabaya bin | yüz yüze | yüzde bir gülümseme | ona onda
on binlerce | yüz binlerce | birkaç yüz metre | bin bir gece | bir bir | her ikisi | iki yüzlü
iki bin sekiz yüzünden | kılı kırk yarar | dört gözle | ikinci bir şans | bir aralık durdu | beş g
sıfır beş yüz otuz iki yüz on kırk beş elli | saat on beş yirmi kişi | on beş yirmide kaldı
bu saat içinde sıcaklık on beş yirmiye çıkacak | iki veya üç yüz seyirci | gol yedi maç bitti
"""


@pytest.mark.parametrize("text", rows(IN_DIGITS))
def test_a_number_is_written_as_it_was_before_it_was_read_out(text):
    assert written(" ".join(TURKISH.normalize(text))) == text


@pytest.mark.parametrize("spoken", rows(IN_WORDS))
def test_a_doubtful_number_keeps_its_words(spoken):
    assert written(spoken) == spoken


def test_a_month_has_its_capital_after_days_in_words():
    assert written("üç dört mayısta") == "üç dört Mayıs'ta"


def test_the_spoken_zeros_of_a_time():
    assert written("saat sıfır yedi kırkta") == "saat 07.40'ta"
    assert written("on altı sıfır sıfıra kadar") == "16.00'ya kadar"


def test_tokens_know_their_words_and_their_ties():
    words = "kar kırk beş kilogram on bir milyar ve üç aralık iki bin iç anadoluda"
    assert TURKISH.tokens(words.split(), {}) == [
        Token("kar", 0, 1),
        Token("45", 1, 3, is_tied=True),
        Token("kg", 3, 4),
        Token("11", 4, 6, is_tied=True),
        Token("milyar", 6, 7),
        Token("ve", 7, 8),
        Token("3", 8, 9, is_tied=True),
        Token("Aralık", 9, 10, is_tied=True),
        Token("2000", 10, 12),
        Token("İç", 12, 13, is_tied=True),
        Token("Anadolu'da", 13, 14),
    ]


def test_a_spelling_comes_first_but_cuts_no_number():
    spellings = {"bin": "Bin", "kanal on": "Kanal On", "te ce ka": "TCK", "bir mayıs": "Bir Mayıs"}
    assert written("bin dokuz yüz kanal on iki", spellings) == "1900 kanal 12"
    assert written("bir mayıs kanal on üçüncü te ce ka", spellings) == "Bir Mayıs kanal 13'üncü TCK"


@pytest.mark.parametrize("piece", ["bir", "beş ila", "iki virgül", "üçte", "beş ile", "iki yüzde"])
def test_a_very_long_row_of_numbers_is_written(piece):
    words = piece.split() * 10_000
    assert TURKISH.tokens(words, {})[-1].end == len(words)


NUMBERS = st.one_of(
    st.integers(0, 60),
    st.integers(0, 2100),
    st.integers(0, 10**15),
    st.builds(lambda digits, zeros: digits * 10**zeros, st.integers(1, 999), st.integers(1, 9)),
)
ENDINGS = st.sampled_from([*CASES, ORDINAL, "(s)I", "(s)IndA", "lIk", "lI", "(ş)Ar", "(y)DI"])
OTHERS = """virgül nokta ila ile veya eksi artı yüzde bölü çarpı buçuk çeyrek saat saat gece sonra
    derece dereceye santigrat kilometre kilometreye kilogram metrekare metre saniye lira tonluk
    milyon puan aralık ocakta gün kişi arasında sularında bölge dünya ankara ab kar ve o m"""
PHRASES = st.one_of(
    NUMBERS.map(cardinal),
    st.builds(lambda n, x: [*cardinal(n)[:-1], attach(cardinal(n)[-1], x)], NUMBERS, ENDINGS),
    st.sampled_from([*ONES, *TENS[1:], *SCALES[1:], "yüz"]).map(str.split),
    st.sampled_from(OTHERS.split()).map(str.split),
    st.sampled_from(["virgül", "nokta", "ila", "saat", "eksi", "yüzde"]).map(str.split),
    st.from_regex(
        r"[012][0-9] [0-5][05]|0[25][0-9]{2} [0-9]{3} [0-9]{2} [0-9]{2}", fullmatch=True
    ).map(lambda groups: [word for group in groups.split() for word in read_digits(group)]),
)


def read_back(token, words):
    """The words that a token must be read as: its own, but for two things that are not written.

    ``°C`` is read without "santigrat". A time is read without the zero before its hour, and without
    "sıfır sıfır" for its minutes, whose suffix goes to the hour.
    """
    spoken = words[token.start : token.end]
    if "°C" in token.text:
        suffix = spoken[-1].removeprefix("derece").removeprefix("santigrat")
        is_last = spoken[-1].startswith("derece") or not suffix
        return [*spoken[:-2], "derece" + (suffix if is_last else {"a": "ye"}.get(suffix, suffix))]
    clock = re.fullmatch(r"(\d\d)\.(\d\d)(?:'(\w+))?", token.text)
    if not clock or "nokta" in spoken:
        return spoken
    hour = cardinal(int(clock[1]))
    minute = read_digits(clock[2])
    assert spoken[: -len(minute)] in (hour, read_digits(clock[1]))
    if clock[2] != "00":
        return hour + spoken[-len(minute) :]
    assert spoken[-2] == "sıfır" and spoken[-1].startswith("sıfır")
    return TURKISH.normalize(f"{int(clock[1])}'{clock[3] or ''}")


@settings(max_examples=200)
@given(st.lists(PHRASES, min_size=1, max_size=7))
def test_the_written_form_is_read_as_the_spoken_words_wherever_a_mark_goes(phrases):
    words = [word for phrase in phrases for word in phrase]
    tokens = TURKISH.tokens(words, {"ab": "AB"})
    assert [0, *(token.end for token in tokens)] == [*(token.start for token in tokens), len(words)]
    expected = [word for token in tokens for word in read_back(token, words)]
    assert TURKISH.normalize(join_tokens(tokens)) == expected
    for cut, token in enumerate(tokens, 1):
        if not token.is_tied:
            first = TURKISH.capitalize(join_tokens(tokens[:cut]))
            rest = join_tokens(tokens[cut:])
            assert TURKISH.normalize(f"{first}, {rest}") == expected
            assert TURKISH.normalize(f"{first}. {TURKISH.capitalize(rest)}") == expected


@given(NUMBERS, st.sampled_from(["", "eksi", "yüzde"]), st.sampled_from(["", "05", "75"]))
def test_a_measured_number_is_always_in_digits(number, prefix, decimals):
    point = ["virgül", *read_digits(decimals)] if decimals else []
    text = written_form([*prefix.split(), *cardinal(number), *point, "derece"])
    assert re.fullmatch(r"([-%]?[\d.,]+ (bin |\w+ly[oa][nr] )?)+derece", text)


@given(NUMBERS)
def test_ordinals_go_there_and_back(number):
    for spoken in (ordinal(cardinal(number)), [*ordinal(cardinal(number)), "gün"]):
        assert TURKISH.normalize(written_form(spoken)) == spoken
