"""Models that a release wrote must open in every later one. Never regenerate these files.

They were trained on three words of synthetic speech. A new format version gets a new folder.
"""

from pathlib import Path

import pytest

import asr

MODELS = sorted(Path(__file__).with_name("stored").glob("*/*.model"))


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_model_still_hears_its_word(path):
    assert asr.Recognizer.load(path).transcribe(path.with_name("yagmur.flac")).text == "yağmur"
