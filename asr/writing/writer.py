"""The last step of recognition: gives a transcript and its alternatives their written form."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from asr.language.base import Language
from asr.language.tokens import Token, join_tokens
from asr.output.transcript import Transcript, Word, joined, written_word
from asr.writing.dictation import Dictation
from asr.writing.style import Style

_PAUSE_SECONDS = 0.8


class Writer:
    """Writes a line for each sentence. One writer serves one recording or stream."""

    def __init__(self, language: Language, style: Style) -> None:
        self._language = language
        self._style = style

    def recording(self, transcript: Transcript) -> Transcript:
        """A recording that was decoded whole. No number runs on across a long pause."""
        return _with_written(transcript, self._lines)

    def utterance(self, transcript: Transcript) -> Transcript:
        """A stream's next utterance, which is one sentence whatever pauses it has."""
        return _with_written(transcript, self._line)

    def long_recording(self, utterances: Sequence[Transcript], nbest: int = 0) -> Transcript:
        """A recording that was decoded as a stream, with up to `nbest` alternatives."""
        return joined(list(map(self.utterance, utterances)), nbest)

    def _lines(self, words: Sequence[Word]) -> list[Token]:
        tokens: list[Token] = []
        for each in sentences(words):
            start = tokens[-1].end if tokens else 0
            if tokens:
                tokens[-1] = tokens[-1]._replace(text=tokens[-1].text + "\n")
            tokens += [Token(x.text, start + x.start, start + x.end) for x in self._line(each)]
        return tokens

    def _line(self, words: Sequence[Word]) -> list[Token]:
        tokens = self._language.tokens(_spoken(words), self._style.spellings)
        first = [x._replace(text=self._language.capitalize(x.text)) for x in tokens[:1]]
        return first + tokens[1:]


class CommandWriter(Writer):
    """Carries out spoken commands. It is they, and not pauses, that end sentences."""

    def __init__(self, language: Language, style: Style) -> None:
        self._dictation = Dictation(language, style.spellings)

    def recording(self, transcript: Transcript) -> Transcript:
        return _with_written(transcript, self._preview)

    def utterance(self, transcript: Transcript) -> Transcript:
        written = self.recording(transcript)
        return replace(written, undo=self._dictation.add(_spoken(transcript.words)).undo)

    def long_recording(self, utterances: Sequence[Transcript], nbest: int = 0) -> Transcript:
        return self.recording(joined(utterances, nbest))

    def _preview(self, words: Sequence[Word]) -> list[Token]:
        return self._dictation.preview(_spoken(words)).tokens


def plainly_written(words: Sequence[str], language: Language) -> str:
    """One sentence, with no marks."""
    return language.capitalize(join_tokens(language.tokens(words, {})))


def sentences(words: Sequence[Word]) -> list[Sequence[Word]]:
    """The words, parted at each long pause."""
    gaps = (after.start - before.end for before, after in pairwise(words))
    pauses = [index for index, gap in enumerate(gaps, 1) if gap >= _PAUSE_SECONDS]
    return [words[a:b] for a, b in pairwise([0, *pauses, len(words)]) if a < b]


def _with_written(
    transcript: Transcript, write: Callable[[Sequence[Word]], list[Token]]
) -> Transcript:
    others = [replace(x, written=join_tokens(write(x.words))) for x in transcript.alternatives]
    tokens = write(transcript.words)
    shown = [each for each in tokens if each.text.strip()]
    timed = [written_word(x.text.strip(), transcript.words[x.start : x.end]) for x in shown]
    return replace(
        transcript,
        written=join_tokens(tokens),
        alternatives=tuple(others),
        written_words=tuple(timed),
    )


def _spoken(words: Sequence[Word]) -> list[str]:
    return [word.word for word in words]
