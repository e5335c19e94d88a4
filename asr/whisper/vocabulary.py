"""The tokens that the decoder may write: Turkish letters and a few marks.

It has no digits, so it spells numbers out as they were said, and the HMM can check them.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

Tokens = tuple[int, ...]

END = 0  # the token that ends a sentence

_LETTERS = re.compile(r"[ ']?[a-zA-ZçğıöşüâîûÇİÖŞÜ]+")
_MARKS = (" ", "'", ".", ",", "?", "!")
_SHORT = 3  # characters. Such tokens can spell any word
_END = "<|endoftext|>"
_PROMPT = ("<|startoftranscript|>", "<|tr|>", "<|transcribe|>", "<|notimestamps|>")


class Vocabulary:
    """Numbers some tokens of `tokenizer`, the text of Whisper's ``tokenizer.json``, from 0.

    `originals` are Whisper's own numbers for them, as `turkish_tokens` lists them.
    """

    def __init__(self, tokenizer: str, originals: Sequence[int]) -> None:
        self._tokenizer = load_tokenizer(tokenizer)
        self._numbers = {original: number for number, original in enumerate(originals)}
        self.texts = [self._tokenizer.decode([each]) for each in originals[: -len(_PROMPT)]]
        self.prompt = tuple(range(len(self.texts), len(originals)))

    def tokens(self, text: str) -> Tokens:
        """Divide a text as Whisper does. A token that is not kept is spelled letter by letter."""
        found: list[int] = []
        for original in self._originals(text):
            letters = map(self._originals, self._tokenizer.decode([original]))
            found += [original] if original in self._numbers else chain(*letters)
        return tuple(self._numbers[each] for each in found if each in self._numbers)

    def _originals(self, text: str) -> list[int]:
        return self._tokenizer.encode(text, add_special_tokens=False).ids


def load_tokenizer(text: str) -> Any:
    """What encodes and decodes. From its version 1, the library has a step of compiling."""
    from tokenizers import Tokenizer

    loaded: Any = Tokenizer.from_str(text)
    return loaded.compile() if hasattr(loaded, "compile") else loaded


def turkish_tokens(tokenizer: str, words: Iterable[str]) -> list[int]:
    """The end, the short tokens and those of the `words`, and last the prompt.

    They are a quarter of all, so the output layer costs that much less.
    """
    loaded = load_tokenizer(tokenizer)
    used = {n for word in words for n in loaded.encode(f" {word}", add_special_tokens=False).ids}
    end, *prompt = map(loaded.get_vocab().__getitem__, (_END, *_PROMPT))
    kept = []
    for number in range(end):
        text = loaded.decode([number])
        if text in _MARKS or (_LETTERS.fullmatch(text) and (number in used or len(text) <= _SHORT)):
            kept.append(number)
    return [end, *kept, *prompt]
