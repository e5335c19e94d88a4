"""Makes a corpus out of nothing: sentences from a grammar, spoken by eSpeak NG, with noise."""

import io
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import soundfile
from pydantic import Field

from asr.audio.synthesis import Line, add_noise, speak
from asr.corpus.kaldi import SYNTHETIC_MARK
from asr.errors import AsrError
from asr.formats.atomic import replacing, write_text
from asr.formats.jsgf import read_jsgf
from asr.lm.sampling import sample_sentences
from asr.options import Options
from asr.parallel import ordered_map
from asr.progress import track

RATE = 16000
LM_TEXT = "sentences.txt"

_LINES_AT_ONCE = 40
_PEAK = 16000.0


class SynthesisSettings(Options):
    """What is said, and by whom. The test set's sentences are in no other part."""

    grammar: str
    voice: str = "tr"
    train_voices: tuple[str, ...] = Field(min_length=1)
    test_voices: tuple[str, ...] = Field(min_length=1)
    train_sentences: int = Field(ge=1, le=10**6)
    test_sentences: int = Field(ge=1, le=10**6)
    lm_sentences: int = Field(default=0, ge=0, le=10**7)
    snr_db: tuple[float, float] = (15.0, 40.0)
    seed: int = Field(default=0, ge=0)


def synthesise_corpus(
    folder: Path, grammar: Path, settings: SynthesisSettings, *, jobs: int | None
) -> None:
    """Write Kaldi data directories ``train`` and ``test``, and more text for a language model."""
    stream = sample_sentences(read_jsgf(grammar), seed=settings.seed)
    test = _draw(stream, settings.test_sentences, set(), grammar)
    reserved = {_wording(sentence) for sentence in test}
    train = _draw(stream, settings.train_sentences, reserved, grammar)
    text = _draw(stream, settings.lm_sentences, reserved, grammar)
    write_text(folder / LM_TEXT, "".join(f"{sentence}\n" for sentence in text))
    write_spoken(folder / "train", train, settings.train_voices, settings, jobs=jobs)
    write_spoken(folder / "test", test, settings.test_voices, settings, jobs=jobs)


def _wording(sentence: str) -> str:
    """What is left of a sentence when case and punctuation are gone."""
    return "".join(filter(str.isalnum, sentence.replace("I", "ı").lower()))


def _draw(stream: Iterator[str], count: int, reserved: set[str], grammar: Path) -> list[str]:
    tries = islice(stream, 100 * count)
    drawn = list(islice((s for s in tries if (w := _wording(s)) and w not in reserved), count))
    if len(drawn) < count:
        raise AsrError(f"{grammar} has too few sentences to keep a test set apart. Add more.")
    return drawn


def write_spoken(
    folder: Path,
    sentences: Sequence[str],
    voices: Sequence[str],
    settings: SynthesisSettings,
    *,
    jobs: int | None,
) -> None:
    """Write a Kaldi data directory in which the voices take turns at the sentences."""
    turns = [range(first, len(sentences), len(voices)) for first in range(len(voices))]
    batches = [
        (voice, turn[start : start + _LINES_AT_ONCE])
        for voice, turn in zip(voices, turns, strict=True)
        for start in range(0, len(turn), _LINES_AT_ONCE)
    ]

    def record(batch: tuple[str, range]) -> list[tuple[str, str, str, str]]:
        voice, numbers = batch
        random = np.random.default_rng([settings.seed, numbers[0], *folder.name.encode()])
        lines = [
            Line(sentences[n], int(random.integers(140, 190)), int(random.integers(35, 65)))
            for n in numbers
        ]
        rows, speaker = [], "_".join(voice.split())
        for n, samples in zip(
            numbers, speak(lines, f"{settings.voice}+{voice}", RATE), strict=True
        ):
            padded = np.pad(samples, (int(random.uniform(0.1, 0.5) * RATE), 0))
            snr_db = random.uniform(min(settings.snr_db), max(settings.snr_db))
            name = f"audio/{n:06d}.flac"
            _write_flac(folder / name, add_noise(padded, snr_db, random))
            rows.append((f"{speaker}-{folder.name}{n:06d}", name, sentences[n], speaker))
        return rows

    results = track(ordered_map(record, batches, jobs=jobs), "Speaking", total=len(batches))
    rows = sorted(row for batch in results for row in batch)
    for column, name in enumerate(("wav.scp", "text", "utt2spk"), 1):
        write_text(folder / name, "".join(f"{row[0]} {row[column]}\n" for row in rows))
    write_text(folder / SYNTHETIC_MARK, "This speech was made by eSpeak NG, not by people.\n")


def _write_flac(path: Path, samples: np.ndarray) -> None:
    encoded = io.BytesIO()
    scaled = samples * (_PEAK / max(float(np.abs(samples).max()), 1.0))
    soundfile.write(encoded, scaled.round().astype(np.int16), RATE, format="FLAC")
    with replacing(path) as file:
        file.write(encoded.getvalue())
