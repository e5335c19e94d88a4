"""Arguments that several verbs share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from asr.cli import completion
from asr.cli.order import CORPUS, MODEL_TO_READ, UNUSED, Kind
from asr.errors import AsrError
from asr.output.transcript import SUBTITLE_FORMATS

if TYPE_CHECKING:
    from asr.language.lexicon import Lexicon
    from asr.writing.settings import SubtitleSettings

# Listed here because their homes are slow to import. A test holds the two together.
PRESETS = ("standard", "best", "hybrid", "thesis", "thesis-faithful")
STAGES = ("data", "features", "monophones", "triphones", "tuning", "model", "decode")
METHODS = ("both", "mllr", "map")

_LANGUAGES = ("tr", "letters")


def choice(flag: str, names: Sequence[str], help_text: str, *, metavar: str = "NAME") -> Any:
    """An option whose `names` are listed at the ``{}`` in its help, and offered by the shell."""
    listed = f"{', '.join(names[:-1])} or {names[-1]}"
    return Option(
        flag, metavar=metavar, help=help_text.format(listed), autocompletion=completion.among(names)
    )


def model_argument(help_text: str, metavar: str = "MODEL") -> Any:
    """An argument for which the shell offers the built-in models."""
    return Argument(metavar=metavar, help=help_text, autocompletion=completion.models)


Data = Annotated[
    Path,
    Argument(
        metavar="DATA",
        help="A corpus: a folder of recordings with a .txt file each, a list of paths and texts, "
        "or a download such as Common Voice.",
    ),
    CORPUS,
]
ModelPath = Annotated[
    Path, model_argument("A model file, or the built-in model tr or tr-weather."), MODEL_TO_READ
]
ModelToWrite = Annotated[
    Path, Argument(metavar="MODEL", help="The model file to write."), UNUSED | Kind.MODEL
]
NewModel = Annotated[
    Path, Argument(metavar="NEW_MODEL", help="The model file to write."), UNUSED | Kind.MODEL
]
Folder = Annotated[
    Path,
    Argument(metavar="FOLDER", help="The folder to write in."),
    UNUSED | Kind.FOLDER | Kind.ALIGNMENTS,
]
Jobs = Annotated[
    int | None,
    Option("--jobs", "-j", metavar="N", min=1, help="Use N threads. Default: one for each core."),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Give the work to this Dask scheduler."),
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a setting. It may be given several times."),
]
Preset = Annotated[str, choice("--preset", PRESETS, "The settings to start from: {}.")]
LanguageName = Annotated[
    str | None,
    choice(
        "--language",
        _LANGUAGES,
        "The rules for spelling and pronunciation: {}, which makes each letter a phone. "
        "Default: tr, or no rules if a dictionary is given.",
    ),
]
TextLanguage = Annotated[
    str | None,
    choice(
        "--language",
        _LANGUAGES,
        "The rules for normalising the text: {}. Default: tr, unless the text looks foreign.",
    ),
]
LexiconPath = Annotated[
    Path | None,
    Option(
        "--lexicon", metavar="FILE", help="A dictionary, with a word and its phones on each line."
    ),
]
LmPath = Annotated[
    Path | None, Option("--lm", metavar="ARPA", help="Use the language model in this ARPA file.")
]
WordsPath = Annotated[
    Path | None,
    Option("--words", metavar="FILE", help="Allow only the words in this file, in any order."),
]
GrammarPath = Annotated[
    Path | None,
    Option(
        "--grammar",
        metavar="FILE",
        help="Allow only the sentences of this JSGF grammar or SLF network.",
    ),
]
HtkConfig = Annotated[
    Path | None,
    Option("--htk-config", metavar="FILE", help="Take the features' settings from HCopy's file."),
]
Force = Annotated[bool, Option("--force", help="Write into a folder that is not empty.")]
Isolated = Annotated[bool, Option("--isolated", help="Allow exactly one word in each utterance.")]
Reject = Annotated[
    bool, Option("--reject", help="Mark speech that no words fit as unknown: [unk].")
]
Commands = Annotated[
    bool, Option("--commands", help="Obey spoken commands, such as nokta and virgül.")
]
Punctuation = Annotated[
    bool,
    Option(
        "--punctuation/--no-punctuation",
        help="Add commas, full stops and question marks to the written form of Turkish.",
    ),
]
SecondPass = Annotated[
    bool | None,
    Option(
        "--second-pass/--no-second-pass",
        help="Let Whisper's decoder help a Turkish hybrid. Default: the model's; on for tr.",
    ),
]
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
AllowCommands = Annotated[
    bool, Option("--allow-commands", help="Run the shell commands in a Kaldi corpus's wav.scp.")
]
Columns = Annotated[
    str | None,
    Option(
        "--columns",
        metavar="ROLES",
        help="What the columns hold, if the corpus is a list: for example path,speaker,text or "
        "text=3,speaker=Name.",
    ),
]
AsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]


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


def take_subtitle_settings(overrides: dict[str, Any], output_format: str) -> "SubtitleSettings":
    """Remove the group ``subtitles`` from `overrides`, and read it."""
    from asr.writing.settings import subtitle_settings

    keys = [key for key in overrides if key.partition(".")[0] == "subtitles"]
    if keys and output_format not in SUBTITLE_FORMATS:
        raise AsrError(f"'{keys[0]}' has no effect on {output_format}. Add --format srt or vtt.")
    return subtitle_settings({key: overrides.pop(key) for key in keys})


def lexicon_of(
    language: str | None, dictionary: Path | None, pairs: list[str] | None = None
) -> "Lexicon":
    """The lexicon of ``--language`` and ``--lexicon``. `pairs` may set only the Turkish rules."""
    from asr.language.lexicon import load_lexicon
    from asr.language.settings import TurkishSettings

    return load_lexicon(language, dictionary, TurkishSettings.parse(overrides_in("turkish", pairs)))
