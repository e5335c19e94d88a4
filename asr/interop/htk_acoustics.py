"""Turns an HTK model set into our acoustic model."""

from collections.abc import Mapping

import numpy as np

from asr.acoustic.mixtures import Mixtures
from asr.acoustic.model import AcousticModel
from asr.acoustic.positions import plain, without_underscore
from asr.acoustic.topology import EXIT, PAUSES, SHORT_PAUSE, STATES, initial_transitions
from asr.errors import AsrError, some
from asr.formats.htk_models import Hmm, HmmSet, State
from asr.formats.htk_trees import Trees
from asr.interop.htk_tying import TreeBuilder, by_phone
from asr.runtime.progress import log

SILENCES = ("sil", "SIL", "pau", "silB")

_MOST_PHONES = 300  # not counting their word positions
_FLAT_VARIANCE = 1e6  # in a dimension that the set lacks, so that no state gains by it


def acoustic_model(
    hmms: HmmSet, tied: Mapping[str, str], trees: Trees, columns: np.ndarray, dimensions: int
) -> AcousticModel:
    """`columns` says which of our `dimensions` the set's vectors are."""
    physical = hmms.of_type("~h")
    if absent := sorted(set(tied.values()) - physical.keys()):
        raise AsrError(f"The tied list names models that the files lack: {some(absent)}.")
    groups = by_phone({name: physical[own] for name, own in tied.items()} or physical)
    silence = next((name for name in SILENCES if name in groups), None)
    if silence is None:
        raise AsrError(f"The models have no silence. Name it one of: {', '.join(SILENCES)}.")
    if (count := len({plain(without_underscore(name)) for name in groups})) > _MOST_PHONES:
        raise AsrError(f"The models have {count} phones, and the limit is {_MOST_PHONES}.")
    pause = "SP" if "SP" in groups and "sp" not in groups else "sp"
    if pause not in groups:
        quiet = next(iter(groups[silence].values())).states
        matrix = np.zeros((3, 3))
        matrix[0, 1], matrix[1, 1:] = 1, initial_transitions(2)[SHORT_PAUSE, 0, [0, EXIT]]
        groups[pause] = {(None, None): Hmm((quiet[len(quiet) // 2],), matrix)}
    phones = [silence, pause, *sorted(groups.keys() - {silence, pause})]
    builder, named = TreeBuilder(phones), hmms.of_type("~s")
    transitions = np.zeros((len(phones), STATES, STATES + 1))
    for number, phone in enumerate(phones):
        rows = _transitions(phone, list(groups[phone].values()), is_pause=number <= SHORT_PAUSE)
        transitions[number][np.ix_(range(len(rows)), [*range(len(rows)), EXIT])] = rows
        for position in range(len(rows)):
            if tree := trees.trees.get((phone, position + 2)):
                builder.add_tree(number, position, tree, trees, named)
            else:
                builder.add_list(number, position, groups[phone])
    mixtures = _mixtures(builder.states, columns, dimensions)
    model = AcousticModel((*PAUSES, *phones[2:]), transitions, builder.finished(), mixtures)
    try:
        with np.errstate(all="ignore"):
            return AcousticModel.from_members(model.to_members())
    except ValueError:
        raise AsrError("The models have means or variances too extreme to score.") from None


def _transitions(phone: str, models: list[Hmm], *, is_pause: bool) -> np.ndarray:
    """The rows of the emitting states. A phone's triphones share one matrix here: their mean."""
    matrices = list({id(each.transitions): each.transitions for each in models}.values())
    if len(sizes := {len(each) for each in matrices}) > 1 or max(sizes) > STATES + 2:
        raise AsrError(
            f"'{phone}' has {some(map(str, sorted(sizes)))} states. A phone's models must all have "
            f"one size, of at most {STATES + 2} with the entry and the exit."
        )
    matrix = np.mean(matrices, axis=0)
    if matrix[0, 2:].any() and not is_pause:
        log.warning("'%s' can be entered past its first state. Here it always begins there.", phone)
    rows = matrix[1:-1, 1:]
    if not rows[:, -1].any() or not rows.sum(axis=1).all():
        raise AsrError(f"The transitions of '{phone}' never reach its exit.")
    return rows / rows.sum(axis=1, keepdims=True)


def _mixtures(states: list[State], columns: np.ndarray, dimensions: int) -> Mixtures:
    if (widths := {each.means.shape[1] for each in states}) != {len(columns)}:
        raise AsrError(
            f"The models' vectors have {some(map(str, sorted(widths)))} values, and the "
            f"configuration gives {len(columns)}. Check its NUMCEPS."
        )
    weights = np.concatenate([each.weights / each.weights.sum() for each in states])
    means, variances = np.zeros((2, len(weights), dimensions))
    variances.fill(_FLAT_VARIANCE)
    means[:, columns] = np.concatenate([each.means for each in states])
    variances[:, columns] = np.concatenate([each.variances for each in states])
    offsets = np.cumsum([0, *(len(each.weights) for each in states)])
    return Mixtures(offsets, weights, means, variances)
