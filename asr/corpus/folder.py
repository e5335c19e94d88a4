"""A folder of audio files, each with a transcript of the same name."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asr.audio.reader import CONVERTED_SUFFIXES
from asr.audio.source import Audio
from asr.corpus.annotations import SUBTITLE_SUFFIXES, TRANSCRIPT_SUFFIXES, annotated
from asr.corpus.files import is_audio, is_audio_name, stem_key
from asr.corpus.parts import is_divided, part_named_by
from asr.corpus.utterance import Utterance, file_ids

_LANGUAGE = re.compile(r"\.([a-z]{2,3})(?:-\w+)?$")  # as in talk.tr.srt
_NEED_AUDIO = (".txt", ".lab", ".textgrid")


def read_folder(folder: Path, files: Sequence[Path]) -> list[Utterance]:
    """Read the `files` below `folder`.

    Each subfolder is a speaker, unless it names a part. Files at the top have no known speaker.
    """
    texts = _transcripts(files)
    recordings = _recordings(files, texts)
    if not recordings:
        return []
    with_audio = {stem_key(path) for path in recordings}
    if with_audio.isdisjoint(texts):
        texts = _in_another_folder(recordings, texts)
    # A transcript with no audio beside it is a missing recording, unless it is a note.
    paired = {own[0].parent for key, own in texts.items() if key in with_audio}
    orphans = [own[0] for key, own in texts.items() if key not in with_audio]
    recordings += [path for path in orphans if path.parent in paired and not _is_note(path)]
    folders = {
        parent: parent.relative_to(folder).parts for parent in {x.parent for x in recordings}
    }
    parts = {parent: part_named_by(*names) for parent, names in folders.items()}
    if is_divided(parts.values()):
        folders = {parent: _speaker_folders(names) for parent, names in folders.items()}
    utterances = []
    for name, path in zip(file_ids(recordings), recordings, strict=True):
        speaker = "/".join(folders[path.parent]) or None
        whole = Utterance(name, Audio(path), None, speaker, part=parts[path.parent])
        own = annotated(whole, texts[key]) if (key := stem_key(path)) in texts else [whole]
        if key not in with_audio:
            fault = f"{path} has no audio file of the same name. Add one, or remove it."
            own = [replace(each, fault=each.fault or fault) for each in own]
        utterances += own
    return utterances


def read_recording(path: Path) -> list[Utterance]:
    """One audio file, with the transcript beside it."""
    beside = [each for each in sorted(path.parent.iterdir()) if each.name.startswith(path.stem)]
    whole = Utterance(file_ids([path])[0], Audio(path))
    transcripts = _transcripts(beside).get(stem_key(path))
    return annotated(whole, transcripts) if transcripts else [whole]


def has_transcripts(files: Sequence[Path]) -> bool:
    """Whether most of the recordings have a transcript beside them."""
    texts = _transcripts(files)
    recordings = [path for path in files if is_audio_name(path)]
    return 2 * sum(stem_key(path) in texts for path in recordings) >= len(recordings)


def _transcripts(files: Sequence[Path]) -> dict[str, list[Path]]:
    """By their recording's `stem_key`, best first. Of subtitles in several languages, Turkish."""
    rank = {suffix: number for number, suffix in enumerate(TRANSCRIPT_SUFFIXES)}
    stems = {stem_key(path) for path in files if is_audio_name(path)}
    found: dict[str, list[Path]] = {}
    translated: dict[str, dict[str, Path]] = {}
    for path in sorted(
        (x for x in files if x.suffix.lower() in rank), key=lambda x: rank[x.suffix.lower()]
    ):
        key = stem_key(path)
        language = path.suffix.lower() in SUBTITLE_SUFFIXES and _LANGUAGE.search(key)
        if language and key not in stems:
            translated.setdefault(key[: language.start()], {}).setdefault(language[1], path)
        else:
            found.setdefault(key, []).append(path)
    for key, own in translated.items():
        chosen = [path for code, path in own.items() if code in ("tr", "tur") or len(own) == 1]
        if chosen:
            found.setdefault(key, []).extend(chosen)
    return found


def _recordings(files: Sequence[Path], texts: dict[str, list[Path]]) -> list[Path]:
    """A video is left out if its sound lies beside it."""
    named = {stem_key(path) for path in files if is_audio_name(path)}
    direct = {
        stem_key(x)
        for x in files
        if is_audio_name(x) and x.suffix.lower() not in CONVERTED_SUFFIXES
    }
    unpaired = texts.keys() - named
    return [
        path
        for path in files
        if (is_audio_name(path) or (stem_key(path) in unpaired and is_audio(path)))
        and not (path.suffix.lower() in CONVERTED_SUFFIXES and stem_key(path) in direct)
    ]


def _in_another_folder(
    recordings: Sequence[Path], texts: dict[str, list[Path]]
) -> dict[str, list[Path]]:
    """Pair ``wav/a/1.wav`` with ``txt/a/1.txt``, by the shortest ending that each has alone."""
    keys = list(map(stem_key, recordings))
    for depth in (1, 2, 3):
        ours, theirs = ([tuple(x.split("/")[-depth:]) for x in each] for each in (keys, texts))
        if max([*Counter(ours).values(), *Counter(theirs).values()]) == 1:
            by_ending = dict(zip(theirs, texts.values(), strict=True))
            return {key: by_ending[x] for key, x in zip(keys, ours, strict=True) if x in by_ending}
    return {}


def _speaker_folders(names: Sequence[str]) -> tuple[str, ...]:
    """Those below the part's folder, or else those above it that are not just for the audio."""
    place = next((n for n, name in enumerate(names) if part_named_by(name)), -1)
    above = (
        x for x in names[: max(place, 0)] if not re.match("wav|audio|clip|data|ses", x.lower())
    )
    return tuple(names[place + 1 :]) or tuple(above)


def _is_note(path: Path) -> bool:
    notes = ("readme", "license", "licence", "copying", "notes", "words", "lexicon", "prompts")
    is_segmented = path.with_suffix("").is_dir()  # the TextGrid of all that folder's utterances
    return (
        is_segmented
        or path.stem.lower().startswith(notes)
        or path.suffix.lower() not in _NEED_AUDIO
    )
