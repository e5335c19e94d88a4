"""The transcript that lies beside a recording: plain text, or text with times."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median

from asr.audio.reader import seconds_of
from asr.audio.source import Audio
from asr.corpus.finder import AudioFinder
from asr.corpus.listings import TABLE_SUFFIXES, shape_of
from asr.corpus.tables import utterances_of
from asr.corpus.tiers import turns_of
from asr.corpus.utterance import MAX_UTTERANCE_SECONDS, Utterance, segment_ids
from asr.errors import AsrError
from asr.formats.hyphenation import join_broken_words
from asr.formats.labels import read_textgrid
from asr.formats.mlf import label_words
from asr.formats.tables import all_rows
from asr.formats.text import numbered_lines, read_text
from asr.formats.times import parse_time
from asr.formats.turns import Turn, check_turn_count, parse_audacity_labels, read_subtitles

SUBTITLE_SUFFIXES = (".srt", ".vtt")
TRANSCRIPT_SUFFIXES = (
    ".txt",
    ".lab",
    ".textgrid",
    *SUBTITLE_SUFFIXES,
    *TABLE_SUFFIXES,
)  # best first

_TIMES = re.compile(r"^(\d{1,18})\s+(\d{1,18})\s+(?=\S)")
_STAMP = re.compile(r"[\[(]?(\d{1,2}:\d\d(?::\d\d)?(?:[.,]\d+)?)")
_STAMPED = re.compile(rf"{_STAMP.pattern}\s*(?:--?>|[-–])\s*{_STAMP.pattern}[\])]?\s*(.*)")
_PAUSES = ("sil", "sp")
# A and B, or SPEAKER_00, are other people in each recording.
_ANONYMOUS = re.compile(r"[A-Z]|(?i:speaker|spk|konuşmacı|s|k)?[ _-]?(?:\d{1,2}|(?<=[ _-])[A-Z])")
_WORD_SECONDS, _PAUSE_SECONDS, _MARGIN_SECONDS, _MOST_SECONDS = 1.0, 0.3, 0.15, 30.0


def annotated(whole: Utterance, transcripts: Sequence[Path]) -> list[Utterance]:
    """A recording with its text, or its segments with theirs.

    Of several `transcripts` the first is read, unless only another can divide a long recording.
    """
    try:
        read = _read(transcripts[0], whole.audio)
        if isinstance(read, str) and transcripts[1:]:
            is_long = seconds_of(whole.audio) > MAX_UTTERANCE_SECONDS
            others = (_read(each, whole.audio) for each in transcripts[1:] if is_long)
            read = next((each for each in others if isinstance(each, list)), read)
    except AsrError as error:
        return [replace(whole, fault=str(error))]
    if read is None:
        return [whole]
    if isinstance(read, str):
        text = " ".join(line for _, line in numbered_lines(join_broken_words(read)))
        return [replace(whole, text=text, script=read)]
    turns = sorted(read, key=lambda turn: turn.start)
    if not turns:
        return [replace(whole, text="")]
    if _are_words(turns):
        is_alone = len({turn.speaker for turn in turns}) == 1
        if is_alone and seconds_of(whole.audio) <= MAX_UTTERANCE_SECONDS:
            text = " ".join(turn.text for turn in turns)
            return [replace(whole, text=text, speaker=whole.speaker or _speaker(turns[0], whole))]
        turns = _phrases(turns)
    sounds = [replace(whole.audio, start=turn.start, end=turn.end) for turn in turns]
    return [
        replace(whole, id=key, audio=audio, text=turn.text, speaker=_speaker(turn, whole))
        for key, audio, turn in zip(segment_ids(sounds, whole.id), sounds, turns, strict=True)
    ]


def _read(path: Path, audio: Audio) -> str | list[Turn] | None:
    """None for a table that holds something else, such as measurements."""
    suffix = path.suffix.lower()
    if suffix == ".textgrid":
        tiers = read_textgrid(path)
        check_turn_count(sum(map(len, tiers.values())), path)
        return turns_of(tiers, path)
    if suffix in SUBTITLE_SUFFIXES:
        return read_subtitles(path)
    text = read_text(path, is_plain=suffix not in TABLE_SUFFIXES)
    lines = [line for _, line in numbered_lines(text)]
    if _are_htk_labels(lines):
        return _read_htk_labels(lines, audio)
    turns = None
    if suffix in TABLE_SUFFIXES or (lines[1:] and "\t" in lines[0]):
        has_headings = not re.match(r"\d", "".join(lines[:1]))
        turns = _read_table(text, path, audio) if has_headings else None
    turns = turns or parse_audacity_labels(text, path) or _stamped(lines)
    if turns is not None or suffix in TABLE_SUFFIXES:
        return turns
    return " ".join(label_words(lines)) if suffix == ".lab" else text


def _are_htk_labels(lines: Sequence[str]) -> bool:
    """HTK's label files and TIMIT's transcripts put two whole numbers before the words."""
    return (
        bool(lines)
        and all(_TIMES.match(line) for line in lines)
        and int(lines[-1].split()[1]) >= 8000
        and (len(lines) > 1 or lines[0].split()[0] == "0")
    )


def _read_htk_labels(lines: Sequence[str], audio: Audio) -> str | list[Turn]:
    """They are in 100 ns or in samples, so only those of a long recording can be told."""
    fields = [line.split(maxsplit=2) for line in lines]
    is_scored = any(re.search(r"\s-?\d+\.\d{2,}\s+\S", rest) for _, _, rest in fields)
    labels = label_words(lines) if is_scored else [label_words([x[2]])[0] for x in fields]
    if not is_scored and int(fields[-1][1]) / 1e7 > MAX_UTTERANCE_SECONDS < seconds_of(audio):
        spans = (
            (x, int(a) / 1e7, int(b) / 1e7) for x, (a, b, _) in zip(labels, fields, strict=True)
        )
        return [Turn(*span) for span in spans if span[0] not in _PAUSES and span[1] < span[2]]
    return " ".join([label for label in labels if label not in _PAUSES] or ["<sil>"] * len(labels))


def _stamped(lines: Sequence[str]) -> list[Turn] | None:
    """Lines such as Whisper prints: ``[00:01.000 --> 00:04.000] text``."""
    found = [match for match in map(_STAMPED.fullmatch, lines) if match]
    if not found or len(found) < len(lines) or not re.search(r"->|^\[", lines[0]):
        return None
    turns = [Turn(each[3], parse_time(each[1]) or 0, parse_time(each[2]) or 0) for each in found]
    return [turn for turn in turns if turn.text and turn.start < turn.end]


def _read_table(text: str, path: Path, audio: Audio) -> list[Turn] | None:
    finder = AudioFinder.beside(audio.path or path)
    shape = shape_of(text, path, finder)
    if shape is None or "start" not in shape.roles:
        return None
    own = shape._replace(roles={role: n for role, n in shape.roles.items() if role != "path"})
    rows = utterances_of(all_rows(text, shape.delimiter, path), own, path, finder)
    length = seconds_of(audio) if any(each.audio.end is None for each in rows) else 0.0
    return [Turn(x.text, x.audio.start, x.audio.end or length, x.speaker) for x in rows if x.text]


def _are_words(turns: Sequence[Turn]) -> bool:
    """Whether an aligner has timed each word, as against a person marking each utterance."""
    is_brief = median(turn.end - turn.start for turn in turns) < _WORD_SECONDS
    return is_brief and sum(" " in turn.text.strip() for turn in turns) <= len(turns) // 10


def _phrases(words: Sequence[Turn]) -> list[Turn]:
    """Each speaker's words, joined from pause to pause, with a little of the pauses."""
    phrases = []
    by_speaker = sorted(words, key=lambda word: word.speaker or "")
    for speaker, group in groupby(by_speaker, lambda word: word.speaker):
        own = list(group)
        gaps = [own[0].start * 2, *(b.start - a.end for a, b in pairwise(own)), 2 * _MARGIN_SECONDS]
        waiting = [(0, len(own))]
        while waiting:
            first, last = waiting.pop()
            inner = range(first + 1, last)
            cuts = [n for n in inner if gaps[n] >= _PAUSE_SECONDS]
            if not cuts and inner and own[last - 1].end - own[first].start > _MOST_SECONDS:
                cuts = [max(inner, key=lambda n: (gaps[n], -abs(2 * n - first - last)))]
            if cuts:
                waiting += pairwise([first, *cuts, last])
                continue
            before, after = (min(max(gaps[n], 0) / 2, _MARGIN_SECONDS) for n in (first, last))
            text = " ".join(word.text for word in own[first:last])
            phrases.append(
                Turn(text, own[first].start - before, own[last - 1].end + after, speaker)
            )
    return sorted(phrases, key=lambda phrase: phrase.start)


def _speaker(turn: Turn, whole: Utterance) -> str | None:
    if turn.speaker is None:
        return whole.speaker
    return f"{whole.id}/{turn.speaker}" if _ANONYMOUS.fullmatch(turn.speaker) else turn.speaker
