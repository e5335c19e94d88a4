"""Arguments that several verbs share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from asr.errors import AsrError

if TYPE_CHECKING:
    from asr.language.settings import TurkishSettings

Data = Annotated[Path, Argument(metavar="DATA", help="A corpus, in any layout.")]
ModelPath = Annotated[Path, Argument(metavar="MODEL", help="A model file, or tr-weather.")]
Jobs = Annotated[
    int | None, Option("--jobs", "-j", metavar="N", min=1, help="Threads; one a core by default.")
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Give the work to this Dask scheduler."),
]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a setting. Repeatable.")
]
Preset = Annotated[
    str, Option(metavar="NAME", help="standard, best, hybrid, thesis or thesis-faithful.")
]
LanguageName = Annotated[
    str | None,
    Option("--language", metavar="NAME", help="tr or letters. Default: tr, unless --lexicon."),
]
TextLanguage = Annotated[
    str | None,
    Option(
        "--language",
        metavar="NAME",
        help="tr or letters. Default: tr, unless the text's letters speak against it.",
    ),
]
LexiconPath = Annotated[
    Path | None, Option("--lexicon", metavar="FILE", help="A pronouncing dictionary.")
]
LmPath = Annotated[Path | None, Option("--lm", metavar="ARPA", help="The language model to use.")]
WordsPath = Annotated[
    Path | None, Option("--words", metavar="FILE", help="Allow these words, in any order.")
]
GrammarPath = Annotated[
    Path | None,
    Option("--grammar", metavar="FILE", help="Allow what this JSGF grammar or SLF network does."),
]
HtkConfig = Annotated[
    Path | None, Option("--htk-config", metavar="FILE", help="HCopy's settings for the features.")
]
Folder = Annotated[Path, Argument(metavar="FOLDER", help="Where to write.")]
Force = Annotated[bool, Option("--force", help="Write into a folder that is not empty.")]
Isolated = Annotated[bool, Option("--isolated", help="Allow exactly one word.")]
Reject = Annotated[bool, Option("--reject", help="Write [unk] for speech that no words fit.")]
Commands = Annotated[bool, Option("--commands", help="Obey spoken punctuation: nokta, virgül...")]
Device = Annotated[
    str | None, Option("--device", metavar="N|NAME", help="The microphone's number or name.")
]
Pause = Annotated[
    float,
    Option("--pause", metavar="SECONDS", min=0.1, max=10, help="The pause that ends a sentence."),
]
Prompts = Annotated[
    Path | None,
    Option(
        "--prompts",
        metavar="FILE",
        help="Sentences to read, one a line, or a .jsgf grammar. Default: Turkish forecasts.",
    ),
]
NewModel = Annotated[Path, Argument(metavar="NEW_MODEL", help="The model file to write.")]
AllowCommands = Annotated[
    bool, Option("--allow-commands", help="Run the shell commands in a wav.scp.")
]
Columns = Annotated[
    str | None,
    Option(
        "--columns",
        metavar="ROLES",
        help="What a list's columns hold, as in path,speaker,text or text=3,speaker=Name.",
    ),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def format_among(name: str, choices: tuple[str, ...]) -> str:
    """The value of ``--format``, in lower case."""
    if (name := name.lower()) not in choices:
        raise AsrError(f"There is no format '{name}'. Use one of: {', '.join(choices)}.")
    return name


def parse_overrides(pairs: list[str] | None) -> dict[str, Any]:
    """Read ``KEY=VALUE`` pairs. A value is YAML, so ``true``, ``null`` and ``[1, 2]`` work."""
    if not pairs:
        return {}
    from asr.formats.safe_yaml import parse_yaml

    overrides = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise AsrError(f"--set {pair} is not KEY=VALUE. Write, say, --set search.beam=300.")
        overrides[key.strip()] = parse_yaml(value, f"--set {key}")
    return overrides


def overrides_in(group: str, pairs: list[str] | None) -> dict[str, Any]:
    """Like `parse_overrides`, for a verb that uses one group of settings only."""
    overrides = parse_overrides(pairs)
    for key in overrides:
        if not key.startswith(f"{group}."):
            raise AsrError(f"'{key}' has no effect here. Only settings under '{group}.' have.")
    return {key.removeprefix(f"{group}."): value for key, value in overrides.items()}


def turkish_settings(pairs: list[str] | None) -> "TurkishSettings":
    """The Turkish rules' settings, for the verbs that use no others."""
    from asr.language.settings import TurkishSettings

    return TurkishSettings.parse(overrides_in("turkish", pairs))
