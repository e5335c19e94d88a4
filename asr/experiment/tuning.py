"""Chooses the language weight and the insertion penalty on held-out training data."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy.ndimage import convolve

from asr.acoustic.model import AcousticModel
from asr.network.network import Network
from asr.parallel import ordered_map
from asr.progress import track
from asr.scoring.align import align
from asr.search.decoder import Decoder
from asr.search.settings import SearchSettings
from asr.settings import TuningSettings

_NEIGHBOURHOOD = np.outer([1, 2, 1], [1, 2, 1]) / 16


def tune_search(
    network: Network,
    model: AcousticModel,
    held_out: Sequence[tuple[np.ndarray, list[str]]],
    search: SearchSettings,
    tuning: TuningSettings,
    *,
    jobs: int | None,
) -> dict[str, Any]:
    """Decode ``(features, words)`` pairs at every point of the grid, and pick one.

    A few minutes of speech give noisy counts, so each point is averaged with its neighbours. Among
    points that are equally good, the one nearest to the settings in `search` wins.
    """
    weights, penalties = sorted(tuning.language_weights), sorted(tuning.insertion_penalties)
    grid = [{"language_weight": w, "insertion_penalty": p} for w, p in product(weights, penalties)]
    scores = list(ordered_map(lambda each: model.mixtures.score(each[0]), held_out, jobs=jobs))

    def count_errors(point: dict[str, float]) -> int:
        decoder = Decoder(network, model.transitions, search.changed(point))
        errors = 0
        for each, (_, words) in zip(scores, held_out, strict=True):
            heard = " ".join(span.word for span in decoder.decode(each).words).split()
            errors += sum(pair[0] != pair[1] for pair in align([[words]], heard))
        return errors

    counts = track(ordered_map(count_errors, grid, jobs=jobs), "Tuning", total=len(grid))
    errors = np.array(list(counts), float).reshape(len(weights), len(penalties))
    smoothed = convolve(errors, _NEIGHBOURHOOD, mode="nearest").ravel()

    def merit(index: int) -> tuple[float, float]:
        return smoothed[index], sum(abs(v - getattr(search, k)) for k, v in grid[index].items())

    total = sum(len(words) for _, words in held_out)
    return {
        "chosen": grid[min(range(len(grid)), key=merit)],
        "language_weights": weights,
        "insertion_penalties": penalties,
        "wer": (100 * errors / total).round(2).tolist(),
        "words": total,
    }
