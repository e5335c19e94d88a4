"""Prepares the prefix tree of a vocabulary for n-gram look-ahead (Ortmanns, Ney and Eiden 1996).

A token that enters a branch should by then have paid for all the words in it together, given its
history. The network charges the sum of their unigrams: its weights are pushed in the log semiring
(Mohri and Riley 2001), which spreads a word's cost over its phones. The search corrects that from
the history, so each branch gets a label, as if it were a word. A word's own label moves up to the
branch in which it is the only word left.

A branch is known by the range of its words' numbers in the n-gram, which are alphabetical. Where
spelling and sound disagree, the range holds other words too. That blurs the look-ahead, and changes
no complete path's score.
"""

import numpy as np

from asr.network.labels import NO_WORD
from asr.network.phone_graph import PhoneGraph
from asr.runtime.compiled import kernel

# What a label stands for: the automaton's tokens from `first` to `last`. A word has one token, and
# is `recorded` as the first word that is spoken alike. A branch is recorded as NO_WORD.
# `unigram` is the log probability that the network has charged by then.
BRANCH = np.dtype([("first", "i4"), ("last", "i4"), ("unigram", "f4"), ("recorded", "i4")])

# All that lies below a node: one of its words, whether it has others, and its paths' log mass.
_SUBTREE = np.dtype([("word", "i4"), ("has_others", "i4"), ("mass", "f4")])
_NO_TOKEN = 2**31 - 1


def with_look_ahead(graph: PhoneGraph, words: np.ndarray) -> tuple[PhoneGraph, np.ndarray]:
    """Prepare a word loop, given each word's BRANCH. Returns it, and a BRANCH for each label.

    The branches' labels follow the words', and each is named after one of its words.
    """
    arcs = graph.arcs.copy()
    subtrees, branches = _summarised(graph.first, arcs, graph.word_boundaries, words)
    sources = np.repeat(np.arange(len(subtrees)), np.diff(graph.first))
    targets = arcs["target"]
    arcs["weight"] += subtrees["mass"][targets] - subtrees["mass"][sources]

    is_within_word = np.arange(len(subtrees)) >= graph.word_boundaries
    is_word_known = is_within_word & (subtrees["has_others"] == 0)
    has_choice = np.diff(graph.first) > 1
    enters_word = is_word_known[targets]
    enters_branch = is_within_word[targets] & ~enters_word & has_choice[sources]
    nodes, numbers = np.unique(targets[enters_branch], return_inverse=True)
    arcs["word"][enters_branch] = len(words) + numbers
    arcs["word"][enters_word] = subtrees["word"][targets[enters_word]]
    arcs["word"][is_word_known[sources]] = NO_WORD

    names = graph.words + [graph.words[word] for word in subtrees["word"][nodes].tolist()]
    likeliest_first = arcs[np.lexsort((-arcs["weight"], sources))]
    prepared = graph._replace(arcs=likeliest_first, words=names)
    return prepared, np.concatenate([words, branches[nodes]])


@kernel
def _summarised(
    first: np.ndarray, arcs: np.ndarray, word_boundaries: int, words: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A _SUBTREE and a BRANCH for each node within a word. Children come after their parents."""
    subtrees = np.zeros(len(first) - 1, _SUBTREE)
    branches = np.zeros(len(first) - 1, BRANCH)
    for node in range(len(subtrees) - 1, word_boundaries - 1, -1):
        subtree = subtrees[node]
        subtree["word"] = NO_WORD
        subtree["mass"] = -np.inf
        branch = branches[node]
        branch["first"] = _NO_TOKEN
        branch["unigram"] = -np.inf
        branch["recorded"] = NO_WORD
        for arc in arcs[first[node] : first[node + 1]]:
            child = subtrees[arc["target"]]
            ends_word = arc["word"] != NO_WORD
            word = arc["word"] if ends_word else child["word"]
            is_another = subtree["word"] != NO_WORD and subtree["word"] != word
            subtree["has_others"] |= child["has_others"] | is_another
            subtree["word"] = word
            subtree["mass"] = np.logaddexp(subtree["mass"], arc["weight"] + child["mass"])
            part = words[word] if ends_word else branches[arc["target"]]
            branch["unigram"] = np.logaddexp(branch["unigram"], part["unigram"])
            if part["first"] >= 0:  # a spoken command is not in the n-gram
                branch["first"] = min(branch["first"], part["first"])
                branch["last"] = max(branch["last"], part["last"])
    return subtrees, branches
