"""Turkish that was typed without its own letters, as in ``Istanbul`` and ``yagis``."""

import re
from functools import cache

from asr.language.turkish.places import listed_places
from asr.language.turkish.spelling import capitalize, fold

WITHOUT_MARKS = str.maketrans("çğıöşü", "cgiosu")
_SHORTEST_NAME = 5  # shorter ones are other words too: Kas, Sile, Mus
_SHORTEST_SURE_NAME = 7  # shorter ones are people's names too: Maras, Aydin
_CAPITALISED = re.compile(r"\b[A-Z]\w+")
# By vowel harmony, a first I before a front vowel is an İ. The names break harmony.
_DOTTED = re.compile(
    r"I(?:[bcçdfgğhjklmnprsştvyz]*[eiöü]|(?:brahim|smail|slam|spanya|srail|nsan|ran|lk$))"
)
_TURKISH_LETTER = re.compile("[çğıöşüÇĞİÖŞÜ]")
_COMMON = re.compile(
    r"\b(?:yagis|yagmur|ruzgar|sicak|bugun|yarin|degil|icin|cok|simdi|buyuk|kucuk|ogle|turkiye"
    r"|tesekkur|dogu|guney|gunes|parcali)(?:l[iu]|[dt][ae]n?|[iu])?\b(?-i:(?<!SICAK)(?<!YARIN))",
    re.ASCII | re.IGNORECASE,
)
_WORDS_WITHOUT_A_LETTER = 30  # about half of all Turkish words have one


def fold_name(written: str) -> str:
    """`fold`, but a name that was typed without Turkish letters gets them back."""
    folded = fold(written)
    if not written[:1].isupper():
        return folded
    name, length = _names().get(folded.translate(WITHOUT_MARKS), ("", 0))
    is_typed = written.isascii() and length >= _SHORTEST_SURE_NAME
    if name and (is_typed or (written[0] == "I" and name[1:] == folded[1:])):
        return name
    return "i" + folded[1:] if _DOTTED.match(written) else folded


def with_short_names(text: str) -> str:
    """Give short place names their letters too, if all of `text` seems to have lost them."""
    if " " not in text or _TURKISH_LETTER.search(text) or not word_without_letters(text):
        return text
    return _CAPITALISED.sub(_short_name, text)


def _short_name(word: re.Match[str]) -> str:
    name, _ = _names().get(fold(word[0]).translate(WITHOUT_MARKS), ("", 0))
    is_changed = len(name) >= _SHORTEST_NAME and name != fold_name(word[0])
    return capitalize(name) if is_changed else word[0]


def word_without_letters(text: str) -> str | None:
    """A word of `text` that seems to have lost its Turkish letters, if one does."""
    for word in _CAPITALISED.findall(text):
        if fold_name(word) != fold(word):
            return str(word)
    if _TURKISH_LETTER.search(text):
        return None
    if found := _COMMON.search(text):
        return found[0]
    words = set(re.findall(r"[A-Za-z]{4,}", text))
    return min(words) if len(words) >= _WORDS_WITHOUT_A_LETTER else None


@cache
def _names() -> dict[str, tuple[str, int]]:
    """Each form of each place name of one word, and the length of the name itself, by its spelling
    without Turkish letters."""
    return {
        words[0].translate(WITHOUT_MARKS): (words[0], len(written.partition("'")[0]))
        for words, written in listed_places().items()
        if len(words) == 1
    }
