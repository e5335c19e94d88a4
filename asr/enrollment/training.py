"""Trains on the user's recordings, and says how well that works on some that were held out."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from asr.corpus.layouts import read_corpus
from asr.corpus.utterance import Utterance, held_out_share
from asr.decoding.engine import Engine
from asr.decoding.hmm_engine import HmmEngine
from asr.decoding.options import resolve_options
from asr.enrollment.data_folder import TrainedModels
from asr.enrollment.domain import Domain
from asr.errors import AsrError
from asr.formats.arpa import write_arpa
from asr.language.lexicon import Lexicon
from asr.model.file import check_destination
from asr.model.model import Model, words_to_list
from asr.pipeline.adapt import Adapted, adapt_model
from asr.pipeline.lm_source import LmSource
from asr.pipeline.pipeline import Built, Pipeline
from asr.pipeline.settings import Settings
from asr.runtime.workers import Workers
from asr.scoring.compare import align_texts
from asr.scoring.summary import Score

if TYPE_CHECKING:
    from asr.baselines.engine import WordEngine, WordModel

LEAST_RECORDINGS = 10

_HELD_OUT = 0.15
_ORIGINAL = "adapted_from"  # in a model's `training`


class Loaded(NamedTuple):
    """A model as it was read from `path`, whatever has become of that file since."""

    path: Path
    model: "Model | WordModel"

    def engine(self) -> "HmmEngine | WordEngine":
        """Its first pass."""
        if isinstance(self.model, Model):
            return HmmEngine(resolve_options(self.model, second_pass=False))
        from asr.baselines.engine import WordEngine

        return WordEngine(self.model, None)


class Outcome(NamedTuple):
    """The accuracy, in percent, on so many held-out recordings and words."""

    accuracy: float
    recordings: int
    words: int
    unaligned: list[str]  # the transcripts of recordings that training could not use
    errors: int
    errors_before: int | None  # of the model that was served, on the same recordings
    heard_before: bool  # whether that model may have been trained on them
    model: str  # the new one's ID


def train_voice(corpus: Path, domain: Domain, served: Loaded | None = None) -> Outcome:
    """Train without some recordings or their sentences, and test on those; then train on all.

    If the `served` model is a hybrid of the domain's language, it is adapted instead.
    """
    models = TrainedModels(corpus)
    if not models.newest_copy.is_file():
        check_destination(models.newest_copy)
    is_own = served is not None and models.id_of(served.path) is not None
    utterances = read_corpus(corpus).utterances if any(corpus.glob("*/*.wav")) else []
    if len(utterances) < LEAST_RECORDINGS:
        raise AsrError(
            f"Training needs {LEAST_RECORDINGS} recordings or more. Read some more.",
            code="too_few_recordings",
            least=LEAST_RECORDINGS,
        )
    lexicon, ids = domain.lexicon, [each.id for each in utterances if each.text]
    held_out = held_out_share(ids, _HELD_OUT, least=2)
    test = [each for each in utterances if each.id in held_out]
    references = {each.id: each.text or "" for each in test}
    sentences = {tuple(lexicon.words(text)) for text in references.values()}
    # A text's words stay in the vocabulary when its sentences go, or they could never be heard.
    words = {*domain.lm_source.words, *(word for each in domain.lm_source.text for word in each)}
    unseen = replace(domain.lm_source, without=sentences, words=sorted(words))
    hybrid = _hybrid_to_adapt(served, is_own, domain) if served else None
    train = partial(_adapt, hybrid) if hybrid else _train
    trial = train([each for each in utterances if each.id not in held_out], domain, unseen)

    def tested(engine: Engine) -> Score:
        heard = {each.id: each.text for each in engine.transcribe(test, Workers(None))}
        return Score(align_texts(references, heard, lexicon.words, dict.fromkeys(references)))

    score = tested(HmmEngine(resolve_options(trial.model, second_pass=False)))
    before = tested(served.engine()).errors if served else None
    final = train(utterances, domain, domain.lm_source)
    with tempfile.TemporaryDirectory() as scratch:
        final.model.save(file := Path(scratch, "model"))
        key = models.add(file.read_bytes())
    failed = {fault.id for fault in final.faults}
    unaligned = [each.text or "" for each in utterances if each.id in failed]
    return Outcome(
        score.accuracy, len(test), score.words, unaligned, score.errors, before, is_own, key
    )


def write_language_model(path: Path, domain: Domain) -> None:
    """Write the domain's bigram, for `asr train --lm`."""
    lm = domain.lm_source.estimate([], [], domain.ngram, domain.lexicon.language)
    write_arpa(path, lm.tables)


def _hybrid_to_adapt(served: Loaded, is_own: bool, domain: Domain) -> Model | None:
    """The served hybrid as it was before it heard these recordings, marked with where it lies."""
    path, model = served
    if not isinstance(model, Model) or not model.front_end.is_pretrained:
        return None
    if model.lexicon.language.name != domain.lexicon.language.name:
        return None
    if is_own and _ORIGINAL in model.training:
        path = Path(str(model.training[_ORIGINAL]))
        model = Model.load(path)
    place = path.resolve() if path.is_file() else path  # or else it is a built-in name
    return replace(model, training={**model.training, _ORIGINAL: str(place)})


def _adapt(
    hybrid: Model, utterances: Sequence[Utterance], domain: Domain, lm_source: LmSource
) -> Adapted:
    """The hybrid keeps its language model, unless the user has given prompts of their own."""
    lexicon = Lexicon(hybrid.lexicon.language, {**hybrid.lexicon.entries, **domain.lexicon.entries})
    lm = lm_source.estimate([], [], domain.ngram, lexicon.language) if domain.source else hybrid.lm
    style = lm_source.style(hybrid.style, [], lexicon).style
    start = replace(hybrid, lexicon=lexicon.listing(words_to_list(lm)), lm=lm, style=style)
    return adapt_model(start, utterances, "both", jobs=None)


def _train(utterances: Sequence[Utterance], domain: Domain, lm_source: LmSource) -> Built:
    settings = Settings(ngram=domain.ngram).changed({"training.max_skipped": 1})
    return Pipeline(utterances, domain.lexicon, settings, lm_source=lm_source).build()
