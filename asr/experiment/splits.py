"""Finds or makes a recipe's corpus, and divides it into training and test sets."""

import shutil
from pathlib import Path
from typing import NamedTuple

from asr.corpus.layouts import corpus_parts, read_corpus
from asr.corpus.utterance import Utterance
from asr.errors import AsrError, some
from asr.experiment.cache import code_digest, digest
from asr.experiment.recipe import Recipe
from asr.experiment.synthetic import synthesise_corpus
from asr.formats.atomic import write_text
from asr.formats.text import read_text
from asr.progress import log

_STAMP = ".finished"


class Split(NamedTuple):
    """Utterances to train on, and others to test on. `name` is the test set's."""

    name: str
    train: list[Utterance]
    test: list[Utterance]


def given_corpus(recipe: Recipe, corpus: Path | None) -> Path | None:
    """The corpus that the user or the recipe names. None if the recipe makes its own."""
    data = recipe.settings.data
    if corpus is None and data.corpus:
        corpus = recipe.find(data.corpus)
    if corpus is None and data.synthesis:
        return None
    if corpus is None or not corpus.exists():
        problem = f"{corpus} does not exist" if corpus else f"Recipe '{recipe.name}' needs a corpus"
        remedy = "Give its folder with --corpus DIR, or with make as CORPUS=DIR."
        raise AsrError(f"{problem}. {remedy} {data.source}".strip())
    return corpus


def synthetic_corpus(recipe: Recipe, exp: Path, *, jobs: int | None) -> Path:
    """Make the recipe's corpus under `exp`, unless the same one is there already."""
    settings = recipe.settings.data.synthesis
    assert settings is not None
    folder, grammar = exp / "synthetic", recipe.find(settings.grammar)
    key = digest([settings, read_text(grammar), code_digest()])
    stamp = folder / _STAMP
    if stamp.is_file() and stamp.read_text() == key:
        log.info("data: cached")
        return folder
    if folder.exists() and any(folder.glob("[!.]*")) and not stamp.is_file():
        raise AsrError(f"{folder} was not made by a recipe. Move it, or choose another --exp.")
    log.info("data: speaking %d sentences", settings.train_sentences + settings.test_sentences)
    write_text(stamp, "")
    for part in ("train", "test"):
        shutil.rmtree(folder / part, ignore_errors=True)
    synthesise_corpus(folder, grammar, settings, jobs=jobs)
    write_text(stamp, key)
    return folder


def read_splits(
    recipe: Recipe, corpus: Path, *, allow_commands: bool
) -> tuple[list[Split], list[Utterance]]:
    """The splits to measure on, and the utterances that the final model is trained on."""
    data = recipe.settings.data
    if data.split == "speakers":
        everything = read_corpus(corpus, allow_commands=allow_commands).utterances
        return _leave_each_speaker_out(everything, corpus), everything

    def read(part: str) -> list[Utterance]:
        path = corpus_parts(corpus).get(part, corpus / part)
        if not path.exists():
            raise AsrError(f"{corpus} has no part '{part}'. Check --corpus. {data.source}".strip())
        return read_corpus(path, allow_commands=allow_commands).utterances

    train, test = read(data.train), read(data.test)
    heard = {utterance.audio for utterance in train}
    if shared := [each.id for each in test if each.audio in heard]:
        log.warning("These test utterances are in the training set too: %s", some(shared))
    return [Split(data.test, train, test)], train


def _leave_each_speaker_out(utterances: list[Utterance], corpus: Path) -> list[Split]:
    speakers = sorted({each.speaker or "" for each in utterances})
    if len(speakers) < 2 or "" in speakers:
        raise AsrError(
            f"Leaving each speaker out needs two or more, and one for every utterance of {corpus}. "
            "Put each speaker in a subfolder, or add an utt2spk file."
        )
    return [
        Split(
            f"speaker {speaker}",
            [each for each in utterances if each.speaker != speaker],
            [each for each in utterances if each.speaker == speaker],
        )
        for speaker in speakers
    ]
