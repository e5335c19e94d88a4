"""`asr.train`: from a corpus to a recognizer in one call."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asr.corpus.layouts import read_corpus
from asr.experiment.grammar import Grammar
from asr.experiment.pipeline import Pipeline
from asr.formats.paths import AnyPath
from asr.language.lexicon import load_lexicon
from asr.lm.ngram import NGram
from asr.model import check_destination
from asr.progress import log
from asr.recognizer import Recognizer
from asr.settings import preset_settings


def train(
    data: AnyPath,
    model: AnyPath,
    *,
    preset: str = "standard",
    language: str | None = None,
    lexicon: AnyPath | None = None,
    lm: AnyPath | None = None,
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    allow_commands: bool = False,
) -> Recognizer:
    """Train on the corpus `data`, write the file `model`, and return a recognizer for it.

    `language` is ``"tr"`` or ``"letters"``. It is Turkish by default, but with a `lexicon` and no
    `language` no rules apply. Without an ARPA file `lm`, a bigram is built from the transcripts.
    `settings` overrides the preset's, as in ``{"triphones.gaussians": 4}``. `jobs` is the number
    of threads, one a core by default, and does not change the result.
    """
    chosen = preset_settings(preset).changed(settings or {})
    check_destination(Path(model))
    pipeline = Pipeline(
        read_corpus(Path(data), part="train", allow_commands=allow_commands).utterances,
        load_lexicon(language, None if lexicon is None else Path(lexicon), chosen.turkish),
        chosen,
        grammar=Grammar(given=None if lm is None else NGram.read(Path(lm))),
        jobs=jobs,
    )
    built = pipeline.build(pipeline.last_system).model
    built.save(Path(model))
    mixtures = built.acoustic.mixtures
    log.info("Wrote %s: %d states, %d Gaussians", model, mixtures.states, len(mixtures.weights))
    return Recognizer.load(model)
