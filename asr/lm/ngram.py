"""A back-off n-gram language model of any order, as a trie in sorted arrays."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr.formats.arpa import NEVER, Table, read_arpa

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
ROOT = 0  # the node of the empty history
NO_WORD = -1  # the number of a word that the model lacks
WORD_BITS = 32
WORD_MASK = 2**WORD_BITS - 1

_NO_MASS = 1e-9
_KEYS_AT_ONCE = 2**20


class Perplexity(NamedTuple):
    """How well a model predicts a text. Sentence ends count; OOV words are left out."""

    perplexity: float
    log10_probability: float
    sentences: int
    words: int
    unknown: Counter[str]


def node_keys(parents: np.ndarray, words: np.ndarray) -> np.ndarray:
    """The keys of the n-grams that add `words` to the nodes `parents`."""
    return parents.astype(np.int64) << WORD_BITS | words


@dataclass(frozen=True, eq=False)
class NGram:
    """Each n-gram is a node, whose parent is its history. Nodes are in the order of their keys.

    So ROOT is first, word ``w`` is node ``w + 1``, and each higher order follows the one below.
    Some files list an n-gram without its history. That gets a node too, which is not `listed` and
    has the probability that backing off gives.
    """

    words: list[str]  # sorted, and with both sentence marks
    starts: np.ndarray  # the first node of each order from 0, and last the number of nodes
    keys: np.ndarray  # see `node_keys`; -1 for ROOT
    suffixes: np.ndarray  # the node to back off to: the longest proper suffix that has one
    probabilities: np.ndarray  # log10
    backoffs: np.ndarray  # log10, and 0 in the highest order
    listed: np.ndarray

    @classmethod
    def read(cls, path: Path) -> "NGram":
        """Read an ARPA file, gzipped or not."""
        return cls.from_tables(read_arpa(path))

    @classmethod
    def from_tables(cls, tables: Sequence[Table]) -> "NGram":
        """The tables may be in any order within. Of an n-gram that repeats, the last counts."""
        words = sorted({*tables[0].words, START, END})
        numbers = dict(zip(words, count()))
        renumbered = np.array([numbers[word] for word in tables[0].words], np.int32)
        levels = [np.arange(len(words))]
        # For each table, the node of each row's first words: one more word in each round.
        nodes, start = [renumbered[table.grams[:, 0]] + 1 for table in tables], 1 + len(words)
        for column in range(1, len(tables)):
            wanted = [
                node_keys(parents, renumbered[table.grams[:, column]])
                for parents, table in zip(nodes[column:], tables[column:], strict=True)
            ]
            levels.append(_distinct(np.concatenate(wanted)))
            nodes[column:] = [start + _places(levels[-1], keys) for keys in wanted]
            start += len(levels[-1])
        model = cls.from_keys(words, levels)
        model.listed[:] = False
        for order, (own, table) in enumerate(zip(nodes, tables, strict=True), 1):
            model.listed[own], model.probabilities[own] = True, table.probabilities
            model.backoffs[own] = table.backoffs if order < len(tables) else 0.0
            if order > 1 and not model.listed[span := model.span(order)].all():
                absent = span.start + np.flatnonzero(~model.listed[span])
                weights = model.backoffs[model.parents(absent)]
                model.probabilities[absent] = weights + model.lower_probabilities(absent)
        return model

    @classmethod
    def from_keys(cls, words: list[str], levels: Sequence[np.ndarray]) -> "NGram":
        """A trie with the sorted keys of each order, whose probabilities are yet to be set."""
        keys = np.concatenate([[-1], *levels])
        starts, size = np.cumsum([0, 1, *map(len, levels)]), len(keys)
        scores = np.full(size, NEVER), np.zeros(size)
        model = cls(words, starts, keys, np.zeros(size, np.int32), *scores, keys >= 0)
        for span in map(model.span, range(2, model.order + 1)):
            shorter = model.suffixes[model.parents(span)]
            model.suffixes[span] = model.advance(shorter, model.last_words(span))[1]
        return model

    @property
    def order(self) -> int:
        """2 for a bigram."""
        return len(self.starts) - 2

    @property
    def sizes(self) -> list[int]:
        """The number of n-grams of each order."""
        return [int(self.listed[self.span(n)].sum()) for n in range(1, self.order + 1)]

    @property
    def vocabulary(self) -> list[str]:
        """The words, without the sentence marks and ``<unk>``."""
        unigrams = zip(self.words, self.listed[self.span(1)].tolist(), strict=True)
        return [word for word, listed in unigrams if listed and word not in (START, END, UNKNOWN)]

    @property
    def tables(self) -> list[Table]:
        """The n-grams as an ARPA file lists them."""
        tables, grams, previous = [], np.empty((1, 0), np.int32), ROOT
        for span in map(self.span, range(1, self.order + 1)):
            grams = np.column_stack([grams[self.parents(span) - previous], self.last_words(span)])
            columns, listed = (self.probabilities[span], self.backoffs[span]), self.listed[span]
            tables.append(Table(self.words, grams[listed], *(each[listed] for each in columns)))
            previous = span.start
        return tables

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each word's index in `words`."""
        return dict(zip(self.words, count()))

    def digest(self) -> str:
        """A hash of the contents."""
        digest = hashlib.sha256("\n".join(self.words).encode("utf-8", "replace"))
        for array in (self.starts, self.keys, self.probabilities, self.backoffs, self.listed):
            digest.update(array.data)
        return digest.hexdigest()

    def span(self, order: int) -> slice:
        """The nodes of one order."""
        return slice(int(self.starts[order]), int(self.starts[order + 1]))

    def parents(self, nodes: slice | np.ndarray) -> np.ndarray:
        """The nodes of the histories of some n-grams."""
        return (self.keys[nodes] >> WORD_BITS).astype(np.int32)

    def last_words(self, nodes: slice | np.ndarray) -> np.ndarray:
        """The numbers of the words that some n-grams predict."""
        return (self.keys[nodes] & WORD_MASK).astype(np.int32)

    def knows(self, word: str) -> bool:
        """Whether the word has a unigram."""
        return bool(self.listed[self.numbers.get(word, NO_WORD) + 1])

    def advance(self, nodes: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each word's log10 probability after its node, and the node of the n-gram that gave it."""
        scores = np.empty(len(nodes))
        reached = np.empty(len(nodes), np.int32)
        for part in _parts(len(nodes)):
            scores[part], reached[part] = self._advance(nodes[part], words[part])
        return scores, reached

    def _advance(self, nodes: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        costs = np.zeros(len(nodes))
        reached = words + 1  # the unigram, unless a longer n-gram is found
        waiting = np.flatnonzero((words != NO_WORD) & (nodes != ROOT))
        nodes = nodes[waiting]
        while len(waiting):
            keys = node_keys(nodes, words[waiting])
            found = _places(self.keys[:-1], keys)
            is_found = self.keys[found] == keys
            reached[waiting[is_found]] = found[is_found]
            costs[waiting[~is_found]] += self.backoffs[nodes[~is_found]]
            nodes = self.suffixes[nodes]
            goes_on = ~is_found & (nodes != ROOT)
            waiting = waiting[goes_on]
            nodes = nodes[goes_on]
        is_unknown = (reached < self.starts[2]) & ~self.listed[reached]
        return np.where(is_unknown, NEVER, costs + self.probabilities[reached]), reached

    def step(self, node: int, word: str) -> tuple[float, int]:
        """`advance` for one word, without the cost of arrays."""
        if (number := self.numbers.get(word)) is None:
            return NEVER, ROOT
        cost = 0.0
        while True:
            key = node << WORD_BITS | number
            found = int(self.keys.searchsorted(key))
            if found < len(self.keys) and self.keys[found] == key:
                is_known = node != ROOT or self.listed[found]
                return float(cost + self.probabilities[found]) if is_known else NEVER, found
            cost, node = cost + self.backoffs[node], int(self.suffixes[node])

    def log10_probability(self, history: Sequence[str], word: str) -> float:
        """``log10 P(word | history)``, backing off until the n-gram is in the model."""
        node = ROOT
        for earlier in history[max(0, len(history) - self.order + 1) :]:
            node = self.step(node, earlier)[1]
        return self.step(node, word)[0]

    def likeliest_first(self, words: Iterable[str]) -> list[str]:
        """`words` by their unigram probabilities. Those that the model lacks come last."""
        return sorted(words, key=lambda word: -self.log10_probability((), word))

    def lower_probabilities(self, nodes: slice | np.ndarray) -> np.ndarray:
        """The log10 probabilities of some n-grams' words, given one word less of history."""
        return self.advance(self.suffixes[self.parents(nodes)], self.last_words(nodes))[0]

    def set_order(self, order: int, probabilities: np.ndarray) -> None:
        """Set an order's plain probabilities, and the back-off weights that make them sum to 1.

        This is for a model that is being built, from the bigrams up.
        """
        span, shorter = self.span(order), self.span(order - 1)
        histories, size = self.parents(span) - shorter.start, shorter.stop - shorter.start
        mass = np.bincount(histories, probabilities, size)
        rest = 1.0 - np.bincount(histories, 10.0 ** self.lower_probabilities(span), size)
        is_full = rest < _NO_MASS  # every word was seen, so there is none to back off to
        weights = np.maximum(1.0 - mass, _NO_MASS) / np.maximum(rest, _NO_MASS)
        self.backoffs[shorter] = np.where(is_full, 0.0, np.log10(weights))
        self.probabilities[span] = np.log10(probabilities / np.where(is_full, mass, 1.0)[histories])

    def subset(self, kept: np.ndarray) -> "NGram":
        """A trie of the nodes that are `kept`, whose probabilities are yet to be set.

        ROOT and the unigrams must be kept, and so must each kept node's parent.
        """
        renumbered, levels = np.cumsum(kept) - 1, []
        for span in map(self.span, range(1, self.order + 1)):
            if len(nodes := span.start + np.flatnonzero(kept[span])):
                levels.append(node_keys(renumbered[self.parents(nodes)], self.last_words(nodes)))
        return NGram.from_keys(self.words, levels)

    def word_scores(self, sentences: Iterable[Sequence[str]]) -> np.ndarray:
        """The log10 probabilities of each sentence's words and of its end, in one array."""
        numbers: list[int] = []
        firsts = []
        for sentence in sentences:
            firsts.append(len(numbers))
            numbers += [self.numbers.get(word, NO_WORD) for word in (START, *sentence, END)]
        words, nodes = np.array(numbers, np.int32), np.zeros(len(numbers), np.int32)
        for _ in range(self.order):  # each round adds a word to every history
            histories = np.roll(nodes, 1)
            histories[firsts] = ROOT
            scores, nodes = self.advance(histories, words)
        return np.delete(scores, firsts)

    def perplexity(self, sentences: Iterable[Sequence[str]]) -> Perplexity:
        """Score sentences of words that are spelled as the model spells them."""
        text = list(sentences)
        words = Counter(word for sentence in text for word in sentence)
        unknown = Counter({w: n for w, n in words.items() if w != END and not self.knows(w)})
        scores = self.word_scores([UNKNOWN if w in unknown else w for w in each] for each in text)
        counts = np.array([word not in unknown for each in text for word in (*each, END)], bool)
        total, predicted = float(scores[counts].sum()), int(counts.sum())
        perplexity = 10.0 ** min(-total / predicted, 300.0) if predicted else math.nan
        return Perplexity(perplexity, total, len(text), words.total(), unknown)


def _distinct(keys: np.ndarray) -> np.ndarray:
    """As ``np.unique``, but it sorts `keys` in place, which is faster and takes less memory."""
    keys.sort()
    return keys[np.append(True, keys[1:] != keys[:-1])[: len(keys)]]


def _places(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """As ``np.searchsorted``, which on a large array is far faster for keys that come in order."""
    places = np.empty(len(wanted), np.int32)
    for part in _parts(len(wanted)):
        order = wanted[part].argsort()
        places[part][order] = keys.searchsorted(wanted[part][order])
    return places


def _parts(size: int) -> list[slice]:
    """Slices that keep temporary arrays small."""
    return [slice(start, start + _KEYS_AT_ONCE) for start in range(0, size, _KEYS_AT_ONCE)]
