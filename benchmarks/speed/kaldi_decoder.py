"""Our network and mixtures in Kaldi's own C++ ``FasterDecoder``."""

from collections.abc import Callable

import kaldi_hmm_gmm as kaldi
import kaldifst
import numpy as np

from asr.acoustic.mixtures import Mixtures
from asr.network.labels import word_of
from asr.network.network import FINAL, JUNCTION, START, Network, log_transitions
from asr.search.settings import SearchSettings


class KaldiDecoder:
    """Takes what our `Decoder` takes."""

    def __init__(self, network: Network, transitions: np.ndarray, settings: SearchSettings) -> None:
        self._words = network.words
        self._fst = _as_fst(network, transitions, settings)  # the decoder does not keep it alive
        options = kaldi.FasterDecoderOptions(
            beam=settings.beam, max_active=settings.max_tokens, min_active=settings.min_tokens
        )
        self._decoder = kaldi.FasterDecoder(self._fst, options)

    def decode(self, scorer: kaldi.DecodableInterface) -> tuple[list[str], float]:
        """The words of the best path, and its log likelihood."""
        self._decoder.decode(scorer)
        _, path = self._decoder.get_best_path()
        _, _, numbers, cost = kaldifst.get_linear_symbol_sequence(path)
        return [self._words[number - 1] for number in numbers], -(cost.value1 + cost.value2)


def given_scores(scores: np.ndarray) -> kaldi.DecodableInterface:
    """A scorer that looks up ``(frames, tied states)`` log likelihoods."""
    return kaldi.DecodableCtc(scores)


def gaussian_scorer(mixtures: Mixtures) -> Callable[[np.ndarray], kaldi.DecodableInterface]:
    """Makes Kaldi's scorer for an utterance's features. It scores only the states in the beam."""
    model = kaldi.AmDiagGmm()
    for state in range(mixtures.states):
        own = slice(mixtures.offsets[state], mixtures.offsets[state + 1])
        mixture = kaldi.DiagGmm(*mixtures.means[own].shape)
        mixture.set_weights(mixtures.weights[own])
        mixture.set_invvars_and_means(1 / mixtures.variances[own], mixtures.means[own])
        mixture.compute_gconsts()
        model.add_pdf(mixture)
    return lambda features: kaldi.DecodableAmDiagGmmUnmapped(model, features)


def _as_fst(
    network: Network, transitions: np.ndarray, settings: SearchSettings
) -> kaldifst.StdConstFst:
    """An arc reads its target's tied state and writes its word, both counted from 1."""
    targets, words = network.arcs["target"], word_of(network.arcs["label"]) + 1
    tied = network.states["tied"][targets]
    inputs = np.where(tied == JUNCTION, 0, tied + 1)
    costs = (
        settings.insertion_penalty * (words > 0)
        - settings.language_weight * network.arcs["weight"]
        - log_transitions(transitions)[network.arcs["transition"]]
    )
    fst = kaldifst.StdVectorFst()
    for _ in network.states:
        fst.add_state()
    sources = np.repeat(np.arange(len(network.states)), np.diff(network.first))
    for source, *arc in zip(sources, inputs, words, costs, targets, strict=True):
        fst.add_arc(source, kaldifst.StdArc(*arc))
    fst.start = START
    fst.set_final(FINAL, 0.0)
    return kaldifst.StdConstFst(fst)
