"""Recognises a corpus's layout and its parts, and reads it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from asr.audio.source import Audio
from asr.corpus.columns import Ambiguous
from asr.corpus.common_voice import common_voice_parts, is_spontaneous, transcribed
from asr.corpus.discovery import lists_among
from asr.corpus.files import is_audio, is_audio_name, is_scores_name, walk_files
from asr.corpus.finder import AudioFinder
from asr.corpus.folder import has_transcripts, read_folder, read_recording
from asr.corpus.fsdd import read_fsdd
from asr.corpus.htk import htk_parts, read_htk
from asr.corpus.kaldi import read_kaldi
from asr.corpus.listings import PLAIN_SUFFIXES, RECORD_SUFFIXES, TABLE_SUFFIXES, is_listing
from asr.corpus.parquet import read_parquet
from asr.corpus.parts import OTHER, TEST, TRAIN, is_divided, part_named_by
from asr.corpus.sphinx import read_sphinx, sphinx_parts
from asr.corpus.tables import read_listing
from asr.corpus.turev import read_turev, turev_root
from asr.corpus.utterance import Utterance, file_ids, numbered_apart
from asr.errors import AsrError, some
from asr.runtime.progress import log

_SPHINX_SUFFIXES, _HTK_SUFFIXES = (".fileids", ".transcription"), (".scp", ".mlf")
_LIST_SUFFIXES = (*TABLE_SUFFIXES, *RECORD_SUFFIXES)
_SHEET_SUFFIXES = (".xlsx", ".xls", ".ods")
_REMEDIES = {
    **dict.fromkeys((".zip", ".tar", ".tgz", ".gz", ".7z", ".rar"), "Unpack {} first."),
    **dict.fromkeys(_SHEET_SUFFIXES, "Save {} as CSV first."),
}
_LAYOUTS = (
    "Give a folder of audio files with a transcript each, a list of path and text, a Kaldi data "
    "directory, an HTK script with its MLF, or an unpacked download such as Common Voice."
)


@dataclass(frozen=True)
class Corpus:
    """Utterances, and the name of the layout that they were found in."""

    layout: str
    utterances: list[Utterance]


class Part(NamedTuple):
    """A corpus or one of its parts, which is not read until it is wanted."""

    path: Path
    read: Callable[[], Corpus]


class _Options(NamedTuple):
    allow_commands: bool
    columns: str | None


def is_corpus(path: Path) -> bool:
    """Whether `path` names a corpus, as against one audio or text file."""
    suffix = path.suffix.lower()
    if path.is_dir() or suffix in (*_SPHINX_SUFFIXES, *_HTK_SUFFIXES, *_LIST_SUFFIXES, ".parquet"):
        return True
    return bool(suffix) and suffix in PLAIN_SUFFIXES and path.is_file() and is_listing(path)


def read_corpus(
    path: Path, *, part: str | None = None, allow_commands: bool = False, columns: str | None = None
) -> Corpus:
    """Read a corpus in any layout. `columns` names those of its lists.

    Some corpora have a ``train`` and a ``test`` part. `part` picks one of them, and None takes
    all. It has no effect on a corpus without parts.
    """
    parts = corpus_parts(path, allow_commands=allow_commands, columns=columns)
    if part is None or len(parts) == 1:
        corpus = read_parts(parts, path)
    elif name := part_for(part, parts):
        log.info("Using the '%s' part of %s", name, path)
        corpus = read_parts({name: parts[name]}, path)
    else:
        choices = some(dict.fromkeys(str(each.path) for each in parts.values()))
        raise AsrError(f"{path} has no '{part}' part. Name one of these: {choices}.")
    tested = [each for each in corpus.utterances if each.part == TEST]
    if part == TRAIN and 0 < len(tested) < len(corpus.utterances):
        log.warning("%s seems to be for testing, and is trained on with the rest.", tested[0].audio)
    return corpus


def corpus_parts(
    path: Path, *, allow_commands: bool = False, columns: str | None = None
) -> dict[str, Part]:
    """The parts of a corpus by name. One that is not divided has a single part."""
    if not path.exists():
        raise AsrError(f"{path} does not exist. Check the path.")
    options = _Options(allow_commands, columns)
    parts = (_parts(path, options) or _walked(path, options)) if path.is_dir() else {}
    if len(parts) > 1:
        return parts
    name, only = next(iter(parts.items()), ("", _part(path, path.parent, options)))
    # A column, or folders deep inside, may divide it still.
    corpus = only.read()
    if not is_divided(each.part for each in corpus.utterances):
        return {name: Part(only.path, lambda: corpus)}
    groups: dict[str, list[Utterance]] = {}
    for each in corpus.utterances:
        groups.setdefault(each.part or OTHER, []).append(each)
    return {key: Part(path, partial(Corpus, corpus.layout, own)) for key, own in groups.items()}


def part_for(wanted: str, parts: Mapping[str, Part]) -> str | None:
    """The part of that name, or the only one that means it, as ``validation`` means ``dev``."""
    meant = [name for name in parts if part_named_by(name) == wanted]
    return wanted if wanted in parts else meant[0] if len(meant) == 1 else None


def read_parts(parts: Mapping[str, Part], path: Path) -> Corpus:
    """These parts of the corpus at `path`, as one."""
    read = [each.read() for each in parts.values()]
    if utterances := _joined([corpus.utterances for corpus in read]):
        return Corpus(read[0].layout, utterances)
    raise AsrError(f"{path} holds no recordings. {_remedy(sorted(path.glob('*')))}")


def is_plain_folder(folder: Path) -> bool:
    """Whether recordings and transcripts that are put in `folder` would be read from it."""
    return not folder.exists() or (folder.is_dir() and not _parts(folder, _Options(False, None)))


def read_inputs(
    paths: Sequence[Path], *, allow_commands: bool = False, columns: str | None = None
) -> list[Utterance]:
    """Gather audio files and corpora to transcribe. Only one corpus can share a speaker."""
    if absent := [path for path in paths if not path.exists()]:
        raise AsrError(f"{absent[0]} does not exist. Check the path.")
    corpora = set(filter(is_corpus, paths))
    names = iter(file_ids([path for path in paths if path not in corpora]))
    groups = [
        _scores_in(path)
        or read_corpus(path, part=TEST, allow_commands=allow_commands, columns=columns).utterances
        if path in corpora
        else [Utterance(next(names), Audio(path))]
        for path in paths
    ]
    inputs = [[_as_input(each, index) for each in group] for index, group in enumerate(groups)]
    return _joined(inputs)


def _scores_in(folder: Path) -> list[Utterance]:
    """The files of state scores in a folder that has no sign of a corpus, named as by `file_in`."""
    found = []
    for path in walk_files(folder):
        if is_audio(path) or is_corpus(path):
            return []
        if is_scores_name(path):
            found.append(path)
    return [
        Utterance(unquote(key), Audio(x)) for key, x in zip(file_ids(found), found, strict=True)
    ]


def _as_input(utterance: Utterance, corpus: int) -> Utterance:
    """A fault in a transcript does not keep a recording from being transcribed."""
    has_audio = utterance.audio.path is not None and is_audio(utterance.audio.path)
    speaker = utterance.speaker and f"{corpus}/{utterance.speaker}"
    return replace(utterance, speaker=speaker, fault=None if has_audio else utterance.fault)


def _joined(groups: Sequence[Sequence[Utterance]]) -> list[Utterance]:
    utterances = [utterance for group in groups for utterance in group]
    names = numbered_apart([utterance.id for utterance in utterances])
    named = zip(utterances, names, strict=True)
    return [each if each.id == name else replace(each, id=name) for each, name in named]


def _parts(folder: Path, options: _Options, depth: int = 0) -> dict[str, Part]:
    """The parts that the top of the folder shows. It may wrap another, as an archive's does."""
    if _is_kaldi_folder(folder):
        return {"": _part(folder / "wav.scp", folder, options)}
    entries = [each for each in sorted(folder.glob("[!.]*")) if each.name != "__MACOSX"]
    folders = {each.name.lower(): each for each in entries if each.is_dir()}
    files = [each for each in entries if each.name.lower() not in folders]
    folders = {name: each for name, each in folders.items() if not name.startswith("_")}
    paths = sphinx_parts(folder) or common_voice_parts(folder) or htk_parts(folder)
    paths = paths or _kaldi_parts(folder, folders)
    if not paths:
        try:
            paths = {path.stem: path for path in lists_among(files, folder, options.columns)}
        except Ambiguous:
            paths = {}  # `_walked` raises it again, unless the recordings have transcripts
    if not paths and is_divided(map(part_named_by, folders)):
        paths = folders
    if paths:
        return {name: _part(path, folder, options) for name, path in paths.items()}
    if root := turev_root(folder):
        return {"": Part(folder, lambda: Corpus("TurEV", read_turev(root)))}
    if digits := read_fsdd(folder):
        return {"": Part(folder, partial(Corpus, "FSDD", digits))}
    if len(folders) == 1 and depth < 4 and not any(map(is_audio_name, files)):
        return _parts(next(iter(folders.values())), options, depth + 1)
    return {}


def _walked(folder: Path, options: _Options) -> dict[str, Part]:
    """Parquet shards or lists at any depth, or else recordings with their transcripts."""
    files = list(walk_files(folder))
    has_audio = any(map(is_audio_name, files))
    lists: list[Path] = []
    if not (has_audio and has_transcripts(files)):
        lists = [path for path in files if path.suffix.lower() == ".parquet"]
        lists = lists or lists_among(files, folder, options.columns)
        lists = lists or [x for x in files if x.name == "wav.scp" and _is_kaldi_folder(x.parent)]
    if not lists:
        if has_audio and (sheets := [x for x in files if x.suffix.lower() in _SHEET_SUFFIXES]):
            log.warning("A spreadsheet cannot be read as it is. %s", _remedy(sheets))
        return {"": Part(folder, lambda: Corpus("folder", read_folder(folder, files)))}
    groups: dict[str | None, list[Path]] = {}
    for path in lists:
        names = (path.stem, *reversed(path.parent.relative_to(folder).parts))
        groups.setdefault(part_named_by(*names), []).append(path)
    if not is_divided(groups):
        groups = {None: lists}
    read = partial(_read_lists, top=folder, options=options)
    return {name or OTHER: Part(own[0], partial(read, own)) for name, own in groups.items()}


def _part(path: Path, top: Path, options: _Options) -> Part:
    if path.is_dir():
        return Part(path, lambda: read_corpus(path, **options._asdict()))
    return Part(path, partial(_read_lists, [path], top=top, options=options))


def _read_lists(paths: Sequence[Path], *, top: Path, options: _Options) -> Corpus:
    """Files of one kind. The audio that they name is looked for below `top`."""
    if paths[0].suffix.lower() == ".parquet":
        return Corpus("parquet", read_parquet(paths, options.columns))
    finder = AudioFinder(top)
    read = [_read_file(path, finder.for_list(path), options) for path in paths]
    if len(paths) > 1:  # each folder that has a list of its own is a speaker, as in LibriSpeech
        for path, corpus in zip(paths, read, strict=True):
            names = [x for x in path.parent.relative_to(top).parts if not part_named_by(x)]
            speaker = path.stem.split("-")[0] if path.stem.endswith(".trans") else "/".join(names)
            own = [replace(x, speaker=x.speaker or speaker or None) for x in corpus.utterances]
            corpus.utterances[:] = own
    return Corpus(read[0].layout, _joined([corpus.utterances for corpus in read]))


def _read_file(path: Path, finder: AudioFinder, options: _Options) -> Corpus:
    suffix = path.suffix.lower()
    if path.name == "wav.scp" and not _is_htk_script(path):
        return Corpus("Kaldi", read_kaldi(path.parent, allow_commands=options.allow_commands))
    if suffix in _SPHINX_SUFFIXES:
        return Corpus("Sphinx", read_sphinx(path.with_suffix(".fileids")))
    if suffix in _HTK_SUFFIXES:
        return Corpus("HTK", read_htk(path))
    if is_audio(path):
        return Corpus("recording", read_recording(path))
    if suffix not in (*_LIST_SUFFIXES, *PLAIN_SUFFIXES):
        raise AsrError(f"{path} is not a corpus. {_remedy([path])}")
    utterances = read_listing(path, finder, options.columns)
    if is_spontaneous(path):
        return Corpus("Common Voice", transcribed(utterances, path))
    return Corpus("Common Voice" if common_voice_parts(path.parent) else "table", utterances)


def _kaldi_parts(folder: Path, folders: Mapping[str, Path]) -> dict[str, Path]:
    """A lone data directory among folders of transcripts is a leftover."""
    kaldi = {name: each for name, each in folders.items() if (each / "wav.scp").is_file()}
    is_set = len(kaldi) > 1 or kaldi.keys() & {TRAIN, TEST}
    return kaldi if is_set or not any(folder.glob("*/*.txt")) else {}


def _is_kaldi_folder(folder: Path) -> bool:
    listing = folder / "wav.scp"
    return listing.is_file() and not _is_htk_script(listing)


def _is_htk_script(listing: Path) -> bool:
    """Kaldi's name for its list of recordings is a natural one for HTK's too."""
    return not listing.with_name("text").exists() and any(listing.parent.glob("*.mlf"))


def _remedy(files: Sequence[Path]) -> str:
    known = (_REMEDIES[x.suffix.lower()].format(x) for x in files if x.suffix.lower() in _REMEDIES)
    return next(known, _LAYOUTS)
