"""The text of a recording: its words in normal form, their lines and marks, and its tokens."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

from asr.formats.hyphenation import unbroken
from asr.formats.text import numbered_lines
from asr.language.base import without_markers
from asr.language.lexicon import Lexicon
from asr.language.tokens import Token, read_tokens

UNREADABLE = "?"  # comes before a token that has no reading

_CLAUSE_END = re.compile(
    r"""(?:(?P<stop>[.!?…])|[,;:—]|(?P<letter>[^\W\d]))["'”’»)]{0,3}\s+(?=\S)"""
)
_FINAL_STOP = re.compile(r"""[.!?…]["'”’»)]{0,3}$""")
_ORDINAL = re.compile(r"\d\.")
_WRAPPED_MARKER = re.compile(r"\[[^\[\]\n]{0,200}\n[^\[\]]{0,200}\]")
# Where a marker stood before a mark. The mark goes too, if the word before has one.
_GAP_BEFORE_MARK = re.compile(r"(?<=[.,;:?!]) {2,}[.,;:?!](?!\S)|(?<! ) {2,}(?=[.,;:?!]+(?!\S))")
_LONGEST_CLAUSE = 500  # characters, since matching its tokens with its words is not linear
_CONTEXT = 40  # characters on each side of a mark that may bear on how it is read
_FEWEST_WRAPPED_LINES, _WIDEST_WRAPPED, _FULL = 3, 135, 0.95


class Break(IntEnum):
    """What follows a word. A line's end is a sentence's, except in a wrapped paragraph."""

    NONE = 0
    CLAUSE = 1
    SENTENCE = 2


class Script(NamedTuple):
    """Three lists with an item for each word, and the text as it is written, less its markers."""

    words: list[str]
    lines: list[int]
    breaks: list[Break]
    tokens: list[Token]

    def ends_line(self, word: int) -> bool:
        """Whether the word with this number is the last of its line."""
        return word + 1 == len(self.words) or self.lines[word + 1] != self.lines[word]

    def begins_sentence(self, word: int) -> bool:
        """Whether it is the first of its sentence."""
        return word == 0 or self.ends_sentence(word - 1)

    def ends_sentence(self, word: int) -> bool:
        """Whether it is the last of its sentence."""
        return self.breaks[word] == Break.SENTENCE or word + 1 == len(self.words)


def parse_script(text: str, lexicon: Lexicon) -> Script:
    """Read a text of any layout: a sentence or a paragraph a line, wrapped, or all on one."""
    script = Script([], [], [], [])
    lines = _rejoined(_WRAPPED_MARKER.sub(lambda x: "\n" * x[0].count("\n"), text), lexicon)
    continued = _continued(lines)
    words_of = lru_cache(2**16)(partial(_words, lexicon=lexicon))
    for number, line in lines:
        at_line_end = Break.NONE if number in continued else Break.SENTENCE
        shown = _GAP_BEFORE_MARK.sub("", without_markers(line)).strip()
        tokens: list[Token] = []
        for clause, mark in _clauses(shown, lexicon, at_line_end):
            words, own = read_tokens(clause, words_of)
            first = len(script.words)
            tokens += [Token(x.text, first + x.start, first + x.end) for x in own]
            script.words.extend(words)
            script.lines.extend([number] * len(words))
            script.breaks.extend([Break.NONE] * len(words))
            if script.words:
                script.breaks[-1] = max(script.breaks[-1], mark)
        script.tokens.extend(_with_unspoken(tokens))
    return script


def _with_unspoken(tokens: Sequence[Token]) -> list[Token]:
    """What is not spoken, such as a dash, joins the token before it, or one that it leads."""
    joined: list[Token] = []
    leading = ""
    for token in tokens:
        if token.start < token.end:
            joined.append(token._replace(text=leading + token.text))
            leading = ""
        elif leading or not joined or token.text in "(“«" or _leads_sentence(token, joined[-1]):
            leading += f"{token.text} "
        else:
            joined[-1] = joined[-1]._replace(text=f"{joined[-1].text} {token.text}")
    if joined and leading:
        joined[-1] = joined[-1]._replace(text=f"{joined[-1].text} {leading.strip()}")
    return joined


def _leads_sentence(token: Token, before: Token) -> bool:
    return token.text in "-–—" and bool(_FINAL_STOP.search(before.text))


def _continued(lines: Sequence[tuple[int, str]]) -> set[int]:
    """The numbers of the lines whose sentence may go on in the next."""
    texts = [line for _, line in lines]
    if _is_wrapped(texts):
        return {number - 1 for number, _ in lines}
    has_capitals = any(line[:1].isupper() for line in texts)
    is_punctuated = has_capitals and any(_FINAL_STOP.search(line[-4:]) for line in texts)
    return {number - 1 for number, line in lines if is_punctuated and line[:1].islower()}


def _rejoined(text: str, lexicon: Lexicon) -> list[tuple[int, str]]:
    """The numbered lines. A divided word, or the ordinal of ``15. gün``, goes to the next line."""
    lines: list[tuple[int, str]] = []
    for number, line in numbered_lines(text):
        before, _, part = (lines[-1][1] if lines else "").rpartition(" ")
        whole = unbroken(part, line)
        if whole or (line[0].islower() and _ORDINAL.match(part[-2:])):
            lines[-1] = lines[-1][0], before
            line = _undivided(part, whole, line, lexicon) if whole else f"{part} {line}"
        lines.append((number, line))
    return lines


def _undivided(part: str, whole: str, line: str, lexicon: Lexicon) -> str:
    """The hyphen stays if only the word with it is known, as ``well-known`` may be."""
    rest = line.split()[0]
    is_known = [
        all(map(lexicon.pronunciations, lexicon.words(each + rest))) for each in (part, whole)
    ]
    return part + line if is_known == [True, False] else whole + line


def _is_wrapped(lines: Sequence[str]) -> bool:
    """Whether lines end where they are full, or after each word, and not with a sentence."""
    if len(lines) < _FEWEST_WRAPPED_LINES:
        return False
    width = sorted(map(len, lines))[len(lines) * 9 // 10]
    full = sum(
        len(line) + 1 + len(after.partition(" ")[0]) > _FULL * width or " " not in line
        for line, after in pairwise(lines)
        if not _FINAL_STOP.search(line[-4:])
    )
    return width <= _WIDEST_WRAPPED and 2 * full > len(lines)


def _clauses(line: str, lexicon: Lexicon, at_end: Break) -> Iterator[tuple[str, Break]]:
    """Divide a line at its punctuation, unless the mark changes the reading, as in ``15. gün``."""
    start = 0
    for mark in _CLAUSE_END.finditer(line):
        end = mark.end()
        if mark["letter"] and end - start < _LONGEST_CLAUSE:
            continue
        before, after = line[max(start, end - _CONTEXT) : end], line[end : end + _CONTEXT]
        if lexicon.words(before) + lexicon.words(after) == lexicon.words(before + after):
            is_sentence = mark["stop"] and not after[0].islower() and not _is_short_form(before)
            inner = Break.NONE if mark["letter"] else Break.CLAUSE
            yield line[start:end], Break.SENTENCE if is_sentence else inner
            start = end
    is_sentence = _FINAL_STOP.search(line[-4:]) and not _is_short_form(line)
    yield line[start:], Break.SENTENCE if is_sentence else at_end


def _words(clause: str, lexicon: Lexicon) -> list[str]:
    """A token with no reading, such as a web address, stays as a word that cannot be aligned.
    A lone symbol does not: it is seldom spoken, and would show as an added word if it were."""
    words, unreadable = lexicon.read(clause)
    unreadable = [token for token in unreadable if len(token) > 1]
    if not unreadable:
        return words
    place, result = 0, []
    for token in unreadable:
        at = max(place, clause.find(token, place))
        result += [*lexicon.words(clause[place:at]), UNREADABLE + token]
        place = at + len(token)
    return result + lexicon.words(clause[place:])


def _is_short_form(clause: str) -> bool:
    """Whether it ends in something like an initial or a title: ``M.``, ``Dr.``, ``Prof.``."""
    token = clause.split()[-1]
    return token.endswith(".") and token[0].isupper() and len(token) <= len("Prof.")
