"""Turkish that was typed without its own letters, as in ``Istanbul`` and ``yagis``."""

import re
from functools import cache

from asr.language.turkish.places import place_forms
from asr.language.turkish.spelling import fold

WITHOUT_MARKS = str.maketrans("çğıöşü", "cgiosu")
_SHORTEST_NAME = 5  # shorter ones are other words too: Kas, Sile, Mus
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
    name = _names().get(folded.translate(WITHOUT_MARKS))
    is_typed = written.isascii() and len(written) >= _SHORTEST_NAME
    if name and (is_typed or (written[0] == "I" and name[1:] == folded[1:])):
        return name
    return "i" + folded[1:] if _DOTTED.match(written) else folded


def word_without_letters(text: str) -> str | None:
    """A word of `text` that seems to have lost its Turkish letters, if one does."""
    for word in re.findall(r"\b[A-Z]\w+", text):
        if fold_name(word) != fold(word):
            return str(word)
    if _TURKISH_LETTER.search(text):
        return None
    if found := _COMMON.search(text):
        return found[0]
    words = set(re.findall(r"[A-Za-z]{4,}", text))
    return min(words) if len(words) >= _WORDS_WITHOUT_A_LETTER else None


@cache
def _names() -> dict[str, str]:
    """Each form of each place name of one word, by its spelling without Turkish letters."""
    forms = [words[0] for words in place_forms() if len(words) == 1]
    return {word.translate(WITHOUT_MARKS): word for word in forms}
