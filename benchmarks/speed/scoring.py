"""Gaussian scoring, as a share of the fastest float32 matrix product that BLAS does on one thread.

Only the multiplications and additions of the product with ``[x, x²]`` are counted, though the
time includes each state's log-sum-exp. Ours are in 16 bits, so the share may exceed 100%.
Then the same scoring in floats, and the product alone in BLAS, which are the alternatives.
"""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_info

from asr.model.model import Model
from benchmarks.speed.ours import features_of, size_of
from benchmarks.speed.table import Row
from benchmarks.speed.timing import apart, time_call
from benchmarks.speed.workspace import Workspace

SIZES = (512, 1024, 2048)
REPEATS = 7


def rows(space: Workspace) -> Iterator[Row]:
    own, floats, product = apart(_our_gigaflops, space.model, space.test)
    with patch.dict(os.environ):  # these would hold OpenBLAS to an older processor's kernels
        for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
            os.environ.pop(name, None)
        peak, library = apart(_peak_gigaflops)
    yield Row(
        f"Gaussian scoring, {size_of(space.model)}",
        f"Peak float32 matrix product ({library})",
        f"{own:.0f} GOPS",
        f"{peak:.0f} GOPS",
        f"{own / peak:.0%}",
    )
    for against, rate in (
        ("Our exact scores, in floats", floats),
        ("BLAS, product alone", product),
    ):
        yield Row(
            "Gaussian scoring", against, f"{own:.0f} GOPS", f"{rate:.0f} GOPS", f"{own / rate:.0%}"
        )


def _our_gigaflops(path: Path, data: Path) -> list[float]:
    model = Model.load(path)
    mixtures = model.acoustic.mixtures
    utterances = list(features_of(data, model).values())
    gaussians, dimensions = mixtures.means.shape
    operations = 2 * sum(map(len, utterances)) * gaussians * 2 * dimensions

    def product(x: np.ndarray) -> np.ndarray:
        return mixtures.packed @ np.hstack([x, x * x, np.ones_like(x[:, :1])]).T

    def rate(score: Callable[[np.ndarray], np.ndarray]) -> float:
        cost, _ = time_call(lambda: sum(len(score(each)) for each in utterances), repeats=REPEATS)
        return operations / cost.processor / 1e9

    return [rate(score) for score in (model.acoustic.scorer.score, mixtures.score, product)]


def _peak_gigaflops() -> tuple[float, str]:
    rates = []
    for size in SIZES:
        left, right, out = np.random.default_rng(0).random((3, size, size), np.float32)
        cost, _ = time_call(partial(np.matmul, left, right, out=out), repeats=REPEATS)
        rates.append(2 * size**3 / cost.processor / 1e9)
    blas = next((each for each in threadpool_info() if each["user_api"] == "blas"), {})
    return max(rates), f"{blas.get('internal_api', 'BLAS')} {blas.get('architecture', '')}".strip()
