"""The settings of `phoneme-dp`. `docs/phoneme-dp.md` describes each."""

from typing import Literal

from pydantic import Field

from asr.baselines.base import WordSettings


class PhonemeDpSettings(WordSettings):
    """The paper's method is ``match=candidates`` with no `equalize`. The defaults improve on it."""

    learn_vowels: bool = False
    alpha: float = Field(default=10.0, gt=0)
    sub_phonemes: bool = True
    duration_penalty: float = Field(default=20.0, ge=0)
    shrinkage: float = Field(default=0.3, ge=0, le=1)
    match: Literal["candidates", "likelihoods"] = "likelihoods"
    equalize: bool = True
