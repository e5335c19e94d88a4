"""A phone's decision trees as flat outlines, and those as text.

An imported tree may share branches, or be thousands of questions deep. A branch that is shared or
too deep becomes an outline of its own, so that a drawing grows only with the number of nodes.
"""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.acoustic.positions import POSITIONS, plain, plain_phones
from asr.acoustic.tree import LEAF, LEFT, NO_STATE
from asr.errors import AsrError
from asr.info.summary import count_of

MAX_DEPTH = 16


class Node(NamedTuple):
    """One line of an outline. `content` is a question, a leaf, or the name of another outline."""

    depth: int
    answer: str | None  # that leads here: "yes", "no", or None at the root
    content: dict[str, Any]

    @property
    def label(self) -> str:
        """What a drawing says of it."""
        about = self.content
        if "question" in about:
            return f"{about['side']}: {about['question']}?"
        if "see" in about:
            return f"see {about['see']}"
        return f"tied state {about['tied_state']}, {count_of(about['gaussians'], 'Gaussian')}"

    def to_dict(self) -> dict[str, Any]:
        """The node as ``--json`` prints it."""
        return {"depth": self.depth, "answer": self.answer, **self.content}


class Outline(NamedTuple):
    """A tree or a branch. Each question is followed by its yes branch, and then its no branch."""

    title: str
    nodes: list[Node]


def outline_trees(acoustic: AcousticModel, phone: str) -> list[Outline]:
    """An outline for each state of `phone`, and then one for each branch that they refer to."""
    numbers = [n for n, name in enumerate(acoustic.phones) if phone in (name, plain(name))]
    if not numbers:
        known = " ".join(plain_phones(acoustic.phones))
        raise AsrError(f"The model has no phone '{phone}'. It has: {known}")
    rows = acoustic.tying.nodes.tolist()
    starts = [
        (f"{acoustic.phones[number]}, state {n}", root)
        for number in numbers  # several, if the phone has a model for each place in a word
        for n, root in enumerate(acoustic.tying.roots[number].tolist(), 1)
        if root != NO_STATE
    ]
    ways_in = _ways_in(rows, [root for _, root in starts])
    branches: dict[int, str] = {}
    outlines = []
    for title, start in starts:  # which grows as branches are found
        nodes = []
        waiting: list[tuple[int, int, str | None]] = [(start, 0, None)]
        while waiting:
            at, depth, answer = waiting.pop()
            question, _, yes, no = rows[at]
            stands_apart = (ways_in[at] > 1 or depth == MAX_DEPTH) and branches.get(at) != title
            if question != LEAF and stands_apart:
                if at not in branches:
                    branches[at] = f"branch {len(branches) + 1}"
                    starts.append((branches[at], at))
                nodes.append(Node(depth, answer, {"see": branches[at]}))
                continue
            nodes.append(Node(depth, answer, _content(acoustic, *rows[at][:3])))
            if question != LEAF:
                waiting += [(no, depth + 1, "no"), (yes, depth + 1, "yes")]
        outlines.append(Outline(title, nodes))
    return outlines


def _ways_in(rows: Sequence[Sequence[int]], roots: Sequence[int]) -> Counter[int]:
    counts: Counter[int] = Counter()
    waiting = list(roots)
    while waiting:
        counts[at := waiting.pop()] += 1
        if counts[at] == 1 and rows[at][0] != LEAF:
            waiting += rows[at][2:]
    return counts


def _content(acoustic: AcousticModel, question: int, side: int, state: int) -> dict[str, Any]:
    if question == LEAF:
        offsets = acoustic.mixtures.offsets
        return {"tied_state": state, "gaussians": int(offsets[state + 1] - offsets[state])}
    return {
        "question": acoustic.tying.question_names[question],
        "side": "left" if side == LEFT else "right",
        "phones": [acoustic.phones[n] for n in np.flatnonzero(acoustic.tying.questions[question])],
    }


def with_positions_merged(outlines: Sequence[Outline]) -> list[Outline]:
    """For a reader: a tree that several word positions share is drawn once."""
    alike: dict[tuple[str, str], list[Outline]] = {}
    for tree in sorted(filter(_state_of, outlines), key=_state_of):
        alike.setdefault((_state_of(tree), repr(tree.nodes)), []).append(tree)
    merged = []
    for (state, _), same in alike.items():
        phones = _short_names([each.title.removesuffix(state) for each in same])
        merged.append(Outline(", ".join(phones) + state, same[0].nodes))
    branches = [each for each in outlines if not _state_of(each)]
    return [Outline(title, list(map(_shortened, nodes))) for title, nodes in merged + branches]


def _state_of(outline: Outline) -> str:
    """The end of a tree's title, such as ``, state 1``. A branch has none."""
    return "".join(outline.title.partition(", state ")[1:])


def _shortened(node: Node) -> Node:
    if "phones" not in node.content:
        return node
    return node._replace(content={**node.content, "phones": _short_names(node.content["phones"])})


def _short_names(phones: Sequence[str]) -> list[str]:
    """A phone that is there in all its word positions is named once, without them."""
    counts = Counter(map(plain, phones))
    names = (plain(x) if counts[plain(x)] == len(POSITIONS) else x for x in phones)
    return list(dict.fromkeys(names))


def format_trees(outlines: Sequence[Outline]) -> str:
    """The outlines, and under them the phones of each class that they ask about."""
    blocks = ["\n".join([each.title, *_lines(each.nodes)]) for each in outlines]
    classes = {
        f"{node.content['question']} = {' '.join(node.content['phones'])}"
        for each in outlines
        for node in each.nodes
        if "question" in node.content and _needs_listing(node.content)
    }
    if classes:
        lines = (
            textwrap.fill(each, 100, initial_indent="  ", subsequent_indent=" " * 6)
            for each in sorted(classes)
        )
        blocks.append("\n".join(["Classes", *lines]))
    return "\n\n".join(blocks)


def _needs_listing(question: dict[str, Any]) -> bool:
    """Not one phone, nor a word position, which its name explains."""
    is_position = question["phones"] and all(x != plain(x) for x in question["phones"])
    return not is_position and question["phones"] != [question["question"]]


def _lines(nodes: Sequence[Node]) -> Iterator[str]:
    rails: list[str] = []  # what each depth above puts in front of the line
    for node in nodes:
        del rails[node.depth :]
        arm = {None: "  ", "yes": "├─yes─ ", "no": "└─no── "}[node.answer]
        yield "".join(rails) + arm + node.label
        rails.append({None: "  ", "yes": "│   ", "no": "    "}[node.answer])
