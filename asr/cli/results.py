"""Prints the results of a recipe."""

import textwrap
from collections.abc import Sequence

from asr.cli.tables import SCORE_HEADINGS, print_said_and_heard, print_table, score_cells
from asr.experiment.recipe import PUBLISHED_FIGURES
from asr.experiment.results import Result, main_result
from asr.experiment.runs.comparing import Comparison
from asr.experiment.studies.findings import Findings, Table

_EXAMPLES = 4
_FIGURES = ("Sent. corr.", "Word corr.", "Accuracy")
_LEGEND = {
    "none": "a free loop over the words of the training and test sets",
    "closed": "the test sentences are in the language model's text",
    "unseen": "no test sentence is in the language model's text",
}


def print_findings(findings: Findings) -> None:
    """A study's tables."""
    _print_tables(findings.tables, " (synthetic speech)" * findings.synthetic)
    if findings.verdict:
        print(textwrap.fill(findings.verdict, 100, break_on_hyphens=False))


def print_comparison(comparison: Comparison) -> None:
    """Several runs' tables, and what could not be compared."""
    _print_tables(comparison.tables)
    for note in comparison.notes:
        print(textwrap.fill(note, 100))


def _print_tables(tables: Sequence[Table], suffix: str = "") -> None:
    for table in tables:
        if table.printed:
            print(table.title + suffix)
            print_table(table.headings, table.cells(), labels=table.labels)
            print("\n".join([*textwrap.wrap(table.note, 100), ""]))


def print_results(results: Sequence[Result]) -> None:
    """A table, or one for each task where there are published figures; then some examples."""
    if results[0].recipe.settings.published.rows:
        for label in dict.fromkeys(result.label for result in results):
            print(f"{label}, in percent:")
            _print_beside_published([result for result in results if result.label == label])
            print()
        for kind in dict.fromkeys(each.conditions.get("decode.language_model") for each in results):
            if kind in _LEGEND:
                print(f"{kind}: {_LEGEND[kind]}")
    else:
        rows = [[each.system_label, each.label, *score_cells(each.score)] for each in results]
        print_table(("System", "Test set", *SCORE_HEADINGS), rows, labels=2)
    main = main_result(results)
    if main.system != results[-1].system:
        print(f"\nThe {main.system} system is kept: the later ones were worse on held-out data.")
    if "mean_accuracy" in main.details:
        print(f"\nMean accuracy over speakers, {main.system}: {main.details['mean_accuracy']:.2f}%")
    if found := main.details.get("new_words_recognised"):
        new = main.details["new_words"]
        print(f"\nOf {new} words that the text never had, {main.system_label} recognised {found}.")
    print(f"\nSome transcriptions ({main.system_label}; {main.label}):")
    for each in main.utterances[:: max(1, len(main.utterances) // _EXAMPLES)][:_EXAMPLES]:
        print_said_and_heard(each.id, " ".join(each.words(0)), " ".join(each.words(1)))


def _print_beside_published(results: Sequence[Result]) -> None:
    keys = list(results[0].conditions)
    rows = []
    for result in results:
        theirs = result.recipe.published()
        row = [result.system, *(result.conditions.get(key, "") for key in keys)]
        for name in PUBLISHED_FIGURES:
            row += [f"{getattr(result.score, name):.2f}", f"{theirs[name]:.2f}" if theirs else "-"]
        rows.append(row)
    figures = [heading for name in _FIGURES for heading in (name, "(paper)")]
    names = [key.rpartition(".")[2] for key in keys]
    print_table(("System", *names, *figures), rows, labels=1 + len(keys))
