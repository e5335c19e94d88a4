"""How well the built-in hybrid tells that a take is of another sentence than its prompt.

Usage: python benchmarks/other_sentence.py FOLDER, which holds fleurs-tr and turev.
"""

import random
import sys
from itertools import accumulate, chain
from pathlib import Path

import numpy as np

import asr
from asr.audio.reader import read_audio
from asr.corpus.layouts import read_corpus
from asr.corpus.utterance import Utterance
from asr.enrollment.other_sentence import is_another_sentence
from asr.language.lexicon import load_lexicon

_TUNED_ON = 40  # TurEV's words, beside the clean FLEURS sentences


def wrong_prompt(words: list[str], others: list[list[str]]) -> list[str]:
    """The words of other prompts, up to about the same number of letters."""
    pool = list(chain.from_iterable(each for each in others if each != words))
    letters = sum(map(len, words))
    count = sum(total <= letters for total in accumulate(map(len, pool)))
    return pool[: max(count, 1)]


def report(name: str, takes: list[Utterance], snr_db: float = np.inf) -> None:
    """Print both kinds of error, with white noise at this ratio."""
    lexicon = load_lexicon(None, None)
    prompts = [lexicon.words(each.text or "") for each in takes]
    refused = accepted = 0
    for number, (take, words) in enumerate(zip(takes, prompts, strict=True)):
        samples = read_audio(take.audio, 16000)
        noise = np.random.default_rng(number).normal(0, samples.std(), len(samples))
        samples = (samples + noise * 10 ** (-snr_db / 20)).astype(np.float32)
        wrong = wrong_prompt(words, prompts[number:] + prompts[:number])
        refused += is_another_sentence(samples, words)
        accepted += not is_another_sentence(samples, wrong)
    print(f"{name}: of {len(takes)}, {refused} right ones refused, {accepted} wrong ones accepted")


def main(corpora: Path) -> None:
    """Test on audio that did not choose the threshold."""
    asr.Recognizer.load("tr-weather")  # which downloads the encoder if need be
    words = read_corpus(corpora / "turev").utterances
    random.Random(0).shuffle(words)
    report("TurEV", words[_TUNED_ON : _TUNED_ON + 100])
    report("FLEURS at 15 dB", read_corpus(corpora / "fleurs-tr").utterances, 15)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
