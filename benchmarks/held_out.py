"""Tries choices of training on speakers that it has not heard, each against the default.

AN4's training speakers are divided into three folds, so its test set has no part. So are
ARCTIC's training sentences, which are tested with a loop over all their words. TurEV and FSDD
leave out each speaker in turn, as their recipes do. The choices share each fold's cached stages.

Usage: python benchmarks/held_out.py FOLDER [RECIPE...], where FOLDER holds an4, arctic-slt, turev
and fsdd.
"""

import logging
import sys
import tempfile
from operator import attrgetter
from pathlib import Path
from typing import Any
from unittest.mock import patch

from asr.acoustic.model import AcousticModel
from asr.acoustic.scorer import Scorer
from asr.experiment.measure import Experiment
from asr.experiment.recipe import load_recipe
from asr.experiment.splits import Split, read_splits
from asr.pipeline.cache import Cache
from asr.runtime.workers import Workers
from asr.scoring.paired import gap_between
from asr.scoring.summary import Score

CHOICES: dict[str, dict[str, Any]] = {
    "default": {},
    "word positions": {"triphones.word_positions": True},
    "no word positions": {"triphones.word_positions": False},
    "no reused alignments": {"training.realign_every": 1},
    "a flat start on all the speech": {"monophones.flat_start_minutes": 600},
}
_FOLDS = 3


def folds_of(split: Split) -> list[Split]:
    """Of the training speakers alone, or of the utterances of a single speaker."""
    has_speakers = len({each.speaker for each in split.train}) > 1
    key = attrgetter("speaker" if has_speakers else "id")
    keys = sorted(set(map(key, split.train)))
    folds = [set(keys[number::_FOLDS]) for number in range(_FOLDS)]
    return [
        Split(
            f"fold {number}",
            [each for each in split.train if key(each) not in fold],
            [each for each in split.train if key(each) in fold],
        )
        for number, fold in enumerate(folds)
    ]


def measured(name: str, corpus: Path, choice: dict[str, Any], cache: Cache) -> Score:
    """The errors of the triphones, over all the folds."""
    decode = {"decode.systems": ["triphone"], "decode.alone": False}
    if name == "arctic":  # the recipe's own loop is over the test set's words
        decode |= {"decode.words": None, "decode.language_model": "none"}
        corpus = corpus.with_name("arctic-slt")
    recipe, *_ = load_recipe(name, decode | choice)
    splits = read_splits(recipe.settings.data, corpus, dev_minutes=5, allow_commands=False)
    experiment = Experiment(recipe, corpus, cache, Workers(None), Path())
    results, _ = experiment.measure(splits if len(splits) > 1 else folds_of(splits[0]))
    return results[-1].score


def main(corpora: Path, names: list[str], cache: Cache) -> None:
    """Print each choice's WER, and its gap to the default's with the paired test."""
    for name in names:
        scores = {key: measured(name, corpora / name, x, cache) for key, x in CHOICES.items()}
        exact = property(lambda model: Scorer(model.mixtures.score))
        with patch.object(AcousticModel, "scorer", exact):  # which no stage's key knows of
            scores["scores in floats"] = measured(name, corpora / name, {}, Cache(None))
        for key, score in scores.items():
            gap = " | ".join(gap_between(score, scores["default"]).cells)
            print(f"| {name} | {score.words} | {key} | {score.wer:.2f} | {gap} |", flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        main(
            Path(sys.argv[1]),
            sys.argv[2:] or ["an4", "arctic", "turev", "fsdd"],
            Cache(Path(scratch)),
        )
