"""How much of a long recording `asr segment` keeps, how exactly, and at what cost.

Usage: python -m benchmarks.segment PART SHARED WORK [SEED]
PART is accuracy, faults, training, fleurs, pauses, mismatch or hours. SHARED holds corpora/ and
formats/. WORK is a folder for models, recordings and results.
"""

import os
import random
import shutil
import subprocess
import sys
import textwrap
import time
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from asr.audio.reader import read_audio, seconds_of
from asr.audio.source import Audio
from asr.corpus.layouts import read_corpus
from asr.decoding.alignment import align_utterances
from asr.formats.labels import Label, read_textgrid
from asr.model.model import Model
from asr.runtime.cluster import open_workers

PARTS = ("accuracy", "faults", "training", "fleurs", "pauses", "mismatch", "hours")
BUILT_IN = Path("tr-weather")
RATE = 16000
SHARE = 0.05  # of the sentences, for each kind of fault
MOST_FOREIGN = 0.3  # seconds of music or other talk that an exact utterance may hold


class Sentence(NamedTuple):
    """A file of a corpus, its transcript, and its words' times by forced alignment of it alone."""

    audio: Audio
    text: str
    words: list[Label]


class Truth(NamedTuple):
    """What a joined recording holds."""

    words: list[Label]
    is_matching: list[bool]  # whether each word's sentence is in the text, exactly
    foreign: list[tuple[float, float]]


def asr(*arguments: object) -> str:
    """Run a command, and return what it printed."""
    command = [sys.executable, "-m", "asr", "-q", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def music(seconds: float, chance: random.Random) -> np.ndarray:
    """Synthetic music: plucked chords, three a second."""
    times = np.arange(RATE // 3) / RATE

    def note() -> np.ndarray:
        pitch = 110 * 2 ** (chance.randrange(30) / 12)
        return sum(np.sin(2 * np.pi * pitch * k * times) / k for k in range(1, 9))

    chords = [(note() + note() + note()) * np.exp(-5 * times) for _ in range(int(3 * seconds))]
    return 2500 * np.concatenate(chords)


def timed(model: Path, corpus: Path) -> list[Sentence]:
    """The sentences of a corpus."""
    utterances = read_corpus(corpus).utterances
    with open_workers(None, None) as workers:
        found = align_utterances(Model.load(model), utterances, workers)
    pairs = zip(utterances, found, strict=True)
    return [Sentence(each.audio, each.text or "", aligned.words) for each, aligned in pairs]


def hurried(sentence: Sentence, pause: float) -> tuple[np.ndarray, list[Label]]:
    """Its samples and words, with the middle taken out of each pause that is longer."""
    samples = read_audio(sentence.audio, RATE)
    is_kept = np.full(len(samples), not sentence.words)
    for _, start, end in sentence.words:
        is_kept[max(0, round((start - pause / 2) * RATE)) : round((end + pause / 2) * RATE)] = True
    times = np.append(0, np.cumsum(is_kept)) / RATE
    words = [
        (word, *(times[min(round(time * RATE), len(samples))] for time in span))
        for word, *span in sentence.words
    ]
    return samples[is_kept], words


def join(
    path: Path,
    sentences: Sequence[Sentence],
    seed: int,
    others: Sequence[str] = (),
    *,
    misread: float = 0.0,
    talk: Sequence[Audio] = (),
    every: int = 50,
    pause: float = 60.0,
) -> Truth:
    """Write the recording, and its text beside it.

    Given `others`, the text lacks 5% of the sentences and has 5% of those added. A share of its
    sentences is `misread`: the text has one word changed, added or left out. Given `talk`, music
    and a clip of it come before `every` so many sentences, and the text has an unread title there.
    No pause lasts longer than `pause` seconds.
    """
    chance, truth, lines, count = random.Random(seed), Truth([], [], []), [], len(sentences)
    faults = round(SHARE * count) if others else 0
    missing, added = (set(chance.sample(range(count), faults)) for _ in range(2))
    running_words = [word for each in sentences for word in each.text.split()]
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16") as file:

        def append(samples: np.ndarray) -> float:
            start = file.frames / RATE
            file.write(samples.clip(-32768, 32767).astype(np.int16))
            return start

        for number, each in enumerate(sentences):
            if talk and number % every == 0:
                parts = [
                    music(chance.uniform(5, 60), chance),
                    read_audio(chance.choice(talk), RATE),
                ]
                chance.shuffle(parts)
                truth.foreign.append((append(np.concatenate(parts)), file.frames / RATE))
                lines += [" ".join(chance.sample(running_words, 3)), ""]
            if number in added:
                lines.append(chance.choice(others))
            said, written = each.text.split(), each.text.split()
            if chance.random() < misread:
                place, other = chance.randrange(len(said)), chance.choice(running_words)
                written[place : place + 1] = chance.choice([[], [other], [other, said[place]]])
            lines += [] if number in missing else [" ".join(written)]
            samples, words = hurried(each, pause)
            at = append(samples)
            truth.words.extend((word, at + start, at + end) for word, start, end in words)
            truth.is_matching.extend([number not in missing and written == said] * len(each.words))
    path.with_suffix(".txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return truth


def report(name: str, utterances: Sequence[Label], truth: Truth) -> None:
    """Print the share of the matching words that is kept, and of the utterances that is exact.

    An exact utterance has no other sound, and its text is the words whose middles it holds.
    """
    middles = [(start + end) / 2 for _, start, end in truth.words]
    exact = kept = 0
    for text, start, end in utterances:
        own = slice(bisect_left(middles, start), bisect_left(middles, end))
        foreign = max((min(end, b) - max(start, a) for a, b in truth.foreign), default=0.0)
        if text.split() == [word for word, _, _ in truth.words[own]] and foreign <= MOST_FOREIGN:
            exact, kept = exact + 1, kept + sum(truth.is_matching[own])
    matching = sum(truth.is_matching)
    print(
        f"{name}: {kept} of {matching} words kept ({kept / matching:.1%}); "
        f"{exact} of {len(utterances)} utterances exact ({exact / max(1, len(utterances)):.1%})",
        flush=True,
    )


def segment(model: Path, audio: Path) -> list[Label]:
    """Segment into a new folder, print the cost, and return the utterances."""
    shutil.rmtree(folder := audio.with_suffix(""), ignore_errors=True)
    arguments = ["-q", "segment", model, audio, audio.with_suffix(".txt"), folder]
    began = time.monotonic()
    process = subprocess.Popen([sys.executable, "-m", "asr", *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    print(
        f"  {soundfile.info(audio).duration / 60:.1f} min in {time.monotonic() - began:.1f} s, "
        f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB"
    )
    return [] if status else read_textgrid(folder / f"{audio.stem}.TextGrid")["utterances"]


class Bench:
    """The corpora, and three English models. `same` is trained on the very recordings, `small` on
    100 other sentences of their speaker, and `htk` on other speakers."""

    def __init__(self, shared: Path, work: Path, seed: int) -> None:
        self.work, self.seed, self.audio = work, seed, work / "joined.wav"
        self.arctic, self.turkish = shared / "corpora/arctic-slt", shared / "corpora/fleurs-tr"
        self.test = read_corpus(self.arctic / "test").utterances
        self.others = [each.text or "" for each in self.test]
        self.lexicon = "--lexicon", self.arctic / "lexicon.txt"
        self.models = [work / f"{name}.model" for name in ("same", "small", "htk")]
        self.same, small, htk = self.models
        work.mkdir(parents=True, exist_ok=True)
        if not htk.exists():
            asr("train", self.arctic / "train", self.same, *self.lexicon)
            asr("train", self.arctic / "test", small, *self.lexicon)
            asr("import", "htk", shared / "formats/htk-model", htk, *self.lexicon)

    @cached_property
    def train(self) -> list[Sentence]:
        """ARCTIC's training part."""
        return timed(self.same, self.arctic / "train")

    def accuracy(self) -> None:
        """Missing and added sentences, with the text in three layouts."""
        truth = join(self.audio, self.train, self.seed, self.others)
        for model in self.models:
            report(f"a sentence a line, {model.stem}", segment(model, self.audio), truth)
        lines = self.audio.with_suffix(".txt").read_text().splitlines()
        layouts = {
            "wrapped": textwrap.fill(" ".join(f"{line.capitalize()}." for line in lines), 70),
            "one line with no stops": " ".join(lines),
        }
        for layout, content in layouts.items():
            self.audio.with_suffix(".txt").write_text(content)
            report(f"{layout}, same", segment(self.same, self.audio), truth)

    def faults(self) -> None:
        """With music, Turkish talk and titles too, or with a wrong word in a tenth of the lines."""
        talk = [each.audio for each in read_corpus(self.turkish).utterances]
        for case, options in {"music": {"talk": talk}, "misread": {"misread": 0.1}}.items():
            truth = join(self.audio, self.train, self.seed, self.others, **options)
            for model in self.models:
                report(f"{case}, {model.stem}", segment(model, self.audio), truth)

    def training(self) -> None:
        """The WER of models that are trained on the result, and on the original files."""
        trained = self.work / "segmented.model"
        join(self.audio, self.train, self.seed, self.others)
        self._score("original files", self.same)
        for model in self.models:
            segment(model, self.audio)
            asr("train", self.audio.with_suffix(""), trained, *self.lexicon)
            self._score(f"segmented by {model.stem}", trained)

    def fleurs(self) -> None:
        """Real Turkish, with the built-in model."""
        sentences, text = timed(BUILT_IN, self.turkish), self.audio.with_suffix(".txt")
        truth = join(self.audio, sentences, self.seed)
        report("a clip a line", utterances := segment(BUILT_IN, self.audio), truth)
        texts = {text for text, _, _ in utterances}
        whole = sum(" ".join(word for word, _, _ in each.words) in texts for each in sentences)
        print(f"{whole} of {len(sentences)} clips are one utterance each")
        talk = [each.audio for each in self.test]
        truth = join(self.audio, sentences, self.seed, talk=talk, every=5)
        text.write_text(" ".join(text.read_text("utf-8").split()), "utf-8")
        report("music, English, titles, one line", segment(BUILT_IN, self.audio), truth)

    def pauses(self) -> None:
        """No pause of over 0.1 s, and the text on one line with no capitals or marks."""
        text = self.audio.with_suffix(".txt")
        for name, model, sentences, misread in (
            ("FLEURS", BUILT_IN, timed(BUILT_IN, self.turkish), 0.0),
            ("ARCTIC", self.same, self.train, 0.0),
            ("ARCTIC, misread", self.same, self.train, 0.1),
        ):
            truth = join(self.audio, sentences, self.seed, misread=misread, pause=0.1)
            text.write_text(" ".join(text.read_text("utf-8").split()), "utf-8")
            report(name, segment(model, self.audio), truth)

    def mismatch(self) -> None:
        """Texts of other recordings. Each should end in a message."""
        text = self.audio.with_suffix(".txt")
        some = random.Random(self.seed).sample(self.train, 40)
        for sentences, lines in ((self.train, self.others), (some, self.others[-20:])):
            join(self.audio, sentences, self.seed)
            text.write_text("\n".join(lines))
            for model in self.models:
                print(f"{model.stem}: {len(segment(model, self.audio))} utterances", flush=True)
        turkish = [
            Sentence(x.audio, x.text or "", []) for x in read_corpus(self.turkish).utterances
        ]
        join(self.audio, turkish[:8], self.seed)
        text.write_text("\n".join(each.text for each in turkish[8:]), "utf-8")
        print(f"{BUILT_IN}: {len(segment(BUILT_IN, self.audio))} utterances")

    def hours(self) -> None:
        """ARCTIC over and over, for one hour and for ten."""
        seconds = sum(seconds_of(each.audio) for each in self.train)
        for hours in (1, 10):
            count = round(len(self.train) * hours * 3600 / seconds)
            repeated = [self.train[n % len(self.train)] for n in range(count)]
            truth = join(self.audio, repeated, self.seed, self.others)
            report(f"{hours} h", segment(self.same, self.audio), truth)

    def _score(self, name: str, model: Path) -> None:
        test, hypotheses = self.arctic / "test", self.work / "hypotheses.txt"
        hypotheses.write_text(asr("transcribe", model, test, "--words", test / "words.txt"))
        print(f"{name}: {asr('score', test / 'text', hypotheses).splitlines()[2]}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5) or sys.argv[1] not in PARTS:
        sys.exit(__doc__)
    part, shared, work, seed = [*sys.argv[1:], "2"][:4]
    getattr(Bench(Path(shared), Path(work), int(seed)), part)()
