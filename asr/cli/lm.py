"""The verbs ``lm build``, ``lm mix``, ``lm prune`` and ``lm perplexity``."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from asr.cli import arguments
from asr.cli.command import Command
from asr.cli.order import UNUSED, Kind
from asr.errors import AsrError, counted
from asr.runtime.progress import log

app = Typer(name="lm", help="Build and measure language models.")

_TEXT_HELP = "Plain text, JSON lines or Parquet, which may be compressed, or a folder of them."
_TEXT_KINDS = Kind.FILE | Kind.FOLDER
Arpa = Annotated[Path, Argument(metavar="ARPA", help="A language model in ARPA format."), Kind.ARPA]


@app.command(cls=Command)
def build(
    texts: Annotated[list[Path], Argument(metavar="TEXT...", help=_TEXT_HELP), _TEXT_KINDS],
    arpa: Annotated[
        Path, Argument(metavar="ARPA", help="The ARPA file to write."), UNUSED | Kind.ARPA
    ],
    order: Annotated[
        int, Option(metavar="N", min=1, help="The n of the n-gram: 3 is a trigram.")
    ] = 2,
    stop_after: Annotated[
        int | None, Option(metavar="N", min=1, help="Read no more sentences after N words.")
    ] = None,
    overrides: arguments.Overrides = None,
    language: arguments.TextLanguage = None,
) -> None:
    """Estimate a back-off n-gram from text.

    Examples:
        asr lm build sentences.txt my.arpa
        asr lm build news.txt.gz wikipedia/ my.arpa --order 3 --set ngram.smoothing=kneser_ney
    """
    from asr.lm.estimate import NGramSettings
    from asr.lm.files import build_arpa

    settings = NGramSettings.parse({"order": order})
    settings = settings.changed(arguments.overrides_in("ngram", overrides))
    _report(arpa, build_arpa(texts, arpa, settings, language, stop_after=stop_after))


def _report(arpa: Path, sizes: list[int]) -> None:
    listed = ", ".join(f"{size} {n}-grams" for n, size in enumerate(sizes, 1))
    log.info("Wrote %s: %s", arpa, listed)


@app.command(cls=Command)
def mix(
    models: Annotated[
        list[Path], Argument(metavar="ARPA...", help="Two or more language models in ARPA format.")
    ],
    out: Annotated[Path, Option("--out", "-o", metavar="ARPA", help="The ARPA file to write.")],
    weights: Annotated[
        str | None, Option(metavar="A,B,...", help="The share of each model. Default: equal.")
    ] = None,
    fit: Annotated[
        Path | None, Option(metavar="TEXT", help="Choose the weights that suit this held-out text.")
    ] = None,
    language: arguments.TextLanguage = None,
) -> None:
    """Interpolate n-grams into one, and print their weights.

    Examples:
        asr lm mix news.arpa weather.arpa --out both.arpa --weights 0.7,0.3
        asr lm mix news.arpa weather.arpa --out both.arpa --fit held-out.txt
    """
    from asr.lm.files import mix_arpa

    if weights is not None and fit is not None:
        raise AsrError("Give --weights or --fit, not both.")
    try:
        given = [1.0] * len(models) if weights is None else list(map(float, weights.split(",")))
    except ValueError:
        raise AsrError(
            f"--weights {weights} is not a list of numbers. Write, say, 0.7,0.3."
        ) from None
    for path, share in zip(models, mix_arpa(models, out, fit or given, language), strict=True):
        print(f"{share:.6f} {path}")


@app.command(cls=Command)
def prune(
    arpa: Arpa,
    out: Annotated[
        Path, Argument(metavar="OUT", help="The ARPA file to write."), UNUSED | Kind.ARPA
    ],
    size: Annotated[
        int, Option(metavar="N", min=1, help="Keep at most N n-grams, of all orders together.")
    ],
) -> None:
    """Make an n-gram smaller.

    The entries that change its probabilities least are dropped first.

    Examples:
        asr lm prune large.arpa small.arpa --size 100000
    """
    from asr.lm.files import prune_arpa

    _report(out, prune_arpa(arpa, out, size).sizes)


@app.command(cls=Command)
def perplexity(
    arpa: Arpa,
    text: Annotated[Path, Argument(metavar="TEXT", help=_TEXT_HELP), _TEXT_KINDS],
    as_json: arguments.AsJson = False,
    language: arguments.TextLanguage = None,
) -> None:
    """Measure how well a language model predicts a text.

    Sentence ends count. Unknown words are listed and left out.

    Examples:
        asr lm perplexity my.arpa held-out.txt
    """
    from asr.lm.files import text_perplexity

    result = text_perplexity(arpa, text, language)
    if result.unknown:
        log.warning("Not in the model, so left out: %s", counted(result.unknown))
    if as_json:
        print(json.dumps({**result._asdict(), "unknown": result.unknown.total()}))
        return
    print(f"Perplexity:        {result.perplexity:.4f}")
    print(f"Log10 probability: {result.log10_probability:.5f}")
    print(f"Sentences:         {result.sentences}")
    print(f"Words:             {result.words}, {result.unknown.total()} unknown")
