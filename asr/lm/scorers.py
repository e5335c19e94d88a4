"""Language models that score a sentence a word at a time, which is how a lattice is rescored."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from asr.errors import AsrError
from asr.formats.arpa import NEVER
from asr.language.lexicon import Lexicon
from asr.lm.automaton import Automaton, next_state
from asr.lm.ngram import END, ROOT, START, UNKNOWN, NGram
from asr.lm.store import load_ngram
from asr.lm.word_graph import WordGraph
from asr.runtime.extras import require_extra

_LN_10 = math.log(10.0)
_KENLM_MAGIC = b"mmap lm "
_UNKNOWN_LOG10 = -7.0  # for a word that a model lacks, if it lacks <unk> too

# The active states of a word graph, each with its log weight relative to the best.
ActiveStates = tuple[tuple[int, float], ...]


class GraphScorer:
    """Scores words by their best path through a word graph, as the search does.

    A search that keeps no lattice never asks, so the graph may be a function that makes it.
    """

    def __init__(
        self, graph: WordGraph | Callable[[], WordGraph], spoken: Callable[[str], str]
    ) -> None:
        self._source = graph
        self._spoken = cache(spoken)
        self._arcs: dict[int, dict[str, list[tuple[int, float]]]] = {}

    @cached_property
    def _graph(self) -> WordGraph:
        return self._source() if callable(self._source) else self._source

    @cached_property
    def start(self) -> ActiveStates:
        """The active states before any word."""
        return self._epsilon_closure([(0, 0.0)])

    @property
    def words(self) -> list[str]:
        """The graph's vocabulary, normalised."""
        return sorted(
            {self._spoken(arc.word) for state in self._graph for arc in state.arcs} - {""}
        )

    def step(self, active: ActiveStates, word: str) -> tuple[ActiveStates, float]:
        """The active states after `word`, and its natural log probability."""
        reached = [
            (target, offset + weight)
            for state, offset in active
            for target, weight in self._arcs_of(state).get(word, ())
        ]
        best = max(weight for _, weight in reached)
        return self._epsilon_closure([(state, weight - best) for state, weight in reached]), best

    def end(self, active: ActiveStates) -> float:
        """The final log weight. It is 0 if no state is final, as for a search's partial path."""
        finals = [(offset, self._graph[state].final) for state, offset in active]
        return max((offset + final for offset, final in finals if final is not None), default=0.0)

    def _arcs_of(self, state: int) -> dict[str, list[tuple[int, float]]]:
        if state not in self._arcs:
            arcs: dict[str, list[tuple[int, float]]] = {}
            for word, target, weight in self._graph[state].arcs:
                arcs.setdefault(self._spoken(word), []).append((target, weight))
            self._arcs[state] = arcs
        return self._arcs[state]

    def _epsilon_closure(self, stack: list[tuple[int, float]]) -> ActiveStates:
        best: dict[int, float] = {}
        while stack:
            state, weight = stack.pop()
            if weight > best.get(state, -math.inf):
                best[state] = weight
                stack += [(target, weight + own) for target, own in self._graph[state].skips]
        return tuple(sorted((state, round(weight, 9)) for state, weight in best.items()))


class AutomatonScorer:
    """The same for an n-gram that the search applies as it goes.

    Each of the normalised `words` has one of the `tokens`. A word that the model spells in several
    ways is there several times, and so several states may be active.
    """

    def __init__(self, lm: Automaton, words: Sequence[str], tokens: Sequence[int]) -> None:
        self._lm = lm
        self._listed = words, tokens
        self.start: ActiveStates = ((lm.start, 0.0),)

    @cached_property
    def _tokens(self) -> dict[str, list[int]]:
        by_word: dict[str, list[int]] = {}
        for word, token in zip(*self._listed, strict=True):
            by_word.setdefault(word, []).append(token)
        return by_word

    @property
    def words(self) -> list[str]:
        """The vocabulary, normalised."""
        return sorted(self._tokens)

    def step(self, active: ActiveStates, word: str) -> tuple[ActiveStates, float]:
        """The active states after `word`, and its natural log probability."""
        reached: dict[int, float] = {}
        for state, offset in active:
            for token in self._tokens[word]:
                target, weight = next_state(self._lm, state, token)
                reached[target] = max(offset + weight, reached.get(target, -math.inf))
        best = max(reached.values())
        return tuple((state, round(reached[state] - best, 9)) for state in sorted(reached)), best

    def end(self, active: ActiveStates) -> float:
        """The natural log probability of ending the sentence."""
        lm = self._lm
        return max(offset + next_state(lm, state, lm.end)[1] for state, offset in active)


FirstPassScorer = GraphScorer | AutomatonScorer


class LmScorer(ABC):
    """An n-gram LM that is queried with normalised words, whatever its own spelling of them."""

    start: Hashable

    def knows(self, word: str) -> bool:
        """Whether it has the word, or each word of a phrase."""
        return UNKNOWN not in self._tokens(word)

    def step(self, state: Any, word: str) -> tuple[Hashable, float]:
        """The state after `word`, and the word's natural log probability."""
        total = 0.0
        for token in self._tokens(word):
            state, log10 = self._next(state, token)
            total += _UNKNOWN_LOG10 if token == UNKNOWN and log10 <= NEVER else log10
        return state, total * _LN_10

    def end(self, state: Any) -> float:
        """The natural log probability of ending the sentence."""
        return self._next(state, END)[1] * _LN_10

    def _tokens(self, word: str) -> Sequence[str]:
        if whole := self._token_of(word):
            return [whole]
        return [self._token_of(part) or UNKNOWN for part in word.split()]

    @abstractmethod
    def _token_of(self, word: str) -> str | None:
        """The model's token for a word, if it has one."""

    @abstractmethod
    def _next(self, state: Any, token: str) -> tuple[Hashable, float]:
        """The state after a token, and its log10 probability."""


class NGramScorer(LmScorer):
    """Its state is the longest suffix of the history that can affect a later probability."""

    def __init__(self, model: NGram, spoken: Callable[[str], str]) -> None:
        self._model = model
        self.start = model.step(ROOT, START)[1]
        self._spellings = {spoken(word): word for word in model.vocabulary}
        self._spellings |= {word: word for word in model.vocabulary}

    def _token_of(self, word: str) -> str | None:
        return self._spellings.get(word)

    def _next(self, state: int, token: str) -> tuple[Hashable, float]:
        model = self._model
        log10, node = model.step(state, token)
        is_longest = node >= model.starts[model.order]
        return int(model.suffixes[node]) if is_longest else node, log10


class KenLmScorer(LmScorer):
    """Any file that KenLM reads. It cannot list its words, so capitals are tried for each."""

    def __init__(self, path: Path, fold: Callable[[str], str]) -> None:
        require_extra("kenlm", f"The KenLM model {path}")
        import kenlm

        config = kenlm.Config()
        config.show_progress = False
        try:
            self._model = kenlm.Model(str(path), config)
        except OSError:
            raise AsrError(
                f"KenLM cannot read {path}: it is damaged, or of too high an order or another "
                "version. Make it again with build_binary, or give the ARPA file."
            ) from None
        self._fold = fold
        self._new_state = kenlm.State
        self.start = kenlm.State()
        self._model.BeginSentenceWrite(self.start)

    def _token_of(self, word: str) -> str | None:
        dotted = word.replace("i", "İ")
        capitals = word.upper(), dotted.upper(), word.capitalize(), dotted[:1].upper() + word[1:]
        spellings = word, *(each for each in capitals if self._fold(each) == word)
        return next((each for each in spellings if each in self._model), None)

    def _next(self, state: Any, token: str) -> tuple[Hashable, float]:
        next_state = self._new_state()
        log10 = self._model.BaseScore(state, token, next_state)
        return next_state, log10


def read_scorer(path: Path, lexicon: Lexicon) -> LmScorer:
    """Read an ARPA file, or a binary model of KenLM's."""
    try:
        with path.open("rb") as file:
            is_binary = file.read(len(_KENLM_MAGIC)) == _KENLM_MAGIC
    except OSError:
        is_binary = False  # and reading it as text says what is wrong
    if is_binary:
        return KenLmScorer(path, lexicon.language.fold)
    return NGramScorer(load_ngram(path), lexicon.spoken)
