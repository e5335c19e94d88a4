"""The phoneme string recognizer, against closed forms, brute force and signals of known make."""

import copy
from itertools import product

import numpy as np
import pytest
from scipy import integrate, signal, stats

from asr.baselines.base import Spoken
from asr.baselines.phoneme_dp.dictionary import Element, Entry, build_entry
from asr.baselines.phoneme_dp.filter_bank import (
    analyse,
    channel_centres,
    channel_powers,
    equalized,
    loud_spectra,
)
from asr.baselines.phoneme_dp.inventory import Example, Kind, Span, kinds_of
from asr.baselines.phoneme_dp.matching import Matcher
from asr.baselines.phoneme_dp.patterns import Patterns
from asr.baselines.phoneme_dp.segmentation import Motion, best_threshold, dip_depths
from asr.baselines.phoneme_dp.settings import PhonemeDpSettings
from asr.baselines.phoneme_dp.similarity import similarity_matrix
from asr.baselines.phoneme_dp.smoothing import Segment, smooth
from asr.baselines.phoneme_dp.system import PhonemeDp
from asr.decoding.alignment import PhoneSpan
from asr.errors import AsrError
from asr.language.lexicon import load_lexicon
from tests.support import write_audio

RATE = 16000
WORDS = ("sa", "si", "asi", "ami", "ata", "mu")
# Each voiced sound's amplitude and resonances.
VOICED = {
    "a": (1.0, (750, 1250)),
    "i": (1.0, (300, 2300)),
    "u": (1.0, (330, 850)),
    "m": (0.25, (250, 1500)),
}


def sound(phone, random, scale):
    count = int(RATE * random.uniform(0.13, 0.17))
    if phone in VOICED:
        level, resonances = VOICED[phone]
        wave = (np.arange(count) % random.integers(120, 140) == 0) * 1.0
        wave = sum(
            signal.lfilter(*signal.iirpeak(f * scale, f / 90, RATE), wave) for f in resonances
        )
        return level * wave / wave.std()
    band = (4000, 7000) if phone == "s" else (1500, 3500)
    noise = signal.lfilter(*signal.butter(4, band, "band", fs=RATE), random.normal(size=count))
    return 0.3 * noise / noise.std() * (phone == "s" or np.arange(count) > count - RATE // 20)


def say(word, random, scale=1.0):
    """A word of made-up sounds, with its exact alignment."""
    parts = [np.zeros(RATE // 5), *(sound(x, random, scale) for x in word), np.zeros(RATE // 5)]
    times = np.cumsum([0, *map(len, parts)]) / RATE
    samples = 3000 * np.concatenate(parts)
    samples = (samples + random.normal(0, 3, len(samples))).astype(np.float32)
    return Spoken(word, word, None, samples, list(map(PhoneSpan, ["sil", *word], times, times[1:])))


def trained(examples, **changes):
    settings = PhonemeDpSettings(sample_rate=RATE, **changes)
    return PhonemeDp.train(examples, load_lexicon("letters", None), settings, jobs=1)


@pytest.fixture(scope="module")
def system():
    random = np.random.default_rng(0)
    return trained([say(word, random, random.uniform(0.95, 1.05)) for word in WORDS * 8])


def string_of(*parts):
    """Segments from (first candidate, second candidate, length), among five phonemes."""
    string, start = [], 0
    for first, second, length in parts:
        scores = np.full(5, -9.0)
        scores[[first, second]] = -1, -2
        string.append(Segment(start, start + length, scores * length))
        start += length
    return string


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_a_tone_is_loudest_in_its_own_channel(rate):
    for channel, hertz in enumerate(channel_centres(rate)):
        powers = channel_powers(np.sin(2 * np.pi * hertz * np.arange(rate // 5) / rate), rate)
        assert powers.shape[1] == 20 and powers.mean(axis=0).argmax() == channel
    assert np.allclose(np.diff(np.log2(channel_centres(16000))), 0.25)


def test_densities_agree_with_scipy_and_bhattacharyya_with_its_integral():
    covariances = np.array([[[1.0, 0.6], [0.6, 2.0]], [[0.5, -0.2], [-0.2, 1.0]]])
    patterns = Patterns(np.array([[0.0, 1.0], [1.5, -0.5]]), covariances)
    p, q = map(stats.multivariate_normal, patterns.means, covariances)
    axis = np.linspace(-12, 12, 241)
    grid = np.array(list(product(axis, axis)))
    assert np.allclose(patterns.log_densities(grid).T, [p.logpdf(grid), q.logpdf(grid)])
    root = np.sqrt(p.pdf(grid) * q.pdf(grid)).reshape(len(axis), -1)
    distance = -np.log(integrate.simpson(integrate.simpson(root, x=axis), x=axis))
    assert np.allclose(patterns.bhattacharyya(), [[0, distance], [distance, 0]])


def test_similarity_is_linear_in_distance_and_counted_for_the_voiceless():
    kinds = np.array([Kind.SILENCE, Kind.VOWEL, Kind.VOWEL, Kind.VOICED, Kind.PLOSIVE])
    places = np.array([0.0, 0.0, 8.0, 4.0, 0.0])
    confusions = 10 * np.eye(5)
    confusions[4, 2] = 10 / np.e
    matrix = similarity_matrix(abs(places - places[:, None]), confusions, kinds)
    assert (np.diag(matrix) == 100).all() and matrix[1, 2] == matrix[2, 1] == 36
    assert (matrix[1, 3], matrix[3, 1]) == (68 - 5, 68 + 5)
    assert matrix[4, 2] == pytest.approx(90) and matrix[2, 4] == matrix[4, 1] == 5


def test_a_threshold_lies_where_two_densities_cross():
    below, above = (stats.norm(mean).ppf(np.linspace(0.001, 0.999, 5000)) for mean in (0, 2))
    assert best_threshold(below, above) == pytest.approx(1, abs=0.05)
    assert best_threshold(below, above, cost=np.e) == pytest.approx(1.5, abs=0.05)
    assert best_threshold(below, above[:0]) > below.max()
    assert dip_depths(np.array([0.0, 9, 2, 7, 5])).tolist() == [0, 0, 5, 0, 0]


def test_kinds_come_from_the_sound_unless_the_lexicon_has_classes(system):
    kinds = dict(zip(system.phonemes.names, system.phonemes.kinds, strict=True))
    others = {"sil": Kind.SILENCE, "m": Kind.VOICED, "s": Kind.FRICATIVE, "t": Kind.PLOSIVE}
    assert kinds == {**dict.fromkeys("aiu", Kind.VOWEL), **others}
    classes = load_lexicon("tr", None).phone_classes()
    assert kinds_of(["sil", "kj", "ş", "lj", "u:"], classes, []).tolist() == list(Kind)


def test_segments_have_the_phonemes_and_times_that_were_made(system):
    recognizer, random = system.phonemes, np.random.default_rng(1)
    for word in WORDS:
        spoken = say(word, random)
        frames = analyse(spoken.samples, RATE)
        string = recognizer.segments(frames)
        heard = [recognizer.names[each.first] for each in string]
        assert heard == ([*word] if word != "ata" else ["a", "sil", "t", "a"])
        assert frames.times[string[-1].start] == pytest.approx(spoken.phones[-1].start, abs=0.03)
    frames = analyse(say("ai", random).samples, RATE)
    motions, middle = recognizer.thresholds.motions(frames), len(frames.times) // 2
    assert Motion.TRANSIENT in motions[middle - 3 : middle + 4]
    assert (motions[3:9] <= Motion.QUASI_STATIONARY).all()


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([(1, 2, 4), (1, 3, 5)], [(1, 9)]),
        ([(1, 2, 4), (2, 1, 3), (1, 3, 5)], [(1, 12)]),
        ([(1, 2, 4), (2, 3, 3), (1, 3, 5)], [(1, 4), (2, 3), (1, 5)]),
        ([(1, 2, 4), (2, 3, 2), (3, 1, 5)], [(1, 4), (3, 7)]),
        ([(0, 1, 4), (1, 2, 4), (0, 2, 4), (2, 1, 4), (0, 1, 9)], [(1, 4), (0, 4), (2, 4)]),
        ([(0, 1, 9), (1, 2, 1)], []),
    ],
)
def test_smoothing_rules(parts, expected):
    assert [(each.first, each.length) for each in smooth(string_of(*parts))] == expected


def test_learning_follows_the_papers_closed_form(system):
    """Every sample from one clip is the same, so N of them give (alpha m + N x) / (alpha + N)."""
    recognizer = system.phonemes
    frames = analyse(say("a", np.random.default_rng(2), 1.04).samples, RATE)
    steady = frames._replace(
        spectra=np.tile(frames.spectra[8], (6, 1)), cues=np.tile(frames.cues[8], (6, 1))
    )
    common, (a, i, m, s) = recognizer.patterns.means, map(recognizer.names.index, "aims")
    means = recognizer.learn_speaker([steady] * 30, alpha=10)
    assert np.allclose(means[a], (10 * common[a] + 30 * frames.spectra[8]) / 40)
    assert np.allclose(means[m] - common[m], (means[a] - common[a]) / 3)
    assert (means[[i, s]] == common[[i, s]]).all()


def test_an_entry_has_closures_sub_phonemes_marks_and_durations():
    kinds = np.array([Kind.SILENCE, Kind.VOWEL, Kind.PLOSIVE, Kind.VOWEL, Kind.FRICATIVE])
    spans = [Span(1, 0, 12), Span(1, 12, 24), Span(2, 24, 32), Span(3, 32, 36)]
    take = Example("aaku", None, spans), string_of((1, 3, 24), (2, 4, 8), (4, 2, 4))
    entry = build_entry([take], kinds, sub_phonemes=True)
    assert entry.elements == [
        Element(1, 1, 0.0, most_segments=3, omissible=False, elongated=True),
        Element(0, 2, 1.0, most_segments=2, omissible=True, elongated=False),
        Element(2, 2, 0.0, most_segments=2, omissible=False, elongated=False),
        Element(3, 4, 1.0, most_segments=2, omissible=True, elongated=False),
    ]
    assert build_entry([take], kinds, sub_phonemes=False).elements[-1].weight == 0
    misfits = [Matcher([entry]).misfit(frames)[0] for frames in (15, 30, 36, 43)]
    assert misfits == pytest.approx([np.log(2), 0, 0, 0])


def test_an_elements_similarity_is_the_largest_of_the_papers_four_terms():
    s = np.random.default_rng(3).uniform(5, 100, (5, 5))
    elements = [Element(main, sub, 0.9, 2, False, False) for main, sub in np.ndindex(5, 5)]
    string, p = string_of((1, 2, 4), (3, 0, 7)), 1 / (1 + np.exp(-1))
    expected = [
        [
            max(
                c * x
                for r, c in ((i, 1), (k, 0.9))
                for x in (s[r, j], p * s[r, j] + (1 - p) * s[r, n])
            )
            for j, n in ((1, 2), (3, 0))
        ]
        for i, k in np.ndindex(5, 5)
    ]
    assert np.allclose(Matcher([Entry("", elements, 1, 9)]).similarities(string, s), expected)


def every_match(elements, local, lengths, i=0, end=-1, may_share=False):
    """The score of each way to give segments to the elements, by the restrictions as worded."""
    if i == len(elements):
        yield from [0.0] * (end == len(lengths) - 1)
        return
    element = elements[i]
    for begin, last in product([end + 1] + [end] * may_share, range(len(lengths))):
        if (taken := last - begin + 1) < 1:
            continue
        milliseconds = 10 * lengths[begin : last + 1].sum()
        is_barred = (
            taken > element.most_segments
            or (taken == 3 and milliseconds > 250 and not element.elongated)
            or (taken == 1 and milliseconds <= 100 and element.elongated)
        )
        if not is_barred or i == 0:
            score = 0.0 if is_barred else local[i, begin : last + 1].mean()
            rest = every_match(
                elements, local, lengths, i + 1, last, last > end or element.omissible
            )
            yield from (score + each for each in rest)


def test_the_match_agrees_with_brute_force():
    random, barred = np.random.default_rng(4), 0
    for _ in range(200):
        words = [
            [
                Element(0, 0, 0.0, int(random.integers(2, 4)), *(random.random(2) < 0.25).tolist())
                for _ in range(random.integers(1, 6))
            ]
            for _ in range(2)
        ]
        lengths = random.integers(5, 14, random.integers(1, 8))
        local = [random.uniform(5, 100, (len(word), len(lengths))) for word in words]
        expected = [
            max(every_match(word, own, lengths), default=-np.inf) / len(word)
            for word, own in zip(words, local, strict=True)
        ]
        matcher = Matcher([Entry("", word, 1, 9) for word in words])
        assert matcher.match(np.concatenate(local), lengths) == pytest.approx(expected)
        barred += np.isinf(expected).sum()
    assert 10 < barred < 200


@pytest.mark.parametrize("changes", [{}, {"learn_vowels": True}, {"match": "likelihoods"}])
def test_words_are_recognised_and_what_is_no_word_is_rejected(system, changes):
    random, system = np.random.default_rng(5), system.changed(changes)
    clips = [say(word, random).samples for word in WORDS]
    wordless = [np.zeros(0), np.zeros(RATE), random.normal(0, 300, RATE), clips[0][5000:5300]]
    heard = system.recognize([*clips, *wordless], WORDS, jobs=2)
    assert heard == [*WORDS, None, None, None, None]
    assert system.recognize(clips[:1], {"si", "mu"}, jobs=1) == ["si"]
    assert system.recognize([], WORDS, jobs=1) == []


def test_equalising_takes_a_microphones_tilt_out_of_the_spectra():
    random = np.random.default_rng(7)
    examples = [say(word, random)._replace(speaker="one") for word in WORDS * 6]
    system = trained(examples, equalize=True)
    clips = [say(word, random).samples for word in WORDS * 8]
    tilted = [signal.lfilter([1, -0.8], 1, each) for each in clips]

    def long_term(clips, equalize):
        frames = [analyse(each, RATE) for each in clips]
        frames = equalized(frames, system.phonemes.average) if equalize else frames
        return loud_spectra(frames).mean(axis=0)

    before, after = (
        abs(long_term(tilted, on) - long_term(clips, on)).max() for on in (False, True)
    )
    assert before > 6 and after < before / 4
    assert system.recognize([np.zeros(99), *clips], WORDS, jobs=1) == [None, *WORDS * 8]
    assert system.recognize([np.zeros(99)], WORDS, jobs=1) == [None]


def test_training_on_little_or_on_nothing_aligned(caplog):
    random = np.random.default_rng(6)
    alone, unaligned = say("a", random), say("si", random)._replace(phones=[])
    assert trained([alone, unaligned]).recognize([alone.samples], {"a"}, jobs=1) == ["a"]
    assert "leaves them out" in caplog.text
    with pytest.raises(AsrError, match="Check that the lexicon"):
        trained([unaligned])


@pytest.mark.parametrize(
    "damage",
    [
        lambda m: m["dictionary.json"][0]["elements"][0].update(main=99),
        lambda m: m["dictionary.json"][0]["elements"][0].update(sub=-1),
        lambda m: m["dictionary.json"][0]["elements"][0].update(most_segments=2.0),
        lambda m: m["dictionary.json"][0].update(elements=[]),
        lambda m: m["dictionary.json"][0].update(shortest=0),
        lambda m: m["dictionary.json"].clear(),
        lambda m: m["phonemes.json"].pop(),
        lambda m: m["phonemes.json"].reverse(),
        lambda m: m["covariances.npy"].fill(0),
        lambda m: m["means.npy"].fill(np.nan),
    ],
)
def test_a_damaged_model_is_refused(system, damage):
    members = copy.deepcopy(system.to_members())
    assert PhonemeDp.from_members(members, system.settings).entries == system.entries
    damage(members)
    with pytest.raises(ValueError, match=r"fit|empty|silence|definite"):
        PhonemeDp.from_members(members, system.settings)


def test_train_and_transcribe_real_digits(shared, cli, tmp_path):
    fsdd = shared / "corpora/fsdd"
    for part, takes in (("train", range(25, 33)), ("test", range(33, 36))):
        (tmp_path / part / "recordings").mkdir(parents=True)
        for digit, take in product(range(10), takes):
            name = f"recordings/{digit}_jackson_{take}.wav"
            (tmp_path / part / name).write_bytes((fsdd / name).read_bytes())
    model, options = tmp_path / "model", ["--lexicon", fsdd / "lexicon.txt", "--jobs", 1]
    assert cli("train", tmp_path / "train", model, "--system", "phoneme-dp", *options).status == 0
    lines = cli("transcribe", model, tmp_path / "test").out.splitlines()
    digits = "zero one two three four five six seven eight nine".split()  # noqa: SIM905
    assert sum(line.split()[1:] == [digits[int(line[0])]] for line in lines) >= 24
    silent = write_audio(tmp_path / "silent.wav", np.zeros(RATE))
    assert cli("transcribe", model, silent).out.split() == ["silent"]
