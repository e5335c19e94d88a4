"""A recipe: one experiment, written as data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field

from asr.corpus.files import locate
from asr.errors import AsrError, error_at
from asr.experiment.synthetic import SynthesisSettings
from asr.formats.safe_yaml import read_yaml
from asr.options import OptionError, Options, merged
from asr.resources import packaged
from asr.settings import Settings, preset_settings


class DataSettings(Options):
    """Where the speech comes from, and how it is divided."""

    corpus: str | None = None
    source: str = ""
    train: str = "train"
    test: str = "test"
    split: Literal["parts", "speakers"] = "parts"
    synthesis: SynthesisSettings | None = None


class DecodeSettings(Options):
    """How the test set is decoded."""

    systems: tuple[Literal["monophone", "triphone"], ...] = Field(
        default=("monophone", "triphone"), min_length=1
    )
    words: str | None = None
    isolated: bool = False
    alone: bool = False


class RecipeSettings(Settings):
    """The keys of a recipe: those of training, and what to train and test on."""

    description: str = ""
    preset: str = "standard"
    language: str | None = None
    lexicon: str | None = None
    lm: str | None = None
    lm_text: tuple[str, ...] = ()
    data: DataSettings = DataSettings()
    decode: DecodeSettings = DecodeSettings()

    def for_training(self) -> Settings:
        """Only the groups that training reads."""
        return Settings.parse(self.model_dump(include=set(Settings.model_fields)))


class Recipe(NamedTuple):
    """A recipe's file and its settings, with the preset and any overrides applied."""

    path: Path
    settings: RecipeSettings

    @property
    def name(self) -> str:
        """The file's stem."""
        return self.path.stem

    def find(self, name: str, corpus: Path | None = None) -> Path:
        """A file that the recipe names: in the corpus, beside the recipe, here, or packaged."""
        return locate(name, [*filter(None, [corpus]), self.path.parent, Path(), packaged()])


def packaged_recipes() -> dict[str, Path]:
    """The recipes that come with the toolkit, by name."""
    return {path.stem: path for path in sorted(packaged("recipes").glob("*.yaml"))}


def load_recipe(name: str, overrides: Mapping[str, Any]) -> Recipe:
    """Load a packaged recipe by name, or a YAML file."""
    path = packaged_recipes().get(name, Path(name))
    if not path.is_file():
        choices = ", ".join(packaged_recipes())
        raise AsrError(f"There is no recipe '{name}'. Give a YAML file or one of: {choices}.")
    values, lines = read_yaml(path)
    values = {key: value for key, value in values.items() if value is not None}
    preset = preset_settings(str(merged(values, overrides).get("preset", "standard")))
    try:
        settings = RecipeSettings.parse(merged(merged(preset.model_dump(), values), overrides))
    except OptionError as error:
        given = any(key.startswith(error.key) or error.key.startswith(key) for key in overrides)
        line = max(
            (n for key, n in lines.items() if f"{error.key}.".startswith(f"{key}.")), default=0
        )
        if given or not line:
            raise
        raise error_at(path, line, str(error)) from None
    return Recipe(path, settings)
