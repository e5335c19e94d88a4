"""Finds the names in written text, by its capitals and apostrophes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from asr.language.base import APOSTROPHES, Listed
from asr.language.turkish.names import is_common, is_head, is_known_name
from asr.language.turkish.normal_form import read_aloud
from asr.language.turkish.numbers import MONTHS
from asr.language.turkish.spelling import fold
from asr.language.turkish.suffixes import attach

_MOST_RUNS = 20_000  # of a text's distinct runs of capitalised words, the commonest are read
_LONGEST_NAME = 6  # words
_LONGEST_INITIALISM = 7  # letters
_UPPER = "A-ZÀ-ÖØ-ÞĞİŞČĆŠŽŁ"
_WORD = rf"[a-z]?[{_UPPER}](?:\w++|(?=-\d))(?:[-&]\w++)*+(?!\. )"  # "Prof. " is a short form
# The space or line break before a run of capitalised words, the run, and its suffix.
_RUN = re.compile(rf"([ \n])((?:{_WORD} (?:ve )?){{0,11}}{_WORD})(?:'([^\W\d]+))?")
_APOSTROPHE = re.compile(f"[{APOSTROPHES[1:]}]")
_BEFORE_A_CAPITAL = re.compile(r"""(?:[\n:"“«•|…]| ['–—-])[^\w\n]*(?:\d+[.)] )?""")
_LOWER_CASE_WORD = re.compile(r"(?<!\S)(?!(?:ile|için|veya)\b)[a-zçğıöşü]{3}")
_CAPITAL = re.compile(f"[{_UPPER}]")
# Common words that, at the start of a sentence and before a capital, mostly begin a name.
_FIRST_WORDS = re.compile(
    "mill[iî]|ulusal|uluslararası|birleşik|birleşmiş|sosyal|devlet|dünya|yüksek|büyük|yeni|orta"
    "|kuzey|güney|doğu|batı"
)
_NEVER_FIRST = re.compile("bugün|dün|yarın|bu|ama|ancak|ayrıca|sonra|şimdi")


class Usage:
    """How often a text writes each name, and with which suffixes."""

    def __init__(self) -> None:
        self.counts = Counter[str]()
        self.suffixes: dict[str, set[str]] = defaultdict(set)
        self.running_text: list[str] = []  # that has both cases, so that its lower case is meant

    def read(self, blocks: Iterable[Sequence[str]]) -> None:
        """Count the names in some lists of sentences."""
        runs = Counter[tuple[str, str, str]]()
        for sentences in blocks:
            running: list[str] = []
            headings: list[str] = []
            for sentence in filter(_CAPITAL.search, sentences):
                (running if _LOWER_CASE_WORD.search(sentence) else headings).append(sentence)
            self.running_text.append("\n".join(running))
            runs.update(_runs(self.running_text[-1]))
            for _, run, suffix in _runs("\n".join(x for x in headings if not x.isupper())):
                if suffix:  # in a heading, a capital alone shows nothing
                    words = run.split()
                    length = 2 if is_head(fold(words[-1])) else 1
                    runs[" ", " ".join(words[-length:]), suffix] += 1
        for (before, run, suffix), count in runs.most_common(_MOST_RUNS):
            self._add(run, suffix, count, opens=before == "\n")

    def read_list(self, listed: Sequence[Listed]) -> None:
        """Count listed names. A list that is all in capitals, common words too, has none."""
        is_shouted = all(each.text.isupper() for each in listed) and any(
            is_common(word) or is_known_name(word) for x in listed for word in fold(x.text).split()
        )
        for each in () if is_shouted else listed:
            for _, run, suffix in _runs(each.text):
                if each.kind == "heading" and all(map(is_common, fold(run).split())):
                    continue
                self.counts[run] += 1
                self.suffixes[run].add(fold(suffix))
                if not is_known_name(spoken(run)):
                    self._add(run, suffix, 1, opens=False)
                if each.kind == "possessed" and spoken(run):
                    self.suffixes[run].add(attach(spoken(run), "ndA")[-3:])

    def _add(self, run: str, suffix: str, count: int, *, opens: bool) -> None:
        words = run.split()
        starts = [0]
        if opens and not (suffix and len(words) == 1) and words[0].istitle():
            starts = _starts_after_opening(words)
        elif fold(words[0]) in MONTHS:  # 21 Aralık Pazartesi
            starts = [1]
        found = {span for start in starts for span in _names(words, start)}
        for start, end in sorted(found):
            name = " ".join(words[start:end])
            self.counts[name] += count
            self.suffixes[name].add(fold(suffix) if end == len(words) else "")


@lru_cache(maxsize=2**16)
def spoken(name: str) -> str:
    """A name's normal form. Empty if it is read as something else, as TL and Istanbul are."""
    if " " in name:
        parts = list(map(spoken, name.split()))
        return " ".join(parts) if all(parts) else ""
    words, unreadable = read_aloud(name)
    is_as_written = words[:1] == re.findall(r"^[^\W\d_]+", fold(name))
    is_a_route = len(words) > 1 and is_known_name(words[0]) and is_known_name(words[-1])
    return " ".join(words) if is_as_written and not (unreadable or is_a_route) else ""


def _runs(text: str) -> list[tuple[str, str, str]]:
    text = _APOSTROPHE.sub("'", "\n" + text).replace("(", " ").replace("\t", ", ")
    return _RUN.findall(_BEFORE_A_CAPITAL.sub("\n", text))


def _starts_after_opening(words: Sequence[str]) -> list[int]:
    """Where names may start in a run whose first word has a capital in any case."""
    first = fold(words[0])
    if len(words) == 1 or _NEVER_FIRST.fullmatch(first):
        return [1]
    if words[1][0].islower():  # Uzungöl ve Ayder
        return [0] if words[1] == "ve" and not is_common(first) else [1]
    if is_head(fold(words[1])):
        return [0]
    may_be_a_name = not is_common(first) and not is_known_name(fold(words[1]))
    return [0, 1] if may_be_a_name or _FIRST_WORDS.fullmatch(first) else [1]


def _names(words: Sequence[str], start: int) -> Iterator[tuple[int, int]]:
    """The spans of the names from `start` on. Each head ends one: Merkez Bankası Başkanı Ali Ak."""
    folded = [*map(fold, words), ""]
    for end, word in enumerate(folded[start:-1], start + 1):
        if word == "ve":
            start += start == end - 1
            continue
        following = folded[end]
        has_head = end - start > 1 and is_head(word)
        goes_on = following and (following != "ve" or is_common(word))
        if has_head or not goes_on:
            yield from _name_and_parts(words, max(start, end - _LONGEST_NAME), end, has_head)
            if not is_head(following):
                start = end


def _name_and_parts(
    words: Sequence[str], start: int, end: int, has_head: bool
) -> Iterator[tuple[int, int]]:
    """A person's names stand alone too, and so does the Ayder of Ayder Yaylası."""
    is_plain = [not x.isupper() or _is_initialism(x) for x in words[start:end]]
    is_joined = "ve" in words[start:end] and not has_head
    if all(is_plain) and not is_joined and not (end - start > 1 and words[end - 1].isupper()):
        yield start, end
    for index in range(start, end - has_head):
        stands_alone = not has_head or end - start == 2 or not words[index].istitle()
        if stands_alone and is_plain[index - start] and words[index] != "ve":
            yield index, index + 1


def _is_initialism(word: str) -> bool:
    return len(word) <= 2 or (len(word) <= _LONGEST_INITIALISM and not is_common(fold(word)))
