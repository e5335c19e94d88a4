"""The Free Spoken Digit Dataset: English digits, in files named ``digit_speaker_take``."""

import re
from pathlib import Path

from asr.audio.source import Audio
from asr.corpus.files import is_audio_name, walk_files
from asr.corpus.utterance import Utterance

_DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_NAME = re.compile(r"([0-9])_([^_\s]+)_[0-9]+")


def read_fsdd(folder: Path) -> list[Utterance]:
    """The corpus, or nothing if `folder` is not this corpus."""
    utterances = []
    for path in walk_files(folder / "recordings"):
        if not is_audio_name(path) or not (name := _NAME.fullmatch(path.stem)):
            return []
        utterances.append(Utterance(path.stem, Audio(path), _DIGITS[int(name[1])], name[2]))
    return utterances
