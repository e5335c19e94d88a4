"""The settings of subtitles."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from asr.runtime.options import Options


class SubtitleSettings(Options):
    """The limits of a cue, which has one or two lines. Times are in seconds."""

    line_length: int = Field(default=42, ge=10, le=200)
    """The most characters in a line."""
    characters_per_second: float = Field(default=17.0, ge=1, le=1000)
    """The reading speed, spaces included. A faster cue is lengthened into the silence around it."""
    min_duration: float = Field(default=0.834, ge=0, le=60)
    """A shorter cue is joined to another or lengthened. The default is 5/6 s."""
    max_duration: float = Field(default=7.0, ge=0.5, le=60)
    """No cue lasts longer."""
    min_gap: float = Field(default=0.084, ge=0, le=1)
    """The least time between two cues. The default is two frames at 24 frames a second."""

    @model_validator(mode="after")
    def _check_durations(self) -> Self:
        if self.min_duration > self.max_duration:
            raise ValueError("min_duration must not be above max_duration")
        return self


class _Groups(Options):
    subtitles: SubtitleSettings = SubtitleSettings()


def subtitle_settings(overrides: Mapping[str, Any]) -> SubtitleSettings:
    """The defaults, with `overrides` such as ``{"subtitles.line_length": 37}``."""
    return _Groups().changed(overrides).subtitles
