"""The test set through the same mixtures, network and limits, against Kaldi's FasterDecoder."""

from collections.abc import Iterator
from pathlib import Path

from asr.lm.word_graph import ngram_graph
from asr.model.model import Model
from asr.search.decoder import Decoder
from asr.search.grammar import ExpandedGrammar
from benchmarks.speed.kaldi_decoder import KaldiDecoder, gaussian_scorer, given_scores
from benchmarks.speed.ours import features_of
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import Cost, apart, time_call
from benchmarks.speed.workspace import Workspace

Heard = dict[str, str]


def rows(space: Workspace) -> Iterator[Row]:
    for work, is_scored in (("Scoring and search", False), ("Search alone", True)):
        own, ours = apart(_ours, space.model, space.test, is_scored)
        other, theirs = apart(_theirs, space.model, space.test, is_scored)
        same = sum(ours[key] == theirs[key] for key in ours)
        yield compared(
            f"{work}; the same words in {same} of {len(ours)} utterances",
            "Kaldi's `FasterDecoder`",
            (own, other),
            target=None if is_scored else 2,
            wers=(space.wer(space.test, ours), space.wer(space.test, theirs)),
        )


def _ours(path: Path, data: Path, is_scored: bool) -> tuple[Cost, Heard]:
    model = Model.load(path)
    decoder, score = _made(Decoder, model), model.acoustic.scorer.score
    inputs = {key: score(x) if is_scored else x for key, x in features_of(data, model).items()}
    cost, paths = time_call(
        lambda: {key: decoder.decode(x if is_scored else score(x)) for key, x in inputs.items()}
    )
    return cost, {key: " ".join(span.word for span in best.words) for key, best in paths.items()}


def _theirs(path: Path, data: Path, is_scored: bool) -> tuple[Cost, Heard]:
    model = Model.load(path)
    decoder, mixtures = _made(KaldiDecoder, model), model.acoustic.mixtures
    inputs, scorer = features_of(data, model), gaussian_scorer(mixtures)
    if is_scored:
        inputs = {key: given_scores(model.acoustic.scorer.score(x)) for key, x in inputs.items()}
    cost, paths = time_call(
        lambda: {key: decoder.decode(x if is_scored else scorer(x)) for key, x in inputs.items()}
    )
    return cost, {key: " ".join(words) for key, (words, _) in paths.items()}


def _made(kind: type, model: Model) -> Decoder | KaldiDecoder:
    network = ExpandedGrammar(ngram_graph(model.lm)).compile(model.lexicon, model.acoustic).network
    return kind(network, model.acoustic.transitions, model.search)
