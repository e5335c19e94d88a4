"""Pronouncing dictionaries in HTK, Kaldi, CMU and Montreal Forced Aligner form, and word lists."""

import re
from collections.abc import Iterable
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from asr.errors import AsrError, error_at
from asr.formats.htk_strings import escaped, unescaped
from asr.formats.text import numbered_lines, read_lines, read_text

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_OUTPUT = re.compile(r"^\[[^\]]*\](\s+|$)")
_NUMBER = re.compile(r"(\d+[.,]\d*|\.\d+|1)([eE]-?\d+)?$|\d[eE]-\d+$")
_SYMBOL = re.compile(r"\S+\s+\d+")
_COMMENT = re.compile(r";;;|#(\s|#|$)")


class Entry(NamedTuple):
    """One line of a dictionary. An HTK entry such as ``SENT-END []`` has no phones."""

    word: str
    phones: tuple[str, ...]
    probability: float


def read_dictionary(path: Path) -> list[Entry]:
    """Read lines of ``word[(2)] [[output]] [probability] phones...``.

    If a line has a tab, its word is all that comes before it.
    """
    lines = {n: _divided(line) for n, line in read_lines(path) if not _COMMENT.match(line)}
    one_is_a_phone = _has_the_phone_one([(word, body.split()) for word, body, _ in lines.values()])
    all_have_numbers = all(_NUMBER.match(body.split(" ")[0]) for _, body, _ in lines.values())
    has_probabilities = all_have_numbers and len({word[0] for word, _, _ in lines.values()}) > 1
    entries = []
    for number, (word, body, outputs) in lines.items():
        phones = body.split()
        numbers: list[float] = []  # the probability comes first; the aligner adds three more
        while len(phones) > 1 and _NUMBER.match(phones[0]):
            if phones[0] == "1" and one_is_a_phone and (numbers or not has_probabilities):
                break
            numbers.append(float(phones.pop(0).replace(",", ".")))
        if not phones and not outputs:
            raise error_at(path, number, f"'{word}' has no phones. Write 'word phone phone ...'.")
        if numbers and not 0 < numbers[0] <= 1:
            problem = f"the probability of '{word}' is {numbers[0]}. Make it above 0 and at most 1."
            raise error_at(path, number, problem)
        word, *phones = (unescaped(each, str(path)) for each in (_VARIANT.sub("", word), *phones))
        entries.append(Entry(word, tuple(phones), (*numbers, 1.0)[0]))
    if not entries:
        raise AsrError(f"{path} has no entries. Write one 'word phone phone ...' a line.")
    return entries


def _divided(line: str) -> tuple[str, str, int]:
    """The word, the numbers and phones, and whether an output symbol stood between them."""
    line = re.split(r"\s# ", line)[0]
    head = line.partition("\t")[0].split()
    is_phrase = "\t" in line and not any(each[0] == "[" or _NUMBER.match(each) for each in head[1:])
    length = len(head) if is_phrase else 1
    tokens = line.split()
    body, outputs = _OUTPUT.subn("", " ".join(tokens[length:]))
    return " ".join(tokens[:length]), body, outputs


def _has_the_phone_one(lines: list[tuple[str, list[str]]]) -> bool:
    """In SAMPA, 1 is the vowel ı. It is a phone if it follows one, or begins only words with ı."""
    after_a_phone = (dropwhile(_NUMBER.match, tokens) for _, tokens in lines)
    initials = {word[0] for word, tokens in lines if tokens[:1] == ["1"]}
    return any("1" in phones for phones in after_a_phone) or initials <= {"ı", "I"}


def format_htk_dictionary(entries: Iterable[Entry]) -> str:
    """In HTK's form and order. An entry with only a pause prints nothing."""
    lines = []
    for word, phones, probability in sorted(entries, key=lambda entry: entry.word.encode()):
        is_pause = set(phones) <= {"sil", "sp"}
        notes = ["[]"] if is_pause else [f"{probability:.8e}"] * (probability < 1)
        lines.append(" ".join([escaped(word), *notes, *map(escaped, phones)]) + "\n")
    return "".join(lines)


def read_word_list(path: Path) -> list[tuple[int, str]]:
    """The numbered lines of a word list. Kaldi's ``words.txt`` loses its numbers and marks."""
    text = read_text(path, is_plain=True)
    lines = [(number, line) for number, line in numbered_lines(text) if not _COMMENT.match(line)]
    if all(_SYMBOL.fullmatch(line) for _, line in lines):
        return [(number, line.split()[0]) for number, line in lines if not line.startswith("#")]
    return lines
