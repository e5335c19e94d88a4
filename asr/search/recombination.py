"""Recombination: of the tokens that arrive in one state, only the best goes on.

That is the Viterbi approximation. For a lattice, a loser within the lattice beam leaves a record,
from which `asr.search.records` recovers its path.

If an n-gram is looked up, tokens compete only with those of the same history. A token's "state" is
then a slot of `asr.search.histories`, from here until it is passed on.
"""

import numpy as np

from asr.network.labels import NO_LABEL
from asr.runtime.compiled import either, step_kernel
from asr.search.histories import enter_slot, leave_slot
from asr.search.links import record_label
from asr.search.trellis import IMPOSSIBLE, Trellis

MAX_RECOMBINATION_LINKS = 2**15  # the most records that recombinations may add in one frame

_LINKS_A_RECOMBINATION = 3  # at most: its own, and one for each token's label
_PRUNING_PENALTY = np.array([0, IMPOSSIBLE], np.float32)  # indexed by whether a token is pruned
_MIN_LOSS = 1e-3  # breaks a tie in the lattice as the search broke it


@step_kernel
def recombine(
    trellis: Trellis, frame: np.void, token: np.void, cutoff: np.float32
) -> tuple[bool, bool]:
    """Let a token compete with the arrival in its state, unless it is below the `cutoff`.

    Returns whether the arrival may have changed, and whether it is the state's first.
    """
    if not enter_slot(trellis.lm, token, cutoff):
        return False, False
    was_empty = trellis.scratch.arrivals[token["state"]]["score"] == IMPOSSIBLE
    has_changed = _recombine(trellis, frame, token, cutoff, trellis.lattice_beam)
    return has_changed, has_changed & was_empty


@step_kernel
def take_arrival(trellis: Trellis, frame: np.void, junction: int, token: np.void) -> None:
    """Make `token` the best so far at a junction, with its label recorded."""
    arrival = trellis.scratch.arrivals[junction]
    record_label(trellis, frame, arrival, np.float32(0))
    token["state"] = junction
    token["score"] = arrival["score"]
    token["lm_score"] = arrival["lm_score"]
    token["link"] = arrival["link"]
    leave_slot(trellis.lm, token)


@step_kernel
def _recombine(
    trellis: Trellis,
    frame: np.void,
    token: np.void,
    cutoff: np.float32,
    lattice_beam: np.float32 | None,
) -> bool:
    """Numba leaves out the code for None only if that is an argument."""
    if lattice_beam is None:
        return _keep_best(trellis.scratch.arrivals[token["state"]], token, cutoff)
    return token["score"] >= cutoff and _keep_both(trellis, frame, token, lattice_beam)


@step_kernel
def _keep_best(arrival: np.void, token: np.void, cutoff: np.float32) -> bool:
    """The winner is unpredictable, so this has no branches."""
    score = token["score"] + _PRUNING_PENALTY[np.uint8(token["score"] < cutoff)]
    wins = score > arrival["score"]
    arrival["score"] = max(arrival["score"], score)
    arrival["lm_score"] = either(wins, token["lm_score"], arrival["lm_score"])
    arrival["link"] = either(wins, token["link"], arrival["link"])
    arrival["label"] = either(wins, token["label"], arrival["label"])
    return wins


@step_kernel
def _keep_both(trellis: Trellis, frame: np.void, token: np.void, lattice_beam: np.float32) -> bool:
    """The winner becomes the arrival, and the loser is recorded as its alternative."""
    arrival = trellis.scratch.arrivals[token["state"]]
    if not arrival["score"] - token["score"] < lattice_beam:  # as when both are impossible
        return False
    if token["score"] > arrival["score"]:
        _exchange(arrival, token)
        trellis.scratch.acoustic_scores[token["state"]] = token["acoustic_score"]
    is_close = arrival["score"] - token["score"] < lattice_beam
    has_other_words = token["link"] != arrival["link"] or token["label"] != arrival["label"]
    new_links = frame["links"] - trellis.progress[0]["links"]
    has_room = new_links + _LINKS_A_RECOMBINATION <= MAX_RECOMBINATION_LINKS
    if is_close and has_other_words and has_room:
        _record_alternative(trellis, frame, arrival, token)
    return True


@step_kernel
def _exchange(one: np.void, other: np.void) -> None:
    one["score"], other["score"] = other["score"], one["score"]
    one["lm_score"], other["lm_score"] = other["lm_score"], one["lm_score"]
    one["link"], other["link"] = other["link"], one["link"]
    one["label"], other["label"] = other["label"], one["label"]


@step_kernel
def _record_alternative(trellis: Trellis, frame: np.void, winner: np.void, loser: np.void) -> None:
    if winner["label"] != loser["label"]:  # a label that they share is recorded later, once
        record_label(trellis, frame, winner, loser["acoustic_score"])
        record_label(trellis, frame, loser, loser["acoustic_score"])
    link = trellis.links[frame["links"]]
    link["label"] = NO_LABEL
    link["previous"] = winner["link"]
    link["alternative"] = loser["link"]
    link["score"] = max(winner["score"] - loser["score"], _MIN_LOSS)
    link["lm_score"] = winner["lm_score"] - loser["lm_score"]
    winner["link"] = frame["links"]
    frame["links"] += 1
