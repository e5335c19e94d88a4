"""Phonetic decision trees, which give every phone in every context its tied states."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asr.acoustic.topology import SHORT_PAUSE, SILENCE, STATES
from asr.runtime.compiled import bare_kernel, brief_kernel

LEFT, RIGHT = 0, 1
LEAF = NO_STATE = -1


@dataclass(frozen=True, eq=False)
class TiedStates:
    """One tree for each phone and state. An unseen triphone still reaches a leaf.

    A row of `nodes` is ``(question, side, yes, no)``: if the context phone on that side is in the
    question's class go to node `yes`, else to `no`. A leaf is ``(LEAF, 0, tied state, 0)``.

    Unless `cross_word`, the triphones are word-internal: beyond a word's edge the context is
    silence, whatever is said there.
    """

    roots: np.ndarray  # (phones, STATES) of int32: a node, or NO_STATE
    nodes: np.ndarray  # (nodes, 4) of int32
    questions: np.ndarray  # (questions, phones) of bool
    question_names: tuple[str, ...]
    cross_word: bool = True

    @classmethod
    def monophone(cls, phones: int) -> "TiedStates":
        """Trees of a single leaf. The short pause shares the middle state of silence."""
        roots = np.full((phones, STATES), NO_STATE, np.int32)
        count = (phones - 1) * STATES
        roots[np.arange(phones) != SHORT_PAUSE] = np.arange(count).reshape(-1, STATES)
        roots[SHORT_PAUSE, 0] = roots[SILENCE, STATES // 2]
        nodes = np.array([(LEAF, 0, state, 0) for state in range(count)], np.int32)
        return cls(roots, nodes, np.zeros((0, phones), bool), ())

    @cached_property
    def depends_on_context(self) -> np.ndarray:
        """Whether any tree of a phone asks a question, shape ``(phones,)``."""
        return ((self.nodes[self.roots, 0] != LEAF) & (self.roots != NO_STATE)).any(axis=1)

    def lookup(self, left: int, phone: int, right: int) -> list[int]:
        """The tied states of a triphone, from first to last."""
        return self.lookup_each(phone, np.array([(left, right)]))[0].tolist()

    def lookup_each(self, phone: int, contexts: np.ndarray) -> np.ndarray:
        """The same as a row for each ``(left, right)`` in `contexts`."""
        roots = self.roots[phone]
        return _leaves(self.nodes, self.questions, roots[roots != NO_STATE], contexts)


@brief_kernel
def _leaves(
    nodes: np.ndarray, questions: np.ndarray, roots: np.ndarray, contexts: np.ndarray
) -> np.ndarray:
    leaves = np.empty((len(contexts), len(roots)), np.int64)
    for i, (left, right) in enumerate(contexts):
        for j, root in enumerate(roots):
            leaves[i, j] = descend(nodes, questions, root, left, right)
    return leaves


@bare_kernel
def descend(nodes: np.ndarray, questions: np.ndarray, node: int, left: int, right: int) -> int:
    """Answer the questions from `node` down, and return the leaf's tied state."""
    while nodes[node, 0] != LEAF:
        context = left if nodes[node, 1] == LEFT else right
        node = nodes[node, 2] if questions[nodes[node, 0], context] else nodes[node, 3]
    return nodes[node, 2]
