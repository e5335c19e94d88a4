"""A Kaldi data directory: ``wav.scp``, ``text``, and optionally ``utt2spk`` and ``segments``."""

from dataclasses import replace
from pathlib import Path

from asr.audio.source import Audio
from asr.corpus.finder import AudioFinder
from asr.corpus.utterance import Utterance
from asr.errors import error_at
from asr.formats.times import MAX_SECONDS
from asr.formats.transcripts import read_table

SYNTHETIC_MARK = "SYNTHETIC"  # a file of this name says that the speech is synthetic

_CHANNELS = {"A": 0, "B": 1} | {str(number): number for number in range(64)}


def read_kaldi(folder: Path, *, allow_commands: bool) -> list[Utterance]:
    """Read the directory. Its files may be in any order; the result is in order of ID."""
    listing = folder / "wav.scp"
    sounds = _read_recordings(listing, allow_commands)
    recordings = {key: key for key in sounds}
    if (folder / "segments").is_file():
        listing = folder / "segments"
        sounds = _read_segments(listing, sounds)
        recordings = {key: value.split()[0] for key, value in _optional(listing).items()}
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
            recording=recordings.get(key),
        )
        for key in sorted(sounds.keys() | texts.keys())
    ]


def _optional(path: Path) -> dict[str, str]:
    return {key: value for key, (_, value) in read_table(path).items()} if path.is_file() else {}


def _read_recordings(path: Path, allow_commands: bool) -> dict[str, Audio]:
    recordings, names = {}, {}
    for key, (line, value) in read_table(path).items():
        if not value:
            raise error_at(path, line, f"'{key}' has no file. Write 'ID path/to/audio'.")
        if not value.endswith("|"):
            names[key] = value
        elif allow_commands:
            recordings[key] = Audio(command=value[:-1].strip())
        else:
            problem = f"'{key}' is a shell command. If you trust it, pass --allow-commands."
            raise error_at(path, line, problem)
    files = AudioFinder.beside(path).find_all(list(names.values()), path)
    return recordings | dict(zip(names, map(Audio, files), strict=True))


def _read_segments(path: Path, recordings: dict[str, Audio]) -> dict[str, Audio]:
    segments = {}
    for key, (line, value) in read_table(path).items():
        try:
            start, end = (float(time.replace(",", ".")) for time in value.split()[1:3])
        except ValueError:
            raise error_at(path, line, "expected 'ID RECORDING START END', in seconds.") from None
        if not (0 <= start < MAX_SECONDS and (start < end < MAX_SECONDS or end == -1)):
            raise error_at(path, line, f"'{key}' runs from {start} to {end} s. Fix the times.")
        name, _, _, *rest = value.split()
        if (channel := _CHANNELS.get(" ".join(rest))) is None and rest:
            raise error_at(path, line, "only a channel, counted from 0, may follow the times.")
        if recording := recordings.get(name):
            until = None if end == -1 else end
            segments[key] = replace(recording, start=start, end=until, channel=channel)
    return segments
