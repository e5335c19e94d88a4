"""Shares a test set among PocketSphinx processes, and reads what they heard."""

import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

from asr.corpus.utterance import Utterance
from asr.experiment.sphinx.audio import copy_audio
from asr.experiment.sphinx.logs import failure
from asr.experiment.sphinx.model import OPTIONS_FILE, SphinxModel
from asr.experiment.sphinx.processes import ProcessGroup
from asr.output.transcript import Transcript, Word
from asr.runtime.parallel import thread_count
from asr.runtime.progress import track
from asr.search.hypothesis import WordSpan
from asr.search.words import whole_words

WORKER = (sys.executable, "-P", "-X", "utf8", str(Path(__file__).with_name("worker.py")))


def transcribe(
    model: SphinxModel, utterances: Sequence[Utterance], folder: Path, *, jobs: int | None
) -> list[Transcript]:
    """Transcribe each utterance by itself. `folder` is emptied first, and keeps the logs."""
    shutil.rmtree(folder, ignore_errors=True)
    model.save(folder)
    copies = copy_audio(utterances, folder / "wav", model.rate, jobs=jobs)
    names = [each.name for each in copies if not each.fault]
    with ProcessGroup() as group:
        found = _decode(group, folder, names, thread_count(jobs))
        lines = list(track(found, "Decoding", total=len(names)))
    shutil.rmtree(folder / "wav")
    hypotheses = dict(zip(names, lines, strict=True))
    return [
        Transcript(utterance.id, _words(hypotheses.get(copy.name, ""), model), error=copy.fault)
        for utterance, copy in zip(utterances, copies, strict=True)
    ]


def _decode(group: ProcessGroup, folder: Path, names: Sequence[str], jobs: int) -> Iterator[str]:
    """The processes take the files in turns, so their lines are read in turns."""
    workers = []
    for number in range(min(jobs, len(names))):
        files, log = folder / f"files-{number}.txt", folder / f"decode-{number}.log"
        files.write_text("".join(f"wav/{name}.wav\n" for name in names[number::jobs]))
        command = [*WORKER, OPTIONS_FILE, files.name]
        workers.append((group.start(command, folder, log, piped=True).stdout, log))
    for number in range(len(names)):
        output, log = workers[number % jobs]
        if not output or not (line := output.readline()):
            raise failure("PocketSphinx", log)
        yield line


def _words(line: str, model: SphinxModel) -> tuple[Word, ...]:
    """They are for scoring, and have no times."""
    spans = [WordSpan(model.lexicon.spoken(unquote(name)), 0, 0) for name in line.split()]
    return tuple(Word(span.word, 0.0, 0.0) for span in whole_words(spans))
