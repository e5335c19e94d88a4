"""Hugging Face's parquet shards, whose rows hold the audio files themselves."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from asr.corpus.finder import AudioFinder
from asr.corpus.listings import shape_of_rows
from asr.corpus.tables import say_shape, utterances_of
from asr.corpus.utterance import Utterance
from asr.errors import AsrError
from asr.formats.atomic import file_in, write_bytes
from asr.formats.tables import JSON, MAX_COLUMNS, MAX_ROWS, Row, cell_of
from asr.runtime.extras import require_extra
from asr.runtime.progress import log, track
from asr.runtime.user_cache import cache_folder

MAX_ROW_GROUP_BYTES = 2**32

_ROWS_AT_ONCE = 64


def read_parquet(shards: Sequence[Path], columns: str | None) -> list[Utterance]:
    """Read the shards of one part. Their audio is unpacked, once, into the user's cache."""
    require_extra("parquet", "A parquet file")
    utterances = []
    for shard in track(shards, "Reading shards", total=len(shards)):
        keys, *rows = _rows(shard)
        finder = AudioFinder.beside(shard)
        shape = shape_of_rows(JSON, keys[1], rows[:500], finder, shard, columns)
        if shape is None or not {"path", "text"} <= shape.roles.keys():
            raise AsrError(f"{shard} is not a corpus. It needs a column of audio and one of text.")
        say_shape(shape, shard, finder)
        utterances += utterances_of(rows, shape, shard, finder)
    return utterances


def _rows(shard: Path) -> list[Row]:
    """The keys, then each row. If audio is in the shard, ``path`` is where it was unpacked to."""
    import pyarrow
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(shard) as file:
            _check_size(file.metadata, shard)
            schema = file.schema_arrow
            embedded = [x.name for x in schema if re.search("binary", str(x.type))][:1]
            keys = [
                name for name in schema.names if not embedded or name not in (*embedded, "path")
            ]
            records = file.read(keys).to_pylist()
            rows = [[cell_of(record[key]) for key in keys] for record in records]
            if embedded:
                keys.append("path")
                for row, path in zip(rows, _unpacked(file, embedded[0], shard), strict=True):
                    row.append(path)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise AsrError(f"{shard} is damaged, or is not parquet. Download it again.") from error
    return list(enumerate([keys, *rows]))


def _check_size(metadata: Any, shard: Path) -> None:
    groups = (metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups))
    is_large = metadata.num_rows > MAX_ROWS or metadata.num_columns > MAX_COLUMNS
    if is_large or max(groups, default=0) > MAX_ROW_GROUP_BYTES:
        raise AsrError(
            f"{shard} is over the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns, or 4 GiB in "
            "a row group. Write it as smaller shards."
        )


def _unpacked(file: Any, column: str, shard: Path) -> Iterator[str]:
    """Each row's file. It lies in a folder named for its content, so it can never be stale."""
    top, has_said = cache_folder().absolute() / "parquet", False
    batches = file.iter_batches(_ROWS_AT_ONCE, columns=[column])
    values = (value for batch in batches for value in batch.column(0).to_pylist())
    for number, value in enumerate(values, 1):
        data = value.get("bytes") if isinstance(value, dict) else value
        name = cell_of(value).replace("\\", "/")
        if not isinstance(data, bytes):
            yield name
            continue
        own, digest = Path(Path(name).name[-80:]), hashlib.sha256(data).hexdigest()[:20]
        stem, suffix = own.stem or f"{shard.stem}-{number}", own.suffix[1:] or "wav"
        path = file_in(top / digest[:2] / digest[2:], stem, suffix if suffix.isalnum() else "wav")
        if not path.is_file():
            if not has_said:
                log.info("Unpacking the audio of %s into %s", shard.name, top)
            has_said = True
            write_bytes(path, data)
        yield str(path)
