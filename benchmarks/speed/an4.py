"""AN4 as 16-bit WAV, which every system reads with no decoding."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from asr.corpus.layouts import read_corpus
from asr.corpus.utterance import Utterance

RATE = 16000


def copy_corpus(source: Path, folder: Path) -> None:
    """Write ``an4.dic``, ``an4.lm``, and the Kaldi data directories ``train`` and ``test``.

    A Kaldi directory is read in the order of its IDs, and the order changes the flat start's
    sample. So the IDs are numbered in the corpus's order, which gives the recipe's model.
    """
    for name in ("an4.dic", "an4.lm"):
        shutil.copyfile(source / "etc" / name, folder / name)
    for part in ("train", "test"):
        utterances = read_corpus(source, part=part).utterances
        numbered = [replace(each, id=f"{n:04}-{each.id}") for n, each in enumerate(utterances)]
        _write(folder / part, [("", each) for each in numbered])


def repeat_for_an_hour(test: Path, folder: Path) -> None:
    """The test set under new IDs and speaker names, as many times as come nearest to an hour."""
    utterances = utterances_in(test)
    seconds = sum(soundfile.info(each.audio.path).duration for each in utterances)
    copies = range(round(3600 / seconds))
    _write(folder, [(f"copy{number}", each) for number in copies for each in utterances])


def repeat_by_name(source: Path, folder: Path, times: int) -> None:
    """A data directory that names each of the source's recordings so many times."""
    folder.mkdir()
    for name in ("wav.scp", "text", "utt2spk"):
        rows = [line.split(" ", 1) for line in (source / name).read_text("utf-8").splitlines()]
        lines = (
            f"{n}{key} {n if name == 'utt2spk' else ''}{value}\n"
            for n in range(times)
            for key, value in rows
        )
        (folder / name).write_text("".join(lines), encoding="utf-8")


def join(folder: Path, path: Path) -> None:
    """Write all the utterances as one recording, with a second of silence after each."""
    with soundfile.SoundFile(path, "w", RATE, 1) as joined:
        for each in utterances_in(folder):
            joined.write(soundfile.read(each.audio.path, dtype="int16")[0])
            joined.write(np.zeros(RATE, np.int16))


def utterances_in(folder: Path) -> list[Utterance]:
    return read_corpus(folder).utterances


def _write(folder: Path, prefixed: Sequence[tuple[str, Utterance]]) -> None:
    (folder / "wav").mkdir(parents=True)
    tables: dict[str, list[str]] = {"wav.scp": [], "text": [], "utt2spk": []}
    for prefix, each in prefixed:
        name = prefix + each.id
        path = folder / "wav" / f"{name}.wav"
        soundfile.write(path, *soundfile.read(each.audio.path, dtype="int16"))
        tables["wav.scp"].append(f"{name} {path}\n")
        tables["text"].append(f"{name} {each.text}\n")
        tables["utt2spk"].append(f"{name} {prefix}{each.speaker}\n")
    for name, lines in tables.items():
        (folder / name).write_text("".join(lines), encoding="utf-8")
