"""Prints the perplexity of each smoothing and order on every tenth line of a Turkish text.

Usage: python benchmarks/smoothing.py TEXT
"""

import sys
from pathlib import Path

from asr.language.lexicon import load_lexicon
from asr.language.text_files import read_sentences
from asr.lm.estimate import NGramSettings, estimate_ngram

ORDERS = (1, 2, 3, 4, 5)


def main(text: Path) -> None:
    """The models are built from the other lines, less any that is also held out."""
    sentences = [tuple(each) for each in read_sentences(text, load_lexicon("tr", None))]
    held_out = set(sentences[::10])
    train = [each for each in sentences if each not in held_out]
    for smoothing in ("backoff", "kneser_ney", "modified_kneser_ney"):
        settings = [NGramSettings.parse({"order": n, "smoothing": smoothing}) for n in ORDERS]
        results = [estimate_ngram(train, each).perplexity(sentences[::10]) for each in settings]
        print(smoothing, *(f"{each.perplexity:.1f}" for each in results))
    words, unknown = results[0].words, results[0].unknown.total()
    print(f"{sum(map(len, train))} words to train on; {words} held out, {unknown} of them unknown")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
