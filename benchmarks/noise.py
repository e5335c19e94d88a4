"""AN4 in babble at 10 dB, a kind of noise that training never adds: clean against noisy training.

Usage: python benchmarks/noise.py FOLDER, which holds an4 and arctic-slt.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from own_voice import as_corpus, scored

import asr
from asr.audio.reader import read_audio
from asr.audio.source import Audio
from asr.audio.writer import write_wav
from asr.corpus.layouts import read_corpus
from asr.corpus.utterance import Utterance

RATE, SNR_DB, VOICES = 16000, 10, 8


def babble(corpus: Path) -> np.ndarray:
    """A minute of eight runs of real sentences at once, each at another speed and so pitch."""
    sentences, runs = read_corpus(corpus).utterances, []
    for voice, rate in enumerate(np.linspace(0.9, 1.5, VOICES) * RATE):
        clips = [read_audio(each.audio, round(rate)) for each in sentences[voice::VOICES][:40]]
        runs.append(np.concatenate([clip / clip.std() for clip in clips])[: 60 * RATE])
    return np.sum(runs, axis=0)


def in_noise(utterances: list[Utterance], noise: np.ndarray, folder: Path) -> Path:
    """A corpus in which each whole recording has `SNR_DB` more power than its part of the noise."""
    random, noisy = np.random.default_rng(0), []
    for each in utterances:
        speech = read_audio(each.audio, RATE)
        part = noise[random.integers(len(noise) - len(speech)) :][: len(speech)]
        mixed = speech + part * speech.std() / part.std() * 10 ** (-SNR_DB / 20)
        write_wav(path := folder / f"{each.id}.wav", mixed * 20000 / np.abs(mixed).max(), RATE)
        noisy.append(replace(each, audio=Audio(path)))
    return as_corpus(noisy, folder)


def main(corpora: Path, scratch: Path) -> None:
    """Train both ways, and test each on clean and on noisy speech."""
    an4 = corpora / "an4"
    test = read_corpus(an4, part="test").utterances
    noisy = in_noise(test, babble(corpora / "arctic-slt"), scratch / "noisy")
    files = {"lexicon": an4 / "etc/an4.dic", "lm": an4 / "etc/an4.lm"}
    for copies in (0, 2):
        settings = {"augmentation.noisy": copies}
        recognizer = asr.train(an4, scratch / "model", preset="best", settings=settings, **files)
        clean_wer, noisy_wer = (scored(recognizer, each).wer for each in (an4, noisy))
        print(f"{copies} noisy copies: {clean_wer:.2f}% WER clean, {noisy_wer:.2f}% in babble")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
