"""Kaldi's own decoder, on our mixtures and network, must find the paths that ours finds."""

import pytest

from asr.lm.word_graph import loop_graph, ngram_graph
from asr.model.model import Model
from asr.search.decoder import Decoder
from asr.search.grammar import ExpandedGrammar
from asr.search.settings import SearchSettings
from benchmarks.speed.kaldi_decoder import KaldiDecoder, gaussian_scorer
from benchmarks.speed.ours import features_of

WIDE = SearchSettings(beam=1e5, max_tokens=10**6, language_weight=9, insertion_penalty=4)


@pytest.mark.parametrize("grammar", ["bigram", "loop"])
def test_words_and_scores_agree_with_kaldis(model, corpus, grammar):
    loaded = Model.load(model)
    acoustic = loaded.acoustic
    graph = ngram_graph(loaded.lm) if grammar == "bigram" else loop_graph(loaded.lm.vocabulary)
    network = ExpandedGrammar(graph).compile(loaded.lexicon, acoustic).network
    ours, kaldi = (kind(network, acoustic.transitions, WIDE) for kind in (Decoder, KaldiDecoder))
    scorer = gaussian_scorer(acoustic.mixtures)
    utterances = list(features_of(corpus / "test", loaded).values())
    # Backwards it is no sentence, so the best path backs off and has close rivals.
    for features in (*utterances, *(each[::-1].copy() for each in utterances)):
        search = ours.search(acoustic.mixtures.score(features))
        best = search.best_path()
        words, score = kaldi.decode(scorer(features))
        assert words and [span.word for span in best.words] == words
        assert search.is_complete and best.score == pytest.approx(score, rel=1e-5)
