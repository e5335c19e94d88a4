"""A word's grammatical class, guessed from its ending. Punctuation depends on it."""

import re
from functools import lru_cache

# As in `suffixes`: A is a or e, I is ı, i, u or ü, and D is d or t.
_TO_ARCHIPHONEMES = str.maketrans("aeıiuüdt", "AAIIIIDD")
_PERSON = "(?:m|n|k|nIz|lAr)?"
_COPULA = "(?:y?Im|sIn|y?Iz|sInIz|lAr)?"

_BY_WORD = {
    "particle": "m[ıiuü](?:y[ıiuü][mz]|s[ıiuü]n(?:[ıiuü]z)?|yd[ıiuü].*|d[ıiuü]r|ym[ıiuü]ş.*)?",
    "interrogative": "ne|neden|niçin|niye|nasıl(?:s.+)?|nedir|neydi|nere.+|neler|neyi|hangi.*|kaç"
    "|kaçta|kim|kim(?:i|e|in|den|dir|di|ler|sin.*)|acaba|hani",
    "conjunction": "ve|veya|ile|yahut|ila",
    "clitic": "da|de|ki|ise|bile",
    "connective": "ama|fakat|ancak|çünkü|lakin|oysa|halbuki|yani|hatta|ayrıca|yoksa",
    "postposition": "için|gibi|göre|kadar|sonra|önce|itibaren|rağmen|beri|üzere|karşı|dolayı|diye"
    "|birlikte|boyunca|olarak",
    "predicate": "var|yok|değil(?:im|sin|iz)?|lazım|gerek",
    "determiner": "bir|bu|şu|o|her|bütün|tüm|bazı|birçok|birkaç|diğer|en|çok|daha|az|hiç",
}
_BY_ENDING = {
    "progressive": f".+Iyor(?:DI{_PERSON}|mIş|lArDI|{_COPULA})",
    "copula": f"..+(?:DIr(?:lAr)?|mAkDA{_COPULA})",
    "participle": ".+(?:AcAğ|DIğ)I(?:nI)?",
    "future": f".+AcA(?:k|ğ){_COPULA}",
    "past": f".+DI{_PERSON}",
    "perfect": f".+mIş{_COPULA}",
    "personal": "..+(?:[AI]r|mAlI|mAz)(?:y?Im|sIn|y?Iz|sInIz)|.+AlIm|.+AyIm|.+sInIz|.+mAm",
    "converb": ".+(?:Ip|ArAk|kAn|IncA|mADAn|DIkçA)",
    "conditional": f"..+sA{_PERSON}",
    "ablative": "..+DAn",
    "locative": "..+DA",
    "genitive": "..+In",
    "instrumental": "..+lA",
    "adjective": "..+(?:lI|sIz|DAkI)",
    "plural": "..+lAr",
    "aorist": "..+(?:[AI]r|mAz)",
    "possessive": "..+I",
    "dative": "..+A",
}


def _any_of(classes: dict[str, str]) -> re.Pattern[str]:
    return re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in classes.items()))


_WORDS = _any_of(_BY_WORD)
_ENDINGS = _any_of(_BY_ENDING)


@lru_cache(maxsize=2**16)
def classify(word: str) -> tuple[str, str]:
    """The class of a word in normal form, and the word without what harmony changes in it."""
    plain = word.translate(_TO_ARCHIPHONEMES)
    match = _WORDS.fullmatch(word) or _ENDINGS.fullmatch(plain)
    return str(match.lastgroup) if match else "bare", plain
