"""What has been learned from written text: how names are spelled, and where marks go."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from asr.writing.punctuation import MARKS

_MEMBER = "writing.json"


@dataclass(frozen=True)
class Style:
    """`spellings` maps phrases in normal form to their written form. `weights` are those of the
    punctuation model, by feature. A model's style adds to its language's built-in one."""

    spellings: Mapping[str, str] = field(default_factory=dict)
    weights: Mapping[str, Sequence[float]] = field(default_factory=dict)

    def to_members(self) -> dict[str, Any]:
        """Its part of a model file. An empty style has none."""
        stored = {"spellings": dict(self.spellings), "weights": dict(self.weights)}
        return {_MEMBER: stored} if self.spellings or self.weights else {}

    @classmethod
    def from_members(cls, members: Mapping[str, Any]) -> "Style":
        """The style of a model file's contents."""
        if _MEMBER not in members:
            return cls()
        style = cls(members[_MEMBER]["spellings"], members[_MEMBER]["weights"])
        if not all(isinstance(text, str) and text.strip() for text in style.spellings.values()):
            raise ValueError(f"a spelling in {_MEMBER} is not a text")
        if not all(map(_is_a_row_of_weights, style.weights.values())):
            raise ValueError(f"{_MEMBER} does not have a finite weight for each mark")
        return style


def _is_a_row_of_weights(row: Any) -> bool:
    return isinstance(row, list) and len(row) == len(MARKS) and all(map(math.isfinite, row))
