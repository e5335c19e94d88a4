"""What the recognizer returns, and the formats that it can be printed in."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise

from asr.formats.labels import Label, format_ctm, format_mlf_entry, format_textgrid

_PAUSE_SECONDS = 0.8


@dataclass(frozen=True)
class Word:
    """A word in normal form. Its times are in seconds from the start of the utterance."""

    word: str
    start: float
    end: float


@dataclass(frozen=True)
class Transcript:
    """The words of one utterance, and their `written` form, with digits and capitals, and a
    new line after each long pause.

    If the utterance could not be read, `error` says why.
    """

    id: str
    words: tuple[Word, ...] = ()
    written: str = ""
    error: str | None = None

    @property
    def text(self) -> str:
        """The words, joined by spaces."""
        return " ".join(word.word for word in self.words)

    def __str__(self) -> str:
        return self.text


Written = Callable[[Sequence[str]], str]  # a language's written form of one sentence


def sentences(words: Sequence[Word]) -> list[Sequence[Word]]:
    """The words, parted at each long pause."""
    pauses = [
        i for i in range(1, len(words)) if words[i].start - words[i - 1].end >= _PAUSE_SECONDS
    ]
    return [words[a:b] for a, b in pairwise([0, *pauses, len(words)]) if a < b]


def transcript_of(words: Sequence[Word], written: Written) -> Transcript:
    """Each sentence is written by itself, so that no number runs on across a long pause."""
    lines = (written([word.word for word in each]) for each in sentences(words))
    return Transcript("", tuple(words), "\n".join(lines))


def joined(utterances: Sequence[Transcript]) -> Transcript:
    """The utterances of one stream as one transcript."""
    words = tuple(word for each in utterances for word in each.words)
    return Transcript("", words, "\n".join(each.written for each in utterances))


def _as_written(transcript: Transcript) -> str:
    return f"{transcript.id} {'. '.join(transcript.written.splitlines())}".rstrip() + "\n"


def _as_json(transcript: Transcript) -> str:
    record = {"id": transcript.id, "text": transcript.text, **asdict(transcript)}
    if transcript.error is None:
        del record["error"]
    return json.dumps(record, ensure_ascii=False) + "\n"


def _labels(transcript: Transcript) -> list[Label]:
    return [(word.word, word.start, word.end) for word in transcript.words]


FORMATS: dict[str, Callable[[Transcript], str]] = {
    "text": lambda transcript: f"{transcript.id} {transcript.text}".rstrip() + "\n",
    "written": _as_written,
    "json": _as_json,
    "ctm": lambda transcript: format_ctm(transcript.id, _labels(transcript)),
    "mlf": lambda transcript: format_mlf_entry(f"{transcript.id}.rec", _labels(transcript)),
    "textgrid": lambda transcript: format_textgrid({"words": _labels(transcript)}, 0.0),
    "trn": lambda transcript: f"{transcript.text} ({transcript.id})\n",
}
