"""The settings of acoustic training. `docs/settings.md` describes each."""

from typing import Annotated

from pydantic import Field

from asr.runtime.options import Options


class TrainingSettings(Options):
    """What holds for every Baum-Welch pass."""

    beam: float = Field(default=120.0, gt=0, le=600)
    variance_floor: float = Field(default=0.01, gt=0, le=1)
    variance_smoothing: float = Field(default=40.0, ge=0)
    frames_per_gaussian: float = Field(default=20.0, ge=1)
    passes_per_split: int = Field(default=4, ge=1)
    realign_every: int = Field(default=4, ge=1)
    final_passes: int = Field(default=2, ge=1)
    max_misfit: float = Field(default=8.0, gt=0)
    max_skipped: float = Field(default=0.25, ge=0, le=1)
    suit_speakers: bool = False


class MonophoneSettings(Options):
    """The context-independent models."""

    flat_start_passes: int = Field(default=16, ge=1)
    flat_start_minutes: float = Field(default=5.0, gt=0)
    gaussians: int = Field(default=4, ge=1, le=256)


class TriphoneSettings(Options):
    """The trees and the final models."""

    enabled: bool = True
    cross_word: bool = True
    word_positions: bool = False
    questions: str = "auto"
    min_gain: float = Field(default=700.0, ge=0)
    min_occupancy: float = Field(default=50.0, gt=0)
    max_states: int = Field(default=4000, ge=1)
    gaussians: int | None = Field(default=None, ge=1, le=256)


class AugmentationSettings(Options):
    """Speed-perturbed and noisy copies of the training speech, for the stages from `lda` on."""

    speeds: tuple[Annotated[float, Field(ge=0.7, le=1.4)], ...] = ()
    noisy: int = Field(default=0, ge=0, le=20)


class LdaSettings(Options):
    """New triphones, on a projection of nine frames."""

    enabled: bool = False
    dimensions: int = Field(default=40, ge=1, le=100)
    mllt: bool = True
    word_positions: bool = True


class SatSettings(Options):
    """Speaker-adaptive training, and with it a second pass when decoding."""

    rounds: int = Field(default=0, ge=0, le=20)


class MmiSettings(Options):
    """MMI training of the mixtures of the last decoding pass."""

    passes: int = Field(default=0, ge=0, le=50)
    acoustic_scale: float = Field(default=0.1, gt=0, le=1)
    boost: float = Field(default=0.3, ge=0, le=5)
    smoothing: float = Field(default=50.0, gt=0)


class HybridSettings(Options):
    """Scores for the tied states from Whisper's encoder, in place of the GMM's."""

    enabled: bool = False
    encoder: str = Field(default="openai/whisper-small", min_length=1)
    layers: tuple[Annotated[int, Field(ge=1, le=64)], ...] = ()
    dimensions: int = Field(default=120, ge=1, le=500)
    shrinkage: float = Field(default=0.1, ge=0, le=100)
    acoustic_scale: float = Field(default=0.25, ge=0.001, le=1)
