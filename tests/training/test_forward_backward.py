import itertools

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from asr.acoustic.mixtures import Mixtures
from asr.lm.word_graph import sentence_graph
from asr.network.contexts import training_network
from asr.network.phone_graph import build_phone_graph
from asr.search.decoder import Decoder
from asr.search.settings import SearchSettings
from asr.training.emissions import Emissions
from asr.training.forward_backward import Networks, forward_backward, forward_backward_all
from asr.training.moments import Occupancies, add_gaussian_moments, mean_and_variance
from tests.support import phone_strings, plain_hmm, random_triphones, string_likelihood

NO_BEAM = SearchSettings(beam=1e30, language_weight=1)


def random_hmm(seed, states, frames):
    random = np.random.default_rng(seed)
    hmm = GaussianHMM(states, "diag", init_params="", n_iter=1, covars_prior=0, min_covar=0)
    hmm.startprob_ = random.dirichlet(np.ones(states))
    hmm.transmat_ = random.dirichlet(np.ones(states), states)
    mixtures = Mixtures.single(random.normal(size=(states, 3)), random.uniform(0.5, 2, (states, 3)))
    hmm.means_, hmm.covars_ = mixtures.means.copy(), mixtures.variances.copy()
    features = random.normal(size=(frames, 3)).astype(np.float32)
    return hmm, plain_hmm(hmm.startprob_, hmm.transmat_), mixtures, features


def dense(posteriors, frames, states):
    gamma = np.zeros((frames, states))
    gamma[posteriors.frames, posteriors.states - 2] = posteriors.weights
    return gamma


@pytest.mark.parametrize("seed", range(4))
def test_forward_backward_and_reestimation_agree_with_hmmlearn(seed):
    hmm, network, mixtures, features = random_hmm(seed, 5, 400)
    found = forward_backward(network, hmm.transmat_, mixtures.score(features), beam=600)
    likelihood, gamma = hmm.score_samples(features)
    assert found.log_likelihood == pytest.approx(likelihood, abs=1e-3)
    np.testing.assert_allclose(dense(found, 400, 5), gamma, atol=1e-5)

    moments = np.zeros((5, 7), np.float32)
    occupancies = Occupancies.of(found, network.states["tied"], mixtures.states)
    add_gaussian_moments(moments, Emissions.of(features, mixtures), occupancies)
    counts = np.bincount(network.arcs["transition"] + 1, found.arc_counts)[1:].reshape(5, 5)
    hmm.fit(features.astype(float))
    means, variances = mean_and_variance(moments)
    np.testing.assert_allclose(counts / counts.sum(1, keepdims=True), hmm.transmat_, atol=1e-5)
    np.testing.assert_allclose(means, hmm.means_, atol=1e-3)  # tiny weights are dropped
    np.testing.assert_allclose(variances, np.diagonal(hmm.covars_, 0, 1, 2), atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_viterbi_agrees_with_hmmlearn(seed):
    hmm, network, mixtures, features = random_hmm(seed, 5, 300)
    path = Decoder(network, hmm.transmat_, NO_BEAM).decode(mixtures.score(features))
    score, states = hmm.decode(features)
    assert path.score == pytest.approx(score, abs=1e-3)
    assert [int(span.word) for span in path.words] == states.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_both_agree_with_listing_every_path(seed):
    hmm, network, mixtures, features = random_hmm(seed, 3, 6)
    scores = mixtures.score(features)
    paths = np.array(list(itertools.product(range(3), repeat=6)))
    totals = (
        np.log(hmm.startprob_[paths[:, 0]])
        + np.log(hmm.transmat_[paths[:, :-1], paths[:, 1:]]).sum(axis=1)
        + scores[np.arange(6), paths].sum(axis=1)
    )
    gamma = np.einsum("p,pts->ts", np.exp(totals - logsumexp(totals)), np.eye(3)[paths])
    found = forward_backward(network, hmm.transmat_, scores, beam=600)
    assert found.log_likelihood == pytest.approx(logsumexp(totals), abs=1e-4)
    np.testing.assert_allclose(dense(found, 6, 3), gamma, atol=1e-5)
    best = Decoder(network, hmm.transmat_, NO_BEAM).decode(scores)
    assert [int(span.word) for span in best.words] == paths[totals.argmax()].tolist()


@pytest.mark.parametrize("keep_contexts", [False, True])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("cross_word", [True, False])
def test_a_transcript_sums_over_pronunciations_pauses_and_contexts(seed, keep_contexts, cross_word):
    random = np.random.default_rng(seed)
    model = random_triphones(random).with_contexts(cross_word=cross_word)
    pronounce = {"x": [((2, 3), 0.0), ((2,), -0.5), ((2, 4), -1.0)], "y": [((4,), 0.0)]}.get
    words = ["x", "y"]
    scores = random.normal(size=(14, model.mixtures.states)).astype(np.float32)
    graph = build_phone_graph(sentence_graph(words), pronounce)
    network = training_network(graph, model, keep_contexts=keep_contexts)
    found = forward_backward(network, model.transitions, scores, beam=600)
    expected = logsumexp(
        [
            weight + string_likelihood(phones, model, scores, best_only=False)
            for phones, weight in phone_strings(words, pronounce)
        ]
    )
    assert found.log_likelihood == pytest.approx(expected, abs=1e-4)
    np.testing.assert_allclose(np.bincount(found.frames, found.weights), 1, atol=1e-6)


def test_a_narrow_beam_still_ends_and_too_few_frames_do_not():
    random = np.random.default_rng(0)
    model = random_triphones(random)
    graph = build_phone_graph(sentence_graph(["x"] * 5), lambda _: [((2, 3), 0.0)])
    network = training_network(graph, model, keep_contexts=False)
    scores = 300 * random.normal(size=(30, model.mixtures.states))
    assert np.isfinite(forward_backward(network, model.transitions, scores, beam=1).log_likelihood)
    assert forward_backward(network, model.transitions, scores[:29], beam=600) is None


@pytest.mark.parametrize("width", [3, 16, 39])
def test_utterances_scored_on_demand_together_are_as_each_alone_with_all_its_scores(width):
    random = np.random.default_rng(width)
    model = random_triphones(random)
    sizes = random.integers(1, 8, model.mixtures.states)
    means = random.normal(size=(sizes.sum(), width))
    weights = np.concatenate([random.dirichlet(np.ones(n)) for n in sizes])
    mixtures = Mixtures(np.cumsum([0, *sizes]), weights, means, random.uniform(1, 2, means.shape))
    graphs = [
        build_phone_graph(sentence_graph("x" * n), lambda _: [((2, 3), 0.0)]) for n in (1, 9, 4)
    ]
    networks = [training_network(each, model, keep_contexts=False) for each in graphs]
    features = random.normal(size=(900, width)).astype(np.float32)
    spans = np.array([[0, 3, 40], [1, 40, 60], [2, 61, 900]])  # the second is too short
    joined, emissions = Networks.of(networks), Emissions.of(features, mixtures, 0.7)
    found, fits = forward_backward_all(joined, model.transitions, emissions, spans, 600)
    assert fits.tolist() == [True, False, True]

    terms, owners = np.hstack([features, features**2, np.ones((900, 1))]), mixtures.owners
    shares = np.exp(terms @ mixtures.packed.T - mixtures.score(features)[:, owners])
    likelihood, expected = 0.0, np.zeros(mixtures.packed.shape)
    for number, start, stop in spans[fits]:
        scores = 0.7 * mixtures.score(features[start:stop])
        own = forward_backward(networks[number], model.transitions, scores, beam=600)
        likelihood += own.log_likelihood
        tied = networks[number].states["tied"][own.states]
        counts = own.weights[:, None] * shares[start + own.frames] * (tied[:, None] == owners)
        expected += np.where(counts < 1e-4, 0, counts).T @ terms[start + own.frames]
    assert found.log_likelihood == pytest.approx(likelihood, abs=0.02)
    moments = np.zeros_like(mixtures.packed)
    occupancies = Occupancies.of(found, joined.states["tied"], len(emissions.offsets) - 1)
    add_gaussian_moments(moments, emissions, occupancies)
    np.testing.assert_allclose(moments, expected, rtol=1e-3, atol=5e-3)


def test_mixture_scores_agree_with_scipy():
    random = np.random.default_rng(0)
    offsets = np.array([0, 1, 4, 20])
    weights = np.concatenate([random.dirichlet(np.ones(n)) for n in np.diff(offsets)])
    mixtures = Mixtures(
        offsets, weights, random.normal(size=(20, 39)), random.uniform(1, 3, (20, 39))
    )
    features = random.normal(size=(150, 39))
    densities = np.log(weights) + np.transpose(
        [
            multivariate_normal(mean, np.diag(variance)).logpdf(features)
            for mean, variance in zip(mixtures.means, mixtures.variances, strict=True)
        ]
    )
    expected = np.transpose([logsumexp(part, axis=1) for part in np.split(densities, [1, 4], 1)])
    np.testing.assert_allclose(mixtures.score(features), expected, atol=1e-4)
    some = mixtures.score(features, states=np.array([2, 0, 2]))
    np.testing.assert_allclose(some, expected[:, [2, 0, 2]], atol=1e-4)
