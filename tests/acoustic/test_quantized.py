"""The 16-bit scores, against SciPy's densities."""

import os
import pickle
import platform
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from asr.acoustic.mixtures import Mixtures
from asr.acoustic.quantized import QuantizedMixtures


def mixtures_and_frames(states, dimensions):
    """As with cepstra, the dimensions differ in scale and the first is far from zero."""
    random = np.random.default_rng(states)
    offsets = np.cumsum([0, *random.integers(1, 12, states)])
    shape, scales = (offsets[-1], dimensions), np.geomspace(10, 0.1, dimensions)
    means = random.normal(size=shape) * scales + 60 * (np.arange(dimensions) == 0)
    deviations = random.uniform(0.3, 1.5, shape) * scales
    mixtures = Mixtures(offsets, random.uniform(0.1, 1, offsets[-1]), means, deviations**2)
    sources = random.integers(offsets[-1], size=300)
    return mixtures, random.normal(means[sources], deviations[sources])


def exact(mixtures, frames):
    densities = norm.logpdf(frames[:, None], mixtures.means, np.sqrt(mixtures.variances)).sum(2)
    parts = np.split(np.log(mixtures.weights) + densities, mixtures.offsets[1:-1], axis=1)
    return np.array([logsumexp(each, axis=1) for each in parts]).T


@pytest.mark.parametrize(("states", "dimensions"), [(1, 1), (16, 39), (37, 5), (20, 120)])
def test_scores_are_nearly_exact_and_alike_in_every_tile(states, dimensions):
    mixtures, frames = mixtures_and_frames(states, dimensions)
    quantized = QuantizedMixtures.of(mixtures)
    scores = quantized.score(frames)
    rounding = 0.1 + 0.005 * dimensions  # each dimension's coefficients get a share of an int32
    np.testing.assert_allclose(scores, exact(mixtures, frames), atol=rounding)
    pieces = np.split(frames, [0, 1, 17, 50, 98])
    np.testing.assert_array_equal(np.concatenate(list(map(quantized.score, pieces))), scores)


@pytest.mark.parametrize("far", [-1e30, -1e3, 1e3, 1e30])
def test_a_frame_beyond_every_gaussian_is_clipped_and_no_sum_overflows(far):
    mixtures, _ = mixtures_and_frames(20, 39)
    quantized = QuantizedMixtures.of(mixtures)
    edge = quantized.centres + np.sign(far) / quantized.gains
    scores = quantized.score(np.full((1, 39), far))
    np.testing.assert_allclose(scores, exact(mixtures, edge[None]), rtol=1e-3)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 processor")
def test_a_processor_with_no_avx_gives_the_same_scores(tmp_path):
    mixtures, frames = mixtures_and_frames(20, 39)
    quantized = QuantizedMixtures.of(mixtures)
    program = (
        "import pickle, sys; mixtures, frames = pickle.load(sys.stdin.buffer); "
        "pickle.dump(mixtures.score(frames), sys.stdout.buffer)"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    environment |= {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
    environment["NUMBA_CACHE_DIR"] = str(tmp_path)
    given = pickle.dumps((quantized, frames))
    found = subprocess.check_output([sys.executable, "-c", program], input=given, env=environment)
    np.testing.assert_allclose(pickle.loads(found), quantized.score(frames), atol=0.02)
