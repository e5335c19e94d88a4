"""Whether number words stand for a number where they are: ``yedi`` is also "ate"."""

import re
from functools import cache

from asr.language.turkish.numbers import MONTHS, TENS, suffix_for
from asr.language.turkish.places import listed_places
from asr.language.turkish.spoken_numbers import MULTIPLIERS, stem_of
from asr.language.turkish.suffixes import attach, name_forms, noun_forms

_MEASURES = """derece santigrat metre kilometre santimetre milimetre santim metrekare kilometrekare
    metreküp hektar gram kilogram kilo litre hektopaskal milibar lira kuruş dolar avro euro sterlin
    sent puan"""
DURATIONS = ("saniye", "dakika", "saat", "gün", "hafta", "ay", "yıl", "sene")
_COUNTED = """kişi kez kere defa tane adet yaş ton kat gece il ilçe kent ülke köy bölge üye çocuk
    öğrenci asker işçi araç ev madde bölüm sayfa gol maç madalya büyüklük şiddet kuvvet"""
_LABELS = (
    *("sıcaklık", "sıcaklığı", "düşük", "yüksek", "altında"),
    *("madde", "sayfa", "numara", "yaklaşık", "toplam", "ayın"),
)
_IDIOMS = re.compile(
    r"\b(kılı kırk|kırk yılda bir|on numara|dört (gözle|elle|nala)|beş para\w*|iki (büklüm|de bir)"
    r"|her iki|üç aşağı|beş yukarı|bir dereceye kadar|bir (aralık|ocak)(?! (gün|tarih|iki|bin))"
    r"|(gol|dayak|yemek|yemeği|ceza|darbe|tokat|ekmek) yedi"
    r"|(koca|iri|uzun|küçük|büyük|tek|çift) elli|saat (bir|birden) (?!sular|sıralar|civar)\w+)\b"
)
# "Tens of thousands", and the forms of the words for a face and a union.
_NEVER_DIGITS = re.compile(r".*l[ae]rc[ae]|(yüz|bin)ler.*|yüzl?ü(?!ncü|k).*|birli.*")
_VAGUE = ("birkaç", "kaç", "yarım", "çeyrek", "nice")
_CHANGES = ("art", "azal", "düş", "yüksel", "gerile", "büyü", "küçül", "oran", "civar", "seviye")


@cache
def _forms(nouns: str) -> frozenset[str]:
    forms = set()
    for noun in nouns.split():
        forms.update(noun_forms(noun, "saati" if noun == "saat" else None))
        vowel = "e" if noun == "saat" else None
        forms.update(attach(noun, ending, vowel=vowel) for ending in ("lIk", "DIr"))
    return frozenset(forms - {"ile"})


@cache
def _months() -> frozenset[str]:
    return frozenset(form for month in MONTHS for form in name_forms(month))


def is_month(word: str) -> bool:
    """Whether it is a month in any case."""
    return word in _months()


def is_measure(word: str) -> bool:
    """Whether it is a unit or a month, before which even ``bir`` is a number."""
    return word in _forms(_MEASURES) or is_month(word)


def is_counted(word: str) -> bool:
    """Whether it is a measure, or another noun that often follows a number."""
    return is_measure(word) or word in _forms(_COUNTED) or word in _forms(" ".join(DURATIONS))


def is_never_digits(before: str, spoken: tuple[str, ...]) -> bool:
    """As in ``yirmi beşer``, ``on binlerce``, ``iki yüzlü`` and ``birkaç yüz``."""
    is_vague = before in _VAGUE and spoken[0] in ("on", *MULTIPLIERS)
    last = spoken[-1]
    stem = stem_of(last) or last
    is_distributive = last[len(stem) :].startswith(suffix_for(stem, "(ş)Ar"))
    return is_vague or is_distributive or bool(_NEVER_DIGITS.fullmatch(last))


def is_other_word(before: str, spoken: tuple[str, ...], after: tuple[str, str]) -> bool:
    """Whether the words, with one before them and two after, may well be no number."""
    if spoken == ("bin", "bir"):
        return not is_measure(after[0])
    if spoken in (("yüzde", "bir"), ("artı", "bir")):
        return bool(after[0]) and not is_measure(after[0]) and not after[0].startswith(_CHANGES)
    if len(spoken) > 1:
        return False
    word = spoken[0]
    stem = stem_of(word)
    idiom = _IDIOMS.search(" ".join((before, word, *after)))
    if idiom and word in idiom[0].split():
        return True
    if before == "saat" or (word == stem and not before and not after[0]):
        return False
    if word != stem:
        cases = [suffix_for(stem, case) for case in ("(y)A", "DA", "DAn")]
        is_plain = word[len(stem) :] in cases or stem in TENS or before in _LABELS
        return not is_plain or stem in ("sıfır", "bir", "on", *MULTIPLIERS)
    if word == "bir":  # in "bir saat yirmi dakika" it is one of two numbers
        is_compound = after[0] in DURATIONS[:3] and stem_of(after[1]) == after[1] != ""
        return not is_measure(after[0]) and not is_compound
    if word in ("sıfır", "altı", "yedi"):
        is_labelled = before in _LABELS or ((before,) in listed_places() and before[-1] != "n")
        return not is_counted(after[0]) and not is_labelled
    return word in MULTIPLIERS and not is_counted(after[0])
