"""Turns a long recording and its untimed text into a corpus folder."""

import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr.audio.containers import has_audio_header
from asr.audio.reader import open_audio
from asr.audio.source import Audio
from asr.audio.writer import encode_wav
from asr.corpus.files import is_audio_name
from asr.corpus.layouts import is_plain_folder
from asr.corpus.utterance import file_ids
from asr.decoding.long.aligner import LongAlignment, align_long
from asr.decoding.long.cutting import Segment, cut_segments
from asr.decoding.long.script import Script
from asr.decoding.long.unmatched import list_unmatched
from asr.errors import AsrError
from asr.features.recordings import check_rates
from asr.formats.atomic import file_in, write_text
from asr.formats.labels import format_textgrid
from asr.formats.paths import check_folder
from asr.formats.text import read_text
from asr.interop.spreadsheets import write_unmatched
from asr.model.model import SYNTHETIC_WARNING, Model
from asr.runtime.progress import log, track

_TIMED_SUFFIXES = (".srt", ".vtt", ".textgrid")


class Summary(NamedTuple):
    """What was written. `unmatched` is the list of what was left out, if anything was."""

    folder: Path
    utterances: int
    kept_words: int
    words: int
    kept_seconds: float
    seconds: float
    unmatched: Path | None


def segment_recording(
    model: Model, audio: Path, text: Path, folder: Path, *, force: bool, jobs: int | None
) -> Summary:
    """Write ``STEM/``, ``STEM.TextGrid`` and ``STEM.unmatched.tsv`` in `folder`, or nothing.

    The folder may hold other recordings. What it holds of this one is replaced only with `force`.
    """
    _check_inputs(audio, text)
    written = read_text(text, is_plain=True)
    grid = file_in(folder, file_ids([audio])[0], "TextGrid")
    corpus, table = grid.with_suffix(""), grid.with_suffix(".unmatched.tsv")
    _check_destination(folder, audio)
    _check_outputs(corpus, (grid, table), force=force)
    if model.is_synthetic:
        log.warning(SYNTHETIC_WARNING)
    found = align_long(model, Audio(audio), written, jobs=jobs)
    check_rates(model.front_end, [str(audio)], [found.stored_rate])
    if not (segments := cut_segments(found)):
        raise AsrError(
            f"The text is found in {audio}, but no phrase between two pauses matches it exactly. "
            "Check the text, or use a model that suits the speaker better."
        )
    kept = [word for segment in segments for word in segment.words]
    unmatched = list_unmatched(found, kept)
    staged = corpus.with_name(f".{corpus.name}.new")
    shutil.rmtree(staged, ignore_errors=True)
    try:
        _write_utterances(staged / corpus.name, audio, found.script, segments)
        write_text(staged / grid.name, _textgrid(found, segments))
        write_unmatched(staged / table.name, unmatched)
        _replace_corpus(corpus, staged / corpus.name)
        for path in (grid, table):
            (staged / path.name).replace(path)
    except OSError as error:
        remedy = "Free some space or choose another folder, then try again."
        raise AsrError(
            f"{corpus} cannot be written: {error.strerror}. {remedy}", code="cannot_write"
        ) from None
    finally:
        shutil.rmtree(staged, ignore_errors=True)
    kept_seconds = sum(each.end - each.start for each in segments)
    counts = len(segments), len(kept), len(found.script.words)
    return Summary(corpus, *counts, kept_seconds, found.seconds, table if unmatched else None)


def _check_inputs(audio: Path, text: Path) -> None:
    if has_audio_header(text):
        raise AsrError(f"{text} is audio, not text. The order is MODEL AUDIO TEXT FOLDER.")
    if text.suffix.lower() in _TIMED_SUFFIXES:
        raise AsrError(f"{text} is a file of times, and needs no segmenting. Give plain text.")
    if not audio.exists():
        raise AsrError(f"{audio} does not exist. Check the path.")
    if not audio.is_file():
        raise AsrError(f"{audio} is a folder or a pipe. Give one audio file.")


def _check_destination(folder: Path, audio: Path) -> None:
    """The folder must be read as a corpus with each new utterance in it, and only once."""
    check_folder(folder, force=True)
    copies = [path for path in folder.glob("*") if path.stem == audio.stem and is_audio_name(path)]
    if copies or audio.parent.resolve().is_relative_to(folder.resolve()):
        raise AsrError(
            f"{folder} holds the whole recording, {copies[0] if copies else audio}, which would "
            "be read as a part of the corpus beside its own utterances. Name another folder."
        )
    if not is_plain_folder(folder):
        raise AsrError(
            f"{folder} is a corpus with lists or parts, which would not take in the new "
            "utterances. Name another folder."
        )


def _check_outputs(corpus: Path, files: Sequence[Path], *, force: bool) -> None:
    if corpus.is_file() or corpus.is_symlink():
        raise AsrError(f"{corpus} is a file or a link, where the utterances would go. Move it.")
    if folders := [path for path in files if path.is_dir()]:
        raise AsrError(f"{folders[0]} is a folder, where a file would go. Move it.")
    if not force and (taken := [path for path in (corpus, *files) if path.exists()]):
        raise AsrError(
            f"{taken[0]} exists already. If it is of another recording, rename this one. To "
            "replace it, with any corrections that you have made, add --force."
        )


def _write_utterances(
    folder: Path, audio: Path, script: Script, segments: Sequence[Segment]
) -> None:
    """In mono, at the recording's own sample rate.

    The folder is swapped in whole, so its thousands of files are not synced to disk one by one.
    """
    folder.mkdir(parents=True)
    digits = max(4, len(str(len(segments))))
    with open_audio(Audio(audio)) as sound:
        rate = sound.stored_rate
        spans = [(round(each.start * rate), round(each.end * rate)) for each in segments]
        clips = track(_excerpts(sound.blocks(rate), spans), "Writing", total=len(spans))
        for number, (segment, samples) in enumerate(zip(segments, clips, strict=True), 1):
            name = f"{folder.name}-{number:0{digits}}"
            (folder / f"{name}.wav").write_bytes(encode_wav(samples, rate))
            (folder / f"{name}.txt").write_bytes(f"{segment.text(script)}\n".encode())


def _excerpts(
    blocks: Iterator[np.ndarray], spans: Iterable[tuple[int, int]]
) -> Iterator[np.ndarray]:
    """Spans of samples, in order, from one pass through a stream."""
    first, held = 0, np.empty(0, np.float32)
    for start, end in spans:
        while first + len(held) < end and (block := next(blocks, None)) is not None:
            passed = min(start - first, len(held))
            first, held = first + passed, np.concatenate([held[passed:], block])
        yield held[start - first : end - first]


def _textgrid(found: LongAlignment, segments: Sequence[Segment]) -> str:
    tiers = {
        "utterances": [(each.text(found.script), each.start, each.end) for each in segments],
        "words": [(found.script.words[x.number], x.start, x.end) for x in found.words],
        "phones": [phone for word in found.words for phone in word.phones],
    }
    return format_textgrid(tiers, found.seconds)


def _replace_corpus(corpus: Path, new: Path) -> None:
    """Swap whole folders, so that a kill never leaves old utterances among new ones.

    Files that are not this recording's utterances are kept, and so are those that a killed run
    had set aside.
    """
    old = corpus.with_name(f".{corpus.name}.old")
    own = re.compile(re.escape(corpus.name) + r"-\d{4,}\.(wav|txt)")

    def empty_old() -> None:
        if old.is_dir():
            corpus.mkdir(exist_ok=True)
            for path in list(old.iterdir()):
                if own.fullmatch(path.name):
                    path.unlink()
                else:
                    path.replace(corpus / path.name)
            old.rmdir()

    empty_old()
    if corpus.exists():
        corpus.rename(old)
    new.rename(corpus)
    empty_old()
