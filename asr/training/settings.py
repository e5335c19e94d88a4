"""The settings of acoustic training. `docs/settings.md` describes each."""

from pydantic import Field

from asr.options import Options


class TrainingSettings(Options):
    """What holds for every Baum-Welch pass."""

    beam: float = Field(default=120.0, gt=0, le=600)
    variance_floor: float = Field(default=0.01, gt=0, le=1)
    variance_smoothing: float = Field(default=40.0, ge=0)
    frames_per_gaussian: float = Field(default=20.0, ge=1)
    passes_per_split: int = Field(default=4, ge=1)
    final_passes: int = Field(default=2, ge=1)
    max_misfit: float = Field(default=8.0, gt=0)
    max_skipped: float = Field(default=0.25, ge=0, le=1)


class MonophoneSettings(Options):
    """The first models, which know no context."""

    flat_start_passes: int = Field(default=16, ge=1)
    gaussians: int = Field(default=4, ge=1, le=256)


class TriphoneSettings(Options):
    """The trees and the final models."""

    enabled: bool = True
    questions: str = "auto"
    min_gain: float = Field(default=700.0, ge=0)
    min_occupancy: float = Field(default=50.0, gt=0)
    max_states: int = Field(default=4000, ge=1)
    gaussians: int = Field(default=16, ge=1, le=256)
