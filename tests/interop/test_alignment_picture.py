import numpy as np
import pytest
from matplotlib.image import imread

from asr.audio.source import Audio
from asr.corpus.utterance import Utterance
from asr.decoding.alignment import Alignment, PhoneSpan, align_utterances
from asr.interop.alignment_picture import draw_alignment, worst_place
from asr.model.model import Model
from asr.runtime.workers import Workers
from tests.support import burst, said, write_audio


def test_the_worst_fit_is_at_the_wrong_word(model, tmp_path):
    parts = [said(word, before=0.4, after=0.2) for word in ("yarın", "Ankara", "karlı")]
    audio = Audio(write_audio(tmp_path / "a.wav", np.concatenate(parts)))
    wrong = Utterance("a", audio, "yarın Zonguldak karlı")
    (found,) = align_utterances(Model.load(model), [wrong], Workers(1))
    starts = np.cumsum([len(each) for each in parts]) / 16000
    assert starts[0] < found.worst[0] < found.worst[1] < starts[1]
    assert worst_place(found).endswith(" s (zonguldak)")


@pytest.mark.parametrize(
    ("seconds", "worst", "rows", "row", "across"),
    [(2, 0.25, 1, 0, 0.25), (12, 6.75, 3, 1, 0.75), (50, 30, 6, 2, 0.5)],
)
def test_a_picture_wraps_and_marks_the_misfit(tmp_path, seconds, worst, rows, row, across):
    audio = Audio(write_audio(tmp_path / "a.wav", burst(seconds)))
    span = worst, worst + 0.5
    alignment = Alignment([("$a_", *span)], [PhoneSpan("a", *span)], seconds, 9.0, worst=span)
    draw_alignment(tmp_path / "a.png", Utterance("$a_", audio), alignment, 3.0)
    pixels = imread(tmp_path / "a.png")
    height, width, _ = pixels.shape
    assert width == 1500 and height // 270 == rows
    down, along = np.nonzero(pixels[..., 0] - pixels[..., 2] > 0.05)
    assert int(rows * down.mean() / height) == row
    assert along.mean() / width == pytest.approx(across, abs=0.05)
