"""Helpers that several test modules use."""

import itertools
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from safetensors.numpy import save_file
from scipy.special import logsumexp

from asr.acoustic.mixtures import Mixtures
from asr.acoustic.model import AcousticModel
from asr.acoustic.topology import PAUSES, SHORT_PAUSE, SILENCE, initial_transitions
from asr.acoustic.tree import LEAF, TiedStates
from asr.audio.synthesis import Line, speak
from asr.corpus.layouts import read_corpus
from asr.experiment.synthetic import SynthesisSettings, synthesise_corpus
from asr.language.turkish import Turkish
from asr.network.network import ARC, FINAL, JUNCTION, NO_TRANSITION, STATE, Network
from asr.writing.style import Style
from asr.writing.writer import written_text

SHARED = Path(__file__).resolve().parents[2] / "shared"

WORDS = ["üç", "altı", "sekiz", "dokuz", "birleştir"]
TINY_GRAMMAR = """
public <report> = (bugün | yarın | pazar) (Ankara | İzmir | Iğdır | Muş) <sky> [ve <sky>];
<sky> = açık | sisli | yağmurlu | karlı | soğuk;
"""


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def burst(seconds=1.0, rate=16000):
    """Noise that swells and fades, which the endpointer takes for speech."""
    count = int(seconds * rate)
    return np.random.default_rng(1).uniform(-0.5, 0.5, count) * np.hanning(count) ** 2


def write_audio(path, samples=None, rate=16000, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, burst(rate=rate) if samples is None else samples, rate, **options)
    return path


def said(text, voice="tr+m1", *, before=0.5, after=1.5, rate=16000):
    """A synthetic reading within ±1, between pauses, in a faintly noisy room."""
    spoken = next(speak([Line(" ".join(Turkish().normalize(text)))], voice, rate)) / 65536
    padded = np.pad(spoken, (int(before * rate), int(after * rate)))
    return padded + np.random.default_rng(len(padded)).normal(0, 0.001, len(padded))


def number_ngram(folder):
    """An ARPA file that knows only the words of "yarın yirmi altı"."""
    words = "".join(f"-0.6\t{word}\n" for word in ("<s>", "</s>", "yarın", "yirmi", "altı"))
    return write(folder / "number.arpa", f"\\data\\\nngram 1=5\n\n\\1-grams:\n{words}\n\\end\\\n")


def in_pink_noise(samples, snr_db):
    hertz = np.maximum(np.fft.rfftfreq(len(samples), 1 / 16000), 20)
    white = np.random.default_rng(0).normal(size=len(samples))
    noise = np.fft.irfft(np.fft.rfft(white) / np.sqrt(hertz), len(samples))
    return samples + noise * samples.std() / noise.std() * 10 ** (-snr_db / 20)


def pcm(samples):
    return (samples * 32767).astype("<i2").tobytes()


def write_tiny_corpus(folder):
    (folder / "tiny.jsgf").write_text(TINY_GRAMMAR, encoding="utf-8")
    chosen = SynthesisSettings(
        grammar="",
        train_voices=("m1", "m3"),
        test_voices=("m1", "m3"),
        train_sentences=80,
        test_sentences=8,
    )
    synthesise_corpus(folder, folder / "tiny.jsgf", chosen, jobs=None)
    return folder


def copy_as_folder(source, folder, count):
    """The first utterances of a corpus in the folder layout."""
    utterances = read_corpus(source).utterances[:count]
    for each in utterances:
        write(folder / each.speaker / f"{each.id}.txt", each.text)
        (folder / each.speaker / f"{each.id}.flac").write_bytes(each.audio.path.read_bytes())
    return utterances


def write_toy_encoder(folder, seed=0):
    """A checkpoint with the shape of Whisper's, of two narrow layers with random weights."""
    random, width = np.random.default_rng(seed), 128
    shapes = {"conv1": (width, 80, 3), "conv2": (width, width, 3)}
    weights = {"embed_positions.weight": random.normal(0, 0.01, (1500, width))}
    for layer in ("layers.0", "layers.1"):
        shapes |= {f"{layer}.self_attn.{x}_proj": (width, width) for x in ("q", "k", "v", "out")}
        shapes |= {f"{layer}.fc1": (2 * width, width), f"{layer}.fc2": (width, 2 * width)}
        for norm in ("self_attn_layer_norm", "final_layer_norm"):
            weights[f"{layer}.{norm}.weight"] = np.ones(width)
            weights[f"{layer}.{norm}.bias"] = np.zeros(width)
    for name, shape in shapes.items():
        size = 1.5 if name.startswith("conv") else 0.2
        weights[f"{name}.weight"] = random.normal(0, size / math.sqrt(math.prod(shape[1:])), shape)
        weights[f"{name}.bias"] = random.normal(0, 0.02, shape[0])
    folder.mkdir(parents=True, exist_ok=True)
    named = {f"model.encoder.{name}": each.astype(np.float32) for name, each in weights.items()}
    save_file(named, folder / "model.safetensors")
    return folder


def plain_hmm(start, matrix):
    """An ordinary HMM, which may end in any state, as a network. Entering state i says word i."""
    size = len(start)
    rows = [[(j + 2, NO_TRANSITION, 2 * j + 3, math.log(start[j])) for j in range(size)], []]
    for i in range(size):
        arcs = [(j + 2, i * size + j, 2 * j + 3, 0.0) for j in range(size) if matrix[i, j]]
        rows.append([*arcs, (FINAL, NO_TRANSITION, 1, 0.0)])
    states = np.zeros(size + 2, STATE)
    states["tied"] = [JUNCTION, JUNCTION, *range(size)]
    first = np.cumsum([0, *map(len, rows)])
    arcs = np.array([arc for row in rows for arc in row], ARC)
    return Network(states, first, arcs, [str(i) for i in range(size)])


def random_triphones(random, speech_phones=3):
    """A model with random transitions, in which each state asks about one or both neighbours."""
    phones = (*PAUSES, *"abcdef"[:speech_phones])
    flat = TiedStates.monophone(len(phones))
    nodes = [tuple(node) for node in flat.nodes]
    waiting = [(int(root), 2) for root in flat.roots[2:].ravel()]
    while waiting:
        node, depth = waiting.pop()
        nodes[node] = (random.integers(len(phones)), depth % 2, len(nodes), len(nodes) + 1)
        for _ in range(2):
            if depth > 1 and random.random() < 0.7:
                waiting.append((len(nodes), depth - 1))
            nodes.append((LEAF, 0, 0, 0))
    nodes = np.array(nodes, np.int32)
    leaves = nodes[:, 0] == LEAF
    nodes[leaves, 2] = np.arange(leaves.sum())
    questions = random.random((len(phones), len(phones))) < 0.5
    tying = TiedStates(flat.roots, nodes, questions, phones)
    transitions = initial_transitions(len(phones)) * random.uniform(0.2, 1, (len(phones), 3, 4))
    transitions /= np.maximum(transitions.sum(axis=2, keepdims=True), 1e-9)
    shape = (leaves.sum(), 2)
    mixtures = Mixtures.single(random.normal(size=shape), random.uniform(0.5, 2, shape))
    return AcousticModel(phones, transitions, tying, mixtures)


WORD_EDGE = -1  # in a phone string: two words meet with no pause


def phone_strings(words, pronounce):
    """Every way to say `words`, with a pause or none at each gap: (phones, log probability)."""
    shares = {WORD_EDGE: 0.5, SHORT_PAUSE: 0.1, SILENCE: 0.4}
    gap = [((phone,), math.log(share)) for phone, share in shares.items()]
    slots = [gap] + [slot for word in words for slot in (pronounce(word), gap)]
    for choice in itertools.product(*slots):
        yield [phone for phones, _ in choice for phone in phones], sum(w for _, w in choice)


def string_likelihood(phones, model, scores, *, best_only):
    """Chain the triphones of a phone string into one dense HMM, and run it over `scores`."""
    marked, phones = phones, [phone for phone in phones if phone != WORD_EDGE]
    if not phones or sum(1 if phone < 2 else 3 for phone in phones) > len(scores):
        return -np.inf
    seen = phones if model.tying.cross_word else marked
    near = [SILENCE, *(SILENCE if phone < 2 else phone for phone in seen), SILENCE]
    hmms = [model.tying.lookup(near[i], p, near[i + 2]) for i, p in enumerate(seen) if p >= 0]
    tied = [state for hmm in hmms for state in hmm]
    matrix, at = np.zeros((len(tied), len(tied) + 1)), 0
    for phone, hmm in zip(phones, hmms, strict=True):
        size = len(hmm)
        matrix[at : at + size, at : at + size] = model.transitions[phone, :size, :size]
        matrix[at : at + size, at + size] = model.transitions[phone, :size, -1]
        at += size
    combine = np.max if best_only else logsumexp
    with np.errstate(divide="ignore"):
        logs = np.log(matrix)
        alpha = np.log(np.eye(len(tied) + 1)[0])
        for frame in scores:
            alpha = combine((alpha[:-1] + frame[tied])[:, None] + logs, axis=0)
    return alpha[-1]


def written_form(words):
    """One Turkish sentence, with no marks."""
    return written_text(words, Turkish(), Style())


def run_capped(code, *arguments, megabytes, seconds=120):
    """Run Python `code`, which may ask for so much more memory once it has called ``cap()``."""
    if sys.platform != "linux":
        pytest.skip("only Linux keeps to a limit on memory")
    start = f"""
import resource, sys

def cap():
    with open("/proc/self/statm") as sizes:
        most = int(sizes.read().split()[0]) * resource.getpagesize() + {megabytes} * 2**20
    resource.setrlimit(resource.RLIMIT_AS, (most, most))
"""
    command = [sys.executable, "-c", start + code, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=seconds, cwd=Path(__file__).parents[1]
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()
