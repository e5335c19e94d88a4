"""The hybrid's front end: an LDA projection of some layers of Whisper's frozen encoder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from asr.corpus.portions import speaker_groups
from asr.errors import AsrError
from asr.features.encoder.log_mel import FRAMING, analyse
from asr.features.encoder.projection import project
from asr.features.encoder.stream import EncoderStream, measure_live_load
from asr.features.encoder.windows import encode_together, pack_windows
from asr.features.front_end import Analysis, Features, FrontEnd, Speakers
from asr.runtime.parallel import map_with_progress
from asr.whisper.encoder import Encoder
from asr.whisper.store import EncoderSpec, load_encoder

PROJECTION_MEMBER = "encoder/projection.npy"


class EncoderFrontEnd(FrontEnd):
    """`projection` is ``(dimensions, layers * width + 1)``. The encoder is loaded when needed."""

    framing = FRAMING
    frame_seconds = FRAMING.frame_seconds
    is_pretrained = True
    top_frequency = 4000.0  # Whisper has heard telephones, so only a still narrower band is a fault

    def __init__(self, spec: EncoderSpec, projection: np.ndarray) -> None:
        self.spec = spec
        self.projection = projection.astype(np.float32)
        self.dimensions, _ = projection.shape

    @property
    def encoder(self) -> Encoder:
        """The encoder, which all the models in a process share."""
        encoder = load_encoder(self.spec)
        if self.projection.shape[1] != len(self.spec.layers) * encoder.width + 1:
            raise AsrError("The model's projection does not fit its encoder. Train it again.")
        return encoder

    def prepare(self) -> None:
        _ = self.encoder

    def live_load(self) -> float:
        return measure_live_load(self.encoder)

    def analyse(self, samples: np.ndarray) -> Analysis:
        return analyse(samples)

    def read_htk(self, path: Path) -> Analysis:
        raise AsrError(f"{path} holds features, and a hybrid model needs the audio. Give that.")

    def features(
        self, analyses: Sequence[Analysis], speakers: Speakers, *, jobs: int | None = 1
    ) -> Features:
        encoder = self.encoder
        lengths = [len(each.statics) for each in analyses]

        def encode(window: list[int]) -> dict[int, np.ndarray]:
            hidden = encode_together(encoder, [analyses[n] for n in window])
            pairs = zip(window, hidden, strict=True)
            return {n: project(own, self.projection, lengths[n]) for n, own in pairs}

        windows = pack_windows(speaker_groups(speakers), lengths)
        encoded = map_with_progress(encode, windows, "Encoding", jobs=jobs)
        found = {n: features for each in encoded for n, features in each.items()}
        return lambda n: found.get(n, np.empty((0, self.dimensions)))

    def encode_alone(self, analysis: Analysis) -> tuple[np.ndarray, np.ndarray]:
        """The features of one recording, and the `Encoder.last_layer` that the decoder needs."""
        encoder = self.encoder
        (hidden,) = encode_together(encoder, [analysis])
        return project(hidden, self.projection, len(analysis.statics)), encoder.last_layer(hidden)

    def stream(self, *, live: bool = True) -> EncoderStream:
        return EncoderStream(self.encoder, self.projection, live=live)

    def header(self) -> dict[str, Any]:
        return {"encoder": self.spec.model_dump(mode="json")}

    def to_members(self) -> dict[str, Any]:
        return {PROJECTION_MEMBER: self.projection}

    @classmethod
    def from_members(
        cls, header: Mapping[str, Any], members: Mapping[str, Any]
    ) -> "EncoderFrontEnd":
        """Undo `header` and `to_members`."""
        return cls(EncoderSpec.parse(header["encoder"]), members[PROJECTION_MEMBER])
