"""Cutting a long recording at its pauses. The speech is synthetic."""

import tracemalloc

import numpy as np
import pytest

from asr.decoding.live.cutter import cut_at_pauses
from asr.features.settings import Framing
from tests.support import in_pink_noise, said

FRAMING = Framing(sample_rate=16000)


@pytest.fixture(scope="module")
def phrase():
    samples = said("bugün ankara", before=0, after=0)
    loud = np.flatnonzero(np.abs(samples) > 0.01)
    return 32768 * samples[loud[0] : loud[-1]]


def pieces_of(samples, blocks=1):
    return list(cut_at_pauses(iter(np.array_split(samples.astype(np.float32), blocks)), FRAMING))


@pytest.mark.parametrize("snr_db", [40, 0])
@pytest.mark.parametrize(("pause", "counts"), [(0.3, range(3, 8)), (1.2, range(30, 32))])
def test_every_cut_is_in_a_pause_and_nothing_is_lost(phrase, snr_db, pause, counts):
    period = np.pad(phrase, (0, round(pause * 16000)))
    samples = in_pink_noise(np.tile(period, 60 if pause < 1 else 30), snr_db).astype(np.float32)
    pieces = pieces_of(samples)
    assert len(pieces) in counts and max(len(each.samples) for each in pieces) <= 30 * 16000
    assert all(160 * each.first_frame % len(period) >= len(phrase) for each in pieces[1:])
    joined = np.concatenate([each.samples for each in pieces])
    np.testing.assert_array_equal(joined, samples[: len(samples) // 160 * 160])
    assert [x.first_frame for x in pieces_of(samples, 97)] == [x.first_frame for x in pieces]


def test_digital_silence_is_left_out(phrase):
    (piece,) = pieces_of(np.pad(phrase, 70 * 16000))
    assert 69 < piece.first_frame / 100 < 70 and len(piece.samples) < len(phrase) + 32000


def test_an_hour_takes_no_more_memory_than_a_few_minutes(phrase):
    block = np.resize(phrase, 10 * 16000).astype(np.float32)
    pieces_of(block)  # the kernels are loaded
    tracemalloc.start()
    total = sum(len(each.samples) for each in cut_at_pauses(iter(360 * [block]), FRAMING))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert total == 360 * len(block) and peak < 30 * block.nbytes


def test_quiet_speech_after_a_bang_is_not_taken_for_a_pause(phrase):
    random = np.random.default_rng(0)
    speech = np.tile(phrase / 100, 6)
    samples = np.r_[random.normal(0, 15000, 4000), np.zeros(2000), speech]
    assert len(pieces_of(samples + random.normal(0, 1, len(samples)))) == 1
