"""Chooses settings by their errors on held-out speech.

A few minutes of speech give noisy counts. So each point of the grid of language weights and
insertion penalties is averaged with its neighbours, and whatever is within a fraction of a standard
error of the best counts as equal to it.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asr.pipeline.held_out import Beams
from asr.pipeline.settings import Settings
from asr.search.settings import SearchSettings

BEAM_SETTINGS = {"beam", "min_tokens", "max_tokens"}

_NEIGHBOURHOOD = np.outer([1, 2, 1], [1, 2, 1]) / 16
_TOLERANCE = 0.3  # standard errors
_TYPICAL_WORD_COST = 5.0  # minus the log probability of a word, which a unit of weight multiplies
_NARROWER = ({"beam": 150, "min_tokens": 25}, {"min_tokens": 50})
_WIDER = (1.3, 1.7, 2.2)
_LOST_AN_UTTERANCE = 0.02  # the share of utterances whose best path any beam may lose
_LOST_A_WORD_ERROR = 0.05  # best paths that a narrower beam may lose, for each word error


def least_errors(errors: np.ndarray) -> float:
    """What a model is judged by: the errors around the best point of its grid."""
    return float(_smoothed(errors).min())


def last_of_the_best(errors: Sequence[float]) -> int:
    """The index of the largest model, or the latest stage, that is no worse than any other.

    The final model is trained on more data than these were, which favours the larger.
    """
    return int(_nearly_least(np.array(errors))[-1])


def is_clearly_worse(errors: float, others: Sequence[float]) -> bool:
    """Whether one of `others` is better by more than chance."""
    return 0 not in _nearly_least(np.array([errors, *others]))


def choose_weights(errors: np.ndarray, settings: Settings) -> dict[str, float]:
    """Of the best points, the nearest to ``settings.search``: it may suit other grammars too."""
    search, tuning = settings.search, settings.tuning
    grid = list(product(sorted(tuning.language_weights), sorted(tuning.insertion_penalties)))

    def distance(point: tuple[float, float]) -> float:
        offset = abs(point[1] - search.insertion_penalty) / _TYPICAL_WORD_COST
        return abs(point[0] - search.language_weight) + offset

    weight, penalty = min((grid[n] for n in _nearly_least(_smoothed(errors))), key=distance)
    return {"language_weight": weight, "insertion_penalty": penalty}


def beams_to_try(search: SearchSettings) -> Beams | None:
    """None if a beam or a token limit was given."""
    if BEAM_SETTINGS & search.given().keys():
        return None
    wider = [_widened(search, factor) for factor in _WIDER]
    return Beams([*map(search.changed, _NARROWER), search, *wider], len(_NARROWER))


def choose_beam(beams: Beams, needed: Sequence[int], word_errors: float) -> SearchSettings:
    """The narrowest beam that nearly all the utterances need no more than.

    One that is narrower than the default is judged by what it adds to the `word_errors`. Where
    those are too few to show a loss, it is not taken.
    """
    affordable = int(_LOST_A_WORD_ERROR * word_errors)
    for number, search in enumerate(beams.searches):
        lost = sum(each > number for each in needed)
        if number < beams.default and affordable and lost <= affordable:
            return search
        if number >= beams.default and lost <= _LOST_AN_UTTERANCE * len(needed):
            return search
    return beams.searches[-1]


def _widened(search: SearchSettings, factor: float) -> SearchSettings:
    """A wider beam holds more tokens, so their limits grow with it."""
    limits = {"min_tokens": search.min_tokens, "max_tokens": search.max_tokens}
    wider = {name: round(min(tokens * factor**2, 2**31)) for name, tokens in limits.items()}
    return search.changed({"beam": round(min(search.beam * factor, 1e30), 1), **wider})


def _smoothed(errors: np.ndarray) -> np.ndarray:
    windows = sliding_window_view(np.pad(errors, 1, mode="edge"), _NEIGHBOURHOOD.shape)
    return (windows * _NEIGHBOURHOOD).sum(axis=(2, 3)).ravel()


def _nearly_least(errors: np.ndarray) -> np.ndarray:
    return np.flatnonzero(errors <= errors.min() + _TOLERANCE * np.sqrt(errors.min() + 1))
