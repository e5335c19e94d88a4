"""Loads n-grams for recognition: large ones from the cache, and none that is too large."""

import hashlib
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from asr.errors import AsrError
from asr.formats.arpa import parse_arpa, promised_size, read_arpa
from asr.formats.cached import cached_archive
from asr.formats.text import reading
from asr.lm.ngram import NGram
from asr.lm.pieces import respelled_pieces

MAX_NGRAMS = 30_000_000
MIN_CACHED_NGRAMS = 20_000  # fewer are parsed in under a tenth of a second

_ARRAYS = [field.name for field in fields(NGram) if field.name != "words"]


def load_ngram(path: Path) -> NGram:
    """As `NGram.read`, with `respelled_pieces`. One of over `MAX_NGRAMS` is refused unread."""
    _check_size(promised := promised_size(path), path)

    def parse() -> NGram:
        tables = read_arpa(path, lambda size: _check_size(size, path))
        _check_size(sum(map(len, tables)), path)
        return NGram.from_tables(respelled_pieces(tables, str(path)))

    def digest() -> str:
        with reading(path), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    # A pipe promises nothing, and could not be read twice.
    return _cached(digest, parse, promised) if promised > MIN_CACHED_NGRAMS else parse()


def parse_ngram(text: str, name: str) -> NGram:
    """The model of an ARPA file's text, such as a model file holds."""

    def parse() -> NGram:
        return NGram.from_tables(parse_arpa(text, name))

    if text.count("\n") <= MIN_CACHED_NGRAMS:
        return parse()
    return _cached(hashlib.sha256(text.encode()).hexdigest, parse, 0, kind="text")


def _check_size(size: int, path: Path) -> None:
    if size > MAX_NGRAMS:
        raise AsrError(
            f"{path} has {size:,} n-grams, and the most that can be used is {MAX_NGRAMS:,}. "
            f"Make it smaller with 'asr lm prune {path} OUT --size 5000000'."
        )


def _cached(
    digest: Callable[[], str], parse: Callable[[], NGram], promised: int, kind: str = "ngram"
) -> NGram:
    """A file is not cached if it changed meanwhile, nor if it lacks n-grams that it `promised`,
    so that it warns at each use."""
    before = digest()

    def members() -> dict[str, Any]:
        model = parse()
        return {"words.json": model.words, **{f"{x}.npy": getattr(model, x) for x in _ARRAYS}}

    def is_sound(made: dict[str, Any]) -> bool:
        return made["listed.npy"].sum() >= promised and digest() == before

    found = cached_archive(kind, [before], members, keep=is_sound)
    return NGram(found["words.json"], *(found[f"{name}.npy"] for name in _ARRAYS))
