"""A lexicon in Sphinx's terms.

Sphinx makes file names of phones and ignores their case, so they are numbered. Words keep their
letters, and only the characters that mean something to Sphinx are escaped.
"""

import re
from collections.abc import Iterable
from urllib.parse import quote

from asr.errors import AsrError
from asr.language.lexicon import Lexicon
from asr.network.pronouncer import pronouncer

SILENCE = "SIL"
FILLERS = "".join(f"{word} {SILENCE}\n" for word in ("<s>", "</s>", "<sil>"))

_MAX_PHONES = 254
_SPECIAL = re.compile(r"[^\w'.-]")


def escaped(token: str) -> str:
    """The token's name in Sphinx's files, which `urllib.parse.unquote` turns back."""
    return _SPECIAL.sub(lambda found: quote(found[0], safe=""), token)


class Dictionary:
    """Pronounces with the phones that training on `words` hears.

    SphinxTrain trains on a word's first pronunciation alone, and fails on a phone with no data.
    """

    def __init__(self, lexicon: Lexicon, words: Iterable[str]) -> None:
        self._lexicon = lexicon
        likeliest = [
            max(lexicon.pronunciations(word), key=lambda each: each.probability) for word in words
        ]
        self.phones = sorted({phone for each in likeliest for phone in each.phones})
        if len(self.phones) > _MAX_PHONES:
            raise AsrError(
                f"The training words have {len(self.phones)} different phones, and PocketSphinx "
                f"allows {_MAX_PHONES}. Check that spaces separate the phones of each word."
            )
        self.names = [f"P{number:03}" for number in range(len(self.phones))]
        self._pronounce = pronouncer(lexicon, self.phones)

    def pronunciations(self, token: str) -> list[str]:
        """A word's or a language model's token's, the likeliest first."""
        is_word = token in self._lexicon.entries
        spoken = token if is_word else self._lexicon.spoken(token)
        ranked = sorted(self._pronounce(spoken), key=lambda each: -each[1]) if spoken else []
        spelled = (" ".join(self.names[n] for n in phones) for phones, _ in ranked if phones)
        return list(dict.fromkeys(spelled))

    def text(self, tokens: Iterable[str]) -> str:
        """A dictionary file of those tokens that can be pronounced."""
        lines = []
        for token in sorted(set(tokens)):
            for number, phones in enumerate(self.pronunciations(token), 1):
                variant = f"({number})" if number > 1 else ""
                lines.append(f"{escaped(token)}{variant} {phones}\n")
        return "".join(lines)

    def legend(self) -> str:
        """Each phone's name in Sphinx, and in the lexicon."""
        pairs = zip(self.names, self.phones, strict=True)
        return "".join(f"{name} {phone}\n" for name, phone in pairs)
