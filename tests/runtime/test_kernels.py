"""The compiled short cuts, each against the plain way of doing the same."""

import io
import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy.special import logsumexp

from asr.acoustic.mixtures import Mixtures
from asr.audio.plain_wav import PlainWav
from asr.audio.reader import read_audio
from asr.audio.source import Audio
from asr.features.analysis import level_and_dither
from asr.features.fft import bit_reversed_order, power_spectra, twiddle_factors
from asr.features.mfcc import htk_cepstra
from asr.features.settings import FeatureSettings
from asr.runtime.lanes import LANES


@pytest.mark.parametrize("size", [32, 512, 4096])
def test_the_spectra_are_numpys(size):
    frames = np.random.default_rng(size).normal(size=(size, LANES)).astype(np.float32)
    rows, powers = np.empty_like(frames), np.empty((size // 2 + 1, LANES), np.float32)
    rows[bit_reversed_order(size)] = frames
    power_spectra(rows.ravel(), twiddle_factors(size), powers.ravel())
    expected = np.abs(np.fft.rfft(frames.astype(float), axis=0)) ** 2
    np.testing.assert_allclose(powers, expected, rtol=1e-4, atol=1e-5 * size)


@pytest.mark.parametrize(
    "changes", [{}, {"sample_rate": 4000, "window_ms": 5, "shift_ms": 5}, {"sample_rate": 44100}]
)
def test_a_frames_cepstra_do_not_depend_on_its_lane_or_on_what_follows_it(changes):
    settings = FeatureSettings(energy="raw", **changes)
    samples = np.random.default_rng(0).normal(500, 3000, 40 * settings.shift + settings.window)
    alone = [
        htk_cepstra(samples[t * settings.shift :][: settings.window], settings) for t in range(41)
    ]
    np.testing.assert_array_equal(htk_cepstra(samples, settings), np.concatenate(alone))


def test_the_dither_goes_on_from_any_offset_however_long_the_audio():
    settings, samples = FeatureSettings(), np.random.default_rng(0).normal(0, 99, 150_000)
    whole = level_and_dither(samples, 60.0, settings)
    noise = np.resize(np.random.RandomState(0).standard_normal(2**16), len(samples))
    np.testing.assert_allclose(whole, 10 * samples + 10**1.5 * noise, atol=1e-3)
    later = level_and_dither(samples[70_001:], 60.0, settings, offset=70_001)
    np.testing.assert_array_equal(later, whole[70_001:])


@pytest.mark.parametrize("states", [1, 16, 37])
def test_scores_are_right_and_alike_in_every_tile(states):
    random = np.random.default_rng(states)
    offsets = np.cumsum([0, *random.integers(1, 12, states)])
    means, variances = random.normal(size=(offsets[-1], 5)), random.uniform(1, 2, (offsets[-1], 5))
    mixtures = Mixtures(offsets, random.uniform(0.1, 1, offsets[-1]), means, variances)
    features = random.normal(size=(300, 5))
    spread = np.log(2 * np.pi * variances) + (features[:, None] - means) ** 2 / variances
    parts = np.split(np.log(mixtures.weights) - spread.sum(axis=2) / 2, offsets[1:-1], axis=1)
    scores = mixtures.score(features)
    np.testing.assert_allclose(scores.T, [logsumexp(each, axis=1) for each in parts], atol=1e-4)
    pieces = np.split(features, [0, 1, 17, 50, 98])
    np.testing.assert_array_equal(np.concatenate(list(map(mixtures.score, pieces))), scores)


def test_a_plain_wav_file_reads_as_it_does_through_the_library(tmp_path):
    samples = np.random.default_rng(0).integers(-(2**15), 2**15, 300_000).astype(np.int16)
    for name, subtype in (("a.wav", "PCM_16"), ("a.flac", "PCM_16"), ("b.wav", "PCM_24")):
        soundfile.write(path := tmp_path / name, samples, 8000, subtype)
        assert bool(PlainWav.of(io.BytesIO(path.read_bytes()))) == (name == "a.wav")
        np.testing.assert_array_equal(read_audio(Audio(path), 8000), samples)
        part = read_audio(Audio(path, start=1.0, end=37.7), 8000)
        np.testing.assert_array_equal(part, samples[8000:])
    whole = (tmp_path / "a.wav").read_bytes()
    for data in (whole[:20], whole[:-100], whole + b"LIST\0\0\0\0"):
        assert PlainWav.of(io.BytesIO(data)) is None


@pytest.mark.parametrize(
    "statement",
    [
        "from toy.parts.helper import OFFSET, scaled",
        "from .parts import (  # (a comment)\n    helper as h,\n)\n"
        "OFFSET, scaled = h.OFFSET, h.scaled",
        "import os, toy.parts.helper as h\nOFFSET, scaled = h.OFFSET, h.scaled",
    ],
    ids=["from", "relative", "import"],
)
def test_a_kernel_is_recompiled_when_a_module_that_it_imports_changes(tmp_path, statement):
    package, header = tmp_path / "toy", "from asr.runtime.compiled import kernel\n"
    sources = {
        "__init__.py": "",
        "main.py": f"{header}{statement}\n@kernel\ndef f(x):\n    return scaled(x) + OFFSET\n",
        "parts/__init__.py": "",
        "parts/helper.py": f"{header}from ..factor import FACTOR\nOFFSET = 1\n"
        "@kernel\ndef scaled(x):\n    return x * FACTOR\n",
        "factor.py": "FACTOR = 2\nEXTRA = 0\n",
        "unrelated.py": "VALUE = 1\n",
    }
    (package / "parts").mkdir(parents=True)
    for name, source in sources.items():
        (package / name).write_text(source)
    program = (
        "from numba.core import event; from toy.main import f\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    print(f(10), int(not compiled.buffer))"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}

    def result_and_hits():
        command = [sys.executable, "-B", "-c", program]  # a .pyc would miss so quick an edit
        return subprocess.check_output(command, text=True, env=environment).strip()

    def after_edit(name, old, new):
        (package / name).write_text((package / name).read_text().replace(old, new))
        return result_and_hits()

    assert result_and_hits() == "21 0"
    assert after_edit("parts/helper.py", "x * FACTOR", "x + FACTOR") == "13 0"
    if statement.startswith("from toy"):  # the rest does not depend on the form of the import
        assert result_and_hits() == "13 1"
        assert after_edit("parts/helper.py", "OFFSET = 1", "OFFSET = 5") == "17 0"
        assert after_edit("factor.py", "2", "3") == "18 0"
        assert after_edit("unrelated.py", "1", "2") == "18 1"
        assert after_edit("main.py", "+ OFFSET", "+ factor.EXTRA\nfrom toy import factor") == "13 0"
        assert after_edit("factor.py", "EXTRA = 0", "EXTRA = 7") == "20 0"
