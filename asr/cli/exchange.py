"""The verbs ``import`` and ``export``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from asr.cli import arguments
from asr.cli.command import Command
from asr.cli.order import CORPUS, MODEL_TO_READ, Kind
from asr.errors import AsrError
from asr.formats.paths import check_folder
from asr.runtime.progress import log

importing = Typer(name="import", help="Bring in another toolkit's model.")
_FEATURE_FORMATS = ("htk", "npy")

exporting = Typer(name="export", help="Write a model, a corpus or a grammar for other tools.")


def _file(help_text: str) -> object:
    return Option(metavar="FILE", help=help_text)


@importing.command("htk", cls=Command)
def import_htk(
    source: Annotated[
        Path,
        Argument(metavar="HMMS", help="HTK's model file in text, or a folder of them."),
        Kind.FILE | Kind.FOLDER,
    ],
    model: arguments.ModelToWrite,
    htk_config: arguments.HtkConfig = None,
    lexicon: arguments.LexiconPath = None,
    tied_list: Annotated[Path | None, _file("The list that gives each triphone's model.")] = None,
    trees: Annotated[Path | None, _file("The trees that HHEd's ST command saved.")] = None,
    lm: arguments.LmPath = None,
    language: arguments.LanguageName = None,
) -> None:
    """Make a model from HTK's files.

    Files that have their usual names are found beside HMMS. The options name any others.

    Examples:
        asr import htk hmm15/ my.model --htk-config config --lexicon dict
    """
    from asr.interop.htk_import import HtkFiles, import_htk
    from asr.model.file import check_destination

    check_destination(model)
    imported = import_htk(HtkFiles(source, htk_config, lexicon, tied_list, trees, lm), language)
    imported.save(model)
    mixtures = imported.acoustic.mixtures
    log.info("Wrote %s: %d states, %d Gaussians", model, mixtures.states, len(mixtures.weights))


@exporting.command("htk", cls=Command)
def export_htk(
    source: Annotated[
        Path,
        arguments.model_argument("A model, or a corpus.", "MODEL|DATA"),
        MODEL_TO_READ | CORPUS,
    ],
    folder: arguments.Folder,
    language: arguments.LanguageName = None,
    lexicon: arguments.LexiconPath = None,
    force: arguments.Force = False,
    jobs: arguments.Jobs = None,
    allow_commands: arguments.AllowCommands = False,
    columns: arguments.Columns = None,
) -> None:
    """Write a model or a corpus as HTK's files.

    A corpus becomes WAV files, a script and an MLF.

    Examples:
        asr export htk my.model htk/
        asr export htk recordings/ htk-corpus/
    """
    from asr.corpus.layouts import is_corpus, read_corpus
    from asr.interop.corpora import export_htk_corpus
    from asr.interop.htk_export import export_htk
    from asr.model.model import Model

    check_folder(folder, force=force)
    if is_corpus(source) and not (source / "model").is_file():
        utterances = read_corpus(source, allow_commands=allow_commands, columns=columns).utterances
        export_htk_corpus(utterances, arguments.lexicon_of(language, lexicon), folder, jobs=jobs)
    elif language or lexicon:
        raise AsrError("A model has its own language and lexicon. Leave those options out.")
    else:
        export_htk(Model.load(source), folder)
        log.info("Wrote %s", folder)


@exporting.command(cls=Command)
def kaldi(
    data: arguments.Data,
    folder: arguments.Folder,
    language: arguments.LanguageName = None,
    lexicon: arguments.LexiconPath = None,
    force: arguments.Force = False,
    jobs: arguments.Jobs = None,
    allow_commands: arguments.AllowCommands = False,
    columns: arguments.Columns = None,
) -> None:
    """Write a corpus as a Kaldi data directory.

    Examples:
        asr export kaldi recordings/ data/train/
    """
    from asr.corpus.layouts import read_corpus
    from asr.interop.corpora import export_kaldi

    check_folder(folder, force=force)
    utterances = read_corpus(data, allow_commands=allow_commands, columns=columns).utterances
    export_kaldi(utterances, arguments.lexicon_of(language, lexicon), folder, jobs=jobs)


@exporting.command(cls=Command)
def features(
    model: arguments.ModelPath,
    data: arguments.Data,
    folder: arguments.Folder,
    compress: Annotated[
        bool, Option("--compress", help="Store each value in 16 bits, as HTK's _C does.")
    ] = False,
    checksum: Annotated[
        bool, Option("--checksum", help="Add a checksum, as HTK's _K does.")
    ] = False,
    force: arguments.Force = False,
    jobs: arguments.Jobs = None,
    allow_commands: arguments.AllowCommands = False,
    columns: arguments.Columns = None,
    output_format: Annotated[
        str, arguments.choice("--format", _FEATURE_FORMATS, "The format of the files: {}.")
    ] = "htk",
) -> None:
    """Write the features that a model sees, as HTK's or NumPy's files.

    A script and an MLF are written with HTK's.

    Examples:
        asr export features my.model recordings/ features/
        asr export features my.model recordings/ features/ --format npy
    """
    from asr.corpus.layouts import read_corpus
    from asr.interop.corpora import export_arrays, export_features
    from asr.model.model import Model

    as_arrays = arguments.format_among(output_format, _FEATURE_FORMATS) == "npy"
    stored = "C" * compress + "K" * checksum
    if as_arrays and stored:
        raise AsrError("--compress and --checksum are for HTK's files. Leave them out.")
    check_folder(folder, force=force)
    loaded = Model.load(model)
    corpus = read_corpus(data, allow_commands=allow_commands, columns=columns)
    if as_arrays:
        export_arrays(loaded, corpus.utterances, folder, jobs=jobs)
    else:
        export_features(loaded, corpus.utterances, folder, stored, jobs=jobs)


@exporting.command(cls=Command)
def slf(
    grammar: Annotated[Path, Argument(metavar="JSGF", help="A grammar in JSGF.")],
    language: arguments.LanguageName = None,
    lexicon: arguments.LexiconPath = None,
) -> None:
    """Print a grammar as an HTK word network.

    Its words are put in normal form.

    Examples:
        asr export slf commands.jsgf > commands.slf
    """
    from asr.formats.slf import format_slf
    from asr.lm.grammars import as_lattice, read_grammar

    rules = arguments.lexicon_of(language, lexicon)
    graph = read_grammar(grammar, rules.spoken, rules.language)
    print(format_slf(as_lattice(graph)), end="")
