"""The Sphinx layout: ``etc/NAME_PART.fileids``, ``etc/NAME_PART.transcription`` and ``wav/``."""

from pathlib import Path, PurePosixPath

from asr.audio.source import Audio
from asr.corpus.files import is_audio_name, stem_key, walk_files
from asr.corpus.utterance import Utterance, file_ids
from asr.errors import AsrError, error_at
from asr.formats.text import read_lines
from asr.formats.transcripts import split_trailing_id


def sphinx_parts(folder: Path) -> dict[str, Path]:
    """The ``.fileids`` file of each part (``train``, ``test``), if `folder` has this layout."""
    lists = sorted((folder / "etc").glob("*.fileids"))
    return {path.stem.rpartition("_")[2]: path for path in lists}


def read_sphinx(fileids: Path) -> list[Utterance]:
    """Read one part. A file's folder is its speaker, and its extension may be any."""
    sounds = fileids.absolute().parent.parent / "wav"
    files = sorted(walk_files(sounds), key=is_audio_name)
    by_stem = {stem_key(path.relative_to(sounds)): path for path in files}
    names = [PurePosixPath(line.replace("\\", "/")) for _, line in read_lines(fileids)]
    paths = [
        by_stem.get(str(name)) or sounds / (name if is_audio_name(Path(name)) else f"{name}.wav")
        for name in names
    ]
    texts = _read_texts(fileids.with_suffix(".transcription"), [path.stem for path in paths])
    return [
        Utterance(key, Audio(path), text, str(name.parent) if name.parent.name else None)
        for key, path, text, name in zip(file_ids(paths), paths, texts, names, strict=True)
    ]


def _read_texts(path: Path, stems: list[str]) -> list[str | None]:
    """Pair transcripts with files: by ID where the IDs tell them apart, else by position."""
    if not path.is_file():
        return [None] * len(stems)
    rows = [(number, *split_trailing_id(line)) for number, line in read_lines(path)]
    keys = [key.rpartition("/")[2] for _, key, _ in rows]
    if all(keys) and len(set(keys)) == len(keys) and len(set(stems)) == len(stems):
        by_key = {key: text for key, (_, _, text) in zip(keys, rows, strict=True)}
        return [by_key.get(stem) for stem in stems]
    if len(rows) != len(stems):
        raise AsrError(
            f"{path} has {len(rows)} lines for {len(stems)} files. "
            "Give each file one line that ends in its '(ID)'."
        )
    for (number, _, _), key, stem in zip(rows, keys, stems, strict=True):
        if key and key != stem:
            raise error_at(path, number, f"expected '({stem})'. Keep the order of the .fileids.")
    return [text for _, _, text in rows]
