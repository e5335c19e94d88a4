"""The verbs ``transcribe`` and ``score``."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import asr
from asr.cli import arguments
from asr.cli.tables import SCORE_HEADINGS, print_table, score_cells
from asr.errors import AsrError
from asr.transcript import FORMATS

_MOST_FAILED = 0.25


def transcribe(
    model: arguments.ModelPath,
    inputs: Annotated[list[Path], Argument(metavar="INPUT...", help="Audio files or corpora.")],
    lm: arguments.LmPath = None,
    words: Annotated[
        Path | None, Option(metavar="FILE", help="Allow these words, in any order.")
    ] = None,
    isolated: Annotated[bool, Option("--isolated", help="Allow exactly one word.")] = False,
    output_format: Annotated[
        str, Option("--format", metavar="NAME", help=", ".join(FORMATS) + ".")
    ] = "text",
    overrides: arguments.Overrides = None,
    jobs: arguments.Jobs = None,
    allow_commands: arguments.AllowCommands = False,
) -> None:
    """Turn speech into text."""
    from asr.corpus.layouts import is_corpus
    from asr.corpus.utterance import Fault, report_faults, stop_if_many

    if output_format not in FORMATS:
        raise AsrError(f"There is no format '{output_format}'. Use one of: {', '.join(FORMATS)}.")
    settings = arguments.parse_overrides(overrides)
    recognizer = asr.Recognizer.load(
        model, lm=lm, words=words, isolated=isolated, settings=settings
    )
    only_files = not any(map(is_corpus, inputs))
    faults, total = [], 0
    for transcript in recognizer.transcribe_all(inputs, jobs=jobs, allow_commands=allow_commands):
        total += 1
        if transcript.error:
            if only_files and len(inputs) == 1:
                raise AsrError(transcript.error)
            faults.append(Fault(transcript.id, transcript.error))
        print(FORMATS[output_format](transcript), end="")
    report_faults(faults, total, consequence="No words for")
    stop_if_many(faults, total, share=_MOST_FAILED)


def score(
    reference: Annotated[Path, Argument(metavar="REF", help="A transcript file or a corpus.")],
    hypothesis: Annotated[Path, Argument(metavar="HYP", help="What 'asr transcribe' printed.")],
    as_json: arguments.AsJson = False,
    language: arguments.TextLanguage = None,
) -> None:
    """Count the errors in a transcription."""
    result = asr.score(reference, hypothesis, language=language)
    if as_json:
        print(json.dumps(result.to_dict(), ensure_ascii=False))
        return
    speakers = result.speakers if len(result.speakers) > 1 else {}
    rows = [
        [name, *score_cells(each)]
        + [f"{rate:.2f}" for rate in (each.correct, each.sentence_accuracy, each.cer)]
        for name, each in [*speakers.items(), ("all", result)]
    ]
    print_table(("Speaker", *SCORE_HEADINGS, "Correct %", "Sentences %", "CER %"), rows, labels=1)
    if result.errors:
        print()
        rows = [[said or "-", heard or "-", str(n)] for said, heard, n in result.confusions()]
        print_table(("Said", "Heard", "Times"), rows, labels=2)
