"""What the comparisons share. Each part is made when the first of them needs it."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import asr
from asr.experiment.sphinx.task import Task
from benchmarks.speed import an4, ours, sphinx
from benchmarks.speed.timing import Cost, apart, time_command


class Workspace:
    """A scratch `folder` with a copy of AN4."""

    def __init__(self, source: Path, folder: Path) -> None:
        self.source = source
        self.folder = folder
        self.train = folder / "train"
        self.test = folder / "test"
        an4.copy_corpus(source, folder)

    @cached_property
    def hour(self) -> Path:
        an4.repeat_for_an_hour(self.test, self.folder / "hour")
        return self.folder / "hour"

    @cached_property
    def ten_hours(self) -> Path:
        an4.repeat_by_name(self.hour, self.folder / "ten-hours", 10)
        return self.folder / "ten-hours"

    @cached_property
    def whisper(self) -> Path:
        """faster-whisper's model."""
        from benchmarks.speed.whisper_model import convert_whisper

        return apart(convert_whisper, self.folder / "whisper")

    @cached_property
    def long_file(self) -> Path:
        an4.join(self.hour, self.folder / "long.wav")
        return self.folder / "long.wav"

    @cached_property
    def model(self) -> Path:
        """Ours, by default. Making it compiles the kernels, so that no timing does."""
        path = self.folder / "model"
        time_command(ours.train_command(self.folder, path))
        time_command(ours.transcribe_command(path, self.test))
        return path

    @cached_property
    def sphinx_training(self) -> tuple[Cost, Task]:
        return sphinx.train(self.folder, self.folder / "sphinx", sphinx.TRAINING)

    @staticmethod
    def wer(data: Path, heard: Mapping[str, str]) -> float:
        return asr.score(data, heard, language="letters").wer
