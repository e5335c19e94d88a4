"""The last step of recognition: gives a transcript and its alternatives their written form."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from asr.language.base import Language
from asr.output.transcript import Transcript, Word, joined
from asr.writing.dictation import Dictation

_PAUSE_SECONDS = 0.8


class Writer:
    """Writes a line for each sentence. One writer serves one recording or stream."""

    def __init__(self, language: Language) -> None:
        self._language = language

    def recording(self, transcript: Transcript) -> Transcript:
        """A recording that was decoded whole. No number runs on across a long pause."""
        return _with_written(transcript, lambda words: "\n".join(map(self._line, sentences(words))))

    def utterance(self, transcript: Transcript) -> Transcript:
        """A stream's next utterance, which is one sentence whatever pauses it has."""
        return _with_written(transcript, self._line)

    def long_recording(self, utterances: Sequence[Transcript], nbest: int = 0) -> Transcript:
        """A recording that was decoded as a stream, with up to `nbest` alternatives."""
        return joined(list(map(self.utterance, utterances)), nbest)

    def _line(self, words: Sequence[Word]) -> str:
        return self._language.written(_spoken(words))


class CommandWriter(Writer):
    """Carries out spoken commands. It is they, and not pauses, that end sentences."""

    def __init__(self, language: Language) -> None:
        self._dictation = Dictation(language)

    def recording(self, transcript: Transcript) -> Transcript:
        return _with_written(transcript, self._preview)

    def utterance(self, transcript: Transcript) -> Transcript:
        others = [replace(x, written=self._preview(x.words)) for x in transcript.alternatives]
        written, undo = self._dictation.add(_spoken(transcript.words))
        return replace(transcript, written=written, alternatives=tuple(others), undo=undo)

    def long_recording(self, utterances: Sequence[Transcript], nbest: int = 0) -> Transcript:
        return self.recording(joined(utterances, nbest))

    def _preview(self, words: Sequence[Word]) -> str:
        return self._dictation.preview(_spoken(words)).written


def sentences(words: Sequence[Word]) -> list[Sequence[Word]]:
    """The words, parted at each long pause."""
    gaps = (after.start - before.end for before, after in pairwise(words))
    pauses = [index for index, gap in enumerate(gaps, 1) if gap >= _PAUSE_SECONDS]
    return [words[a:b] for a, b in pairwise([0, *pauses, len(words)]) if a < b]


def _with_written(transcript: Transcript, write: Callable[[Sequence[Word]], str]) -> Transcript:
    others = tuple(replace(each, written=write(each.words)) for each in transcript.alternatives)
    return replace(transcript, written=write(transcript.words), alternatives=others)


def _spoken(words: Sequence[Word]) -> list[str]:
    return [word.word for word in words]
