"""Recognises a corpus's layout, and reads it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asr.audio.reader import Audio
from asr.corpus.folder import read_folder
from asr.corpus.kaldi import read_kaldi
from asr.corpus.sphinx import read_sphinx, sphinx_parts
from asr.corpus.turev import read_turev, turev_root
from asr.corpus.utterance import Utterance, file_ids, numbered_apart
from asr.errors import AsrError, some
from asr.progress import log

_LAYOUTS = (
    "Give a folder of audio files with a .txt each, a Kaldi data directory (wav.scp, text) "
    "or a Sphinx corpus (etc/, wav/)."
)


@dataclass(frozen=True)
class Corpus:
    """Utterances, and the name of the layout that they were found in."""

    layout: str
    utterances: list[Utterance]


def is_corpus(path: Path) -> bool:
    """Whether `path` names a corpus, as against one audio or text file."""
    return path.is_dir() or path.name == "wav.scp" or path.suffix in (".fileids", ".transcription")


def read_corpus(path: Path, *, part: str | None = None, allow_commands: bool = False) -> Corpus:
    """Read a corpus in any layout.

    Some layouts hold a ``train`` and a ``test`` part under one folder. `part` picks one of them,
    and None takes all. It has no effect on a corpus without parts.
    """
    if not path.exists():
        raise AsrError(f"{path} does not exist. Check the path.")
    corpus = _read(path, part, allow_commands)
    if not corpus.utterances:
        raise AsrError(f"{path} holds no recordings. {_LAYOUTS}")
    return corpus


def corpus_parts(path: Path) -> dict[str, Path]:
    """The parts of a corpus by name. Each path can be read as a corpus of its own."""
    if (path / "wav.scp").is_file():
        return {}
    if parts := sphinx_parts(path):
        return parts
    if kaldi := sorted(path.glob("*/wav.scp")):
        return {listing.parent.name: listing.parent for listing in kaldi}
    if all((path / name).is_dir() for name in ("train", "test")):
        return {each.name: each for each in sorted(path.glob("[!._]*")) if each.is_dir()}
    return {}


def read_inputs(paths: Sequence[Path], *, allow_commands: bool = False) -> list[Utterance]:
    """Gather audio files and corpora to transcribe. Only one corpus can share a speaker."""
    files = [path for path in paths if not is_corpus(path)]
    names = iter(file_ids(files))
    groups = [
        read_corpus(path, part="test", allow_commands=allow_commands).utterances
        if is_corpus(path)
        else [Utterance(next(names), Audio(path))]
        for path in paths
    ]
    return _joined(
        [
            [replace(each, speaker=each.speaker and f"{index}/{each.speaker}") for each in group]
            for index, group in enumerate(groups)
        ]
    )


def _joined(groups: Sequence[Sequence[Utterance]]) -> list[Utterance]:
    utterances = [utterance for group in groups for utterance in group]
    names = numbered_apart([utterance.id for utterance in utterances])
    return [replace(each, id=name) for each, name in zip(utterances, names, strict=True)]


def _read(path: Path, part: str | None, allow_commands: bool) -> Corpus:
    if path.suffix in (".fileids", ".transcription") and path.is_file():
        return Corpus("Sphinx", read_sphinx(path.with_suffix(".fileids")))
    folder = path.parent if path.name == "wav.scp" else path
    if not folder.is_dir():
        raise AsrError(f"{path} is not a corpus. {_LAYOUTS}")
    if (folder / "wav.scp").is_file():
        return Corpus("Kaldi", read_kaldi(folder, allow_commands=allow_commands))
    if parts := corpus_parts(folder):
        if part is None or len(parts) == 1:
            read = [_read(each, None, allow_commands) for each in parts.values()]
            return Corpus(read[0].layout, _joined([corpus.utterances for corpus in read]))
        if part not in parts:
            choices = some(str(each) for each in parts.values())
            raise AsrError(f"{path} has no '{part}' part. Name one of these: {choices}.")
        log.info("Using the '%s' part of %s", part, path)
        return _read(parts[part], None, allow_commands)
    if root := turev_root(folder):
        return Corpus("TurEV", read_turev(root))
    return Corpus("folder", read_folder(folder))
