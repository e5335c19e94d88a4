"""The phone HMMs, without their output distributions."""

from dataclasses import dataclass

import numpy as np

from asr.acoustic.topology import SILENCE
from asr.acoustic.tree import TiedStates


@dataclass(frozen=True, eq=False)
class Hmms:
    """With a matrix of scores for the tied states, this is all that searching and aligning need."""

    phones: tuple[str, ...]
    transitions: np.ndarray  # (phones, STATES, STATES + 1), see topology
    tying: TiedStates

    @property
    def silence_states(self) -> list[int]:
        """The tied states of the two pauses."""
        return self.tying.lookup(SILENCE, SILENCE, SILENCE)
