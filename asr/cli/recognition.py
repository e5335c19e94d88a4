"""The verbs ``transcribe`` and ``score``."""

import json
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import asr
from asr.cli import arguments
from asr.cli.tables import SCORE_HEADINGS, print_table, score_cells
from asr.errors import AsrError
from asr.formats.atomic import file_in, write_text
from asr.formats.labels import MLF_HEADER
from asr.output.subtitles import SUBTITLE_FORMATS
from asr.output.transcript import FORMATS, Alternative

_ALL_FORMATS = (*FORMATS, *SUBTITLE_FORMATS)
_ONE_RECORDING = ("textgrid", "slf", *SUBTITLE_FORMATS)
_EXTENSIONS = {"textgrid": "TextGrid"}


def transcribe(
    model: arguments.ModelPath,
    inputs: Annotated[list[Path], Argument(metavar="INPUT...", help="Audio files or corpora.")],
    lm: arguments.LmPath = None,
    words: arguments.WordsPath = None,
    grammar: arguments.GrammarPath = None,
    isolated: arguments.Isolated = False,
    rescore: Annotated[
        Path | None,
        Option(metavar="FILE", help="Rescore with this ARPA file or KenLM binary model."),
    ] = None,
    nbest: Annotated[
        int | None, Option(metavar="N", min=1, help="List the N best sentences, in JSON.")
    ] = None,
    output_format: Annotated[
        str, Option("--format", metavar="NAME", help=", ".join(_ALL_FORMATS) + ".")
    ] = "text",
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="Write a file for each recording here.")
    ] = None,
    overrides: arguments.Overrides = None,
    jobs: arguments.Jobs = None,
    scheduler: arguments.Scheduler = None,
    allow_commands: arguments.AllowCommands = False,
    reject: arguments.Reject = False,
    commands: arguments.Commands = False,
    columns: arguments.Columns = None,
) -> None:
    """Turn speech into text."""
    from asr.corpus.layouts import is_corpus
    from asr.corpus.utterance import Fault, report_faults, stop_if_many
    from asr.runtime.precompile import expect

    expect("transcribe", jobs)
    output_format = arguments.format_among(output_format, _ALL_FORMATS)
    if nbest and output_format != "json":
        raise AsrError("Only JSON has room for --nbest. Add --format json.")
    is_one_file = len(inputs) == 1 and not is_corpus(inputs[0])
    if output_format in _ONE_RECORDING and out is None and not is_one_file:
        raise AsrError(f"Each recording needs a {output_format} file of its own. Add --out FOLDER.")
    settings = arguments.parse_overrides(overrides)
    recognizer = asr.Recognizer.load(
        model,
        lm=lm,
        words=words,
        grammar=grammar,
        isolated=isolated,
        settings=settings,
        rescore=rescore,
        confidences=output_format in ("json", "ctm"),
        nbest=nbest or 0,
        lattices=output_format == "slf",
        reject=reject,
        commands=commands,
    )
    faults, total = [], 0
    for transcript in recognizer.transcribe_all(
        inputs, jobs=jobs, scheduler=scheduler, allow_commands=allow_commands, columns=columns
    ):
        total += 1
        if transcript.error:
            if is_one_file:
                raise AsrError(transcript.error)
            faults.append(Fault(transcript.id, transcript.error))
        if nbest and not transcript.alternatives:
            transcript = replace(transcript, alternatives=(Alternative(),))
        if output_format in FORMATS:
            text = FORMATS[output_format](transcript)
        else:
            text = recognizer.subtitles(transcript, format=output_format)
        if output_format == "mlf" and (out or total == 1):
            text = MLF_HEADER + text
        if out is None:
            print(text, end="")
        elif not transcript.error:
            extension = _EXTENSIONS.get(output_format, output_format)
            write_text(file_in(out, transcript.id, extension), text)
    report_faults(faults, total, consequence="No words for")
    stop_if_many(faults, total)


def score(
    reference: Annotated[Path, Argument(metavar="REF", help="A transcript file or a corpus.")],
    hypothesis: Annotated[Path, Argument(metavar="HYP", help="What 'asr transcribe' printed.")],
    as_json: arguments.AsJson = False,
    hresults: Annotated[bool, Option("--hresults", help="Print as HTK's HResults does.")] = False,
    language: arguments.TextLanguage = None,
    ids: Annotated[
        bool | None,
        Option(
            "--ids/--no-ids", help="Whether the lines have IDs. By default, their content tells."
        ),
    ] = None,
    columns: arguments.Columns = None,
) -> None:
    """Count the errors in a transcription."""
    result = asr.score(reference, hypothesis, language=language, ids=ids, columns=columns)
    if as_json:
        print(json.dumps(result.to_dict(), ensure_ascii=False))
        return
    if hresults:
        print(_as_hresults(result, reference, hypothesis))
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
        rows = [[*(word or "-" for word in pair), str(n)] for *pair, n in result.confusions()]
        print_table(("Said", "Heard", "Times"), rows, labels=2)


def _as_hresults(result: "asr.Score", reference: Path, hypothesis: Path) -> str:
    right = round(result.sentence_accuracy * result.sentences / 100)
    wrong = f"D={result.deletions}, S={result.substitutions}, I={result.insertions}"
    hits = result.words - result.deletions - result.substitutions
    return "\n".join(
        [
            " HTK Results Analysis ".center(66, "=") + "=",
            f"  Date: {time.asctime()}",
            f"  Ref : {reference}",
            f"  Rec : {hypothesis}",
            " Overall Results ".center(65, "-") + "--",
            f"SENT: %Correct={result.sentence_accuracy:.2f} "
            f"[H={right}, S={result.sentences - right}, N={result.sentences}]",
            f"WORD: %Corr={result.correct:.2f}, Acc={result.accuracy:.2f} "
            f"[H={hits}, {wrong}, N={result.words}]",
            "=" * 67,
        ]
    )
