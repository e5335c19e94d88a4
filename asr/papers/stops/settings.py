"""The settings of the stop recognizer. The defaults are the paper's method."""

from typing import Literal, Self

from pydantic import Field, model_validator

from asr.runtime.options import Options

# The improvements, in the order in which the report adds them to the paper's method.
REFINEMENTS: dict[str, dict[str, str | bool]] = {
    "lpc": {"spectrum": "lpc"},
    "gaussian": {"classifier": "gaussian"},
    "burst": {"burst": True},
    "dips": {"closures": "dips"},
}


class StopSettings(Options):
    """The paper gives none of its thresholds, so the values are ours."""

    spectrum: Literal["fft", "lpc"] = "fft"
    """`lpc` takes the formants from a 10-pole envelope, in place of the FFT."""
    closures: Literal["empty", "dips"] = "empty"
    """A closure is a run of frames without F2 (`empty`), or a valley in the level (`dips`)."""
    classifier: Literal["nearest", "gaussian"] = "nearest"
    """`nearest` takes the nearest class mean. `gaussian` has full covariances and classes for
    non-stops, and does not need to know the vowel."""
    burst: bool = False
    """Add the levels of eight bands around the closure and the release. It needs `gaussian`."""
    f1_floor_db: float = Field(default=30.0, gt=0, le=100)
    """F1 is absent if its peak is this far below the utterance's strongest. The study tunes it
    unless you set it."""
    f2_floor_db: float = Field(default=40.0, gt=0, le=100)
    """The same for F2."""
    jump_hz: float = Field(default=240.0, gt=0)
    """A formant that steps this far is out of line."""
    steady_hz: float = Field(default=80.0, gt=0)
    """A formant that stays within this range is in a steady state."""
    max_silence_ms: float = Field(default=200.0, gt=0, le=10000)
    """A longer silence is a pause, not a closure."""
    max_transition_ms: float = Field(default=128.0, gt=0, le=10000)
    """How far from a stop its steady state is sought."""
    tolerance: float = Field(default=2.0, gt=0)
    """Chebyshev's k, in standard deviations. The study tunes it unless you set it."""
    dip_db: float = Field(default=15.0, gt=0, le=100)
    """The least depth of a valley."""
    shrinkage: float = Field(default=300.0, gt=0, le=1e9)
    """In each Gaussian, the pooled covariance counts as this many examples."""

    @model_validator(mode="after")
    def _burst_needs_gaussians(self) -> Self:
        if self.burst and self.classifier != "gaussian":
            raise ValueError("burst needs classifier=gaussian")
        return self
