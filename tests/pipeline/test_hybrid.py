"""Training and adapting hybrids, on a toy encoder with random weights."""

import json

import numpy as np
import pytest
import scipy.special
import scipy.stats

import asr
from asr.enrollment.domain import Domain
from asr.enrollment.training import Loaded, train_voice
from asr.experiment.synthetic import SynthesisSettings, synthesise_corpus
from asr.formats.archive import read_archive, write_archive
from asr.model.model import Model
from asr.training.discriminant import train_discriminant
from asr.training.lda import class_statistics
from asr.training.settings import HybridSettings
from tests.support import TINY_GRAMMAR, said, write, write_audio

pytestmark = pytest.mark.usefixtures("own_cache")


def wer(recognizer, corpus):
    return asr.score(corpus, {x.id: x.text for x in recognizer.transcribe_all(corpus)}).wer


def test_the_discriminant_has_the_posteriors_of_gaussians_with_one_full_covariance():
    random, labels = np.random.default_rng(0), np.arange(900) % 4
    vectors = (random.normal(size=(900, 7)) + random.normal(size=(4, 7))[labels]) @ random.normal(
        size=(7, 7)
    )
    means = np.array([vectors[labels == n].mean(axis=0) for n in range(4)])
    covariance = np.cov((vectors - means[labels]).T, bias=True)
    expected = [scipy.stats.multivariate_normal(x, covariance).logpdf(vectors) for x in means]
    statistics = class_statistics([(vectors, labels)], 5, 7)  # the fifth class has no data
    settings = HybridSettings(shrinkage=0, acoustic_scale=1)
    projection, gaussians = train_discriminant(statistics, settings)
    scores = gaussians.score(vectors @ projection[:, :-1].T + projection[:, -1])
    assert projection.shape == (3, 8) and np.isfinite(scores).all()
    posteriors = (scipy.special.softmax(x, axis=1) for x in (scores[:, :4], np.transpose(expected)))
    assert np.allclose(*posteriors, atol=2e-3)


def test_a_hybrid_transcribes_streams_and_aligns(toy_hybrid, corpus, speech, cli, tmp_path):
    recognizer = asr.Recognizer.load(toy_hybrid)
    assert wer(recognizer, corpus / "test") < 5 and not recognizer.synthetic
    stream = recognizer.stream()
    assert [each.text for each in stream.feed(speech[0]) + stream.finish()] == speech[1]
    long = recognizer.transcribe(np.tile(speech[0], 3), sample_rate=16000)
    assert long.text == " ".join(speech[1] * 3)
    assert cli("align", toy_hybrid, corpus / "test", tmp_path / "a", "--pictures", 0).status == 0
    facts = json.loads(cli("info", toy_hybrid, "--json").out)
    assert (facts["format_version"], facts["settings"]["encoder"]["layers"]) == (3, [1, 2])
    assert "hybrid cannot be exported" in cli("export", "htk", toy_hybrid, tmp_path / "htk").err


def test_a_recipe_with_copies_and_a_domain_of_its_own(toy_encoder, cli, tmp_path):
    write(tmp_path / "tiny.jsgf", TINY_GRAMMAR)
    write(tmp_path / "general.jsgf", TINY_GRAMMAR.replace("<sky> [", "<sky> merhaba ["))
    recipe = write(
        tmp_path / "r.yaml",
        f"""
preset: hybrid
data:
  synthesis: {{grammar: general.jsgf, test_grammar: tiny.jsgf,
    train_voices: [m1], test_voices: [m1],
    train_sentences: 40, test_sentences: 4, lm_sentences: 200, speed: [165, 165]}}
lm_transcripts: false
features: {{sample_rate: 8000, window_ms: 20}}
augmentation: {{noisy: 1, speeds: [1.1]}}
hybrid: {{encoder: {toy_encoder}}}
decode: {{systems: [hybrid]}}
""",
    )
    assert (done := cli("run", recipe, "--exp", tmp_path / "exp")).status == 0, done.err
    (row,) = json.loads((tmp_path / "exp/results.json").read_text())
    assert row["system"] == "hybrid" and row["wer"] < 15
    assert "merhaba" not in cli("info", tmp_path / "exp/model", "--words").out
    shards = {path: path.stat().st_mtime_ns for path in tmp_path.glob("exp/cache/encoded-*")}
    assert (
        cli("run", recipe, "--exp", tmp_path / "exp", "--set", "hybrid.dimensions=30").status == 0
    )
    assert len(shards) == 6
    assert shards == {x: x.stat().st_mtime_ns for x in tmp_path.glob("exp/cache/encoded-*")}


def test_settings_that_move_the_frames_are_refused(corpus, cli, tmp_path):
    done = cli("train", corpus, tmp_path / "m", "--preset", "hybrid", "--set", "features.trim=true")
    assert done.status == 1 and "features.trim=false" in done.err


@pytest.mark.parametrize("projection", [np.zeros(5), np.zeros((3, 257)), None])
def test_a_projection_that_does_not_fit_is_refused(toy_hybrid, tmp_path, projection):
    members, name = read_archive(toy_hybrid), "encoder/projection.npy"
    members[name] = members[name][:, :9] if projection is None else projection
    write_archive(tmp_path / "model", members)
    with pytest.raises(asr.AsrError, match=r"damaged|does not fit its encoder"):
        asr.Recognizer.load(tmp_path / "model")


def test_adapting_to_a_new_voice(toy_hybrid, corpus, tmp_path):
    voices = {"train_voices": ("f4",), "test_voices": ("f4",)}
    chosen = SynthesisSettings(**voices, train_sentences=24, test_sentences=12, seed=3)
    synthesise_corpus(tmp_path, corpus / "tiny.jsgf", chosen, jobs=None)
    adapted = asr.adapt(toy_hybrid, tmp_path / "train", tmp_path / "model")
    before = wer(asr.Recognizer.load(toy_hybrid), tmp_path / "test")
    assert wer(adapted, tmp_path / "test") < before / 2
    old, new = (Model.load(x).acoustic.mixtures for x in (toy_hybrid, tmp_path / "model"))
    assert np.array_equal(old.variances, new.variances)


def test_the_pages_training_adapts_the_original_hybrid_each_time(toy_hybrid, corpus, tmp_path):
    domain, own = Domain(corpus / "tiny.jsgf"), tmp_path / "model"
    for number, text in enumerate(list(domain.prompts)[:10]):
        write_audio(tmp_path / f"me/{number}.wav", said(text, after=0.3))
        write(tmp_path / f"me/{number}.txt", text)
    assert train_voice(tmp_path, domain, Loaded(toy_hybrid, Model.load(toy_hybrid))).accuracy > 80
    first = own.read_bytes()
    outcome = train_voice(tmp_path, domain, Loaded(own, Model.load(own)))
    assert own.read_bytes() == first == (tmp_path / "model.previous").read_bytes()
    assert outcome.heard_before and outcome.errors_before is not None
    assert Model.load(own).training["adapted_from"] == str(toy_hybrid)
