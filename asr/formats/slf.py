"""HTK's standard lattice format, which holds word networks and lattices alike."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asr.errors import AsrError, error_at
from asr.formats.htk_strings import NAME, escaped, unquoted
from asr.formats.text import numbered_lines, read_text

NULL = "!NULL"
SENTENCE_MARKS = ("SENT-START", "SENT-END")

_FIELD = re.compile(rf"\s*(\w+)=({NAME}|\S*)")
_SHORT = {"NODES": "N", "LINKS": "L", "WORD": "W", "START": "S", "END": "E", "time": "t"}
_SHORT |= {"language": "l", "acoustic": "a"}


class Node(NamedTuple):
    """A point in time, or a word that is said on arriving."""

    word: str = NULL
    time: float | None = None


class Link(NamedTuple):
    """The scores are natural logarithms."""

    start: int
    end: int
    word: str = NULL
    language: float = 0.0
    acoustic: float = 0.0


class Lattice(NamedTuple):
    """It begins at the node that no link enters, and ends at the one that none leaves."""

    nodes: list[Node]
    links: list[Link]


class ScoredLattice(NamedTuple):
    """What a search found: from the first node to the last, with the words on the links."""

    nodes: list[Node]
    links: list[Link]
    language_weight: float = 1.0
    word_penalty: float = 0.0  # added for each word


def chained(lattices: Sequence[ScoredLattice]) -> ScoredLattice:
    """One after another, joined by links with no word."""
    nodes: list[Node] = []
    links: list[Link] = []
    for each in lattices:
        if shift := len(nodes):
            links.append(Link(shift - 1, shift))
        nodes += each.nodes
        links += [k._replace(start=k.start + shift, end=k.end + shift) for k in each.links]
    return lattices[0]._replace(nodes=nodes, links=links)


def is_slf(text: str) -> bool:
    """Whether the first line that says anything is a field of this format."""
    lines = (line for _, line in numbered_lines(text, comment="#"))
    return bool(re.match(r"\w+=", next(lines, "")))


def read_slf(path: Path) -> Lattice:
    """Read one lattice. Its words may be on its nodes, on its links, or on both."""
    header: dict[str, str] = {}
    nodes: dict[int, Node] = {}
    links: list[Link] = []
    for number, line in numbered_lines(read_text(path), comment="#"):
        try:
            fields = _fields(line, str(path))
            word = fields.get("W") or NULL
            if "SUBLAT" in fields or ("I" in fields and "L" in fields):
                raise error_at(path, number, "sub-lattices are not supported. Use HBuild -x.")
            if "I" in fields:
                time = _finite(fields["t"]) if "t" in fields else None
                nodes[int(fields["I"])] = Node(word, time)
            elif "J" in fields:
                scores = (_score(fields.get(name), header.get("base")) for name in "la")
                links.append(Link(int(fields["S"]), int(fields["E"]), word, *scores))
            else:
                header |= fields
        except (ValueError, KeyError):
            problem = "expected a node, as in 'I=0 W=kar', or a link, as in 'J=0 S=0 E=1 l=-2.3'."
            raise error_at(path, number, problem) from None
    claimed = [header.get(name, "none") for name in "NL"]
    if not nodes or claimed != [str(len(nodes)), str(len(links))]:
        raise AsrError(
            f"{path} has {len(nodes)} nodes and {len(links)} links, and its N= and L= say "
            f"{claimed[0][:20]} and {claimed[1][:20]}. Make it again."
        )
    named = [*nodes, *(node for link in links for node in link[:2])]
    if not all(0 <= node < len(nodes) for node in named):
        raise AsrError(f"{path} names a node outside 0 to {len(nodes) - 1}. Make it again.")
    return Lattice([nodes[number] for number in range(len(nodes))], links)


def format_slf(lattice: Lattice | ScoredLattice, utterance: str = "") -> str:
    """The text of a lattice."""
    lines = ["VERSION=1.0"]
    if utterance:
        lines.append(f"UTTERANCE={escaped(utterance)}")
    if isinstance(lattice, ScoredLattice):
        lines.append(f"lmscale={lattice.language_weight!r} wdpenalty={lattice.word_penalty!r}")
    lines.append(f"N={len(lattice.nodes)} L={len(lattice.links)}")
    on_links = isinstance(lattice, ScoredLattice)
    on_nodes = not on_links or any(node.word != NULL for node in lattice.nodes)
    for number, (word, time) in enumerate(lattice.nodes):
        given = f" t={time!r}" * (time is not None) + f" W={escaped(word)}" * on_nodes
        if on_links and word in SENTENCE_MARKS:
            given += " v=1"  # HLRescore prints a word's name unless it knows the pronunciation
        lines.append(f"I={number}{given}")
    for number, (start, end, word, language, acoustic) in enumerate(lattice.links):
        given = f" W={escaped(word)}" * (on_links or word != NULL)
        given += f" a={acoustic!r}" * (on_links or bool(acoustic))
        lines.append(f"J={number} S={start} E={end}{given} l={language!r}")
    return "\n".join(lines) + "\n"


def _fields(line: str, source: str) -> dict[str, str]:
    fields, at = {}, 0
    while at < len(line):
        if not (found := _FIELD.match(line, at)):
            raise ValueError(line)
        fields[_SHORT.get(found[1], found[1])], at = unquoted(found[2], source), found.end()
    return fields


def _finite(text: str) -> float:
    if not abs(value := float(text)) < 1e30:
        raise ValueError(text)
    return value


def _score(text: str | None, base: str | None) -> float:
    """With ``base=0`` a score is a probability, and otherwise a logarithm to that base."""
    if text is None:
        return 0.0
    if base is None:
        return _finite(text)
    return _finite(text) * math.log(_finite(base)) if _finite(base) else math.log(_finite(text))
