"""Corpora that are one list: a spreadsheet's CSV or TSV, a download's table, a JSON manifest."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from asr.audio.reader import seconds_of
from asr.audio.source import Audio
from asr.corpus.columns import NAMING, WRITTEN, is_in_milliseconds
from asr.corpus.finder import AudioFinder
from asr.corpus.listings import Shape, shape_of
from asr.corpus.parts import OTHER, TRAIN, part_named_by
from asr.corpus.utterance import Utterance, segment_ids
from asr.errors import AsrError, error_at
from asr.formats.tables import Row, all_rows
from asr.formats.text import read_text
from asr.formats.times import MAX_SECONDS, parse_time
from asr.runtime.progress import log

Record = tuple[int, dict[str, str]]  # a row's line, and its cells by role

_CHANNELS = {"a": 0, "l": 0, "b": 1, "r": 1}


def read_listing(path: Path, finder: AudioFinder, columns: str | None = None) -> list[Utterance]:
    """Read a list of recordings and their texts. `columns` is the user's naming of them."""
    text = read_text(path)
    if (shape := shape_of(text, path, finder, columns)) is None:
        raise AsrError(f"{path} is not a corpus. Give it columns headed path, text and speaker.")
    say_shape(shape, path, finder)
    return utterances_of(all_rows(text, shape.delimiter, path), shape, path, finder)


def say_shape(shape: Shape, path: Path, finder: AudioFinder) -> None:
    """Tell the user what was decided by content, once for lists that are alike."""
    if shape.is_guessed and finder.is_news(str(shape.roles)):
        roles = sorted((n, role) for role, n in shape.roles.items() if role != WRITTEN)
        listed = ", ".join(f"{n + 1} is the {role}" for n, role in roles)
        log.info("%s: by its content, column %s. --columns overrides that.", path, listed)
        if shape.doubt:
            log.warning("In %s, %s %s", path, shape.doubt, NAMING)


def utterances_of(
    rows: Iterable[Row], shape: Shape, path: Path, finder: AudioFinder
) -> list[Utterance]:
    """One for each row. A row with times is a segment of its recording."""
    records = [_record(row, shape, path) for row in rows if row[0] >= shape.first_line]
    files = finder.find_all([cells.get("path", path.stem) for _, cells in records], path)
    sounds = _with_channels(_with_times(files, records, shape, path), records, path)
    parts = [part_named_by(cells.get("split", "")) for _, cells in records]
    rest = None if not any(parts) else OTHER if TRAIN in parts else TRAIN
    utterances = [
        Utterance(
            key,
            audio,
            cells["text"] or cells.get(WRITTEN, ""),
            cells.get("speaker") or None,
            part=part or rest,
        )
        for key, audio, (_, cells), part in zip(
            segment_ids(sounds), sounds, records, parts, strict=True
        )
    ]
    return _without_contradictions(utterances, path)


def _record(row: Row, shape: Shape, path: Path) -> Record:
    line, cells = row
    if any(cells[shape.width :]):
        mark = "tab" if shape.delimiter == "\t" else f"'{shape.delimiter[0]}'"
        remedy = f"If its text has a {mark}, put the text in double quotes."
        raise error_at(path, line, f"the row has more cells than the others. {remedy}")
    record = {role: cells[n] if n < len(cells) else "" for role, n in shape.roles.items()}
    if record.get("path") == "":
        raise error_at(path, line, "the row names no audio file. Add one, or remove the row.")
    return line, record


def _with_times(
    files: Sequence[Path], records: Sequence[Record], shape: Shape, path: Path
) -> list[Audio]:
    """A row with a start and no end lasts until the next one of its recording starts."""
    if not shape.roles.keys() & {"start", "end"}:
        return list(map(Audio, files))
    starts, ends, lengths = (
        _seconds(role, files, records, shape, path) for role in ("start", "end", "duration")
    )
    sounds: list[Audio] = []
    next_start: dict[Path, float | None] = {}
    for n in reversed(range(len(files))):
        start, end, length = starts[n], ends[n], lengths[n]
        if end is None and start is not None:
            end = next_start.get(files[n]) if length is None else start + length
        next_start[files[n]] = start
        if end is not None and not (start or 0) < end < MAX_SECONDS:
            raise error_at(path, records[n][0], f"it runs from {start} to {end} s. Fix the times.")
        sounds.append(Audio(files[n], start=start or 0.0, end=end))
    return sounds[::-1]


def _seconds(
    role: str, files: Sequence[Path], records: Sequence[Record], shape: Shape, path: Path
) -> list[float | None]:
    """A column's times. They are milliseconds if its heading says so, or if only those fit."""
    times = [parse_time(cells.get(role, "")) for _, cells in records]
    for time, (line, cells) in zip(times, records, strict=True):
        if time is None and cells.get(role):
            raise error_at(path, line, f"'{cells[role][:20]}' is no time. Write 3.5 or 01:03.5.")
    if not (latest := max((time or 0 for time in times), default=0)):
        return times
    is_milli = bool(shape.headings) and is_in_milliseconds(shape.headings[shape.roles[role]])
    if not is_milli and all(cells[role].isdigit() for _, cells in records if cells[role]):
        length = seconds_of(Audio(files[times.index(latest)]))
        if is_milli := latest / 1000 <= length + 1 < latest / 2:
            log.info("%s: the %s is in milliseconds, by the recording's length.", path, role)
    return [time and time / 1000 for time in times] if is_milli else times


def _with_channels(sounds: list[Audio], records: Sequence[Record], path: Path) -> list[Audio]:
    """Channels are counted from 0, unless one is 2 and none is 0."""
    cells = [each.get("channel", "").lower() for _, each in records]
    if set(cells) - {""} == {"1"}:
        log.warning("%s: channel 1 may be the first or the second, so all are mixed.", path)
        return sounds
    first = "2" in cells and "0" not in cells
    channels = [int(cell) - first if cell.isdecimal() else _CHANNELS.get(cell) for cell in cells]
    return [
        audio if channel is None else replace(audio, channel=channel)
        for audio, channel in zip(sounds, channels, strict=True)
    ]


def _without_contradictions(utterances: list[Utterance], path: Path) -> list[Utterance]:
    """The same audio cannot have two texts. If that is the rule, the times were not found."""
    counts = Counter(audio for audio, _ in {(each.audio, each.text) for each in utterances})
    torn = [each for each in utterances if counts[each.audio] > 1]
    if 2 * len(torn) > len(utterances):
        raise AsrError(
            f"{path} gives {torn[0].audio} several texts, and no times. Add columns headed start "
            "and end, or name them, as in --columns path,start,end,text."
        )
    fault = f"{path} gives its audio several texts. Keep one."
    return [replace(each, fault=fault) if counts[each.audio] > 1 else each for each in utterances]
