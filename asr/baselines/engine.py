"""Puts a recognizer of isolated words behind the interface that the HMMs have."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from asr.audio.reader import convert_samples, open_audio
from asr.audio.source import Audio
from asr.baselines import system_named
from asr.baselines.base import WordSystem
from asr.corpus.portions import speaker_groups
from asr.corpus.utterance import Utterance
from asr.decoding.engine import Engine
from asr.decoding.live.endpointer import Segment
from asr.decoding.live.stream import Listener
from asr.errors import AsrError, some
from asr.features.endpoints import word_bounds
from asr.features.recordings import read_up_to
from asr.features.settings import Framing
from asr.language import language_named
from asr.language.lexicon import Lexicon
from asr.model.file import write_model
from asr.output.transcript import Transcript, Word
from asr.runtime.parallel import ordered_map
from asr.runtime.progress import log, track
from asr.runtime.workers import Workers
from asr.writing.style import Style
from asr.writing.writer import Writer

MAX_SECONDS = 30


@dataclass(frozen=True, eq=False)
class WordModel:
    """A trained system, and the language that spells its words."""

    system: WordSystem
    lexicon: Lexicon
    training: Mapping[str, Any]

    def save(self, path: Path) -> None:
        """Write the model. An earlier one at `path` stays whole until this one is."""
        header = {
            "kind": self.system.name,
            "language": self.lexicon.language.name,
            "settings": self.system.settings.model_dump(mode="json"),
            "training": self.training,
        }
        write_model(path, header, self.system.to_members())

    @classmethod
    def from_members(cls, header: Mapping[str, Any], members: Mapping[str, Any]) -> "WordModel":
        """Make the model of a file's contents."""
        kind = system_named(header["kind"])
        system = kind.from_members(members, kind.Settings.parse(header["settings"]))
        return cls(system, Lexicon(language_named(header["language"])), dict(header["training"]))


def read_clip(utterance: Utterance, rate: int) -> np.ndarray | str:
    """An utterance's samples, or the reason why it has none."""
    try:
        return utterance.fault or _clip_of(utterance.audio, rate)
    except AsrError as error:
        return str(error)


def _clip_of(audio: Audio, rate: int) -> np.ndarray:
    with open_audio(audio) as sound:
        return _one_word(read_up_to(sound.blocks(rate), MAX_SECONDS * rate), rate, str(audio))


def _one_word(clip: np.ndarray, rate: int, name: str) -> np.ndarray:
    if len(clip) > MAX_SECONDS * rate:
        raise AsrError(
            f"{name} is over {MAX_SECONDS} s long, and this system takes one word. Divide it."
        )
    return clip


class WordEngine(Engine):
    """Transcribes with a word model, choosing among `words` if they are given."""

    def __init__(self, model: WordModel, words: Sequence[str] | None) -> None:
        self.model = model
        self._rate = model.system.settings.rate
        self._framing = Framing(sample_rate=self._rate)
        known = set(model.system.words)
        self._allowed = known if words is None else known.intersection(words)
        if words is not None and (untrained := sorted(set(words) - known)):
            message = f"{model.system.name} was never trained on {some(untrained)}."
            if not self._allowed:
                raise AsrError(message)
            log.warning(message)

    def transcribe_file(self, utterance: Utterance) -> Transcript:
        clip = _clip_of(utterance.audio, self._rate)
        return self._writer().utterance(self._recognize(utterance.id, clip))

    def transcribe_samples(self, audio: np.ndarray, sample_rate: int) -> Transcript:
        clip = _one_word(convert_samples(audio, sample_rate, self._rate), self._rate, "The audio")
        return self._writer().utterance(self._recognize("", clip))

    def follow(self, segment: Segment) -> str:
        """These systems need the whole word, so they have no partial result."""
        return ""

    def conclude(self, segment: Segment) -> Transcript:
        """The word in one utterance of a stream."""
        start = segment.first_frame * self._framing.frame_seconds
        return self._recognize("", segment.samples, start)

    def transcribe(self, utterances: Sequence[Utterance], workers: Workers) -> Iterator[Transcript]:
        """Transcribe a speaker at a time, so that a system may adapt to each."""
        groups = speaker_groups(each.speaker for each in utterances)
        done = {}
        read = partial(read_clip, rate=self._rate)
        for group in track(groups, "Recognising", total=len(groups)):
            own = ordered_map(read, [utterances[number] for number in group], jobs=workers.jobs)
            results = dict(zip(group, own, strict=True))
            clips = {n: each for n, each in results.items() if not isinstance(each, str)}
            words = self.model.system.recognize([*clips.values()], self._allowed, jobs=workers.jobs)
            for (n, clip), word in zip(clips.items(), words, strict=True):
                if word is None:
                    log.warning("No word was found in %s.", utterances[n].id)
                done[n] = self._writer().utterance(self._transcript(utterances[n].id, clip, word))
            for n in results.keys() - clips:
                done[n] = Transcript(utterances[n].id, error=str(results[n]))
        return (done[number] for number in range(len(utterances)))

    def _framing_for(self, sample_rate: int) -> Framing:
        return self._framing

    def _listener(self, *, live: bool) -> Listener:
        return self

    def _writer(self) -> Writer:
        return Writer(self.model.lexicon.language, Style())

    def _recognize(self, key: str, clip: np.ndarray, start: float = 0.0) -> Transcript:
        (word,) = self.model.system.recognize([clip], self._allowed, jobs=1)
        return self._transcript(key, clip, word, start)

    def _transcript(
        self, key: str, clip: np.ndarray, word: str | None, start: float = 0.0
    ) -> Transcript:
        seconds = len(clip) / self._rate
        if word is None:
            return Transcript(key, _seconds=seconds)
        bounds = word_bounds(clip, self._rate) or slice(0, len(clip))
        parts = word.split()
        places = np.linspace(bounds.start, bounds.stop, len(parts) + 1)
        times = (start + places / self._rate).round(3).tolist()
        return Transcript(key, tuple(map(Word, parts, times, times[1:])), _seconds=seconds)
