"""Finds, among a folder's files, the lists that name its recordings."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from asr.corpus.columns import Ambiguous
from asr.corpus.files import is_audio_name
from asr.corpus.finder import AudioFinder
from asr.corpus.listings import PLAIN_SUFFIXES, RECORD_SUFFIXES, TABLE_SUFFIXES, Shape, shape_of
from asr.corpus.parts import ascii_words
from asr.errors import AsrError, reworded
from asr.formats.tables import all_rows
from asr.formats.text import read_text

_MOST_TRIED = 50  # files in a row that are no lists, after which the rest are not opened
_AUDIO_NAME = re.compile(r"\w\.(?:wav|flac|mp3|ogg|opus|m4a)\b", re.IGNORECASE)


def lists_among(files: Sequence[Path], top: Path, columns: str | None) -> list[Path]:
    """The spreadsheets that list recordings, or if there are none the other files that do.

    A file that names recordings but may hold anything is an error, unless something else gives
    their texts.
    """
    stems = {path.stem for path in files if is_audio_name(path)}
    finder, doubts = AudioFinder(top), []
    for suffixes in (TABLE_SUFFIXES, (*RECORD_SUFFIXES, *PLAIN_SUFFIXES)):
        shapes, misses = {}, 0
        for path in files:
            is_table = path.suffix.lower() in TABLE_SUFFIXES
            if path.suffix.lower() not in suffixes or (path.stem in stems and not is_table):
                continue
            try:
                shape = _shape(path, finder.for_list(path), columns)
            except Ambiguous as error:
                doubts.append(error)
                shape = None
            if shape:
                shapes[path], misses = shape, 0
            elif (misses := misses + 1) > _MOST_TRIED:
                break
        # Beside a list with a heading for its text, one with other headings is about the audio.
        is_sure = {path: not (x.headings and x.is_guessed) for path, x in shapes.items()}
        if found := [path for path in shapes if is_sure[path] or not any(is_sure.values())]:
            return found
    if doubts:
        raise doubts[0]
    return []


def _shape(path: Path, finder: AudioFinder, columns: str | None) -> Shape | None:
    text = ""
    try:
        text = read_text(path)
        shape = shape_of(text, path, finder, columns)
    except AsrError as error:
        if isinstance(error, Ambiguous) or error.code == "bad_columns":
            raise
        if _AUDIO_NAME.search(text[:10_000]):  # a list, though a damaged one
            raise reworded(error, str(error), Ambiguous) from None
        return None
    if shape is None or not {"path", "text"} <= shape.roles.keys():
        return None
    is_table = path.suffix.lower() in TABLE_SUFFIXES
    if is_table and not shape.is_guessed:
        return shape
    with suppress(AsrError):  # a fault in a row is reported when the list is read
        rows = (
            cells
            for line, cells in all_rows(text, shape.delimiter, path)
            if line >= shape.first_line
        )
        for cells in islice((x for x in rows if len(x) >= shape.width), 1):
            audio = finder.find(cells[shape.roles["path"]])
            for own in (
                x for x in map(audio.with_suffix, (".txt", ".lab")) if x != path and x.is_file()
            ):
                # The recording has a transcript, so the list is needed only if it agrees with that.
                if not is_table or ascii_words(read_text(own)) != ascii_words(
                    cells[shape.roles["text"]]
                ):
                    return None
    return shape
