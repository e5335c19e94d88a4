"""TurEV-DB: isolated Turkish words, in files named ``speaker_emotion_word``."""

import unicodedata
from pathlib import Path

from asr.audio.source import Audio
from asr.corpus.files import is_audio_name, walk_files
from asr.corpus.utterance import Utterance, file_ids
from asr.formats.transcripts import read_table
from asr.runtime.progress import log

_EMOTIONS = ("Angry", "Calm", "Happy", "Sad")


def turev_root(folder: Path) -> Path | None:
    """The folder that holds the four emotions, if `folder` is this corpus."""
    for root in (folder, folder / "Sound Source"):
        if all(any((root / emotion).glob("[0-9]*_??_*.*")) for emotion in _EMOTIONS):
            return root
    return None


def read_turev(root: Path) -> list[Utterance]:
    """Read the corpus. File names lack Turkish letters; a ``words.tsv`` can restore them."""
    spelled = {}
    if (table := root / "words.tsv").is_file():
        spelled = {name: word for name, (_, word) in read_table(table).items()}
    else:
        log.warning(
            "The words are spelled as in the file names, without Turkish letters. "
            "To restore them, write lines such as 'cay çay' in %s.",
            table,
        )
    paths = [
        path
        for emotion in _EMOTIONS
        for path in walk_files(root / emotion)
        if is_audio_name(path) and path.stem.count("_") >= 2
    ]
    utterances = []
    for key, path in zip(file_ids(paths), paths, strict=True):
        speaker, _, word = unicodedata.normalize("NFC", path.stem).split("_")[:3]
        word = word.rstrip("0123456789")  # a second take is numbered
        utterances.append(Utterance(key, Audio(path), spelled.get(word, word), speaker))
    return utterances
