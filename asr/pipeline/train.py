"""`asr.train`: from a corpus to a recognizer in one call."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asr.baselines import HMM_SYSTEMS, system_named
from asr.corpus.layouts import read_corpus
from asr.errors import AsrError
from asr.formats.paths import AnyPath
from asr.language.lexicon import load_lexicon
from asr.lm.store import load_ngram
from asr.model.file import check_destination
from asr.pipeline.lm_source import LmSource
from asr.pipeline.pipeline import Pipeline
from asr.pipeline.settings import preset_settings
from asr.recognizer import Recognizer
from asr.runtime.cluster import open_workers
from asr.runtime.progress import log


def train(
    data: AnyPath,
    model: AnyPath,
    *,
    system: str = "triphone",
    preset: str = "standard",
    language: str | None = None,
    lexicon: AnyPath | None = None,
    lm: AnyPath | None = None,
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    allow_commands: bool = False,
    columns: str | None = None,
) -> Recognizer:
    """Train on the corpus `data`, write the file `model`, and return a recognizer for it.

    `system` is ``"triphone"``, ``"monophone"``, or a recognizer of isolated words such as
    ``"dtw-mfcc"``, which has settings of its own and takes no `lm` or `preset`.

    `language` is ``"tr"`` or ``"letters"``. It is Turkish by default, but with a `lexicon` and no
    `language` no rules apply. Without an ARPA file `lm`, a bigram is built from the transcripts.
    `settings` overrides the preset's, as in ``{"triphones.gaussians": 4}``. `jobs` is the number
    of threads, one a core by default, and does not change the result. Nor does `scheduler`, the
    address of a Dask scheduler whose workers are to do the work.

    `columns` says what the columns of a list of recordings hold, as in ``"path,speaker,text"``.
    """
    own = dict(settings or {})
    chosen = preset_settings(preset)
    if system in HMM_SYSTEMS:
        chosen = chosen.changed(own).changed(
            {"triphones.enabled": False} if system == "monophone" else {}
        )
    else:
        system_named(system).Settings().changed(own)
        if lm is not None or preset != "standard":
            raise AsrError(f"{system} picks one word, and takes no language model and no preset.")
        if scheduler is not None:
            raise AsrError(f"{system} trains on this machine only. Leave the scheduler out.")
    check_destination(Path(model))
    utterances = read_corpus(
        Path(data), part="train", allow_commands=allow_commands, columns=columns
    ).utterances
    rules = load_lexicon(language, None if lexicon is None else Path(lexicon), chosen.turkish)
    if system not in HMM_SYSTEMS:
        from asr.pipeline.word_training import train_words

        trained = train_words(system, utterances, rules, own, jobs=jobs)
        trained.save(Path(model))
        log.info("Wrote %s: %d words", model, len(trained.system.words))
        return Recognizer.load(model)
    lm_source = LmSource(given=None if lm is None else load_ngram(Path(lm)))
    with open_workers(jobs, scheduler, scratch_in=Path(model).resolve().parent) as workers:
        pipeline = Pipeline(utterances, rules, chosen, lm_source=lm_source, workers=workers)
        built = pipeline.build().model
    built.save(Path(model))
    mixtures = built.acoustic.mixtures
    log.info("Wrote %s: %d states, %d Gaussians", model, mixtures.states, len(mixtures.weights))
    del pipeline, built, mixtures  # to make room for the copy that is loaded
    return Recognizer.load(model)
