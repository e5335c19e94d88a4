"""The settings of the search. A model carries its own, and `--set` overrides them."""

from pydantic import Field

from asr.runtime.options import Options


class SearchSettings(Options):
    """The decoder. Beams and penalties are in natural log units, like the acoustic scores."""

    beam: float = Field(default=170.0, gt=0, le=1e30)
    """A token this far below the best one is dropped. If it is under about five times
    `language_weight`, no word may be able to start."""
    min_tokens: int = Field(default=200, ge=0, le=2**31)
    """While there are fewer tokens than this, the beam widens, up to fourfold. A large vocabulary
    raises it."""
    max_tokens: int = Field(default=5000, ge=1, le=2**31)
    """The most tokens that are kept in a frame."""
    language_weight: float = Field(default=12.0, ge=0, le=1000)
    """The log probabilities of words, pronunciations and pauses are multiplied by this."""
    loop_weight: float | None = Field(default=None, ge=0, le=1000)
    """The language weight for a word loop (`--words`). It is ignored if you set only
    `language_weight` when transcribing."""
    insertion_penalty: float = Field(default=0.0, ge=-1e4, le=1e4)
    """This is subtracted from the score for each word."""
    garbage_cost: float | None = Field(default=None, ge=0, le=100)
    """Minus the log probability of each phone in the garbage model. A lower cost rejects more
    speech. `null` is 5, and `tr-weather` has 2.3."""
    lattice_beam: float = Field(default=100.0, gt=0, le=1e30)
    """A path this far below the best one is left out of the lattice."""
    posterior_scale: float = Field(default=0.08, gt=0, le=10)
    """Scores are multiplied by this before they become confidences. A lower value makes the
    confidences less extreme."""
    second_pass: bool | None = None
    """Whether Whisper's decoder helps a Turkish hybrid, unless `--second-pass` or
    `--no-second-pass` is given. Tuning never uses it."""
