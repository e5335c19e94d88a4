"""Grows the phonetic decision trees (Young, Odell and Woodland 1994).

All contexts of one state of one phone start in a single leaf. The leaf that gains the most
likelihood from being split by a question is split, until none has the minimum gain and occupancy.
"""

import heapq
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from asr.acoustic.mixtures import Mixtures
from asr.acoustic.model import AcousticModel
from asr.acoustic.tree import LEAF, NO_STATE, TiedStates
from asr.training.accumulate import Context
from asr.training.moments import mean_and_variance, pooled_log_likelihood
from asr.training.questions import Questions
from asr.training.settings import TriphoneSettings

_MIN_OCCUPANCY = 3.0
_CENTRE = 2  # in place of a side: word-position phones share a tree, which may ask for the position

_Node = tuple[int, int, int, int]


class _Leaf(NamedTuple):
    monophone_state: int
    phones: np.ndarray  # (contexts, 3): the left phone, the right, and the phone itself
    moments: np.ndarray  # (contexts, 2 * dimensions + 1)


class _Split(NamedTuple):
    loss: float  # minus the gain, so that a heap gives the best first
    node: int
    question: int
    side: int


def tie_states(
    monophones: AcousticModel,
    contexts: Mapping[Context, np.ndarray],
    questions: Questions,
    settings: TriphoneSettings,
    variance_floor: np.ndarray,
) -> AcousticModel:
    """Tied triphones with one Gaussian a state, from the moments of each state in each context."""
    leaves = _roots(monophones, contexts)
    nodes = [(LEAF, 0, 0, 0)] * len(leaves)
    splits: list[_Split] = []

    def consider(node: int) -> None:
        split = _best_split(node, leaves[node], questions, settings.min_occupancy, variance_floor)
        if split is not None and -split.loss >= settings.min_gain:
            heapq.heappush(splits, split)

    for node in leaves:
        consider(node)
    while splits and len(leaves) < settings.max_states:
        _, node, question, side = heapq.heappop(splits)
        state, phones, moments = leaves.pop(node)
        answers = questions.members[question, phones[:, side]]
        nodes[node] = (question, side, len(nodes), len(nodes) + 1)
        for part in (answers, ~answers):
            leaves[len(nodes)] = _Leaf(state, phones[part], moments[part])
            consider(len(nodes))
            nodes.append((LEAF, 0, 0, 0))
    for tied, node in enumerate(leaves):
        nodes[node] = (LEAF, 0, tied, 0)
    roots = monophones.tying.roots
    if any(side == _CENTRE for _, side, _, _ in nodes):
        roots, nodes = _one_tree_each(roots, nodes, questions.members)
    tying = TiedStates(
        roots, np.array(nodes, np.int32), questions.members, questions.names, settings.cross_word
    )
    mixtures = _leaf_gaussians(list(leaves.values()), monophones.mixtures, variance_floor)
    return AcousticModel(monophones.phones, monophones.transitions, tying, mixtures)


def _one_tree_each(
    roots: np.ndarray, nodes: list[_Node], members: np.ndarray
) -> tuple[np.ndarray, list[_Node]]:
    """Copy the shared trees for each phone, resolving the questions about the centre phone."""
    new_roots, copied = roots.copy(), list[_Node]()
    for (phone, position), root in np.ndenumerate(roots):
        if root == NO_STATE:
            continue
        new_roots[phone, position], queue = len(copied), [root]
        first = len(copied)
        for node in queue:  # breadth first: the queue grows in the order of the copies
            while (row := nodes[node])[0] != LEAF and row[1] == _CENTRE:
                node = row[2] if members[row[0], phone] else row[3]
            after = first + len(queue)
            copied.append(row if row[0] == LEAF else (row[0], row[1], after, after + 1))
            queue += row[2:] * (row[0] != LEAF)
    return new_roots, copied


def _roots(monophones: AcousticModel, contexts: Mapping[Context, np.ndarray]) -> dict[int, _Leaf]:
    """One leaf for each monophone state, which is also the number of its tree's root."""
    members: list[list[Context]] = [[] for _ in range(monophones.mixtures.states)]
    for context in sorted(contexts):
        members[monophones.tying.roots[context[:2]]].append(context)
    width = monophones.mixtures.packed.shape[1]
    return {
        state: _Leaf(
            state,
            np.array([(*context[2:], context[0]) for context in group], int).reshape(-1, 3),
            np.array([contexts[context] for context in group]).reshape(-1, width),
        )
        for state, group in enumerate(members)
    }


def _best_split(
    node: int, leaf: _Leaf, questions: Questions, min_occupancy: float, variance_floor: np.ndarray
) -> _Split | None:
    answers = questions.members[:, leaf.phones.T]  # (questions, sides, contexts)
    whole = leaf.moments.sum(axis=0)
    yes = answers.astype(float) @ leaf.moments
    no = whole - yes
    allowed = np.minimum(yes[..., -1], no[..., -1]) >= min_occupancy
    if not allowed.any():
        return None
    after = pooled_log_likelihood(np.stack([yes[allowed], no[allowed]]), variance_floor).sum(axis=0)
    gains = np.full(allowed.shape, -np.inf)
    gains[allowed] = after - pooled_log_likelihood(whole, variance_floor)
    # Among equal gains the first question wins, so rounding must not tell them apart.
    question, side = np.unravel_index(gains.round(4).argmax(), gains.shape)
    return _Split(-float(gains[question, side]), node, int(question), int(side))


def _leaf_gaussians(leaves: list[_Leaf], old: Mixtures, variance_floor: np.ndarray) -> Mixtures:
    moments = np.array([leaf.moments.sum(axis=0) for leaf in leaves])
    means, variances = mean_and_variance(moments)
    has_data = moments[:, -1:] >= _MIN_OCCUPANCY
    inherited = old.offsets[[leaf.monophone_state for leaf in leaves]]
    return Mixtures.single(
        np.where(has_data, means, old.means[inherited]),
        np.where(has_data, np.maximum(variances, variance_floor), old.variances[inherited]),
    )
