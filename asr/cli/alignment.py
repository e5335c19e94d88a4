"""The verbs ``align`` and ``segment``."""

from pathlib import Path
from textwrap import shorten
from typing import Annotated

from typer import Argument, Option

from asr.cli import arguments
from asr.cli.order import Kind
from asr.cli.tables import print_table
from asr.errors import AsrError
from asr.formats.paths import check_folder
from asr.output.transcript import SUBTITLE_FORMATS
from asr.runtime.progress import log, track

_FORMATS = ("textgrid", "ctm", "mlf", "states", *SUBTITLE_FORMATS)
_SHOWN = 10


def align(
    model: arguments.ModelPath,
    data: arguments.Data,
    folder: arguments.Folder,
    output_format: Annotated[
        str, arguments.choice("--format", _FORMATS, "The format of the times: {}.")
    ] = "textgrid",
    pictures: Annotated[
        int, Option(metavar="N", min=0, help="Draw the N utterances that fit worst.")
    ] = 5,
    reference: Annotated[
        Path | None,
        Option(metavar="MLF|FOLDER", help="Compare the phone boundaries with these labels."),
    ] = None,
    overrides: arguments.Overrides = None,
    force: arguments.Force = False,
    jobs: arguments.Jobs = None,
    scheduler: arguments.Scheduler = None,
    allow_commands: arguments.AllowCommands = False,
    columns: arguments.Columns = None,
) -> None:
    """Find the times of words and phones, and wrong transcripts.

    FOLDER gets the times, scores.tsv with each utterance's misfit, and pictures of the worst. A
    misfit far above the median suggests that the transcript is wrong at that place. As srt or
    vtt, FOLDER gets subtitles in the transcript's own writing, less what is not read. As states,
    it gets each frame's tied state, in NumPy's files.

    Examples:
        asr align my.model recordings/ aligned/
        asr align tr-weather recordings/ aligned/ --format ctm --pictures 0
        asr align tr-weather talk.mp3 subtitles/ --format srt
    """
    from asr.corpus.layouts import read_corpus
    from asr.corpus.utterance import Fault, report_faults, stop_if_many
    from asr.decoding.alignment import align_utterances
    from asr.formats.atomic import file_in
    from asr.interop import alignments
    from asr.interop.alignment_picture import draw_alignment, worst_place
    from asr.model.model import Model
    from asr.runtime.cluster import open_workers
    from asr.writing.subtitles import Subtitler

    output_format = arguments.format_among(output_format, _FORMATS)
    as_scripts = output_format in SUBTITLE_FORMATS
    settings = arguments.parse_overrides(overrides)
    limits = arguments.take_subtitle_settings(settings, output_format)
    if settings:
        raise AsrError(f"'{min(settings)}' has no effect here. Only those under 'subtitles.' have.")
    check_folder(folder, force=force)
    loaded, theirs = Model.load(model), alignments.read_reference(reference) if reference else None
    utterances = read_corpus(data, allow_commands=allow_commands, columns=columns).utterances
    with open_workers(jobs, scheduler) as workers:
        for_states = output_format == "states"
        found = align_utterances(
            loaded, utterances, workers, as_scripts=as_scripts, for_states=for_states
        )
        aligned = list(zip(utterances, found, strict=True))
    ranked = sorted(aligned, key=lambda pair: -pair[1].misfit)
    if as_scripts:
        subtitler = Subtitler(loaded.lexicon.language, limits)
        alignments.write_subtitles(folder, aligned, output_format, subtitler)
    else:
        alignments.write_alignments(folder, aligned, output_format)
    alignments.write_scores(folder / "scores.tsv", ranked)
    alignments.report_unmatched(folder, aligned)
    good = [pair for pair in ranked if not pair[1].fault]
    median = good[len(good) // 2][1].misfit if good else 0.0
    for each, alignment in track(good[:pictures], "Drawing", total=len(good[:pictures])):
        draw_alignment(file_in(folder, each.id, "png"), each, alignment, median)
    faults = [Fault(each.id, alignment.fault) for each, alignment in aligned if alignment.fault]
    report_faults(faults, len(aligned), consequence="No times for")
    stop_if_many(faults, len(aligned))
    log.info("Wrote %s. The median misfit is %.1f.", folder, median)
    rows = [
        [
            each.id,
            shorten(each.text or "", 50, placeholder=" ..."),
            worst_place(a),
            f"{a.misfit:.1f}",
        ]
        for each, a in good[:_SHOWN]
    ]
    print_table(("Fits worst", "Transcript", "Worst at", "Misfit"), rows, labels=3)
    if theirs is not None:
        errors = alignments.distances_from(theirs, aligned)
        shares = {ms: 100 * (errors <= ms / 1000 + 1e-9).mean() for ms in (10, 25, 50)}
        within = ", ".join(f"{share:.1f}% within {ms} ms" for ms, share in shares.items())
        print(f"\nOf the reference's {len(errors)} phone boundaries: {within}")


def segment(
    model: arguments.ModelPath,
    audio: Annotated[
        Path, Argument(metavar="AUDIO", help="A long recording."), Kind.AUDIO | Kind.FILE
    ],
    text: Annotated[
        Path,
        Argument(metavar="TEXT", help="A text file of what is said in it, with no times."),
        Kind.FILE,
    ],
    folder: arguments.Folder,
    force: Annotated[
        bool, Option("--force", help="Replace what FOLDER holds of a recording of this name.")
    ] = False,
    jobs: arguments.Jobs = None,
) -> None:
    """Cut a long recording and its text into a corpus.

    The text may differ from the speech. What does not match is left out, and is listed.

    Examples:
        asr segment tr-weather chapter.mp3 chapter.txt corpus/
    """
    from asr.interop.segments import segment_recording
    from asr.model.model import Model

    made = segment_recording(Model.load(model), audio, text, folder, force=force, jobs=jobs)
    print(
        f"Wrote {made.utterances} utterances to {made.folder}: {made.kept_words} of the text's "
        f"{made.words} words, and {made.kept_seconds / 60:.1f} of {made.seconds / 60:.1f} minutes."
    )
    if made.unmatched:
        print(f"What was left out is listed in {made.unmatched}.")
