"""`asr compare`: the comparison study, on a training set and a test set that the user names."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from asr.corpus.layouts import read_corpus
from asr.errors import AsrError, some
from asr.experiment.report.settings import ReportSettings
from asr.experiment.splits import Split
from asr.experiment.studies import compare
from asr.experiment.studies.context import Context
from asr.experiment.studies.findings import Findings
from asr.language.lexicon import load_lexicon
from asr.pipeline.cache import Cache
from asr.pipeline.settings import Settings
from asr.runtime.options import Options, merged
from asr.runtime.progress import log


class _Report(Options):
    """The one group of a recipe that `asr compare` takes too."""

    report: ReportSettings = ReportSettings()


def compare_systems(
    train: Path,
    test: Path,
    exp: Path,
    *,
    language: str | None,
    dictionary: Path | None,
    systems: Sequence[str],
    overrides: Mapping[str, Any],
    jobs: int | None,
    allow_commands: bool,
    columns: str | None = None,
) -> Findings:
    """Train and test each system, and write the results under `exp`.

    An override's key starts with its system's name, as in ``dtw-mfcc.window``, or ``report``.
    """
    lexicon = load_lexicon(language, dictionary)
    chosen = {"systems": systems} if systems else {}
    by_system = merged({}, overrides)
    report = _Report.parse({"report": by_system.pop("report", {})})
    settings = compare.Settings.parse({**chosen, "settings": by_system})
    trained, tested = (
        read_corpus(path, part=part, allow_commands=allow_commands, columns=columns).utterances
        for path, part in ((train, "train"), (test, "test"))
    )
    bare = [each.id for each in tested if not each.fault and not lexicon.words(each.text or "")]
    if bare:
        raise AsrError(f"These test recordings have no word: {some(bare)}. Give each a transcript.")
    splits = [Split("test", trained, tested)]
    context = Context(test, splits, lexicon, Settings(), Cache(exp / "cache"), jobs)
    if new := sorted(set(map(context.word_of, tested)) - set(map(context.word_of, trained))):
        log.warning("No system can get these, since training never had them: %s", some(new))
    findings = compare.run(context, settings)
    recipe = {
        "description": f"Trained on {train.name}, tested on {test.name}.",
        "data": {"train": str(train.resolve()), "test": str(test.resolve())},
        "study": "compare",
        "options": settings.model_dump(mode="json"),
        **report.model_dump(),
    }
    findings.used = {"language": lexicon.language.name, "data.columns": columns}
    findings.used["lexicon"] = dictionary and str(dictionary.resolve())
    findings.write(exp, "Comparison of recognizers", recipe, jobs=jobs)
    return findings
