"""A Kaldi data directory: ``wav.scp``, ``text``, and optionally ``utt2spk`` and ``segments``."""

from dataclasses import replace
from pathlib import Path

from asr.audio.containers import Audio
from asr.corpus.files import locate
from asr.corpus.utterance import Utterance
from asr.errors import error_at
from asr.formats.transcripts import read_table

SYNTHETIC_MARK = "SYNTHETIC"  # a file of this name says that the speech is synthetic

_MAX_SECONDS = 1e9


def read_kaldi(folder: Path, *, allow_commands: bool) -> list[Utterance]:
    """Read the directory. Its files may be in any order; the result is in order of ID."""
    listing = folder / "wav.scp"
    sounds = _read_recordings(listing, allow_commands)
    if (folder / "segments").is_file():
        listing = folder / "segments"
        sounds = _read_segments(listing, sounds)
    texts, speakers = _optional(folder / "text"), _optional(folder / "utt2spk")
    synthetic = (folder / SYNTHETIC_MARK).exists()
    return [
        Utterance(
            key,
            sounds.get(key, Audio(listing)),
            texts.get(key),
            speakers.get(key) or None,
            None if key in sounds else f"{listing} names no audio for it. Add its line.",
            synthetic,
        )
        for key in sorted(sounds.keys() | texts.keys())
    ]


def _optional(path: Path) -> dict[str, str]:
    return {key: value for key, (_, value) in read_table(path).items()} if path.is_file() else {}


def _read_recordings(path: Path, allow_commands: bool) -> dict[str, Audio]:
    recordings = {}
    for key, (line, value) in read_table(path).items():
        if not value:
            raise error_at(path, line, f"'{key}' has no file. Write 'ID path/to/audio'.")
        if not value.endswith("|"):
            recordings[key] = Audio(locate(value, [path.parent, Path()]))
        elif allow_commands:
            recordings[key] = Audio(command=value[:-1].strip())
        else:
            problem = f"'{key}' is a shell command. If you trust it, pass --allow-commands."
            raise error_at(path, line, problem)
    return recordings


def _read_segments(path: Path, recordings: dict[str, Audio]) -> dict[str, Audio]:
    segments = {}
    for key, (line, value) in read_table(path).items():
        try:
            start, end = (float(time.replace(",", ".")) for time in value.split()[1:3])
        except ValueError:
            raise error_at(path, line, "expected 'ID RECORDING START END', in seconds.") from None
        if not (0 <= start < _MAX_SECONDS and (start < end < _MAX_SECONDS or end == -1)):
            raise error_at(path, line, f"'{key}' runs from {start} to {end} s. Fix the times.")
        if recording := recordings.get(value.split()[0]):
            segments[key] = replace(recording, start=start, end=None if end == -1 else end)
    return segments
