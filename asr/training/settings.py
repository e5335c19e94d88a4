"""The settings of acoustic training. `docs/settings.md` describes each."""

from pydantic import Field

from asr.options import Options


class TrainingSettings(Options):
    """What holds for every Baum-Welch pass."""

    beam: float = Field(150.0, gt=0, le=600)
    variance_floor: float = Field(0.01, gt=0, le=1)
    variance_smoothing: float = Field(20.0, ge=0)
    frames_per_gaussian: float = Field(100.0, ge=1)
    passes_per_split: int = Field(3, ge=1)
    final_passes: int = Field(2, ge=1)
    max_misfit: float = Field(10.0, gt=0)
    max_skipped: float = Field(0.25, ge=0, le=1)


class MonophoneSettings(Options):
    """The first models, which know no context."""

    flat_start_passes: int = Field(10, ge=1)
    gaussians: int = Field(4, ge=1, le=256)


class TriphoneSettings(Options):
    """The trees and the final models."""

    enabled: bool = True
    questions: str = "auto"
    min_gain: float = Field(800.0, ge=0)
    min_occupancy: float = Field(200.0, gt=0)
    max_states: int = Field(4000, ge=1)
    gaussians: int = Field(8, ge=1, le=256)
