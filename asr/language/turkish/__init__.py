"""Turkish: normal form, pronunciation and phone classes."""

from collections.abc import Mapping

from asr.formats.phone_classes import read_phone_classes
from asr.language.base import Language, Phones, without_markers
from asr.language.turkish import normal_form, spelling
from asr.resources import packaged

_FOREIGN_LETTERS = str.maketrans({"q": "k", "w": "v", "x": "ks"})


class Turkish(Language):
    """Turkish is spelled nearly as it is spoken, so each of its 29 letters is a phone."""

    name = "tr"
    phones = tuple(spelling.ALPHABET)

    def fold(self, word: str) -> str:
        return spelling.fold(word).replace("'", "")

    def normalize(self, text: str) -> list[str]:
        return normal_form.normalize(without_markers(text))

    def pronounce(self, word: str) -> list[Phones]:
        letters = tuple(word.translate(_FOREIGN_LETTERS))
        return [letters] if letters and set(letters) <= set(self.phones) else []

    def phone_classes(self) -> Mapping[str, Phones]:
        return read_phone_classes(packaged("lexicon", "turkish.questions"))
