"""The verbs ``run``, ``train``, ``adapt``, ``extend`` and ``compare``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import asr
from asr.baselines import HMM_SYSTEMS, SYSTEMS
from asr.cli import arguments, completion

_SYSTEMS = (*HMM_SYSTEMS, *SYSTEMS)


def run(
    recipe: Annotated[
        str,
        Argument(
            metavar="RECIPE",
            help="The name of a packaged recipe, such as weather or an4, or a YAML file.",
            autocompletion=completion.recipes,
        ),
    ],
    corpus: Annotated[
        Path | None, Option(metavar="DIR", help="The corpus, for a recipe that uses real speech.")
    ] = None,
    exp: Annotated[
        Path | None, Option(metavar="DIR", help="The folder to write in. Default: exp/RECIPE.")
    ] = None,
    overrides: arguments.Overrides = None,
    until: Annotated[
        str,
        arguments.choice(
            "--until", arguments.STAGES, "Stop after this stage: {}.", metavar="STAGE"
        ),
    ] = "decode",
    jobs: arguments.Jobs = None,
    scheduler: arguments.Scheduler = None,
    allow_commands: arguments.AllowCommands = False,
) -> None:
    """Run a recipe: train, test, and write a report.

    A run that is repeated, or was stopped, reuses the stages that it has finished.

    Examples:
        asr run weather
        asr run an4 --corpus an4/ --set triphones.gaussians=4
    """
    from asr.cli.results import print_findings, print_results
    from asr.experiment.runner import run_recipe
    from asr.papers import study_named
    from asr.runtime.heap import return_freed_memory

    return_freed_memory()
    results = run_recipe(
        recipe,
        study_named,
        corpus=corpus,
        exp=exp,
        overrides=arguments.parse_overrides(overrides),
        until=until,
        jobs=jobs,
        scheduler=scheduler,
        allow_commands=allow_commands,
    )
    if not isinstance(results, list):
        print_findings(results)
    elif results:
        print_results(results)


def train(
    data: arguments.Data,
    model: arguments.ModelToWrite,
    system: Annotated[
        str, arguments.choice("--system", _SYSTEMS, "The kind of recognizer: {}.")
    ] = "triphone",
    preset: arguments.Preset = "standard",
    language: arguments.LanguageName = None,
    lexicon: arguments.LexiconPath = None,
    lm: arguments.LmPath = None,
    htk_config: arguments.HtkConfig = None,
    overrides: arguments.Overrides = None,
    jobs: arguments.Jobs = None,
    scheduler: arguments.Scheduler = None,
    allow_commands: arguments.AllowCommands = False,
    columns: arguments.Columns = None,
) -> None:
    """Train a model on a corpus.

    Without --lm, a bigram is built from the transcripts.

    Examples:
        asr train recordings/ my.model
        asr train recordings/ my.model --preset best
        asr train english/ en.model --lexicon english.dic --lm english.arpa
    """
    from asr.runtime.heap import return_freed_memory

    return_freed_memory()
    settings = arguments.parse_overrides(overrides)
    if htk_config:
        from asr.features.hcopy import read_hcopy

        settings = {"features": read_hcopy(htk_config).settings.model_dump(), **settings}
    asr.train(
        data,
        model,
        system=system,
        preset=preset,
        language=language,
        lexicon=lexicon,
        lm=lm,
        settings=settings,
        jobs=jobs,
        scheduler=scheduler,
        allow_commands=allow_commands,
        columns=columns,
    )


def adapt(
    model: arguments.ModelPath,
    data: arguments.Data,
    new_model: arguments.NewModel,
    method: Annotated[
        str, arguments.choice("--method", arguments.METHODS, "How to adapt: {}.")
    ] = "both",
    jobs: arguments.Jobs = None,
    allow_commands: arguments.AllowCommands = False,
    columns: arguments.Columns = None,
) -> None:
    """Adapt a model to a few minutes of a new speaker.

    MODEL is not changed.

    Examples:
        asr adapt tr-weather voice/ mine.model
    """
    asr.adapt(
        model,
        data,
        new_model,
        method=method,
        jobs=jobs,
        allow_commands=allow_commands,
        columns=columns,
    )


def extend(
    model: arguments.ModelPath,
    new_model: arguments.NewModel,
    text: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A text, or a folder of texts. It may be given several times."),
    ] = None,
    words: Annotated[
        Path | None, Option(metavar="FILE", help="Words to add, which may follow any other.")
    ] = None,
    lexicon: arguments.LexiconPath = None,
    lm: Annotated[Path | None, Option(metavar="ARPA", help="An n-gram to mix in.")] = None,
    weight: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            min=0.001,
            max=1,
            help="The share of the new text and n-gram. 1 replaces the model's own n-gram. "
            "Default: 0.3, or 0.5 with --lm.",
        ),
    ] = None,
    fit: Annotated[
        Path | None, Option(metavar="TEXT", help="Choose the weight that suits this held-out text.")
    ] = None,
) -> None:
    """Add your own text, words or n-gram to a model.

    It needs no recordings and no training. MODEL is not changed.

    Examples:
        asr extend tr-weather mine.model --text bulletins.txt --words places.txt
        asr extend tr-weather news.model --lm news.arpa --weight 1
    """
    from asr.pipeline.extend import extend_model

    extend_model(
        model,
        new_model,
        texts=text or [],
        words=words,
        dictionary=lexicon,
        arpa=lm,
        weight=weight,
        fit=fit,
    )


def compare(
    train: Annotated[
        Path,
        Argument(metavar="TRAIN", help="A corpus to train on, with one word in each recording."),
    ],
    test: Annotated[Path, Argument(metavar="TEST", help="Other recordings of the same words.")],
    systems: Annotated[
        str,
        arguments.choice(
            "--systems",
            _SYSTEMS,
            "Those to compare, with commas between: {}. Default: all.",
            metavar="NAME,...",
        ),
    ] = "",
    language: arguments.LanguageName = None,
    lexicon: arguments.LexiconPath = None,
    as_json: arguments.AsJson = False,
    exp: Annotated[Path, Option(metavar="DIR", help="The folder to write the report in.")] = Path(
        "exp/compare"
    ),
    overrides: arguments.Overrides = None,
    jobs: arguments.Jobs = None,
    allow_commands: arguments.AllowCommands = False,
    columns: arguments.Columns = None,
) -> None:
    """Compare HMMs, DTW and others on isolated words.

    An earlier report in the folder is kept, in earlier-1, earlier-2 and so on.

    Examples:
        asr compare train/ test/
        asr compare train/ test/ --systems triphone,dtw-mfcc
    """
    from asr.cli.results import print_findings
    from asr.experiment.comparison import compare_systems

    findings = compare_systems(
        train,
        test,
        exp,
        language=language,
        dictionary=lexicon,
        systems=systems.replace(",", " ").split(),
        overrides=arguments.parse_overrides(overrides),
        jobs=jobs,
        allow_commands=allow_commands,
        columns=columns,
    )
    if as_json:
        print(findings.to_json(), end="")
    else:
        print_findings(findings)
