"""What the recognizer returns, and the formats that it can be printed in."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

from asr.formats.labels import Label, format_ctm, format_mlf_entry, format_textgrid


@dataclass(frozen=True)
class Word:
    """A word in normal form. Its times are in seconds from the start of the utterance."""

    word: str
    start: float
    end: float


@dataclass(frozen=True)
class Transcript:
    """The words of one utterance, and their `written` form, with digits and capitals.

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


def joined(utterances: Sequence[Transcript]) -> Transcript:
    """The utterances of one stream as one transcript."""
    words = tuple(word for each in utterances for word in each.words)
    return Transcript("", words, " ".join(each.written for each in utterances))


def _as_json(transcript: Transcript) -> str:
    record = {"id": transcript.id, "text": transcript.text, **asdict(transcript)}
    if transcript.error is None:
        del record["error"]
    return json.dumps(record, ensure_ascii=False) + "\n"


def _labels(transcript: Transcript) -> list[Label]:
    return [(word.word, word.start, word.end) for word in transcript.words]


FORMATS: dict[str, Callable[[Transcript], str]] = {
    "text": lambda transcript: f"{transcript.id} {transcript.text}".rstrip() + "\n",
    "written": lambda transcript: f"{transcript.id} {transcript.written}".rstrip() + "\n",
    "json": _as_json,
    "ctm": lambda transcript: format_ctm(transcript.id, _labels(transcript)),
    "mlf": lambda transcript: format_mlf_entry(f"{transcript.id}.rec", _labels(transcript)),
    "textgrid": lambda transcript: format_textgrid({"words": _labels(transcript)}, 0.0),
    "trn": lambda transcript: f"{transcript.text} ({transcript.id})\n",
}
