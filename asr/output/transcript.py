"""What the recognizer returns, and the formats that it can be printed in."""

import heapq
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from asr.formats import slf
from asr.formats.labels import Label, format_ctm, format_mlf_entry, format_textgrid
from asr.output.htk_lattice import htk_lattice

UNKNOWN_WORD = "[unk]"  # stands for speech that no words fit
SUBTITLE_FORMATS = ("srt", "vtt")  # which `writing/subtitles.py` writes


@dataclass(frozen=True)
class Word:
    """A word in normal form. Its times are in seconds from the start of the utterance.

    `confidence` runs from 0 to 1, and is there if the recognizer was asked for it.
    """

    word: str
    start: float
    end: float
    confidence: float | None = None


@dataclass(frozen=True)
class WrittenWord(Word):
    """A token of the written text, with its marks, for the `spoken` words.

    It lasts as long as they do, and has the least of their confidences.
    """

    spoken: tuple[Word, ...] = field(default=(), repr=False)


def written_word(text: str, spoken: Sequence[Word]) -> WrittenWord:
    """The token for one or more words."""
    confidences = [word.confidence for word in spoken if word.confidence is not None]
    least = min(confidences, default=None)
    return WrittenWord(text, spoken[0].start, spoken[-1].end, least, tuple(spoken))


@dataclass(frozen=True)
class Alternative:
    """A sentence of an N-best list. `score` is its natural log odds against the first."""

    words: tuple[Word, ...] = ()
    written: str = ""
    score: float = 0.0

    @property
    def text(self) -> str:
        """The words, joined by spaces."""
        return " ".join(word.word for word in self.words)


@dataclass(frozen=True)
class Transcript:
    """The words of one utterance, and their `written` form, with digits, capitals and marks.
    It has a new line where a sentence ends at a long pause. `written_words` are its timed tokens.

    If the utterance could not be read, `error` says why. `alternatives`, of which the first has
    these same words, and `lattice` are there if they were asked for and there was speech.

    In a stream with spoken commands, `undo` is the number of earlier utterances to take back.
    """

    id: str
    words: tuple[Word, ...] = ()
    written: str = ""
    error: str | None = None
    alternatives: tuple[Alternative, ...] = ()
    lattice: slf.ScoredLattice | None = field(default=None, repr=False, hash=False)
    undo: int = field(default=0, repr=False)
    written_words: tuple[WrittenWord, ...] = field(default=(), repr=False)
    _seconds: float = field(default=0.0, repr=False, compare=False)  # the audio's length, if known

    @property
    def text(self) -> str:
        """The words, joined by spaces."""
        return " ".join(word.word for word in self.words)

    def __str__(self) -> str:
        return self.text


Join = Callable[[Iterable[str]], str]


def joined(utterances: Sequence[Transcript], nbest: int = 0, join: Join = "\n".join) -> Transcript:
    """The utterances of one stream as one transcript, with up to `nbest` alternatives.

    `join` makes one text of their written texts.
    """
    lattices = [each.lattice for each in utterances if each.lattice]
    lists = [each.alternatives for each in utterances if each.alternatives]
    alternatives = _best_combinations(lists, nbest, join) if lists else ()
    lattice = slf.chained(lattices) if lattices else None
    words, written = _in_a_row(utterances, join)
    tokens = tuple(token for each in utterances for token in each.written_words)
    return Transcript("", words, written, None, alternatives, lattice, written_words=tokens)


def _in_a_row(
    parts: Sequence[Transcript | Alternative], join: Join
) -> tuple[tuple[Word, ...], str]:
    words = tuple(word for each in parts for word in each.words)
    return words, join(each.written for each in parts if each.words)


def _best_combinations(
    lists: Sequence[Sequence[Alternative]], count: int, join: Join
) -> tuple[Alternative, ...]:
    """The best ways of taking one from each list, which are sorted."""
    best: list[tuple[float, tuple[Alternative, ...]]] = [(0.0, ())]
    for choices in lists:
        # The i-th with the j-th is no better than (i + 1)(j + 1) - 1 other pairs.
        pairs = [
            (score + each.score, parts, each)
            for rank, (score, parts) in enumerate(best, 1)
            for each in choices[: count // rank]
        ]
        kept = heapq.nlargest(count, pairs, key=lambda pair: pair[0])
        best = [(score, (*parts, each)) for score, parts, each in kept]
    found: dict[str, Alternative] = {}
    for score, parts in best:
        whole = Alternative(*_in_a_row(parts, join), round(score, 4))
        found.setdefault(whole.text, whole)
    return tuple(found.values())


def word_record(word: Word) -> dict[str, Any]:
    """A word as it is in JSON."""
    record = {"word": word.word, "start": word.start, "end": word.end}
    return record if word.confidence is None else {**record, "confidence": word.confidence}


def _as_written(transcript: Transcript) -> str:
    return " ".join([transcript.id, *transcript.written.split()]) + "\n"


def _as_json(transcript: Transcript) -> str:
    def sentence(each: Transcript | Alternative) -> dict[str, Any]:
        words = list(map(word_record, each.words))
        return {"text": each.text, "words": words, "written": each.written}

    record = {"id": transcript.id, **sentence(transcript)}
    record["written_words"] = list(map(word_record, transcript.written_words))
    if transcript.error is not None:
        record["error"] = transcript.error
    if listed := transcript.alternatives:
        record["alternatives"] = [{**sentence(each), "score": each.score} for each in listed]
    return json.dumps(record, ensure_ascii=False) + "\n"


def _as_ctm(transcript: Transcript) -> str:
    confidences = [word.confidence for word in transcript.words]
    return format_ctm(transcript.id, _labels(transcript), confidences)


def _as_textgrid(transcript: Transcript) -> str:
    return format_textgrid({"words": _labels(transcript)}, transcript._seconds)


def _as_slf(transcript: Transcript) -> str:
    silence = slf.ScoredLattice([slf.Node(time=0.0)] * 2, [slf.Link(0, 1)])
    return slf.format_slf(htk_lattice(transcript.lattice or silence), transcript.id)


def _labels(transcript: Transcript) -> list[Label]:
    return [(word.word, word.start, word.end) for word in transcript.words]


FORMATS: dict[str, Callable[[Transcript], str]] = {
    "text": lambda transcript: f"{transcript.id} {transcript.text}".rstrip() + "\n",
    "written": _as_written,
    "json": _as_json,
    "ctm": _as_ctm,
    "mlf": lambda transcript: format_mlf_entry(f"{transcript.id}.rec", _labels(transcript)),
    "textgrid": _as_textgrid,
    "slf": _as_slf,
    "trn": lambda transcript: f"{transcript.text} ({transcript.id})\n",
}
