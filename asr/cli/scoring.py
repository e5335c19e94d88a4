"""The verb ``score``."""

import json
import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import asr
from asr.cli import arguments
from asr.cli.tables import SCORE_HEADINGS, print_said_and_heard, print_table, score_cells
from asr.errors import AsrError
from asr.runtime.progress import log


def score(
    reference: Annotated[
        Path, Argument(metavar="REF", help="The right words: a transcript file or a corpus.")
    ],
    hypotheses: Annotated[
        list[Path],
        Argument(metavar="HYP...", help="The words to score, as 'asr transcribe' prints them."),
    ],
    mistakes: Annotated[
        bool, Option("--mistakes", help="Also list each utterance that has errors, most first.")
    ] = False,
    as_json: arguments.AsJson = False,
    hresults: Annotated[bool, Option("--hresults", help="Print as HTK's HResults does.")] = False,
    language: arguments.TextLanguage = None,
    ids: Annotated[
        bool | None,
        Option(
            "--ids/--no-ids", help="Whether the lines have IDs. Default: judged by their content."
        ),
    ] = None,
    columns: arguments.Columns = None,
) -> None:
    """Count the errors in a transcription.

    It prints the word error rate (WER) of each speaker, and the commonest confusions. Several
    hypotheses are set side by side, each with a paired test against the first.

    Examples:
        asr score test/ hypothesis.txt
        asr score test/ hypothesis.txt --mistakes
        asr score test/ ours.txt theirs.trn
    """
    from asr.scoring.files import score_each

    if mistakes and (as_json or hresults):
        raise AsrError("--json and --hresults have no room for --mistakes. Leave one of them out.")
    if len(hypotheses) > 1 and (mistakes or hresults):
        raise AsrError("--mistakes and --hresults are for one hypothesis. Score each alone.")
    results = score_each(reference, hypotheses, language=language, ids=ids, columns=columns)
    if len(results) > 1:
        _print_side_by_side(hypotheses, results, as_json=as_json)
        return
    (result,) = results
    if as_json:
        print(json.dumps(result.to_dict(), ensure_ascii=False))
        return
    if hresults:
        print(_as_hresults(result, reference, hypotheses[0]))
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
        if mistakes:
            print("\nThe utterances with errors:")
            for each in result.mistakes():
                print_said_and_heard(*each)
        else:
            log.info("Add --mistakes to see the utterances with these errors.")


def _print_side_by_side(paths: list[Path], results: list["asr.Score"], *, as_json: bool) -> None:
    from asr.scoring.paired import GAP_HEADINGS, gap_between

    gaps = [None, *(gap_between(each, results[0]) for each in results[1:])]
    rows = list(zip(map(str, paths), results, gaps, strict=True))
    if as_json:
        listed = [
            {"hypothesis": name, **x.to_dict(), "gap": gap and gap._asdict()}
            for name, x, gap in rows
        ]
        print(json.dumps(listed, ensure_ascii=False))
        return
    baseline = ["", "", "", "baseline"]
    cells = [[name, *score_cells(x), *(gap.cells if gap else baseline)] for name, x, gap in rows]
    print_table(("Hypothesis", *SCORE_HEADINGS, *GAP_HEADINGS), cells, labels=1)
    print("Gap is a row's WER less the first's. With p below 0.05, it is unlikely to be chance.")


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
