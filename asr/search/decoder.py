"""Viterbi search by token passing. It sees the acoustic model only as a matrix of scores.

This module owns a search's memory. `asr.search.token_passing` does the work.
"""

import threading
from typing import NamedTuple

import numpy as np

from asr.network.labels import BOUNDARY, NO_LABEL, word_of
from asr.network.network import FINAL, START, Network, log_transitions
from asr.runtime.compiled import kernel
from asr.runtime.progress import log
from asr.search import records, token_passing
from asr.search.acoustic_look_ahead import HORIZON, outlooks
from asr.search.histories import AppliedLm, Histories, SlotTable, new_slot_table
from asr.search.hypothesis import Hypothesis, WordSpan, hypothesis_of, word_spans
from asr.search.lattice import Lattice
from asr.search.links import LATTICE_LINK, trace_back
from asr.search.pruning import Limits
from asr.search.recombination import MAX_RECOMBINATION_LINKS
from asr.search.settings import SearchSettings
from asr.search.trellis import (
    LINK,
    NO_LINK,
    PROGRESS,
    SCORED_ARC,
    TOKEN,
    ScoredNetwork,
    Scratch,
    Trellis,
    new_scratch,
)

_RETRY_WIDENING = 4
_STATE_BEAM_SHARE = 0.4  # of the beam, for tokens in one state that differ in their histories
_MIN_SLOTS, _MAX_SLOTS = 2**17, 2**23
_FIRST_ARC = NO_LABEL + 1  # what a token records for arc 0, if arcs are traced
_SPARE_LINKS = 2**14
_NO_SCORES = np.empty(0, np.float32)
_NO_OUTLOOKS = np.empty((0, 0), np.float32)
_FRAMES_AT_ONCE = 120  # with the horizon, their outlooks fill whole SIMD registers


class Decoder:
    """A network with its arc scores precomputed. Any number of threads may share one.

    With an `lm`, the network is that of its vocabulary, and the search applies it. With
    `trace_arcs`, as with HVite's -f, tokens record each change of state instead of the labels: a
    search then has `best_arcs`, and no words.
    """

    def __init__(
        self,
        network: Network,
        transitions: np.ndarray,
        settings: SearchSettings,
        lm: AppliedLm | None = None,
        *,
        trace_arcs: bool = False,
    ) -> None:
        self.network = network
        self.settings = settings
        self.lm = lm
        self.tied_states = int(network.states["tied"].max()) + 1
        self._threads = threading.local()
        self._has_warned = False
        arcs = _scored_arcs(
            network.states,
            network.arcs,
            log_transitions(transitions),
            np.float32(settings.language_weight),
            float(settings.insertion_penalty),
            len(network.words),
        )
        if trace_arcs:
            sources = np.repeat(np.arange(len(network.states)), np.diff(network.first))
            changes_state = (arcs["target"] != sources) & (arcs["target"] != FINAL)
            arcs["label"] = np.where(changes_state, _FIRST_ARC + np.arange(len(arcs)), NO_LABEL)
        self.scored = ScoredNetwork(network.first.astype(np.uint32), arcs)

    def decode(self, scores: np.ndarray) -> Hypothesis:
        """The best path for ``(frames, tied states)`` log likelihoods."""
        return self.search(scores).best_path()

    def search(self, scores: np.ndarray, *, lattice: bool = False) -> "Search":
        """A search through all of `scores`, which is retried if it is incomplete."""
        search = Search(self, lattice=lattice)
        search.advance(scores)
        search.retry_if_incomplete(scores)
        return search

    def memory(self) -> tuple[Scratch, SlotTable | None]:
        """What all the searches on this thread share."""
        if not hasattr(self._threads, "memory"):
            self._allocate(_MIN_SLOTS)
        return self._threads.memory

    def grow_if_run_out(self) -> bool:
        """Double this thread's slots if a frame needed more. Returns whether that was done."""
        _, table = self.memory()
        if table is None or not table.usage[0]["has_run_out"]:
            return False
        if len(table.slots) < _MAX_SLOTS:
            self._allocate(2 * len(table.slots))
            return True
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "The search has room for %d paths in a frame, and has dropped some that were "
                "within the beam. Lower search.beam or search.max_tokens.",
                _MAX_SLOTS,
            )
        return False

    def _allocate(self, slots: int) -> None:
        states = len(self.network.states)
        if self.lm is None:
            self._threads.memory = new_scratch(states), None
        else:
            self._threads.memory = new_scratch(slots), new_slot_table(states, slots)


class _Ending(NamedTuple):
    """The end of the best path so far."""

    link: int
    score: float
    lm_score: float
    is_complete: bool


class Search:
    """The search through one utterance, which takes its frames a block at a time.

    With `lattice` it also records the alternatives within the lattice beam.
    """

    def __init__(self, decoder: Decoder, *, lattice: bool = False) -> None:
        self.has_lattice = lattice
        self._decoder = decoder
        self._progress = np.zeros(1, PROGRESS)
        self._links = np.empty(0, LATTICE_LINK if lattice else LINK)
        self.restart()

    def restart(self, *, widening: int = 1) -> None:
        """Forget every frame, and leave one token in the start state."""
        decoder = self._decoder
        settings = decoder.settings
        max_tokens = settings.max_tokens * widening
        self._limits = Limits(settings.beam * widening, settings.min_tokens, max_tokens)
        max_arrivals = len(decoder.network.states) if decoder.lm is None else _MAX_SLOTS
        self._tokens = np.empty(min(max_arrivals, max_tokens) + 1, TOKEN)
        self._progress.fill(0)
        self._progress["tokens"] = 1
        self._progress["beam"] = self._limits.beam
        self._progress["beam_limit"] = np.inf
        self._tokens[0] = 0
        self._tokens[0]["state"] = START
        self._tokens[0]["link"] = NO_LINK
        if decoder.lm:
            self._tokens[0]["history"] = decoder.lm.automaton.start
        self._known_ending: _Ending | None = None
        self._held_back = np.empty((0, decoder.tied_states), np.float32)

    def advance(self, scores: np.ndarray) -> None:
        """Take the next ``(frames, tied states)`` log likelihoods.

        With a large n-gram, the last few are held back to look ahead to, until more follow or the
        best path is asked for.
        """
        decoder = self._decoder
        scores = np.ascontiguousarray(scores, np.float32)
        if scores.shape[1] < decoder.tied_states:
            raise ValueError(f"the network needs {decoder.tied_states} scores a frame")
        self._known_ending = None
        if decoder.lm is None:
            self._pass_tokens(scores, _NO_OUTLOOKS)
            return
        for start in range(0, len(scores), _FRAMES_AT_ONCE):
            block = scores[start : start + _FRAMES_AT_ONCE, : decoder.tied_states]
            self._held_back = np.concatenate([self._held_back, block])
            self._catch_up(len(self._held_back) - HORIZON)

    def _catch_up(self, frames: int) -> None:
        """Search so many of the frames that are held back."""
        decoder = self._decoder
        if decoder.lm and frames > 0:
            ahead = outlooks(self._held_back, decoder.lm.steps, decoder.settings.language_weight)
            self._pass_tokens(self._held_back[:frames], ahead)
            self._held_back = self._held_back[frames:]

    def _pass_tokens(self, scores: np.ndarray, ahead: np.ndarray) -> None:
        decoder = self._decoder
        while len(scores):
            trellis = self._trellis(ahead)
            done = token_passing.advance(trellis, decoder.scored, scores, self._limits, self._room)
            decoder.grow_if_run_out()
            scores = scores[done:]
            ahead = ahead[done:]

    @property
    def is_complete(self) -> bool:
        """Whether some path so far ends where the grammar allows."""
        return self._ending().is_complete

    def retry_if_incomplete(self, scores: np.ndarray) -> None:
        """If pruning left no complete path, search all the `scores` again, with a wider beam and
        more tokens."""
        if not self.is_complete:
            self.restart(widening=_RETRY_WIDENING)
            self.advance(scores)

    def best_arcs(self) -> tuple[np.ndarray, np.ndarray]:
        """The arcs by which the best path changes state, and the frame that each leads into."""
        link = self._ending().link
        recorded, frames = np.array(trace_back(self._links, link), int).reshape(-1, 2).T
        return self._decoder.network.arcs[recorded - _FIRST_ARC], frames

    def best_path(self) -> Hypothesis:
        """The best complete path so far, or the best of any kind if none is complete."""
        ending = self._ending()
        words = self._words_up_to(ending.link)
        return hypothesis_of(words, ending.score, ending.lm_score, self._decoder.settings)

    def words_so_far(self) -> list[WordSpan]:
        """The partial hypothesis: the words of the best token, in a final state or not."""
        return self._words_up_to(self._best_token().link)

    def lattice(self) -> Lattice:
        """`best_path`, and the paths so far that are within the lattice beam of it."""
        if not self.has_lattice:
            raise ValueError("this search records no lattice")
        ending = self._ending()
        progress = self._progress[0]
        links = self._links[: progress["links"] + 1]  # with one from the next frame's room
        links[-1] = 0
        links[-1]["label"] = BOUNDARY
        links[-1]["previous"] = ending.link
        if np.isfinite(ending.score):
            links[-1]["frame"] = progress["frames"]
            links[-1]["score"] = ending.score
            links[-1]["lm_score"] = ending.lm_score
        return records.lattice_of(links, self._decoder.network.words, self._decoder.settings)

    def _words_up_to(self, link: int) -> list[WordSpan]:
        frames = int(self._progress[0]["frames"])
        return word_spans(trace_back(self._links, link), frames, self._decoder.network.words)

    def _ending(self) -> _Ending:
        if self._known_ending is None:
            self._catch_up(len(self._held_back))
            self._known_ending = self._final_token() or self._best_token()
        return self._known_ending

    def _final_token(self) -> _Ending | None:
        trellis = self._trellis(_NO_OUTLOOKS)
        score = token_passing.last_pass(trellis, self._decoder.scored, _NO_SCORES)
        if self._decoder.grow_if_run_out():
            return self._final_token()
        if not np.isfinite(score):
            return None
        final = trellis.scratch.arrivals[FINAL]
        score += self._progress[0]["best_score"]
        return _Ending(int(final["link"]), float(score), float(final["lm_score"]), True)

    def _best_token(self) -> _Ending:
        progress = self._progress[0]
        if not progress["tokens"]:
            return _Ending(NO_LINK, -np.inf, 0.0, False)
        token = self._tokens[0]
        score = float(progress["best_score"] + token["score"])
        return _Ending(int(token["link"]), score, float(token["lm_score"]), False)

    @property
    def _room(self) -> int:
        """How many links a frame may add: one for each arrival, and those of recombinations."""
        scratch, _ = self._decoder.memory()
        return len(scratch.arrivals) + self.has_lattice * MAX_RECOMBINATION_LINKS

    def _trellis(self, ahead: np.ndarray) -> Trellis:
        """The working memory, with room for one more frame."""
        decoder = self._decoder
        if self._progress[0]["links"] + self._room > len(self._links):
            self._make_room()
        scratch, table = decoder.memory()
        histories = None
        if decoder.lm and table:
            histories = Histories(
                decoder.lm,
                table,
                ahead,
                language_weight=np.float32(decoder.settings.language_weight),
                state_beam=np.float32(_STATE_BEAM_SHARE * self._limits.beam),
                can_grow=len(table.slots) < _MAX_SLOTS,
            )
        lattice_beam = np.float32(decoder.settings.lattice_beam) if self.has_lattice else None
        return Trellis(self._progress, self._tokens, self._links, scratch, lattice_beam, histories)

    def _make_room(self) -> None:
        """Drop the links that cannot be in the lattice, and lengthen the array if it is full."""
        progress = self._progress[0]
        if self.has_lattice:
            progress["links"] = records.prune_links(
                self._links[: progress["links"]],
                self._tokens[: progress["tokens"]],
                self._decoder.settings.lattice_beam,
            )
        used = progress["links"]
        needed = 2 * used + self._room + _SPARE_LINKS
        if needed > len(self._links):
            longer = np.empty(needed + _SPARE_LINKS, self._links.dtype)
            longer[:used] = self._links[:used]
            self._links = longer


@kernel
def _scored_arcs(
    states: np.ndarray,
    arcs: np.ndarray,
    log_transitions: np.ndarray,
    language_weight: np.float32,
    insertion_penalty: float,
    words: int,
) -> np.ndarray:
    scored = np.empty(len(arcs), SCORED_ARC)
    for index, arc in enumerate(arcs):
        score = log_transitions[arc["transition"]] + language_weight * arc["weight"]
        is_word = 0 <= word_of(arc["label"]) < words  # any later labels are those of branches
        scored[index]["score"] = score - insertion_penalty * is_word
        scored[index]["lm_score"] = arc["weight"]
        scored[index]["target"] = arc["target"]
        scored[index]["tied"] = states[arc["target"]]["tied"]
        scored[index]["label"] = arc["label"]
    return scored
