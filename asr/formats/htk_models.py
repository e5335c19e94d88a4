"""HTK's model files in text: macros of options, HMMs, states, Gaussians and transitions."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asr.errors import AsrError, error_at
from asr.formats.htk_features import Kind
from asr.formats.htk_strings import NAME, quoted, unquoted
from asr.formats.text import read_text

_TOKEN = re.compile(rf"\s*(~\w|<[^<>\s]+>|{NAME}|[^\s<~]+|\S|)")
_NUMBERS = re.compile(r"[-+.\deE\s]*")
_BINARY_SYMBOL = rb"^~[^\0]*:[\0-\x08]"  # a colon and a small number, in place of <NAME>
_PLAIN_OPTIONS = ("<NULLD>", "<DIAGC>")
_AFTER_OPTIONS = ("<BEGINHMM>", "<NUMSTATES>", "<STATE>")
_ADAPTATION_MACROS = ("~b", "~r")  # classes of Gaussians, which change no score


@dataclass(frozen=True, eq=False)
class State:
    """A mixture of diagonal Gaussians. Tied states are one and the same object."""

    weights: np.ndarray
    means: np.ndarray
    variances: np.ndarray


class Hmm(NamedTuple):
    """The emitting states, and a square matrix that also has the entry and the exit."""

    states: tuple[State, ...]
    transitions: np.ndarray


@dataclass
class HmmSet:
    """`macros` has each macro by its type, such as ``~s``, and its name."""

    kind: Kind | None = None
    macros: dict[tuple[str, str], Any] = field(default_factory=dict)

    def of_type(self, macro: str) -> dict[str, Any]:
        """The macros of one type, by name."""
        return {name: value for (each, name), value in self.macros.items() if each == macro}


def read_hmm_set(paths: Iterable[Path]) -> HmmSet:
    """Read the files in order. Each may use the macros of those before."""
    found = HmmSet()
    for path in paths:
        if path.is_file() and re.search(_BINARY_SYMBOL, path.read_bytes()[:999]):
            raise AsrError(f"{path} is in HTK's binary form. Save it as text: HHEd, without -B.")
        _Parser(read_text(path), path, found).macros()
    return found


def format_hmm_set(hmms: HmmSet, width: int) -> str:
    """The text of a file with the set's ``~t``, ``~s`` and ``~h`` macros."""
    names = {id(value): f"{macro} {quoted(name)}\n" for (macro, name), value in hmms.macros.items()}
    parts = [f"~o\n<STREAMINFO> 1 {width}\n<VECSIZE> {width}<NULLD><{hmms.kind}><DIAGC>\n"]
    for macro, spell in (("~t", _matrix_text), ("~s", _state_text)):
        parts += [names[id(value)] + spell(value) for value in hmms.of_type(macro).values()]
    for name, (states, matrix) in hmms.of_type("~h").items():
        parts.append(f"~h {quoted(name)}\n<BEGINHMM>\n<NUMSTATES> {len(matrix)}\n")
        for number, state in enumerate(states, 2):
            parts.append(f"<STATE> {number}\n{names.get(id(state)) or _state_text(state)}")
        parts.append(f"{names.get(id(matrix)) or _matrix_text(matrix)}<ENDHMM>\n")
    return "".join(parts)


def _row(values: np.ndarray) -> str:
    return "".join(f" {value:.8e}" for value in values.tolist()) + "\n"


def _matrix_text(matrix: np.ndarray) -> str:
    return f"<TRANSP> {len(matrix)}\n" + "".join(map(_row, matrix))


def _state_text(state: State) -> str:
    size, width = state.means.shape
    parts = [f"<NUMMIXES> {size}\n"] * (size > 1)
    for g, (mean, variance) in enumerate(zip(state.means, state.variances, strict=True)):
        parts += [f"<MIXTURE> {g + 1} {state.weights[g]:.8e}\n"] * (size > 1)
        parts.append(f"<MEAN> {width}\n{_row(mean)}<VARIANCE> {width}\n{_row(variance)}")
        parts.append(f"<GCONST> {np.log(2 * np.pi * variance).sum():.8e}\n")
    return "".join(parts)


class _Parser:
    def __init__(self, text: str, path: Path, found: HmmSet) -> None:
        self._text, self._path, self._found = text, path, found
        self._start = self._end = 0
        self._next = ""
        self._take()

    def macros(self) -> None:
        readers: dict[str, Callable[[], Any]] = {
            "~h": self._hmm,
            "~s": self._state,
            "~m": self._gaussian,
            "~u": lambda: self._vector("~u", "<MEAN>"),
            "~v": lambda: self._vector("~v", "<VARIANCE>"),
            "~t": self._matrix,
        }
        while self._next:
            if self._accept("~o"):
                self._options()
            elif self._next in _ADAPTATION_MACROS:
                self._take()
                while self._next and self._next not in readers:
                    self._take()
            elif self._next == "<BEGINHMM>":  # a file of one model is named for it
                self._found.macros["~h", self._path.name] = self._hmm()
            elif self._next in readers:
                key = self._take(), self._name()
                self._found.macros[key] = readers[key[0]]()
            else:
                raise self._error("expected one of the macros ~o ~h ~s ~m ~u ~v ~t")

    def _options(self) -> None:
        while self._next.startswith("<") and self._next not in _AFTER_OPTIONS:
            if self._accept("<STREAMINFO>"):
                if self._next != "1":
                    raise self._error("only one stream is supported")
                self._numbers(2)
            elif self._next in ("<VECSIZE>", "<HMMSETID>"):
                self._take()
                self._take()
            elif self._next in _PLAIN_OPTIONS:
                self._take()
            elif kind := Kind.named(self._next[1:-1]):
                self._found.kind = kind
                self._take()
            else:
                raise self._error("only diagonal Gaussians with no transform are supported")

    def _hmm(self) -> Hmm:
        self._expect("<BEGINHMM>")
        self._options()
        self._expect("<NUMSTATES>")
        size, states = self._count(), []
        self._options()  # older files have them here
        for number in range(2, size):
            self._expect("<STATE>")
            self._expect(str(number))
            states.append(self._state())
        matrix = self._matrix()
        if len(matrix) != size or size < 3:
            raise self._error(f"a model of {size} states has transitions for {len(matrix)}")
        self._expect("<ENDHMM>")
        return Hmm(tuple(states), matrix)

    def _state(self) -> State:
        if self._next == "~s":
            return self._used()
        if self._accept("<NUMMIXES>"):
            self._count()
        if self._accept("<STREAM>"):
            self._expect("1")
        weighted = [] if self._next == "<MIXTURE>" else [(1.0, *self._gaussian())]
        while self._accept("<MIXTURE>"):
            weighted.append((self._numbers(2)[1], *self._gaussian()))
        kept = [each for each in weighted if each[0] > 0]
        if len({len(vector) for _, *vectors in kept for vector in vectors}) != 1:
            raise self._error("the state before this has no weights, or vectors of two sizes")
        return State(*map(np.array, zip(*kept, strict=True)))

    def _gaussian(self) -> tuple[np.ndarray, np.ndarray]:
        if self._next == "~m":
            return self._used()
        if self._accept("<RCLASS>"):
            self._take()
        mean, variance = self._vector("~u", "<MEAN>"), self._vector("~v", "<VARIANCE>")
        if variance.min() <= 0:
            raise self._error("a variance before this is not above 0")
        if self._accept("<GCONST>"):
            self._take()
        return mean, variance

    def _vector(self, macro: str, keyword: str) -> np.ndarray:
        if self._next == macro:
            return self._used()
        self._expect(keyword)
        return self._numbers(self._count())

    def _matrix(self) -> np.ndarray:
        if self._next == "~t":
            return self._used()
        self._expect("<TRANSP>")
        size = self._count()
        matrix = self._numbers(size * size).reshape(size, size)
        if matrix.min() < 0 or not np.allclose(matrix[:-1].sum(axis=1), 1, atol=0.01):
            raise self._error("a row of the transitions before this does not sum to 1")
        return matrix

    def _used(self) -> Any:
        macro = self._take()
        if (key := (macro, unquoted(self._next, str(self._path)))) not in self._found.macros:
            raise self._error(f"expected a macro {macro} that has been defined")
        self._take()
        return self._found.macros[key]

    def _name(self) -> str:
        if self._next[:1] in "<~":
            raise self._error("expected a name")
        return unquoted(self._take(), str(self._path))

    def _count(self) -> int:
        if not re.fullmatch("[1-9][0-9]{0,5}", self._next):
            raise self._error("expected a size")
        return int(self._take())

    def _numbers(self, count: int) -> np.ndarray:
        run = _NUMBERS.match(self._text, self._start)
        try:
            numbers = np.array(run[0].split() if run else [], float)
        except ValueError:
            numbers = np.empty(0)
        if not run or len(numbers) != count or not np.abs(numbers).max() < 1e15:
            raise self._error(f"expected {count} numbers")
        self._end = run.end()
        self._take()
        return numbers

    def _take(self) -> str:
        taken, found = self._next, _TOKEN.match(self._text, self._end)
        assert found
        self._next = found[1].upper() if found[1].startswith("<") else found[1]
        self._start, self._end = found.span(1)
        return taken

    def _accept(self, token: str) -> bool:
        return self._next == token and bool(self._take())

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._error(f"expected {token}")

    def _error(self, problem: str) -> AsrError:
        line = self._text.count("\n", 0, self._start) + 1
        where = f"'{self._next[:40]}'" if self._next else "the end of the file"
        return error_at(self._path, line, f"{problem}, at {where}.")
