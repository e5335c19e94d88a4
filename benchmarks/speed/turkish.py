"""`tr` on real Turkish: against faster-whisper, and on two cores against one.

It needs FLEURS, as the folder ``fleurs-tr`` beside AN4's.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import soundfile
from threadpoolctl import threadpool_limits

import asr
from asr.corpus.layouts import read_corpus
from asr.whisper.builder import splitting_each_run
from benchmarks.built_in import phrases_of, transcribed
from benchmarks.speed import ours
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import Cost, apart, in_turns, time_call, time_command
from benchmarks.speed.whisper import load_whisper
from benchmarks.speed.workspace import Workspace
from benchmarks.streaming import RATE
from benchmarks.whisper_peer import in_turn, ours_of

_EVERY = 2  # of the phrases, since each costs faster-whisper a whole window


def rows(space: Workspace) -> Iterator[Row]:
    fleurs = space.source.resolve().parent / "fleurs-tr"
    if not fleurs.is_dir():
        yield Row("`tr` on real Turkish", f"Not measured: there is no {fleurs}")
        return
    yield from apart(_against_whisper, fleurs, space.whisper)
    samples = transcribed(read_corpus(fleurs).utterances[:1])[0][0]
    soundfile.write(path := space.folder / "ten.wav", samples[: 10 * RATE], RATE)
    for model in ("tr-weather", "tr"):
        work = f"One file of 10 s with `{model}`: two threads, by the clock"
        loaded = apart(_once_loaded, model, path, 2), apart(_once_loaded, model, path, 1)
        yield compared(f"{work}, once loaded", "One thread", loaded, target=1.6, elapsed=True)
        commands = [ours.transcribe_command(Path(model), path, jobs=jobs) for jobs in (2, 1)]
        time_command(commands[0])
        whole = tuple(in_turns(commands))
        yield compared(f"{work}, as a whole process", "One thread", whole, elapsed=True)


def _against_whisper(fleurs: Path, whisper: Path) -> list[Row]:
    """Each file alone, with the models loaded."""
    utterances = read_corpus(fleurs).utterances
    phrases = phrases_of(Path("tr-weather"), utterances)[::_EVERY]
    systems = {"ours": ours_of("tr"), "theirs": load_whisper(whisper)}
    found = []
    for kind, clips, target in (
        ("phrases", phrases, 10),
        ("sentences", transcribed(utterances), 4),
    ):
        with threadpool_limits(1):
            heard, seconds = in_turn(systems, clips)
        said = {str(number): text for number, (_, text) in enumerate(clips)}
        wers = tuple(asr.score(said, dict(zip(said, heard[x], strict=True))).wer for x in systems)
        costs = tuple(Cost(seconds[name], seconds[name], 0.0) for name in systems)
        length = sum(len(samples) for samples, _ in clips) / RATE
        work = f"`tr` on {len(clips)} real {kind}, {length:.0f} s in all"
        row = compared(work, "faster-whisper `small`", costs, target=target, wers=wers)
        found.append(row._replace(memory=""))
    return found


def _once_loaded(model: str, path: Path, threads: int) -> Cost:
    with splitting_each_run(threads):
        recognizer = asr.Recognizer.load(model)
    return time_call(partial(recognizer.transcribe, path))[0]
