"""The verbs ``run`` and ``train``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import asr
from asr.cli import arguments
from asr.cli.tables import SCORE_HEADINGS, print_table, score_cells

_EXAMPLES = 4


def run(
    recipe: Annotated[str, Argument(metavar="RECIPE", help="A packaged name, or a YAML file.")],
    corpus: Annotated[Path | None, Option(metavar="DIR", help="Where the corpus is.")] = None,
    exp: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write. Default: exp/NAME.")
    ] = None,
    overrides: arguments.Overrides = None,
    until: Annotated[
        str,
        Option(
            metavar="STAGE",
            help="Stop after data, features, monophones, triphones, tuning, model or decode.",
        ),
    ] = "decode",
    jobs: arguments.Jobs = None,
    allow_commands: arguments.AllowCommands = False,
) -> None:
    """Run a recipe: train, test, and write a report."""
    from asr.experiment.results import main_result
    from asr.experiment.runner import run_recipe

    results = run_recipe(
        recipe,
        corpus=corpus,
        exp=exp,
        overrides=arguments.parse_overrides(overrides),
        until=until,
        jobs=jobs,
        allow_commands=allow_commands,
    )
    if not results:
        return
    rows = [[result.system, result.label, *score_cells(result.score)] for result in results]
    print_table(("System", "Test set", *SCORE_HEADINGS), rows, labels=2)
    main = main_result(results)
    if "mean_accuracy" in main.details:
        print(f"\nMean accuracy over speakers, {main.system}: {main.details['mean_accuracy']:.2f}%")
    print(f"\nSome transcriptions ({main.system}, {main.label}):")
    for each in main.utterances[:: max(1, len(main.utterances) // _EXAMPLES)][:_EXAMPLES]:
        print(f"  {each.id}\n    said:  {' '.join(each.words(0))}")
        print(f"    heard: {' '.join(each.words(1))}")


def train(
    data: arguments.Data,
    model: arguments.ModelPath,
    preset: arguments.Preset = "standard",
    language: arguments.LanguageName = None,
    lexicon: arguments.LexiconPath = None,
    lm: arguments.LmPath = None,
    overrides: arguments.Overrides = None,
    jobs: arguments.Jobs = None,
    allow_commands: arguments.AllowCommands = False,
) -> None:
    """Train a model on a corpus."""
    asr.train(
        data,
        model,
        preset=preset,
        language=language,
        lexicon=lexicon,
        lm=lm,
        settings=arguments.parse_overrides(overrides),
        jobs=jobs,
        allow_commands=allow_commands,
    )
