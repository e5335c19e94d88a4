"""Grammars in the JSpeech Grammar Format: rules, alternatives, weights, options and repeats."""

import re
from pathlib import Path
from typing import NamedTuple, TypeAlias

from asr.errors import AsrError, error_at
from asr.formats.text import read_text

MAX_DEPTH = 50
MAX_TOKENS = 1_000_000

_MAX_WEIGHT = 1e30  # so that their sum is finite
_TOKEN = re.compile(
    r"""(?P<skip> \s+ | //[^\n]* | /\*.*?\*/ | \#JSGF[^;\n]*;? | \{[^{}]*\} )
      | (?P<alien> \# | -?\d+ [ ]? (?:\.{2,}|…) [ ]? -?\d+ | \| \s* (?:\.{2,}|…)
                 | [\[(] [ ]? (?:\d+[ ]?-[ ]?\d+|\w-\w) [ ]? [\])] )
      | /[ \t]* (?: [0-9]+ (?:\.[0-9]*)? | \.[0-9]+ ) (?: [eE][-+]?[0-9]+ )? [fF]? [ \t]*/
      | <[^<>\s]+> | "[^"\n]*" | [=;|()\[\]*+] | [^\s=;|()\[\]*+<>{}/"\#]+
      | (?P<bad> . )""",
    re.VERBOSE | re.DOTALL,
)


class Reference(NamedTuple):
    """``<name>``"""

    name: str
    line: int


class Sequence(NamedTuple):
    """Parts one after another. With no parts it is ``<NULL>``."""

    parts: tuple["Expansion", ...]


class Choice(NamedTuple):
    """``/weight/ a | b``. An optional part is a choice of it or nothing, and ``<VOID>`` of none."""

    options: tuple["Expansion", ...]
    weights: tuple[float, ...]


class Repeat(NamedTuple):
    """``part+``: once or more."""

    part: "Expansion"


Expansion: TypeAlias = str | Reference | Sequence | Choice | Repeat


class Grammar(NamedTuple):
    """Rules by name. `start` is the choice among the public ones."""

    start: Expansion
    rules: dict[str, Expansion]


def read_jsgf(path: Path) -> Grammar:
    """Read a grammar. Tags are ignored, and imports are not supported."""
    return _Parser(read_text(path), str(path)).grammar()


def _optional(part: Expansion) -> Choice:
    return Choice((part, Sequence(())), (1.0, 1.0))


class _Parser:
    def __init__(self, text: str, name: str) -> None:
        self._name = name
        self._references: list[Reference] = []
        self._tokens: list[tuple[str, int]] = []
        line = 1
        for match in _TOKEN.finditer(text):
            if match["alien"]:
                remedy = "Begin a comment with //, and list each choice of a range"
                raise error_at(name, line, f"'{match[0][:60]}' is not JSGF. {remedy}.")
            if match["bad"]:
                raise error_at(name, line, f"'{match[0]}' is not closed, or does not belong here.")
            if not match["skip"]:
                self._tokens.append((match[0], line))
            if len(self._tokens) > MAX_TOKENS:
                problem = f"a grammar may have at most {MAX_TOKENS} words and signs."
                raise error_at(name, line, f"{problem} Use a word list or a language model.")
            line += match[0].count("\n")
        self._tokens.append(("", line))
        self._tokens.reverse()

    def grammar(self) -> Grammar:
        rules: dict[str, Expansion] = {}
        public: list[Expansion] = []
        own = ""
        if self._accept("grammar"):
            own = self._take()
            self._expect(";")
        while self._next:
            if self._next == "import":
                problem = "imports are not supported. Copy the rules into this file."
                raise error_at(self._name, self._tokens[-1][1], problem)
            is_public = self._accept("public")
            if not self._next.startswith("<") or self._next[1:-1] in rules:
                raise self._error("expected a new rule, as in '<name> = words;'")
            name = self._take()[1:-1]
            self._expect("=")
            rules[name] = self._choice(0)
            self._expect(";")
            public += [rules[name]] * is_public
        for name, line in self._references:
            qualifier, _, simple = name.rpartition(".")
            if simple in rules and qualifier and qualifier in (own, own.rpartition(".")[2]):
                rules.setdefault(name, Reference(simple, line))
            if name not in rules:
                raise error_at(self._name, line, f"there is no rule <{name}>. Define it.")
        if not public:
            raise AsrError(f"{self._name} has no public rule. Put 'public' before the main one.")
        return Grammar(Choice(tuple(public), (1.0,) * len(public)), rules)

    def _choice(self, depth: int) -> Expansion:
        if depth > MAX_DEPTH:
            raise self._error(f"brackets may be nested at most {MAX_DEPTH} deep")
        options, weights = [], []
        while True:
            weights.append(self._weight())
            parts = [self._item(depth)]
            while self._next not in ("|", ";", ")", "]", ""):
                parts.append(self._item(depth))
            options.append(parts[0] if len(parts) == 1 else Sequence(tuple(parts)))
            if not self._accept("|"):
                break
        if not any(weights):
            raise self._error("some alternative needs a weight above 0")
        return options[0] if len(options) == 1 else Choice(tuple(options), tuple(weights))

    def _weight(self) -> float:
        if not self._next.startswith("/"):
            return 1.0
        weight = float(self._next.strip("/ \tfF"))
        if weight > _MAX_WEIGHT:
            raise self._error(f"a weight may be at most {_MAX_WEIGHT:g}")
        self._take()
        return weight

    def _item(self, depth: int) -> Expansion:
        item: Expansion
        if self._accept("("):
            item = self._choice(depth + 1)
            self._expect(")")
        elif self._accept("["):
            item = _optional(self._choice(depth + 1))
            self._expect("]")
        elif self._accept("<NULL>"):
            item = Sequence(())
        elif self._accept("<VOID>"):
            item = Choice((), ())
        elif self._next.startswith("<"):
            line = self._tokens[-1][1]
            item = Reference(self._take()[1:-1], line)
            self._references.append(item)
        elif self._next[:1] in "=;|)]*+/":
            raise self._error("expected a word, a <rule> or a bracket")
        else:
            item = self._take().strip('"')
        if self._accept("*"):
            return _optional(Repeat(item))
        return Repeat(item) if self._accept("+") else item

    @property
    def _next(self) -> str:
        return self._tokens[-1][0]

    def _take(self) -> str:
        return self._tokens.pop()[0] if self._next else ""

    def _accept(self, token: str) -> bool:
        return self._next == token and bool(self._take())

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._error(f"expected '{token}'")

    def _error(self, problem: str) -> AsrError:
        found = f"'{self._next[:60]}'" if self._next else "the end of the file"
        return error_at(self._name, self._tokens[-1][1], f"{problem}, but found {found}.")
