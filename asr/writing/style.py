"""What has been learned from written text: how names are spelled, and where marks go."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Style:
    """`spellings` maps phrases in normal form to their written form. `weights` are those of the
    punctuation model, by feature. A model's style adds to its language's built-in one."""

    spellings: Mapping[str, str] = field(default_factory=dict)
    weights: Mapping[str, Sequence[float]] = field(default_factory=dict)
