"""Word graphs from the grammars that users write: JSGF, and HTK's word networks."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path

import numpy as np

from asr.errors import AsrError, error_at, some
from asr.formats import slf
from asr.formats.jsgf import Choice, Expansion, Grammar, Reference, Repeat, read_jsgf
from asr.formats.text import read_text
from asr.language.base import Language
from asr.lm.word_graph import WordArc, WordGraph, WordState
from asr.lm.written_tokens import Arc, read_out
from asr.runtime.progress import log

MAX_ARCS = 300_000
MAX_NESTING = 300
PAUSE_WORD = "SIL"  # in the networks that are written

_NO_WORD = ""
_PAUSE = " "  # no word either, but silence, so that a loop of it means something
_BOUNDARIES = ("!ENTER", "!EXIT", "!SENT_START", "!SENT_END", *slf.SENTENCE_MARKS)
_PAUSE_NAMES = (*_BOUNDARIES, PAUSE_WORD, "SP")
_DELETE = ("sil", "Sil")  # a Turkish word, or HTK's name for silence
_TURKISH_LETTERS = frozenset("çğıöşüÇĞİÖŞÜ")
_NO_RULES = Language()
_HALF = math.log(0.5)


def read_grammar(
    path: Path, spoken: Callable[[str], str], language: Language = _NO_RULES
) -> WordGraph:
    """Read JSGF or SLF. `spoken` normalises a token, and gives "" for punctuation."""
    if slf.is_slf(read_text(path)):
        arcs = _lattice_arcs(slf.read_slf(path), path, spoken)
    else:
        written = _Expander(read_jsgf(path), path).arcs
        silent = sorted(token for token in {arc[2] for arc in written} if not spoken(token))
        if lost := [token for token in silent if language.read(token)[1]]:
            log.warning("%s has tokens that cannot be read out: %s", path, some(lost))
        arcs = list(islice(read_out(written, spoken, language), 2 * MAX_ARCS))
        if len(arcs) == 2 * MAX_ARCS:
            raise AsrError(f"{path} is over the limit of {MAX_ARCS} arcs. Use fewer suffixes.")
    graph = _graph(arcs)
    if not any(state.arcs for state in graph):
        raise AsrError(f"{path} allows no sentence of words. Check that each rule can end.")
    return graph


def as_lattice(graph: WordGraph) -> slf.Lattice:
    """A word network as HVite wants it: words on nodes, and sentence marks at the two ends."""
    first, last = len(graph), len(graph) + 1
    nodes = [*[slf.Node()] * len(graph), *map(slf.Node, slf.SENTENCE_MARKS)]
    links = [slf.Link(first, 0)]
    ends: dict[tuple[str, int], int] = {}

    def word_nodes(words: str, target: int) -> int:
        for word in reversed(words.split()):
            if (word, target) not in ends:
                ends[word, target] = len(nodes)
                links.append(slf.Link(len(nodes), target))
                nodes.append(slf.Node(word))
            target = ends[word, target]
        return target

    for source, state in enumerate(graph):
        outgoing = [(word_nodes(word, target), weight) for word, target, weight in state.arcs]
        outgoing += state.skips + ([] if state.final is None else [(last, state.final)])
        if state.silence_loop:
            outgoing.append((word_nodes(PAUSE_WORD, source), 0.0))
        links += [slf.Link(source, target, language=weight) for target, weight in outgoing]
    return slf.Lattice(nodes, links)


def _lattice_arcs(lattice: slf.Lattice, path: Path, spoken: Callable[[str], str]) -> list[Arc]:
    """Node ``n`` is entered at state ``2n + 2`` and left from the next. 0 starts, and 1 ends."""
    nodes = lattice.nodes
    # A word that is on a link and on the node at its end is said once.
    links = [k._replace(word=slf.NULL) if k.word == nodes[k.end].word else k for k in lattice.links]
    uses = {*enumerate(node.word for node in nodes), *((k.end, k.word) for k in links)}
    forms = _forms(Counter(name for _, name in uses), path, spoken)
    every = set(range(len(nodes)))
    starts, ends = (every - {link[side] for link in links} for side in (1, 0))
    if not starts or not ends:
        raise AsrError(f"{path} needs a node that no link enters, and one that none leaves.")
    arcs = [(0, 2 * n + 2, _NO_WORD, 0.0) for n in sorted(starts)]
    arcs += [(2 * n + 3, 1, _NO_WORD, 0.0) for n in sorted(ends)]
    arcs += [(2 * n + 2, 2 * n + 3, forms[node.word], 0.0) for n, node in enumerate(nodes)]
    arcs += [(2 * k.start + 3, 2 * k.end + 2, forms[k.word], k.language) for k in links]
    return _without_lone_skips(arcs)


def _forms(uses: Counter[str], path: Path, spoken: Callable[[str], str]) -> dict[str, str]:
    """What each name in a word network stands for, given the number of places that have it."""
    pauses = {name for name in uses if name.upper() in _PAUSE_NAMES}
    if (doubtful := pauses.intersection(_DELETE)) and _is_turkish(uses, spoken):
        # Lower-case "sp" is no sign: it goes with "sil" as a pause.
        if pauses - {*_DELETE, "sp"} or sum(uses[name] for name in doubtful) == 1:
            pauses -= doubtful
            log.info("In %s, 'sil' is read as the Turkish word. Write SIL for a pause.", path)
        else:
            log.info("In %s, 'sil' is read as a pause. If it is the word, write SİL.", path)
    forms = {name: _PAUSE if name in pauses else spoken(name) or _PAUSE for name in uses}
    return forms | {name: _NO_WORD for name in uses if name.upper() == slf.NULL}


def _is_turkish(names: Iterable[str], spoken: Callable[[str], str]) -> bool:
    """Whether the names have Turkish letters, or are read by the Turkish rules."""
    return not _TURKISH_LETTERS.isdisjoint("".join(names)) or spoken("1") == "bir"


def _is_word(label: str) -> bool:
    return label not in (_NO_WORD, _PAUSE)


def _without_lone_skips(arcs: list[Arc]) -> list[Arc]:
    """Where a state has a word arc as its only exit, the epsilon arcs into it take that word.

    HTK's networks have a node for each word, and this lets their words share a prefix tree.
    """
    out: dict[int, list[Arc]] = {}
    for arc in arcs:
        out.setdefault(arc[0], []).append(arc)
    lone = {state: own[0] for state, own in out.items() if len(own) == 1 and _is_word(own[0][2])}
    return [
        (source, *lone[target][1:3], weight + lone[target][3])
        if not word and target in lone
        else (source, target, word, weight)
        for source, target, word, weight in arcs
    ]


class _Expander:
    """Expands a JSGF grammar into arcs from state 0 to state 1.

    A rule is expanded once for each target state. A right-recursive rule has the same target again,
    and so becomes a loop.
    """

    def __init__(self, grammar: Grammar, path: Path) -> None:
        self.arcs: list[Arc] = []
        self._rules, self._path, self._states = grammar.rules, path, 2
        self._entries: dict[tuple[str, int], int] = {}
        self._expanding: set[str] = set()
        self._add(grammar.start, 0, 1, 0.0, 0)

    def _new(self) -> int:
        self._states += 1
        return self._states - 1

    def _add(self, part: Expansion, source: int, target: int, weight: float, depth: int) -> None:
        if len(self.arcs) > MAX_ARCS or depth > MAX_NESTING:
            raise AsrError(
                f"{self._path} is over the limit of {MAX_ARCS} arcs or {MAX_NESTING} levels when "
                "written out. Simplify it, or use an n-gram."
            )
        if isinstance(part, str):
            self.arcs.append((source, target, part, weight))
        elif isinstance(part, Reference):
            self.arcs.append((source, self._entry(part, target, depth), _NO_WORD, weight))
        elif isinstance(part, Choice):
            total = sum(part.weights)
            for option, own in zip(part.options, part.weights, strict=True):
                if own / total > 0:
                    self._add(option, source, target, weight + math.log(own / total), depth + 1)
        elif isinstance(part, Repeat):
            before, after = self._new(), self._new()
            self.arcs.append((source, before, _NO_WORD, weight))
            self._add(part.part, before, after, 0.0, depth + 1)
            self.arcs += [(after, before, _NO_WORD, _HALF), (after, target, _NO_WORD, _HALF)]
        else:
            *leading, last = part.parts or [_NO_WORD]
            for each in leading:
                self._add(each, source, source := self._new(), weight, depth + 1)
                weight = 0.0
            self._add(last, source, target, weight, depth + 1)

    def _entry(self, rule: Reference, target: int, depth: int) -> int:
        if (key := (rule.name, target)) not in self._entries:
            if rule.name in self._expanding:
                problem = f"<{rule.name}> may use itself only at its very end. Use * or + instead."
                raise error_at(self._path, rule.line, problem)
            self._entries[key] = self._new()
            self._expanding.add(rule.name)
            self._add(self._rules[rule.name], self._entries[key], target, 0.0, depth + 2)
            self._expanding.remove(rule.name)
        return self._entries[key]


def _graph(arcs: list[Arc]) -> WordGraph:
    """Keep the states on a path from 0 to 1, and merge the states of each epsilon cycle.

    A pause is an epsilon arc, as the search allows one anywhere. On a cycle it is a silence loop.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    size = 2 + max((max(arc[:2]) for arc in arcs), default=0)

    def matrix(chosen: list[Arc]) -> coo_array:
        ends = np.array([arc[:2] for arc in chosen], np.int32).reshape(-1, 2)
        return coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(size, size)).tocsr()

    every = matrix(arcs)
    forward, backward = (breadth_first_order(m, end)[0] for end, m in enumerate((every, every.T)))
    useful = set(np.intersect1d(forward, backward).tolist())
    skips = matrix([arc for arc in arcs if not _is_word(arc[2])])
    component = connected_components(skips, connection="strong")[1].tolist()
    numbers: dict[int, int] = {}
    for state in (0, 1, *sorted(useful)):
        numbers.setdefault(component[state], len(numbers))
    graph = [WordState() for _ in numbers]
    graph[1].final = 0.0
    for source, target, word, weight in arcs:
        if source in useful and target in useful:
            here, there = numbers[component[source]], numbers[component[target]]
            if _is_word(word):
                graph[here].arcs.append(WordArc(word, there, weight))
            elif here != there:
                graph[here].skips.append((there, weight))
            elif word == _PAUSE:
                graph[here].silence_loop = True
    return graph
