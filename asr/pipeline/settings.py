"""All the settings of training in one tree, and the presets."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from asr.errors import AsrError
from asr.features.settings import FeatureSettings
from asr.language.settings import TurkishSettings
from asr.lm.estimate import NGramSettings
from asr.runtime.options import Options, flattened, merged
from asr.search.settings import SearchSettings
from asr.training.settings import (
    AugmentationSettings,
    HybridSettings,
    LdaSettings,
    MmiSettings,
    MonophoneSettings,
    SatSettings,
    TrainingSettings,
    TriphoneSettings,
)

BUILT_IN_QUESTIONS = ("auto", "clustered", "thesis")

_FOR_ONE_SPEAKER = {
    "features.cepstra": 20,
    "features.filters": 40,
    "triphones.min_gain": 400,
    "tuning.gaussians": (8, 16, 32),
    "training.frames_per_gaussian": 12,
}


class TuningSettings(Options):
    """How the model's size, its last stage and the search's settings are chosen."""

    held_out: float = Field(default=0.1, ge=0, le=0.5)
    """The share of the training audio in one held-out fold. 0 turns tuning off, and so does a share
    with under 50 words."""
    max_minutes: float = Field(default=5.0, gt=0)
    """Tuning decodes at most this much of a fold. A fold takes no more speakers once it has this
    much."""
    min_words: int = Field(default=500, ge=1)
    """Folds are added until together they have this many words."""
    max_folds: int = Field(default=3, ge=1, le=20)
    """The most folds. Each needs a training run of its own."""
    choose_model: bool = True
    """Let held-out data choose the model's size, and leave out a last stage that does harm."""
    gaussians: tuple[Annotated[int, Field(ge=1, le=256)], ...] = Field(
        default=(2, 4, 8, 16), min_length=1
    )
    """The sizes to try, in Gaussians per triphone state. If nothing is chosen, the largest is
    taken."""
    language_weights: tuple[Annotated[float, Field(ge=0, le=1000)], ...] = Field(
        default=(6, 9, 12, 15, 19, 24), min_length=1
    )
    """The values of `search.language_weight` to try."""
    insertion_penalties: tuple[Annotated[float, Field(ge=-1e4, le=1e4)], ...] = Field(
        default=(-20, -5, 10, 25, 45), min_length=1
    )
    """The values of `search.insertion_penalty` to try."""


class Settings(Options):
    """One group for each stage. The defaults are the ``standard`` preset."""

    turkish: TurkishSettings = TurkishSettings()
    features: FeatureSettings = FeatureSettings()
    training: TrainingSettings = TrainingSettings()
    monophones: MonophoneSettings = MonophoneSettings()
    triphones: TriphoneSettings = TriphoneSettings()
    augmentation: AugmentationSettings = AugmentationSettings()
    lda: LdaSettings = LdaSettings()
    sat: SatSettings = SatSettings()
    mmi: MmiSettings = MmiSettings()
    hybrid: HybridSettings = HybridSettings()
    ngram: NGramSettings = NGramSettings()
    tuning: TuningSettings = TuningSettings()
    search: SearchSettings = SearchSettings()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.hybrid.enabled and (self.features.shift_ms != 10 or self.features.trim):
            raise ValueError("the hybrid needs features.shift_ms=10 and features.trim=false")
        if self.search.second_pass and not self.hybrid.enabled:
            raise ValueError("search.second_pass needs a hybrid, as the preset 'hybrid' trains")
        if self.triphones.given().get("word_positions") and self.lda.enabled:
            raise ValueError(
                "with lda.enabled, lda.word_positions replaces triphones.word_positions"
            )
        return self

    @property
    def mixture_sizes(self) -> list[int]:
        """The Gaussians a triphone state may have, ascending, for held-out data to choose from."""
        if self.triphones.gaussians:
            return [self.triphones.gaussians]
        return sorted(set(self.tuning.gaussians))

    def with_positions_decided(self, *, isolated: bool) -> Self:
        """With `triphones.word_positions` off where it has no use, unless it was given."""
        has_later_stage = self.lda.enabled or self.hybrid.enabled
        has_use = self.triphones.cross_word and not isolated and not has_later_stage
        if has_use or "word_positions" in self.triphones.given():
            return self
        return self.changed({"triphones.word_positions": False})

    def suited_to(self, speakers: int) -> Self:
        """These settings for so many known speakers, if `training.suit_speakers` is set.

        Higher cepstra are speaker-specific: they help with one speaker, and mislead with many. A
        value that was given stays.
        """
        if not self.training.suit_speakers or speakers != 1:
            return self
        given = dict(flattened(self.given()))
        free = [key for key in _FOR_ONE_SPEAKER if key not in given]
        if self.features.given():  # they go together
            free = [key for key in free if not key.startswith("features.")]
        return self.changed({key: _FOR_ONE_SPEAKER[key] for key in free})


PRESETS: dict[str, dict[str, Any]] = {
    "standard": {},
    "best": {
        "training": {"variance_smoothing": 15, "passes_per_split": 3, "suit_speakers": True},
        "lda": {"enabled": True},
        "sat": {"rounds": 2},
        "mmi": {"passes": 3},
        "tuning": {"min_words": 1500},
    },
    "hybrid": {
        "hybrid": {"enabled": True},
        "triphones": {"min_gain": 250},
        "tuning": {"choose_model": False},
    },
    "thesis": {
        "turkish": {"phones": "letters"},
        "features": {
            "implementation": "python_speech_features",
            "sample_rate": 8000,
            "low_frequency": 120,
            "high_frequency": 3400,
            "preemphasis": 0.95,
            "spectrum": "power",
            "energy": "raw",
            "trim": True,
        },
        "training": {"variance_smoothing": 0, "passes_per_split": 5, "realign_every": 1},
        "monophones": {"gaussians": 1},
        "triphones": {
            "gaussians": 1,
            "min_gain": 350,
            "min_occupancy": 100,
            "questions": "thesis",
            "word_positions": False,
        },
        "ngram": {"threshold": 1},
        "tuning": {"choose_model": False},
    },
}
# Without what `thesis` inherits from `standard`, and with chapter 3's magnitude spectrum.
PRESETS["thesis-faithful"] = merged(
    PRESETS["thesis"],
    {
        "features": {
            "implementation": "htk",
            "spectrum": "magnitude",
            "level": False,
            "dither_db": None,
            "normalize": "none",
        },
        "triphones": {"cross_word": False},
    },
)


def preset_settings(name: str) -> Settings:
    """The settings of a preset."""
    if name.lower() not in PRESETS:
        raise AsrError(f"There is no preset '{name}'. The choices are: {', '.join(PRESETS)}.")
    return Settings.parse(PRESETS[name.lower()])
