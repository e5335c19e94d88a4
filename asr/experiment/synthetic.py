"""Makes a corpus out of nothing: sentences from a grammar, spoken by eSpeak NG, with noise."""

import random
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from asr.audio.synthesis import Line, add_noise, speak
from asr.audio.writer import write_wav
from asr.corpus.kaldi import SYNTHETIC_MARK
from asr.errors import AsrError
from asr.formats.atomic import write_text
from asr.formats.jsgf import read_jsgf
from asr.formats.text import read_lines
from asr.language.turkish import Turkish
from asr.language.turkish.spelling import fold
from asr.lm.sampling import sample_sentences
from asr.runtime.options import Options
from asr.runtime.parallel import map_with_progress

RATE = 16000
LM_TEXT = "sentences.txt"

_LINES_AT_ONCE = 40
_PEAK = 16000.0

_WordsAMinute = Annotated[int, Field(ge=80, le=450)]
_Pitch = Annotated[int, Field(ge=0, le=100)]


class SynthesisSettings(Options):
    """What is said, and by whom. The test set's sentences are in no other part."""

    grammar: str | None = None
    """A JSGF file without imports. Or a `.words` file with one word a line, written `word =
    spelling` where the synthesiser needs another spelling."""
    test_grammar: str | None = None
    """A grammar or `.txt` file for the test sentences and the language model's text, if they are to
    differ from the training sentences."""
    takes: int = Field(default=1, ge=1, le=1000)
    """How many times each voice says each word of a `.words` file."""
    voice: str = "tr"
    """eSpeak NG's language."""
    train_voices: tuple[str, ...] = Field(min_length=1)
    """eSpeak NG's voice variants to train on, such as `m1` and `f2`. `default` is the plain
    voice."""
    test_voices: tuple[str, ...] = Field(min_length=1)
    """The variants to test on."""
    train_sentences: int = Field(default=400, ge=1, le=10**6)
    """The number of sentences to speak for training."""
    test_sentences: int = Field(default=100, ge=1, le=10**6)
    """The number of sentences to speak for testing."""
    lm_sentences: int = Field(default=0, ge=0, le=10**7)
    """The number of further sentences, which are only text for the language model."""
    speed: tuple[_WordsAMinute, _WordsAMinute] = (140, 190)
    """The range of speeds, in words a minute."""
    pitch: tuple[_Pitch, _Pitch] = (35, 65)
    """The range of pitches, on eSpeak NG's scale of 0 to 100."""
    snr_db: tuple[float, float] = (15.0, 40.0)
    """The range of signal-to-noise ratios."""
    dc_offset: float = Field(default=0.0, ge=0, le=0.5)
    """The largest random DC offset, as a share of the peak."""
    seed: int = Field(default=0, ge=0)
    """The same seed gives the same corpus."""


def synthesise_corpus(
    folder: Path,
    source: Path,
    settings: SynthesisSettings,
    *,
    jobs: int | None,
    test_source: Path | None = None,
) -> None:
    """Write Kaldi data directories ``train`` and ``test``, and more text for a language model.

    `source` is a JSGF grammar, or a ``.txt`` file of sentences, of which each is used once.
    Or it is a ``.words`` file: then every voice says every word `takes` times. A line there may be
    ``word = text``, where the synthesiser must be given another spelling.

    With a `test_source`, the test sentences and the language model's text come from that instead.
    """
    if source.suffix.lower() == ".words":
        words = [line for _, line in read_lines(source, comment="#")]
        for name, voices in (("train", settings.train_voices), ("test", settings.test_voices)):
            texts = [word for _ in range(settings.takes) for word in words for _ in voices]
            write_spoken(folder / name, texts, voices, settings, jobs=jobs)
        return
    domain = test_source or source
    stream = _sentences_of(domain, settings.seed)
    test = _draw(stream, settings.test_sentences, set(), domain)
    reserved = {_wording(sentence) for sentence in test}
    to_train_on = _sentences_of(source, settings.seed) if test_source else stream
    train = _draw(to_train_on, settings.train_sentences, reserved, source)
    if _is_text(domain):
        text = list(islice(stream, settings.lm_sentences))
    else:
        text = _draw(stream, settings.lm_sentences, reserved, domain)
    (folder / LM_TEXT).unlink(missing_ok=True)
    if text:
        write_text(folder / LM_TEXT, "".join(f"{sentence}\n" for sentence in text))
    write_spoken(folder / "train", train, settings.train_voices, settings, jobs=jobs)
    write_spoken(folder / "test", test, settings.test_voices, settings, jobs=jobs)


def _is_text(source: Path) -> bool:
    return source.suffix.lower() == ".txt"


def _sentences_of(source: Path, seed: int) -> Iterator[str]:
    """A text's sentences once each in random order, or a grammar's without end."""
    if not _is_text(source):
        return sample_sentences(read_jsgf(source), seed=seed)
    lines = {_wording(line): line for _, line in read_lines(source)}
    return iter(random.Random(seed).sample(list(lines.values()), len(lines)))


def _wording(sentence: str) -> str:
    """What is left of a sentence when case and punctuation are gone."""
    return "".join(filter(str.isalnum, fold(sentence)))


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
    spell = _spelled_out if settings.voice == "tr" else str
    turns = [range(first, len(sentences), len(voices)) for first in range(len(voices))]
    batches = [
        (voice, turn[start : start + _LINES_AT_ONCE])
        for voice, turn in zip(voices, turns, strict=True)
        for start in range(0, len(turn), _LINES_AT_ONCE)
    ]

    def record(batch: tuple[str, range]) -> list[tuple[str, str, str, str]]:
        voice, numbers = batch
        chance = np.random.default_rng([settings.seed, numbers[0], *folder.name.encode()])
        lines = []
        for n in numbers:
            speed, pitch = (_between(each, chance) for each in (settings.speed, settings.pitch))
            lines.append(Line(spell(sentences[n].rpartition(" = ")[2]), speed, pitch))
        rows, speaker = [], "_".join(voice.split())
        spoken = speak(lines, f"{settings.voice}+{voice}".removesuffix("+default"), RATE)
        for n, samples in zip(numbers, spoken, strict=True):
            padded = np.pad(samples, (int(chance.uniform(0.1, 0.5) * RATE), 0))
            snr_db = chance.uniform(min(settings.snr_db), max(settings.snr_db))
            name = f"audio/{n:06d}.flac"
            offset = settings.dc_offset * chance.uniform(-1, 1)
            _write_flac(folder / name, add_noise(padded, snr_db, chance), offset)
            key = f"{speaker}-{folder.name}{n:06d}"
            rows.append((key, name, sentences[n].partition(" = ")[0], speaker))
        return rows

    results = map_with_progress(record, batches, "Speaking", jobs=jobs)
    rows = sorted(row for batch in results for row in batch)
    for column, name in enumerate(("wav.scp", "text", "utt2spk"), 1):
        write_text(folder / name, "".join(f"{row[0]} {row[column]}\n" for row in rows))
    write_text(folder / SYNTHETIC_MARK, "This speech was made by eSpeak NG, not by people.\n")


def _between(bounds: tuple[int, int], chance: np.random.Generator) -> int:
    return int(chance.integers(min(bounds), max(*bounds, min(bounds) + 1)))


def _spelled_out(sentence: str) -> str:
    """Put each clause in normal form, or the synthesiser would read numbers by rules of its own."""
    clauses = (" ".join(Turkish().normalize(each)) for each in re.split(r"[,;:] ", sentence))
    return ", ".join(filter(None, clauses))


def _write_flac(path: Path, samples: np.ndarray, offset: float) -> None:
    scaled = samples * (_PEAK / max(float(np.abs(samples).max()), 1.0))
    write_wav(path, scaled + offset * _PEAK, RATE, container="FLAC")
