"""Spoken punctuation and editing in Turkish."""

from collections.abc import Iterator, Sequence

from asr.language.base import UNDO
from asr.language.tokens import Token
from asr.language.turkish.spoken_numbers import digit_string, whole_number

COMMANDS = {
    "nokta": ".",
    "virgül": ",",
    "soru işareti": "?",
    "ünlem": "!",
    "iki nokta": ":",
    "yeni satır": "\n",
    "yeni paragraf": "\n\n",
    "geri al": UNDO,
}


def find_commands(words: Sequence[str]) -> Iterator[Token]:
    """Each command among the words, with its value in `COMMANDS`."""
    start = index = 0
    while index < len(words):
        size = 2 if " ".join(words[index : index + 2]) in COMMANDS else 1
        command = " ".join(words[index : index + size])
        if command not in COMMANDS or _is_part_of_a_number(words, start, index):
            index += 1
            continue
        yield Token(COMMANDS[command], index, index + size)
        start = index = index + size


def _is_part_of_a_number(words: Sequence[str], start: int, index: int) -> bool:
    """So is the comma in "üç virgül beş", and the two in "on iki nokta"."""
    before = whole_number(words, index - 1) if index > start else None
    if not before or before.suffix:
        return False
    if words[index] == "virgül":
        return digit_string(words, index + 1) is not None
    return before.end > index
