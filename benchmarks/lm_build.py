"""Builds a word trigram with `asr lm build` and with KenLM's lmplz, and prints the ratio.

Usage: python benchmarks/lm_build.py ARPA WORK [WORDS [ROUNDS]]

The text is synthetic. Its WORDS (7,800,000) are drawn from ARPA, a model of Turkish words or
syllables, and written as paragraphs with capitals, punctuation and numbers. We read that, and
lmplz, which must be on the PATH, gets it normalised. The folder WORK keeps the texts.
"""

import os
import random
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from asr.language.lexicon import load_lexicon
from asr.language.text_files import stream_sentences
from asr.language.turkish.spelling import capitalize
from asr.lm.ngram import END, START, UNKNOWN, NGram

SENTENCES_AT_ONCE = 50_000
LONGEST = 120  # units in a sentence
NUMBERS = ("{year}", "{year}'de", "{small}", "{small}", "%{small}", "{small},5", "{small}.")


def drawn_sentences(model: NGram) -> Iterator[list[str]]:
    """Endless sentences. A draw takes one of its history's n-grams, or else backs off."""
    rng = np.random.default_rng(0)
    sums = np.cumsum(10.0**model.probabilities)
    firsts = np.searchsorted(model.parents(slice(None)), np.arange(len(model.keys) + 1))
    units = np.array([each if each[0] == "+" else f" {each}" for each in model.words], object)
    units[[model.numbers[each] for each in (START, END, UNKNOWN) if each in model.numbers]] = ""
    while True:
        texts = np.full(SENTENCES_AT_ONCE, "", object)
        going = np.arange(SENTENCES_AT_ONCE)
        nodes = np.full(SENTENCES_AT_ONCE, model.numbers[START] + 1)
        for _ in range(LONGEST):
            waiting = np.arange(len(nodes))
            while len(waiting):
                histories = nodes[waiting]
                points = sums[firsts[histories] - 1] + rng.random(len(waiting))
                found = np.searchsorted(sums, points)
                missed = found >= firsts[histories + 1]
                nodes[waiting] = np.where(missed, model.suffixes[histories], found)
                waiting = waiting[missed]
            words = model.last_words(nodes)
            texts[going] += units[words]
            goes_on = words != model.numbers[END]
            going = going[goes_on]
            nodes = nodes[goes_on]
        yield from filter(None, (text.replace("+", "").split() for text in texts))


def as_written(words: list[str], rng: random.Random) -> str:
    """Of 100 words, 10 get a capital, 7 a comma and 1 quotes, and 3 become numbers."""
    tokens = []
    for word in words:
        draw = rng.random()
        if draw < 0.10:
            word = capitalize(word)
        elif draw < 0.17:
            word += ","
        elif draw < 0.18:
            word = f"“{word}”"
        elif draw < 0.21:
            word = rng.choice(NUMBERS).format(
                year=rng.randint(1800, 2025), small=rng.randint(1, 99)
            )
        tokens.append(word)
    return capitalize(" ".join(tokens)).rstrip(",.") + rng.choice("........?!")


def write_texts(arpa: Path, text: Path, normalised: Path, size: int) -> None:
    rng = random.Random(0)
    with text.open("w", encoding="utf-8") as file:
        for words in drawn_sentences(NGram.read(arpa)):
            file.write(as_written(words, rng) + rng.choice("   \n"))
            if (size := size - len(words)) <= 0:
                break
    with normalised.open("w", encoding="utf-8") as file:
        for words in stream_sentences([text], load_lexicon("tr", None)):
            print(" ".join(words), file=file)


def cost(*command: object) -> tuple[float, float]:
    """A command's seconds of processor time, and its peak memory in GB."""
    process = subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(process.args)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def main(arpa: Path, work: Path, size: int = 7_800_000, rounds: int = 3) -> None:
    work.mkdir(parents=True, exist_ok=True)
    text = work / f"{size}.txt"
    normalised = work / f"{size}.normalised.txt"
    if not normalised.exists():  # in a child, or this process's memory would count as each peak
        if not (child := os.fork()):
            write_texts(arpa, text, normalised, size)
            os._exit(0)
        if os.waitpid(child, 0)[1]:
            sys.exit("The texts could not be written.")
    ours = [sys.executable, "-m", "asr", "lm", "build", text, work / "ours.arpa", "--order", 3]
    ours += ["--set", "ngram.smoothing=modified_kneser_ney"]
    theirs = ["lmplz", "-o", 3, "-S", "1G", "-T", work, "--text", normalised]
    theirs += ["--arpa", work / "lmplz.arpa", "--discount_fallback"]  # which a drawn text needs
    costs = np.array([[cost(*ours), cost(*theirs)] for _ in range(rounds)])
    for name, (seconds, memory) in zip(("asr", "lmplz"), np.median(costs, 0), strict=True):
        print(f"{name}: {seconds:.1f} s, {memory:.2f} GB")
    print(f"Ratio of processor times: {np.median(costs[:, 0, 0] / costs[:, 1, 0]):.2f}")


if __name__ == "__main__":
    if not 3 <= len(sys.argv) <= 5:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), *map(int, sys.argv[3:]))
