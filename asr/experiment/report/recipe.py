"""Writes a run's report: one HTML file that needs no other."""

import shlex
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from asr.experiment.measure import AnyBuilt, size_of
from asr.experiment.report.curves import likelihood_curves
from asr.experiment.report.html import render
from asr.experiment.report.listing import Tested, listing_of, path_from
from asr.experiment.results import Result, main_result
from asr.formats.atomic import write_text
from asr.scoring.paired import Gap, paired_gap


class Step(NamedTuple):
    """A row of the step-by-step table. `gain` is the WER before less this one's, if any."""

    result: Result
    gain: Gap | None


def write_report(
    path: Path,
    results: Sequence[Result],
    rows: Sequence[Mapping[str, Any]],
    built: Mapping[str, AnyBuilt],
    *,
    corpus: Path,
    jobs: int | None,
) -> None:
    """Report the results, the errors, and the training. `corpus` is the last variant's."""
    main = main_result(results)
    recipe, exp = main.recipe, path.parent
    by_test_set: dict[str, list[Result]] = {}
    for result in results:
        by_test_set.setdefault(result.label, []).append(result)
    page = render(
        "recipe",
        title=f"Recipe {recipe.name}",
        description=recipe.settings.description,
        results=results,
        by_test_set=by_test_set,
        main=main,
        steps=_steps(results, main),
        listing=listing_of(_tested(results, main), exp, recipe.settings.report, jobs=jobs),
        commands=_commands(main, exp, corpus),
        built=built,
        final=list(built.values())[-1],
        size=size_of(list(built.values())[-1]),
        curves=likelihood_curves({system: each.history for system, each in built.items()}),
        rows=[row for row, result in zip(rows, results, strict=True) if not result.is_part],
    )
    write_text(path, page)


def _steps(results: Sequence[Result], main: Result) -> list[Step]:
    """Every system's result on the main test set, in order."""
    alike = [
        each for each in results if (each.recipe, each.test_set) == (main.recipe, main.test_set)
    ]
    counts = [[(one.errors, one.counts[0]) for one in each.utterances] for each in alike]
    gains = [None, *(paired_gap(before, after) for before, after in pairwise(counts))]
    return list(map(Step, alike, gains))


def _tested(results: Sequence[Result], main: Result) -> list[Tested]:
    """The main result first. A left-out speaker's is part of the pooled one, so it is not here."""
    chosen = [main, *(each for each in results if each is not main and not each.is_part)]
    return [
        Tested(f"{x.system_label}; {x.label}", x.score, x.utterances, x.tested, x.causes, x.faults)
        for x in chosen
    ]


def _commands(main: Result, exp: Path, corpus: Path) -> dict[str, Any] | None:
    """What the page needs to write commands that decode with the saved model as the run did."""
    settings = main.recipe.settings
    if settings.engine != "builtin":
        return None
    options = ["--isolated"] * settings.decode.isolated
    caveats = ["A recording decoded without its speaker's others may give other words."]
    if settings.decode.words:
        options += ["--words", path_from(exp, main.recipe.find(settings.decode.words, corpus))]
    elif settings.decode.language_model == "none":
        caveats.append("The run used a word loop, and these use the model's language model.")
    if "mean_accuracy" in main.details:
        caveats.insert(
            0,
            "The saved model was trained on all speakers, and so on this recording too. "
            "It is unlikely to repeat the error, but it can still show a wrong transcript.",
        )
    return {"options": shlex.join(options), "caveats": " ".join(caveats)}
