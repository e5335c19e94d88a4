"""Language model look-up: the steps of token passing that apply an n-gram as it goes.

The network has each word once, with unigrams as its weights. A token carries a history, which is a
state of the n-gram's automaton. Its score is corrected at each label: for a branch of the prefix
tree (`asr.search.lm_look_ahead`), and at last for the word. For pruning, a score also has its
state's outlook (`asr.search.acoustic_look_ahead`).

Tokens recombine only if they share both state and history. So each such pair that is reached in a
frame is given a slot, and a token has its slot's number for a state until the frame ends.

Tokens in one state have the same sounds ahead of them, and differ only in what the n-gram will say.
So they compete within a narrower beam than all tokens do (LM state pruning).

Each step takes None for `Histories` if the n-gram is in the network, and then does nothing.
"""

from typing import NamedTuple

import numpy as np

from asr.lm.automaton import Automaton, look_ahead, next_state
from asr.network.labels import NO_WORD, has_word, is_boundary, label_of, word_of
from asr.network.network import FINAL
from asr.runtime.compiled import bare_kernel, either, step_kernel, wide
from asr.search.trellis import IMPOSSIBLE, Scratch

# Slots with one hash form a list by `next`. FINAL has the slot of its own number.
_SLOT = np.dtype([("state", "u4"), ("history", "i4"), ("look_ahead", "f4"), ("next", "u4")])
# What passing `label` with `history` gives. Tokens ask the same for many frames, so it is kept.
_LOOKUP = np.dtype(
    [
        ("history", "i4"),
        ("label", "i4"),
        ("next_history", "i4"),
        ("recorded_label", "i4"),
        ("lm_correction", "f4"),  # the n-gram's score less what the network has charged
        ("look_ahead", "f4"),  # the part of that which the next label takes back
    ]
)
_USAGE = np.dtype([("slots", "i8"), ("has_run_out", "?")], align=True)

_NO_SLOT = np.uint32(0)
_FIRST_SLOT = FINAL + 1
_KEPT_LOOKUPS = 2**18
_LIKELY_GAIN = np.float32(2)  # the most log probability that a look-up is expected to add
_SLOTS_A_BUCKET = 4  # if all were in use, which is rare
_BEAM_SLACK_FACTOR = 1.1
_BEAM_SLACK = 1.0


class AppliedLm(NamedTuple):
    """An n-gram, and how it relates to a network of its vocabulary."""

    automaton: Automaton
    branches: np.ndarray  # a BRANCH for each label
    tied: np.ndarray  # of each state
    steps: np.ndarray  # see `tied_steps`


class SlotTable(NamedTuple):
    """Memory that all the searches on a thread share. But for `lookups`, each frame frees it."""

    slots: np.ndarray  # of _SLOT
    buckets: np.ndarray  # the first slot of each hash
    best: np.ndarray  # for each state, the best score of its slots
    lookups: np.ndarray  # of _LOOKUP, one for each hash
    usage: np.ndarray  # one _USAGE. `has_run_out` stays true once a token has found no slot


class Histories(NamedTuple):
    """What one search needs in order to apply an n-gram."""

    lm: AppliedLm
    table: SlotTable
    outlooks: np.ndarray  # for the frames that are being searched
    language_weight: np.float32
    state_beam: np.float32  # among the tokens of one state
    can_grow: bool  # if so, running out of slots stops the search. If not, it drops tokens


def new_slot_table(states: int, slots: int) -> SlotTable:
    """An empty table for a network of so many `states`. `slots` is a power of two."""
    table = SlotTable(
        np.empty(slots, _SLOT),
        buckets=np.full(slots // _SLOTS_A_BUCKET, _NO_SLOT),
        best=np.full(states, IMPOSSIBLE),
        lookups=np.zeros(_KEPT_LOOKUPS, _LOOKUP),
        usage=np.array([(_FIRST_SLOT, False)], _USAGE),
    )
    table.slots[FINAL] = (FINAL, 0, 0, _NO_SLOT)
    return table


@step_kernel
def is_hopeless(histories: Histories | None, token: np.void, cutoff: np.float32) -> bool:
    """Whether a token is so far below the `cutoff` that looking it up is not worth the cost."""
    if histories is None:
        return False
    gain = histories.language_weight * _LIKELY_GAIN
    return token["score"] + either(has_word(token["label"]), gain, np.float32(0)) < cutoff


@step_kernel
def look_up(histories: Histories | None, token: np.void) -> None:
    """If a token has just passed the label of a word or a branch, score it by the history."""
    if histories is None:
        return
    if has_word(token["label"]):
        lookups = histories.table.lookups
        lookup = lookups[_bucket_of(lookups, word_of(token["label"]), token["history"])]
        if lookup["label"] != token["label"] or lookup["history"] != token["history"]:
            _fill_in(lookup, histories.lm, token["history"], token["label"])
        token["history"] = lookup["next_history"]
        token["label"] = lookup["recorded_label"]
        correction = lookup["lm_correction"] - token["look_ahead"]
        token["look_ahead"] = lookup["look_ahead"]
        token["score"] += histories.language_weight * correction
        token["lm_score"] += correction


@step_kernel
def look_up_end(histories: Histories | None, token: np.void) -> None:
    """Score the end of the sentence."""
    if histories is not None:
        automaton = histories.lm.automaton
        _, score = next_state(automaton, wide(token["history"]), automaton.end)
        token["score"] += histories.language_weight * np.float32(score)
        token["lm_score"] += np.float32(score)


@bare_kernel
def _fill_in(lookup: np.void, lm: AppliedLm, history: int, label: int) -> None:
    branch = lm.branches[word_of(label)]
    first = wide(branch["first"])
    unigram = np.float64(branch["unigram"])
    if branch["recorded"] == NO_WORD:
        last = wide(branch["last"])
        next_history, cost, score = look_ahead(lm.automaton, wide(history), first, last, unigram)
        lookup["look_ahead"] = score - unigram
        score += cost
    else:
        next_history, score = next_state(lm.automaton, wide(history), first)
        lookup["look_ahead"] = 0
    lookup["history"] = history
    lookup["label"] = label
    lookup["next_history"] = next_history
    lookup["recorded_label"] = label_of(branch["recorded"], is_boundary(label))
    lookup["lm_correction"] = score - unigram


@step_kernel
def with_outlook(
    histories: Histories | None, frame: np.void, tied: np.uint32, acoustic_score: np.float32
) -> np.float32:
    """What a token gains in a tied state until the frame has been pruned."""
    if histories is None:
        return acoustic_score
    return acoustic_score + histories.outlooks[np.uint32(frame["row"]), tied]


@step_kernel
def enter_slot(histories: Histories | None, token: np.void, cutoff: np.float32) -> bool:
    """Replace a token's state by its slot. Returns False if the token is to be dropped instead."""
    if histories is None:
        return True
    state = token["state"]
    if state == FINAL:
        return True
    best = histories.table.best
    if token["score"] < max(cutoff, best[state] - histories.state_beam):
        return False
    slot = _slot_for(histories.table, token)
    if slot == _NO_SLOT:
        return False
    best[state] = max(best[state], token["score"])
    token["state"] = slot
    return True


@step_kernel
def _slot_for(table: SlotTable, token: np.void) -> np.uint32:
    """The slot of a token's state and history, which may be new. _NO_SLOT if all are taken."""
    state = token["state"]
    history = token["history"]
    slots = table.slots
    bucket = _bucket_of(table.buckets, state, history)
    slot = table.buckets[bucket]
    while slot != _NO_SLOT:
        if slots[slot]["state"] == state and slots[slot]["history"] == history:
            return slot
        slot = slots[slot]["next"]
    usage = table.usage[0]
    if usage["slots"] == len(slots):
        usage["has_run_out"] = True
        return _NO_SLOT
    slot = np.uint32(usage["slots"])
    usage["slots"] += 1
    slots[slot]["state"] = state
    slots[slot]["history"] = history
    slots[slot]["look_ahead"] = token["look_ahead"]
    slots[slot]["next"] = table.buckets[bucket]
    table.buckets[bucket] = slot
    return slot


@step_kernel
def has_run_out(histories: Histories | None) -> bool:
    """Whether this frame must be done again with more slots."""
    if histories is None:
        return False
    return histories.can_grow and histories.table.usage[0]["has_run_out"]


@step_kernel
def leave_slot(histories: Histories | None, token: np.void) -> None:
    """Undo `enter_slot`: give the token its slot's state and history."""
    if histories is not None:
        slot = histories.table.slots[token["state"]]
        token["state"] = slot["state"]
        token["history"] = slot["history"]
        token["look_ahead"] = slot["look_ahead"]


@step_kernel
def prune_within_states(histories: Histories | None, scratch: Scratch, frame: np.void) -> None:
    """Drop the arrivals that are outside their state's beam."""
    if histories is None:
        return
    table = histories.table
    kept = 0
    for slot in scratch.reached[: frame["reached"]]:
        arrival = scratch.arrivals[slot]
        stays = arrival["score"] >= table.best[table.slots[slot]["state"]] - histories.state_beam
        arrival["score"] = arrival["score"] if stays else IMPOSSIBLE
        scratch.reached[np.uint32(kept)] = slot
        kept += stays
    frame["reached"] = kept


@step_kernel
def leave_slots(
    histories: Histories | None,
    tokens: np.ndarray,
    progress: np.void,
    frame: np.void,
    max_tokens: int,
) -> None:
    """Undo `enter_slot` and `with_outlook` for a frame's new tokens, and limit the next beam.

    Slots are costly to make. So the beam narrows to little more than `max_tokens` left of it.
    """
    if histories is None:
        return
    worst = np.float32(0)
    for token in tokens:
        leave_slot(histories, token)
        worst = min(worst, token["score"])
        tied = np.uint32(histories.lm.tied[token["state"]])
        token["score"] -= histories.outlooks[frame["row"], tied]
    was_limited = frame["reached"] > max_tokens and worst < 0
    used_beam = -worst if was_limited else frame["beam"]
    progress["beam_limit"] = _BEAM_SLACK_FACTOR * used_beam + _BEAM_SLACK


@step_kernel
def free_slots(histories: Histories | None) -> None:
    """Empty the table for the next frame."""
    if histories is None:
        return
    table = histories.table
    for slot in table.slots[_FIRST_SLOT : table.usage[0]["slots"]]:
        table.buckets[_bucket_of(table.buckets, slot["state"], slot["history"])] = _NO_SLOT
        table.best[slot["state"]] = IMPOSSIBLE
    table.usage[0]["slots"] = _FIRST_SLOT


@step_kernel
def _bucket_of(table: np.ndarray, item: int, history: int) -> np.uint64:
    """The hash of a state or a word with a history. Neighbouring items stay neighbours, and so
    share a cache line."""
    scattered = np.uint64(history) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)
    return scattered + np.uint64(item) & np.uint64(len(table) - 1)
