"""The settings of the stop recognizer. The defaults are the paper's method."""

from typing import Literal

from pydantic import Field

from asr.options import Options


class StopSettings(Options):
    """The paper gives none of its thresholds, so the values are ours."""

    spectrum: Literal["fft", "lpc"] = "fft"
    # A formant is absent when its peak is this far below the utterance's strongest in its band.
    f1_floor_db: float = Field(default=15.0, gt=0, le=100)
    f2_floor_db: float = Field(default=30.0, gt=0, le=100)
    jump_hz: float = Field(default=240.0, gt=0)
    steady_hz: float = Field(default=80.0, gt=0)
    max_silence_ms: float = Field(default=200.0, gt=0, le=10000)
    max_transition_ms: float = Field(default=128.0, gt=0, le=10000)
