"""The classical front end: MFCCs less the speaker's mean, with deltas or an LDA projection."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from asr.features.analysis import analyse
from asr.features.deltas import add_deltas
from asr.features.front_end import Analysis, Features, FrontEnd, Speakers
from asr.features.hcopy import cepstra_from_file
from asr.features.normalization import cepstral_means, frame_sum
from asr.features.settings import FeatureSettings
from asr.features.splicing import SPLICED_FRAMES, projected
from asr.features.stream import MfccStream


class MfccFrontEnd(FrontEnd):
    """`mean` is that of the training speech, and the prior for each speaker's. A `projection` of
    spliced statics takes the place of the statics with their deltas and accelerations."""

    blocks = 3  # equal groups of dimensions, which MLLR transforms each on its own

    def __init__(
        self,
        settings: FeatureSettings,
        mean: np.ndarray | None = None,
        projection: np.ndarray | None = None,
    ) -> None:
        self.settings, self.framing, self.projection = settings, settings, projection
        self.mean = np.zeros(settings.statics) if mean is None else mean
        self.top_frequency, self.frame_seconds = settings.band[1], settings.frame_seconds
        self.dimensions = 3 * settings.statics if projection is None else len(projection)
        if self.mean.shape != (settings.statics,) or not (
            projection is None or projection.shape[1:] == (SPLICED_FRAMES * settings.statics,)
        ):
            raise ValueError("its parts do not fit together")

    def analyse(self, samples: np.ndarray) -> Analysis:
        return analyse(samples, self.settings)

    def read_htk(self, path: Path) -> Analysis:
        return cepstra_from_file(path, self.settings)

    def features(
        self, analyses: Sequence[Analysis], speakers: Speakers, *, jobs: int | None = 1
    ) -> Features:
        sums = [frame_sum(each, self.settings) for each in analyses]
        means = cepstral_means(sums, speakers, self.mean, self.settings)
        return lambda number: self.normalized(analyses[number].statics, means[number])

    def normalized(self, statics: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """The features of consecutive frames, given the mean to subtract."""
        statics = statics - mean.astype(np.float32)
        if self.projection is None:
            return add_deltas(statics)
        return projected(statics, self.projection)

    def untrimmed(self) -> FrontEnd:
        return MfccFrontEnd(self.settings.changed({"trim": False}), self.mean, self.projection)

    def stream(self, *, live: bool = True) -> MfccStream:
        return MfccStream(self.settings, self.mean, self.normalized)

    def header(self) -> dict[str, Any]:
        return {"features": self.settings.model_dump()}

    def to_members(self) -> dict[str, Any]:
        arrays = {"cepstral_mean.npy": self.mean, "projection.npy": self.projection}
        return {name: array for name, array in arrays.items() if array is not None}

    @classmethod
    def from_members(cls, header: Mapping[str, Any], members: Mapping[str, Any]) -> "MfccFrontEnd":
        """Undo `header` and `to_members`. Raises ValueError if the parts do not fit together."""
        mean = members["cepstral_mean.npy"].astype(float)
        return cls(FeatureSettings.parse(header["features"]), mean, members.get("projection.npy"))
