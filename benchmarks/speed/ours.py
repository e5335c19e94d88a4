"""Our side: the settings, the commands, and the features that a model sees."""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from asr.features.recordings import read_features
from asr.model.model import Model
from benchmarks.speed.an4 import utterances_in

# For the comparisons of one pass, which need models of one size. All else is by default.
PEERS_SIZE = ("triphones.gaussians=8", "triphones.max_states=200", "tuning.held_out=0")

ASR = (sys.executable, "-m", "asr", "-q")


def train_command(
    corpus: Path, model: Path, settings: Sequence[str] = (), *, jobs: int = 1
) -> list[object]:
    files = "--lexicon", corpus / "an4.dic", "--lm", corpus / "an4.lm"
    return [*ASR, "train", corpus / "train", model, *files, *_options(settings, jobs)]


def transcribe_command(model: Path, data: Path, *, jobs: int = 1) -> list[object]:
    return [*ASR, "transcribe", model, data, *_options((), jobs)]


def heard_in(output: str) -> dict[str, str]:
    """The words for each ID, from what ``asr transcribe`` printed."""
    lines = (line.partition(" ") for line in output.splitlines())
    return {key: words for key, _, words in lines}


def size_of(path: Path) -> str:
    mixtures = Model.load(path).acoustic.mixtures
    return f"{mixtures.states} states, {len(mixtures.weights)} Gaussians"


def features_of(data: Path, model: Model) -> dict[str, np.ndarray]:
    """Each utterance's normalised features."""
    utterances = utterances_in(data)
    _, features = read_features(model.front_end, utterances, jobs=1)
    return {each.id: features(number) for number, each in enumerate(utterances)}


def _options(settings: Sequence[str], jobs: int) -> list[str]:
    return [f"--jobs={jobs}", *(f"--set={each}" for each in settings)]
