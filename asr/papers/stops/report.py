"""The tables and result rows of the stops study."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from asr.experiment.studies.findings import Findings, Table
from asr.papers.stops.nearest import Decision
from asr.papers.stops.rates import Rates, rates_of
from asr.papers.stops.reference import OTHER, STOPS, Example
from asr.papers.stops.speech import Speech
from asr.scoring.align import Pair
from asr.scoring.summary import Aligned

# CC, MC, CR and MR of table IV-8a, and the share of non-stops that its counts imply.
_PUBLISHED = {
    "transitions": (792, 70.58, 29.42, 67.20, 16.31, 47.35),
    "silence": (469, 47.55, 52.45, 38.51, 12.72, 63.11),
    "onset": (699, 48.78, 51.22, 43.41, 5.41, 44.49),
}
_RATES = ("Candidates", "CC", "MC", "CR", "MR", "Reject all")
_SIX_WAY = ("Found", "Six-way", "Of all")
_LEGEND = (
    "CC, the paper's measure, is the share of candidates classified correctly, counting a rejected "
    "non-stop as correct; MC is the rest, and 'Reject all' the CC of rejecting everything. CR is "
    "the share of non-stops rejected, and MR that of stops. 'Found' is the share of labelled stops "
    "among the candidates. 'Six-way' is the accuracy on those with rejection off, and 'Of all' "
    "counts the others as wrong. A row with + adds one improvement to the combined cues and to the "
    "+ rows above it."
)


class Trial(NamedTuple):
    """One system's decisions, with a list for each test utterance."""

    system: str
    speech: Sequence[Speech]
    examples: Sequence[Sequence[Example]]
    decisions: Sequence[Sequence[Decision]]
    settings: Mapping[str, Any]
    true_boundaries: bool = False
    hmm: Mapping[str, Any] = {}  # the effective settings of the HMMs, if it uses them


def report(findings: Findings, test_set: str, label_source: str, trials: Sequence[Trial]) -> None:
    """Add a result row for each trial, the tables of rates, and the confusion matrices."""
    automatic: list[list[str | float]] = []
    diagnoses: list[list[str | float]] = []
    matrices = []
    for trial in trials:
        references = [each.stop for each in chain(*trial.examples)]
        decisions = [*chain(*trial.decisions)]
        labelled = sum(span.phone in STOPS for each in trial.speech for span in each.phones)
        rates = rates_of(references, decisions, labelled)
        counts = Counter(zip(references, (each.answer for each in decisions), strict=True))
        matrix = {x: {y: counts[x, y] for y in (*STOPS, OTHER)} for x in (*STOPS, OTHER)}
        _add_row(findings, test_set, label_source, trial, rates, matrix)
        if trial.true_boundaries:
            diagnoses.append([trial.system, rates.found, rates.six_way, rates.six_way_of_all])
        else:
            automatic.append([trial.system, len(references), *rates])
            rows: list[list[str | float]] = [[x, *row.values()] for x, row in matrix.items()]
            title = f"Confusions on {test_set}: {trial.system}"
            headings = ["Said \\ heard", *matrix]
            matrices.append(Table(title, headings, rows, printed=False, shaded=True))
    findings.tables += [
        Table(
            f"Stops of {test_set} against {label_source}, in percent",
            ["System", *_RATES, *_SIX_WAY],
            automatic,
            _LEGEND,
        ),
        Table(
            "The paper's results on its own speech (table IV-8a)",
            ["System", *_RATES],
            [[name, *figures] for name, figures in _PUBLISHED.items()],
        ),
        Table(
            f"Diagnosis on {test_set}: the labels say where the stops are",
            ["System", *_SIX_WAY],
            diagnoses,
            "These are not recognition results. They show what finding the stops costs.",
        ),
        *matrices,
    ]


def _add_row(
    findings: Findings,
    test_set: str,
    label_source: str,
    trial: Trial,
    rates: Rates,
    matrix: Mapping[str, Mapping[str, int]],
) -> None:
    """Each labelled stop is a word. An accepted non-stop is an insertion."""
    tested = []
    for speech, examples, decisions in zip(
        trial.speech, trial.examples, trial.decisions, strict=True
    ):
        answers = zip((each.stop for each in examples), (x.answer for x in decisions), strict=True)
        pairs: list[Pair] = [
            (None if reference == OTHER else reference, None if answer == OTHER else answer)
            for reference, answer in answers
            if not reference == answer == OTHER
        ]
        labelled = Counter(span.phone for span in speech.phones if span.phone in STOPS)
        missed = labelled - Counter(each.stop for each in examples)
        pairs += [(stop, None) for stop in missed.elements()]
        tested.append(Aligned(speech.utterance.id, speech.utterance.speaker, pairs))
    findings.add_row(
        trial.system,
        test_set,
        tested,
        reference=label_source,
        true_boundaries=trial.true_boundaries,
        settings=dict(trial.settings),
        candidates=sum(map(len, trial.examples)),
        **{name: round(value, 4) for name, value in rates._asdict().items()},
        confusion_matrix=matrix,
        used={"options": trial.settings, **trial.hmm},
    )
