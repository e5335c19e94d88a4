"""What every front end offers. With a `Scorer`, it is all that recognition knows of a model:

audio --FrontEnd--> frames --Scorer--> frames x tied states --search--> words
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from asr.features.settings import Framing

# The ``(frames, dimensions)`` features of a recording, given its number. They are made on demand.
Features = Callable[[int], np.ndarray]
Speakers = Sequence[str | None]  # of each recording; None if unknown


class Analysis(NamedTuple):
    """What a front end can tell from one recording alone, with a row for each short frame."""

    statics: np.ndarray  # (frames, width), not yet normalised
    speech: np.ndarray  # (frames,) of bool
    first_frame: int = 0  # the number of frames trimmed from the start


class NewFrames(NamedTuple):
    """Frames that follow those given before, or with `restart` begin the utterance (again)."""

    features: np.ndarray  # (frames, dimensions)
    restart: bool


class FeatureStream(Protocol):
    """A front end over one speaker's utterances, each of which arrives a piece at a time."""

    def advance(self, samples: np.ndarray, *, final: bool) -> NewFrames | None:
        """Take all the samples so far of the present utterance. None if no frame is ready.

        The features of the whole utterance do not depend on how often this was called.
        """

    def end_utterance(self, *, had_words: bool) -> None:
        """Prepare for the next. Only an utterance with words tells of the speaker."""


class FrontEnd(ABC):
    """Turns samples at ``framing.rate``, on the scale of 16-bit integers, into features."""

    framing: Framing  # of an `Analysis`, and of the endpointer
    top_frequency: float  # the highest that the features depend on, in hertz
    dimensions: int  # of a feature vector
    frame_seconds: float  # from one feature vector to the next
    is_pretrained = False  # whether it has heard people, whatever the model was trained on

    @abstractmethod
    def analyse(self, samples: np.ndarray) -> Analysis:
        """The first step, which needs one recording only."""

    @abstractmethod
    def read_htk(self, path: Path) -> Analysis:
        """The first step, from a file of HTK's features."""

    @abstractmethod
    def features(
        self, analyses: Sequence[Analysis], speakers: Speakers, *, jobs: int | None = 1
    ) -> Features:
        """The second step, in which the recordings of a known speaker inform each other."""

    @abstractmethod
    def stream(self, *, live: bool = True) -> FeatureStream:
        """Both steps, for audio that arrives in pieces. Unless `live`, nobody waits for frames."""

    @abstractmethod
    def header(self) -> dict[str, Any]:
        """Its settings, for a model's header."""

    @abstractmethod
    def to_members(self) -> dict[str, Any]:
        """What it has learned, as members of an archive."""

    def prepare(self) -> None:  # noqa: B027
        """Load what it needs from outside the model, so that a failure shows at once."""

    def untrimmed(self) -> "FrontEnd":
        """The same, with a frame for all of a recording, so that a frame's number is its time."""
        return self

    def live_load(self) -> float:
        """The share of a core that a live stream takes, measured now; or 0 if it is negligible."""
        return 0.0

    def start_of(self, analysis: Analysis) -> float:
        """The time in seconds of the first frame."""
        return analysis.first_frame * self.framing.frame_seconds

    def boundary(self, analysis: Analysis, frame: int) -> float:
        """The time at which `frame` takes over: midway between its centre and the last one's."""
        overlap = (self.framing.window - self.framing.shift) / self.framing.rate
        return self.start_of(analysis) + overlap / 2 + frame * self.frame_seconds
