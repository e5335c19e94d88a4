"""HTK's layout: a script that lists the audio files, and a master label file of their words."""

import re
from pathlib import Path, PurePosixPath

from asr.audio.source import Audio
from asr.corpus.finder import AudioFinder
from asr.corpus.utterance import Utterance, file_ids
from asr.errors import AsrError, some
from asr.formats.mlf import read_mlf
from asr.formats.text import read_lines

# HCopy's scripts name a feature file after each recording.
_WITH_TARGET = re.compile(r"""(.*?\.\w{3,4}["']?)\s+\S.*\.(?:mfcc?|plp|fea|htk|fbk)["']?""")


def htk_parts(folder: Path) -> dict[str, Path]:
    """The scripts of a folder that has a master label file too."""
    scripts = _with_suffix(folder, ".scp") if _with_suffix(folder, ".mlf") else []
    return {script.stem: script for script in scripts}


def read_htk(path: Path) -> list[Utterance]:
    """Read a script or a label file with its partner. A recording's folder is its speaker."""
    script = path if path.suffix.lower() == ".scp" else _partner(path, ".scp")
    labels = read_mlf(path if path.suffix.lower() == ".mlf" else _partner(path, ".mlf"))
    by_stem: dict[str, list[tuple[PurePosixPath, list[str]]]] = {}
    for name, words in labels.items():
        pattern = PurePosixPath(name.replace("\\", "/"))
        by_stem.setdefault(pattern.stem, []).append((pattern, words))
    lines = [line for _, line in read_lines(script)]
    names = [m[1] if (m := _WITH_TARGET.fullmatch(line)) else line for line in lines]
    paths = AudioFinder.beside(script).find_all(names, script)
    has_speakers = len({each.parent for each in paths}) > 1
    utterances = []
    for key, audio in zip(file_ids(paths), paths, strict=True):
        found = by_stem.get(audio.stem, [])
        if len(found) > 1:
            found = [entry for entry in found if entry[0].parent.name == audio.parent.name]
        text = " ".join(found[0][1]) if len(found) == 1 else None
        speaker = audio.parent.name if has_speakers else None
        utterances.append(Utterance(key, Audio(audio), text, speaker))
    return utterances


def _with_suffix(folder: Path, suffix: str) -> list[Path]:
    """The files with this extension in any case, less the hidden ones that macOS adds."""
    return sorted(folder.glob("[!.]*" + "".join(f"[{each}{each.upper()}]" for each in suffix)))


def _partner(path: Path, suffix: str) -> Path:
    """The file of the same name, or of words, or the only one."""
    every = _with_suffix(path.parent, suffix)
    for choices in (
        [each for each in every if each.stem == path.stem],
        [each for each in every if "word" in each.stem.lower() and path.stem in each.stem],
        [each for each in every if "word" in each.stem.lower()],
        every,
    ):
        if len(choices) == 1:
            return choices[0]
    found = some(each.name for each in every) or "none"
    raise AsrError(
        f"{path} needs one {suffix} file beside it (found {found}). Name it {path.stem}{suffix}."
    )
