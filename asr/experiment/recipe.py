"""A recipe: one experiment, written as data."""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import chain, product
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field

from asr.corpus.files import locate
from asr.errors import AsrError, error_at
from asr.experiment.report.settings import ReportSettings
from asr.experiment.sphinx.settings import SYSTEMS as SPHINX_SYSTEMS
from asr.experiment.sphinx.settings import SphinxSettings, engine_of
from asr.experiment.synthetic import SynthesisSettings
from asr.formats.safe_yaml import read_yaml
from asr.language.lexicon import Lexicon, load_lexicon
from asr.pipeline.settings import BUILT_IN_QUESTIONS, Settings, preset_settings
from asr.pipeline.stages import STAGES
from asr.runtime.options import OptionError, Options, flattened, merged
from asr.runtime.progress import log
from asr.runtime.resources import packaged

MAX_VARIANTS = 1000
PUBLISHED_FIGURES = ("sentence_accuracy", "correct", "accuracy")

_SYSTEMS = tuple(stage.system for stage in STAGES)


class DataSettings(Options):
    """Where the speech comes from, and how it is divided."""

    corpus: str | None = None
    """The corpus, unless `--corpus` gives another."""
    source: str = ""
    """Where to get the corpus. This is printed when it is missing."""
    train: str = "train"
    """The training part: its name, or a path inside the corpus."""
    dev: str | None = None
    """A part to tune on, in place of held-out training data. It is never trained on."""
    test: str = "test"
    """The test part."""
    split: Literal[
        "parts", "speakers", "parts_or_speakers", "parts_or_share", "unseen_speakers", "one_speaker"
    ] = "parts"
    """How the corpus is divided for training and testing."""
    columns: str | None = None
    """The roles of a list's columns, as for `--columns`."""
    max_hours: float | None = Field(default=None, gt=0)
    """Train on at most this much speech, taken from each speaker in turn."""
    max_test_hours: float | None = Field(default=None, gt=0)
    """The same limit for the test set."""
    synthesis: SynthesisSettings | None = None


class DecodeSettings(Options):
    """How the test set is decoded."""

    systems: tuple[Literal[_SYSTEMS], ...] = Field(default=_SYSTEMS, min_length=1)  # type: ignore[valid-type]
    """The systems to test, of those that are trained."""
    language_model: Literal["trained", "unseen", "closed", "none"] = "trained"
    """Which text the language model is built from."""
    words: str | None = None
    """A word list to decode with in place of the language model, as for `--words`."""
    isolated: bool = False
    """Each utterance is exactly one word, as for `--isolated`."""
    alone: bool = False
    """Also decode each test file alone, without the rest of its speaker's files."""


class Published(Options):
    """Someone else's results, to show beside the recipe's own."""

    keys: tuple[str, ...] = ()
    """The settings that tell the rows apart."""
    rows: dict[str, tuple[tuple[Any, ...], ...]] = Field(default_factory=dict)
    """For each task, a list of rows. A row has a value for each of `keys`, and then the percent of
    sentences correct, words correct and accuracy."""


class RecipeSettings(Settings):
    """The keys of a recipe: those of training, and what to train and test on."""

    description: str = ""
    """A sentence for the head of the report."""
    preset: str = "standard"
    """The preset that the recipe's settings start from."""
    engine: Literal["builtin", "sphinx"] = "builtin"
    """`sphinx` trains and decodes with SphinxTrain and PocketSphinx."""
    sphinx: SphinxSettings = SphinxSettings()
    language: str | None = None
    """`tr` or `letters`, as for `asr train --language`."""
    lexicon: str | None = None
    """A dictionary. `auto` is the corpus's `lexicon.txt` or `etc/*.dic`, if it has one."""
    lm: str | None = None
    """An ARPA file to use, in place of building a language model."""
    lm_text: tuple[str, ...] = ()
    """Text files that are added to the transcripts when the language model is built."""
    lm_words: tuple[str, ...] = ()
    """Word lists that the language model must know too."""
    lm_transcripts: bool = True
    """`false` keeps the training transcripts and their words out of the language model."""
    data: DataSettings = DataSettings()
    decode: DecodeSettings = DecodeSettings()
    report: ReportSettings = ReportSettings()
    tasks: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named variants of the recipe, each with the settings that it changes."""
    grid: dict[str, Any] = Field(default_factory=dict)
    """A list of values for each of some settings. Every combination is run, for every task."""
    published: Published = Published()
    study: str | None = None
    """A study of the baselines, which runs in place of the usual stages."""
    options: dict[str, Any] = Field(default_factory=dict)
    """That study's settings."""


class Recipe(NamedTuple):
    """A recipe at one of its tasks and one point of its grid, with every setting worked out."""

    path: Path
    settings: RecipeSettings
    task: str
    conditions: dict[str, Any]

    @property
    def name(self) -> str:
        """The file's stem."""
        return self.path.stem

    def find(self, name: str, corpus: Path | None = None) -> Path:
        """A file that the recipe names: in the corpus, beside the recipe, here, or packaged."""
        return locate(name, [*filter(None, [corpus]), self.path.parent, Path(), packaged()])

    def training_settings(self, corpus: Path) -> Settings:
        """The groups that training reads, with their files found."""
        given = self.settings.given()
        settings = Settings.parse({group: given[group] for group in Settings.model_fields})
        if (questions := settings.triphones.questions) in BUILT_IN_QUESTIONS:
            return settings
        return settings.changed({"triphones.questions": str(self.find(questions, corpus))})

    def dictionary(self, corpus: Path) -> Path | None:
        """The lexicon's file. ``lexicon: auto`` is the corpus's dictionary, if it has one."""
        if (name := self.settings.lexicon) == "auto":
            return next(chain(corpus.glob("lexicon.txt"), corpus.glob("etc/*.dic")), None)
        return self.find(name, corpus) if name else None

    def lexicon(self, corpus: Path) -> Lexicon:
        """The recipe's lexicon."""
        turkish = self.settings.turkish
        if turkish.exceptions:
            turkish = turkish.changed({"exceptions": str(self.find(turkish.exceptions, corpus))})
        return load_lexicon(self.settings.language, self.dictionary(corpus), turkish)

    def published(self) -> dict[str, float] | None:
        """The published figures for this task and these settings, if there are any."""
        table, values = self.settings.published, dict(flattened(self.settings.model_dump()))
        own = tuple(values.get(key) for key in table.keys)
        for row in table.rows.get(self.task, ()):
            if row[: len(own)] == own:
                return dict(zip(PUBLISHED_FIGURES, row[len(own) :], strict=True))
        return None


def packaged_recipes() -> dict[str, Path]:
    """The recipes that come with the toolkit, by name."""
    return {path.stem: path for path in sorted(packaged("recipes").glob("*.yaml"))}


def load_recipe(name: str, overrides: Mapping[str, Any]) -> list[Recipe]:
    """Load a packaged recipe by name, or a YAML file: once for each task and point of its grid."""
    path = packaged_recipes().get(name, Path(name))
    if not path.is_file():
        choices = ", ".join(packaged_recipes())
        raise AsrError(f"There is no recipe '{name}'. Give a YAML file or one of: {choices}.")
    values, lines = read_yaml(path)
    values = {key: value for key, value in values.items() if value is not None}
    try:
        return _variants(path, values, overrides)
    except OptionError as error:
        given = any(key.startswith(error.key) or error.key.startswith(key) for key in overrides)
        # The key may be in a task or the grid; failing that, name the line of its group.
        exact = [n for key, n in lines.items() if f".{key}".endswith(f".{error.key}")]
        groups = [n for key, n in lines.items() if error.key.startswith(f"{key}.")]
        if given or not (exact or groups):
            raise
        raise error_at(path, exact[0] if exact else max(groups), str(error)) from None


def _variants(path: Path, values: Mapping[str, Any], overrides: Mapping[str, Any]) -> list[Recipe]:
    def settle(*layers: Mapping[str, Any]) -> RecipeSettings:
        own: dict[str, Any] = reduce(merged, [values, *layers, overrides], {})
        preset = preset_settings(str(own.get("preset", "standard")))
        return RecipeSettings.parse(merged(preset.given(), own))

    base = settle()
    grid = {key: choices for key, choices in flattened(base.grid) if key not in overrides}
    size = len(base.tasks) or 1
    for key, choices in grid.items():
        if not isinstance(choices, list) or not choices:
            raise OptionError(f"The grid needs a list of values for '{key}'.", f"grid.{key}")
        size *= len(choices)
    if size > MAX_VARIANTS:
        raise OptionError(f"The grid has {size} points, and the limit is {MAX_VARIANTS}.", "grid")
    width = len(base.published.keys) + len(PUBLISHED_FIGURES)
    for row in (row for rows in base.published.rows.values() for row in rows):
        if len(row) != width or not all(isinstance(x, int | float) for x in row[-3:]):
            raise OptionError("A row needs a value for each key, then three numbers.", "published")
    points = [dict(zip(grid, point, strict=True)) for point in product(*grid.values())]
    variants = [
        Recipe(path, settle(changes, point), task, point)
        for task, changes in (base.tasks or {"": {}}).items()
        for point in points
    ]
    _check_engines([each.settings for each in variants], [*dict(flattened(overrides)), *grid])
    return variants


def _check_engines(variants: Sequence[RecipeSettings], varied: Sequence[str]) -> None:
    """Refuse what Sphinx cannot do, and warn of the `varied` keys that no engine here reads."""
    for settings in (each for each in variants if each.engine == "sphinx"):
        if settings.study:
            raise OptionError("A study has its own systems, so it takes no engine.", "engine")
        if not set(settings.decode.systems) & set(SPHINX_SYSTEMS):
            message = f"With engine=sphinx, decode.systems needs {' or '.join(SPHINX_SYSTEMS)}."
            raise OptionError(message, "decode.systems")
    engines = {None, *(each.engine for each in variants)}
    for key in varied:
        if engine_of(key) not in engines:
            log.warning("'%s' changes nothing here. It is for engine=%s.", key, engine_of(key))
