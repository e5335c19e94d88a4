"""The ``asr`` command. Each verb parses, calls and prints, and imports what it needs late."""

import atexit
import gc
import io
import logging
import os
import sys
from collections.abc import Callable

import typer

import asr
from asr.cli import (
    alignment,
    corpus,
    exchange,
    info,
    live,
    lm,
    recognition,
    recording,
    runs,
    scoring,
    serving,
    text,
    training,
)
from asr.cli.command import Command, Group
from asr.errors import AsrError
from asr.runtime.progress import log

_OBJECTS_BETWEEN_COLLECTIONS = 20_000

app = typer.Typer(
    cls=Group,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
# By their headings in the help. The verbs under a word such as `lm` come last under each.
_COMMANDS: dict[str, list[Callable[..., None] | typer.Typer]] = {
    "Recognise speech": [recognition.transcribe, live.live, serving.serve],
    "Prepare a corpus": [recording.record, corpus.check, alignment.align, alignment.segment],
    "Make a model": [training.train, training.adapt, training.extend, info.info],
    "Run experiments": [training.run, training.compare, runs.runs, scoring.score],
    "Work with text and language models": [text.normalize, text.pronounce, lm.app],
    "Exchange files with other tools": [corpus.features, exchange.importing, exchange.exporting],
}
for heading, members in _COMMANDS.items():
    for member in members:
        if isinstance(member, typer.Typer):
            app.add_typer(member, cls=Group, no_args_is_help=True, rich_help_panel=heading)
        else:
            app.command(cls=Command, rich_help_panel=heading)(member)


def _print_version(context: typer.Context, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:  # which it is while the shell completes a word
        print(asr.__version__)
        raise typer.Exit


@app.callback()
def _common(
    quiet: bool = typer.Option(False, "--quiet", "-q", help="Print no progress, only warnings."),
    _version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Train, run and score classical speech recognizers, for Turkish and other languages.

    'asr COMMAND -h' explains a command, with examples.

    Examples:
        asr transcribe tr-weather forecast.wav
        asr train recordings/ my.model
        asr run weather
    """
    log.setLevel(logging.WARNING if quiet else logging.INFO)


class _StandardError(logging.Handler):
    """Looks up `sys.stderr` for each message, because a progress bar replaces it."""

    def __init__(self) -> None:
        super().__init__()
        self._warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            print(message, file=sys.stderr)
        elif message not in self._warned:
            self._warned.add(message)
            print(f"Warning: {message}", file=sys.stderr)


def _spare_the_processor() -> None:
    """Settings for the whole process, which a command may make and a library may not."""
    # The work is shared among our own threads. Those of BLAS would only spin, from its import on.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would read the metadata of every installed package, to look for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Modules and language models are many objects and no garbage, so look for that less often,
    # and not at all on the way out.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main() -> None:
    """Run the command line. A user's mistake ends in one message and exit status 1."""
    _spare_the_processor()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    log.handlers = [_StandardError()]
    try:
        try:
            app(prog_name="asr")
        finally:
            sys.stdout.flush()
    except AsrError as error:
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit("Error: out of memory. Use fewer --jobs, or less data at once.")
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or it fails again at exit
        if isinstance(error, BrokenPipeError):
            sys.exit(1)
        sys.exit(f"Error: {error.filename or 'The output'}: {error.strerror}.")
