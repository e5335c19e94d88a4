"""What the page's routes need beside: the recordings, and the models to choose from."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from asr.enrollment.domain import Domain
from asr.enrollment.job import TrainingJob
from asr.enrollment.session import RecordingSession
from asr.lm.ngram import NGram
from asr.server.access import Limits
from asr.server.models import Served
from asr.server.shelf import ModelShelf
from asr.server.state import ServerState, ThreadPool


class PageState(ServerState):
    """The folder `data` has the recordings, the models trained on them, and the user's texts."""

    models: ModelShelf

    def __init__(
        self,
        model: Path | None,
        data: Path,
        domain: Domain,
        *,
        pause: float,
        limits: Limits,
        lm: Path | None = None,
        fallback: Path | None = None,
    ) -> None:
        super().__init__(model, pause=pause, limits=limits, lm=lm)
        self._data = data
        self._domain = domain
        self._fallback = fallback
        self.recording = ThreadPool(1)  # the only thread that touches the session
        self.doubtful: tuple[str, np.ndarray] | None = None  # a take that the reader may yet keep
        self.training = TrainingJob(data, domain, when_done=self._trained)
        self.unaligned: list[str] = []  # prompts to read again

    @property
    def served(self) -> Served | None:
        return self.models.served

    @cached_property
    def session(self) -> RecordingSession:
        """The recordings."""
        return RecordingSession(self._data, self._domain)

    def keep(self, prompt: str, samples: np.ndarray) -> None:
        """Put a take on disk."""
        self.session.keep(prompt, samples)
        self.unaligned = [text for text in self.unaligned if text != prompt]

    def train(self) -> None:
        """Begin training. Until it has won, a restart does not serve the new model."""
        served = self.models.served
        self.models.store_choice(unless_stored=True)
        self.training.start(served.loaded if served else None)

    def _load(self, lm: NGram | None) -> None:
        self.models = ModelShelf(self._data, self._model, self._fallback, lm)

    def _trained(self, outcome: dict[str, Any]) -> None:
        """The new model takes over, unless the one in use did better in a fair comparison."""
        self.unaligned = outcome["unaligned"]
        before = outcome["errors_before"]
        if before is None or outcome["heard_before"] or outcome["errors"] <= before:
            self.models.choose(outcome["model"])
        else:
            self.models.store_choice()
