"""The accuracy of tr-weather, or of another Turkish model, on real speakers.

Usage: python benchmarks/built_in.py FOLDER SENTENCES [MODEL]
FOLDER holds fleurs-tr and turev. SENTENCES is a text of general Turkish, one sentence a line.
"""

import random
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import asr
from asr.corpus.layouts import read_corpus
from asr.corpus.utterance import Utterance
from asr.decoding.alignment import align_utterances
from asr.formats.arpa import format_arpa
from asr.language.lexicon import load_lexicon
from asr.language.text_files import read_sentences
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.model.model import Model
from asr.recognizer import engine_of
from asr.runtime.workers import Workers
from benchmarks.streaming import RATE, by_speaker, clips_of, listen, room_noise, with_pauses

LEXICON = load_lexicon("tr", None)
LOOP_WORDS, PHRASE_WORDS = 430, 5
SNRS_DB = (10, 5, 0)

Clip = tuple[np.ndarray, str]  # samples within ±1, and what is said


def write_bigram(path: Path, sentences: list[list[str]]) -> Path:
    """A Kneser-Ney bigram of the sentences."""
    lm = estimate_ngram(sentences, NGramSettings(smoothing="kneser_ney"))
    path.write_text(format_arpa(lm.tables), encoding="utf-8")
    return path


def transcribed(utterances: list[Utterance]) -> list[Clip]:
    """The utterances, read."""
    return list(zip(clips_of(utterances), [each.text or "" for each in utterances], strict=True))


def phrases_of(model: Path, utterances: list[Utterance]) -> list[Clip]:
    """The sentences cut into phrases of about five words, with their room's noise on each side.

    They stand in for short files of strangers, of which there are no real ones at hand.
    """
    phrases, chance = [], np.random.default_rng(0)
    alignments = align_utterances(Model.load(model), utterances, Workers(None))
    for clip, aligned in zip(clips_of(utterances), alignments, strict=True):
        words, starts, ends = zip(*aligned.words, strict=True)
        gaps = np.subtract(starts[1:], ends[:-1])
        even = np.linspace(0, len(words), 1 + round(len(words) / PHRASE_WORDS)).round().astype(int)
        cuts = [0, *(max(range(n - 1, n + 2), key=lambda n: gaps[n - 1]) for n in even[1:-1])]
        times = [0, *np.add(starts[1:], ends[:-1]) / 2, aligned.seconds]
        noise = room_noise([clip[np.abs(clip) > 0]], 0.4, chance)
        for first, end in zip(cuts, [*cuts[1:], len(words)], strict=True):
            span = max(times[first], starts[first] - 0.15), min(times[end], ends[end - 1] + 0.15)
            spoken = clip[int(span[0] * RATE) : int(span[1] * RATE)]
            phrases.append((np.concatenate([noise, spoken, noise]), " ".join(words[first:end])))
    return phrases


def wer(said: list[str], heard: list[str]) -> str:
    """The WER with its interval."""
    score = asr.score(*({str(n): x for n, x in enumerate(each)} for each in (said, heard)))
    return "{:.1f} ({:.1f}-{:.1f})".format(score.wer, *score.wer_interval)


def wer_of_files(recognizer: asr.Recognizer, clips: list[Clip]) -> str:
    """Each clip is a lone file."""
    heard = [recognizer.transcribe(samples, sample_rate=RATE).text for samples, _ in clips]
    return wer([text for _, text in clips], heard)


def wer_of_whole(clips: list[Clip], heard: str) -> str:
    """The clips were heard in a row."""
    return f"{asr.score({'all': ' '.join(text for _, text in clips)}, {'all': heard}).wer:.1f}"


def with_pink_noise(samples: np.ndarray, level: float, chance: np.random.Generator) -> np.ndarray:
    """The noise has the RMS `level`, and equal power in each octave from 20 Hz up."""
    hertz = np.maximum(np.fft.rfftfreq(len(samples), 1 / RATE), 20)
    noise = np.fft.irfft(np.fft.rfft(chance.normal(size=len(samples))) / hertz**0.5, len(samples))
    return samples + noise * level / noise.std()


def in_pink_noise(recognizer: asr.Recognizer, clips: list[Clip]) -> None:
    """Every clip is brought to one power, margins included, which the SNR refers to."""
    level, chance = 0.02, np.random.default_rng(0)
    clips = [(samples * level / samples.std(), text) for samples, text in clips]
    in_a_row = with_pauses([samples for samples, _ in clips], noise=False)
    for snr in SNRS_DB:
        noise_level = level * 10 ** (-snr / 20)
        noisy = [(with_pink_noise(samples, noise_level, chance), text) for samples, text in clips]
        whole = with_pink_noise(in_a_row, noise_level, chance)
        long = wer_of_whole(clips, recognizer.transcribe(whole, sample_rate=RATE).text)
        live = wer_of_whole(clips, listen(recognizer, whole))
        alone = wer_of_files(recognizer, noisy)
        print(f"  pink noise at {snr} dB: {alone}; one file {long}; one stream {live}", flush=True)


def sentences_and_phrases(model: Path, corpus: Path, general: list[list[str]], lm: Path) -> None:
    """FLEURS, with a closed bigram, also in noise, and with a word loop."""
    utterances = read_corpus(corpus).utterances
    sentences = transcribed(utterances)
    for name, clips in (("sentences", sentences), ("phrases", phrases_of(model, utterances))):
        own = [LEXICON.words(text) for _, text in clips]
        closed = asr.Recognizer.load(model, lm=write_bigram(lm, general + own))
        print(f"FLEURS {name}, closed bigram: {wer_of_files(closed, clips)}", flush=True)
        heard = listen(closed, with_pauses([samples for samples, _ in clips], noise=False))
        print(f"  as one live stream: {wer_of_whole(clips, heard)}")
        if name == "phrases":
            in_pink_noise(closed, clips)
        words = dict.fromkeys(word for each in own for word in each)
        for sentence in random.Random(0).sample(general, len(general)):
            if len(words) < LOOP_WORDS:
                words |= dict.fromkeys(sentence)
        loop = asr.Recognizer.load(model, words=words)
        print(f"  loop of {len(words)} words: {wer_of_files(loop, clips)}", flush=True)


def isolated_words(model: Path, corpus: Path) -> None:
    """TurEV, by speaker."""
    utterances = read_corpus(corpus).utterances
    recognizer = asr.Recognizer.load(model, words={x.text or "" for x in utterances}, isolated=True)
    for speaker, own in by_speaker(utterances).items():
        rates = []
        for files in (own, [replace(each, speaker=None) for each in own]):
            heard = [each.text for each in engine_of(recognizer).transcribe(files, Workers(None))]
            rates.append(wer([each.text or "" for each in own], heard))
        print(f"TurEV {speaker}, {len(own)} words: {rates[0]}; each alone {rates[1]}", flush=True)


def main(folder: Path, text: Path, model: Path = Path("tr-weather")) -> None:
    """Print each WER."""
    with tempfile.TemporaryDirectory() as scratch:
        general = list(read_sentences(text, LEXICON))
        sentences_and_phrases(model, folder / "fleurs-tr", general, Path(scratch, "closed.arpa"))
    isolated_words(model, folder / "turev")


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
