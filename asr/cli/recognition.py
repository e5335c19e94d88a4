"""The verb ``transcribe``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import asr
from asr.cli import arguments
from asr.cli.destination import ALL_FORMATS, choose_destination
from asr.cli.order import CORPUS
from asr.errors import AsrError
from asr.formats.atomic import write_text
from asr.formats.labels import MLF_HEADER
from asr.info.summary import count_of
from asr.output.transcript import FORMATS, Alternative
from asr.runtime.progress import log

_MOST_BYTES = 50 * 10**6


def transcribe(
    model: arguments.ModelPath,
    inputs: Annotated[
        list[Path],
        Argument(metavar="INPUT...", help="Audio files, folders of them, corpora, or .npy scores."),
        CORPUS,
    ],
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
        str | None,
        arguments.choice(
            "--format",
            ALL_FORMATS,
            "The format to write: {}. Default: that of the --out file, or text.",
        ),
    ] = None,
    out: Annotated[
        str | None,
        Option(
            "--out",
            "-o",
            metavar="FILE|FOLDER",
            help="Write a file for each recording in this folder. For one recording, a name "
            "such as out.srt or out.txt is the file itself.",
        ),
    ] = None,
    overrides: arguments.Overrides = None,
    jobs: arguments.Jobs = None,
    scheduler: arguments.Scheduler = None,
    allow_commands: arguments.AllowCommands = False,
    reject: arguments.Reject = False,
    commands: arguments.Commands = False,
    punctuation: arguments.Punctuation = True,
    second_pass: arguments.SecondPass = None,
    columns: arguments.Columns = None,
    by_recording: Annotated[
        bool, Option("--by-recording", help="In CTM, give segments their recording's ID and times.")
    ] = False,
    track: Annotated[
        int | None,
        Option(
            metavar="N",
            min=1,
            help="Which audio track to read, counted from 1. Default: the Turkish or default one.",
        ),
    ] = None,
) -> None:
    """Turn recordings into text, subtitles or word times.

    The model's own language model says what may be said, unless --lm, --words or --grammar is
    given.

    Examples:
        asr transcribe tr talk.wav
        asr transcribe tr-weather forecast.mp3 --out forecast.srt
        asr transcribe my.model test/ > hypothesis.txt
        asr transcribe my.model word.wav --words cities.txt --isolated
    """
    from asr.corpus.layouts import is_corpus, read_inputs
    from asr.corpus.utterance import Fault, report_faults, stop_if_many
    from asr.interop.recording_ctm import recording_ctm
    from asr.recognizer import language_of, transcribe_utterances
    from asr.runtime.parallel import thread_count
    from asr.whisper.builder import splitting_each_run
    from asr.writing.subtitles import Subtitler, format_cues

    is_one_file = len(inputs) == 1 and not is_corpus(inputs[0])
    read = [model, inputs[0], lm, words, grammar, rescore]
    destination = choose_destination(out, output_format, is_one_file=is_one_file, inputs=read)
    output_format = destination.format
    if nbest and output_format != "json":
        raise AsrError("Only JSON has room for --nbest. Add --format json.")
    if by_recording and (output_format != "ctm" or destination.path):
        raise AsrError("--by-recording prints one CTM. Add --format ctm, and use > for --out.")
    settings = arguments.parse_overrides(overrides)
    limits = arguments.take_subtitle_settings(settings, output_format)
    is_alone = is_one_file and scheduler is None and _is_one_stretch(inputs[0])
    with splitting_each_run(thread_count(jobs) if is_alone else 1):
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
            punctuation=punctuation,
            second_pass=second_pass,
        )
    subtitler = Subtitler(language_of(recognizer), limits)
    faults, total = [], 0
    gathered = []
    utterances = read_inputs(inputs, allow_commands=allow_commands, columns=columns)
    if track:
        utterances = [replace(x, audio=replace(x.audio, track=track)) for x in utterances]
    for transcript in transcribe_utterances(recognizer, utterances, jobs=jobs, scheduler=scheduler):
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
            text = format_cues(subtitler.cues(transcript.written_words), output_format)
        if output_format == "mlf" and (destination.path or total == 1):
            text = MLF_HEADER + text
        if by_recording:
            gathered.append(transcript)
        elif destination.path is None:
            print(text, end="")
        elif not transcript.error:
            write_text(destination.file_for(transcript.id), text)
    if by_recording:
        print(recording_ctm(utterances, gathered), end="")
    subtitler.warn_of_haste()
    report_faults(faults, total, consequence="No words for")
    stop_if_many(faults, total)
    if destination.path:
        files = f"{count_of(total - len(faults), 'file')} in the folder "
        log.info("Wrote %s%s", "" if destination.is_file else files, destination.path)


def _is_one_stretch(path: Path) -> bool:
    """Whether it is work for one thread, which leaves the others to a hybrid's networks."""
    from asr.audio.reader import seconds_of
    from asr.audio.source import Audio
    from asr.decoding.engine import STRETCH_SECONDS

    is_small = path.is_file() and path.stat().st_size < _MOST_BYTES  # or else measuring it is slow
    return is_small and seconds_of(Audio(path)) <= STRETCH_SECONDS
