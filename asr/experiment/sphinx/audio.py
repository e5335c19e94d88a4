"""Audio as Sphinx reads it: numbered 16-bit WAV files, at one rate."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr.audio.reader import read_audio
from asr.audio.writer import encode_wav
from asr.corpus.utterance import Utterance
from asr.errors import AsrError
from asr.runtime.parallel import map_with_progress

_LEAST_SECONDS = 0.1


class Copy(NamedTuple):
    """An utterance's file, without its extension. It was not written if it has a `fault`."""

    name: str
    seconds: float = 0.0
    fault: str | None = None


def copy_audio(
    utterances: Sequence[Utterance], folder: Path, rate: int, *, jobs: int | None
) -> list[Copy]:
    """Write each utterance into `folder`."""

    def work(number: int) -> Copy:
        name, utterance = f"{number:07}", utterances[number]
        if utterance.fault:
            return Copy(name, fault=utterance.fault)
        try:
            samples = read_audio(utterance.audio, rate)
        except AsrError as error:
            return Copy(name, fault=str(error))
        if len(samples) < _LEAST_SECONDS * rate:
            return Copy(name, fault=f"{utterance.audio} is shorter than {_LEAST_SECONDS} s.")
        _write(folder / f"{name}.wav", samples, rate)
        return Copy(name, len(samples) / rate)

    folder.mkdir(parents=True, exist_ok=True)
    return map_with_progress(work, range(len(utterances)), "Audio for Sphinx", jobs=jobs)


def _write(path: Path, samples: np.ndarray, rate: int) -> None:
    # Digital silence gives Gaussians with no variance. Sphinx's own dither would depend on the
    # files that came before, and so on the number of jobs.
    dither = np.random.RandomState(0).randint(-1, 2, len(samples))
    try:
        path.write_bytes(encode_wav(samples.round() + dither, rate))
    except OSError:
        raise AsrError(
            f"{path} cannot be written. Free some space, then try again.", code="cannot_write"
        ) from None
