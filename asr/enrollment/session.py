"""A folder that is being recorded into. It is an ordinary corpus after every take.

What is on disk is all the state there is, so reading can stop and resume at any time.
"""

import re
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr.audio.reader import read_audio, seconds_of
from asr.audio.source import Audio
from asr.audio.writer import write_wav
from asr.corpus.layouts import is_plain_folder
from asr.enrollment.domain import Domain
from asr.enrollment.misreading import MOST_TAKES, Reading, ReadingJudge
from asr.enrollment.other_sentence import is_another_sentence
from asr.enrollment.prompts import PromptChooser
from asr.enrollment.take import SETTINGS, signal_problems
from asr.errors import AsrError
from asr.features.analysis import analyse
from asr.formats.atomic import write_text
from asr.formats.text import read_lines
from asr.runtime.progress import log

_SKIPPED = ".skipped"


class Progress(NamedTuple):
    """How much has been read. `coverage` is in percent of the domain's running triphones."""

    recordings: int
    minutes: float
    coverage: float


class RecordingSession:
    """Offers prompts, checks takes, and keeps them as ``SPEAKER/0001.wav`` and ``.txt``."""

    def __init__(self, corpus: Path, domain: Domain, *, speaker: str = "me") -> None:
        if not re.fullmatch(r"\w[\w .-]{0,60}", speaker):
            raise AsrError(f"'{speaker}' cannot name a speaker's folder. Use letters and digits.")
        if not is_plain_folder(corpus):
            raise AsrError(f"{corpus} is not a plain folder of recordings. Record into a new one.")
        self._folder, self._domain = corpus / speaker, domain
        self._chooser = PromptChooser(domain.prompts, domain.lexicon)
        vocabulary = {word for words in domain.prompts.values() for word in words}
        self._judge = ReadingJudge(domain.lexicon, sorted(vocabulary))
        self._takes: dict[str, tuple[Path, float]] = {}  # by text, with their seconds
        skipped = self._folder / _SKIPPED
        self._skipped = [line for _, line in read_lines(skipped)] if skipped.is_file() else []
        self._listed = self._listing()
        self._resume()

    @property
    def progress(self) -> Progress:
        """How much has been read."""
        seconds = sum(length for _, length in self._takes.values())
        return Progress(len(self._takes), seconds / 60, self._chooser.coverage)

    @property
    def previous(self) -> str | None:
        """The prompt that was recorded last, if it can be read again."""
        return next((text for text in reversed(self._takes) if text in self._domain.prompts), None)

    @property
    def recordings(self) -> dict[str, Path]:
        """The file of each take, by its text, oldest first."""
        return {text: path for text, (path, _) in self._takes.items()}

    def is_as_on_disk(self) -> bool:
        """False if someone else has added or deleted recordings."""
        return self._listed == self._listing()

    def next_prompt(self, again: Sequence[str] = ()) -> str | None:
        """One of those to read `again`, or the most useful that is neither recorded nor skipped."""
        due = (text for text in again if text in self._domain.prompts)
        fresh = (text for text in self._chooser.ranked() if text not in self._takes)
        return next((text for text in chain(due, fresh) if text not in self._skipped), None)

    def spoken(self, prompt: str) -> str | None:
        """How to read a prompt that has digits or symbols."""
        has_symbols = re.search(r"[\d%°/]", prompt)
        return " ".join(self._words(prompt)) if has_symbols else None

    def check(self, prompt: str, samples: np.ndarray) -> list[str]:
        """What seems wrong with a take, as keys of `take.PROBLEMS`."""
        words, problems = self._words(prompt), signal_problems(samples)
        problems = problems or self._judge.problems(Reading(analyse(samples, SETTINGS), words))
        if problems or self._judge.knows_the_voice or self._domain.lexicon.language.name != "tr":
            return problems
        return ["misread"] if is_another_sentence(samples, words) else []

    def keep(self, prompt: str, samples: np.ndarray) -> None:
        """Put a take on disk, in place of any earlier one of the same prompt."""
        words = self._words(prompt)
        is_new = prompt not in self._takes
        path = self._free_path() if is_new else self._takes[prompt][0]
        write_wav(path, samples, SETTINGS.rate)
        try:
            write_text(path.with_suffix(".txt"), f"{prompt}\n")
        except AsrError:
            if is_new:
                path.unlink()
            raise
        self._takes[prompt] = path, len(samples) / SETTINGS.rate
        self._listed |= {path, path.with_suffix(".txt")}
        if is_new:
            self._chooser.count(words)
            self._judge.learn(Reading(analyse(samples, SETTINGS), words))

    def skip(self, prompt: str) -> None:
        """Never offer this prompt again."""
        self._words(prompt)
        self._skipped.append(prompt)
        write_text(self._folder / _SKIPPED, "".join(f"{text}\n" for text in self._skipped))

    def _words(self, prompt: str) -> list[str]:
        if prompt not in self._domain.prompts:
            raise AsrError(f"'{prompt[:60]}' is not one of the prompts.")
        return self._domain.prompts[prompt]

    def _listing(self) -> set[Path]:
        return set(self._folder.glob("[!.]*"))

    def _free_path(self) -> Path:
        stems = (path.stem for path in self._folder.glob("*"))
        last = max((int(stem) for stem in stems if re.fullmatch("[0-9]{4,9}", stem)), default=0)
        return self._folder / f"{last + 1:04d}.wav"

    def _resume(self) -> None:
        for path in sorted(self._folder.glob("[!.]*.wav")):
            transcript = path.with_suffix(".txt")
            if transcript.is_file() and (seconds := seconds_of(Audio(path))):
                text = " ".join(line for _, line in read_lines(transcript))
                self._takes[text] = path, seconds
                self._chooser.count(self._domain.lexicon.words(text))
            else:
                log.warning("%s cannot be read or has no transcript, so it does not count.", path)
        for text in [text for text in self._takes if text in self._domain.prompts][-MOST_TAKES:]:
            analysis = analyse(read_audio(Audio(self._takes[text][0]), SETTINGS.rate), SETTINGS)
            self._judge.learn(Reading(analysis, self._words(text)))
