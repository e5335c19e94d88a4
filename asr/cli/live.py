"""The verb ``live``."""

import json
import sys
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Exit, Option

import asr
from asr.cli import arguments
from asr.cli.meter import clear_status, interrupts_deferred, show_status
from asr.errors import AsrError
from asr.info.summary import count_of
from asr.runtime.progress import log

if TYPE_CHECKING:
    import numpy as np

_FORMATS = ("text", "json")
_FILE_BLOCK_SECONDS = 0.32


def list_devices(context: Context, wanted: bool) -> None:
    """Print the microphones, and stop."""
    if wanted and not context.resilient_parsing:
        from asr.audio.microphone import input_devices

        for each in input_devices():
            print(f"{each.number:3} {each.name} ({each.rate} Hz{', default' * each.is_default})")
        raise Exit


ListDevices = Annotated[
    bool,
    Option("--list-devices", callback=list_devices, is_eager=True, help="List the microphones."),
]


def live(
    model: arguments.ModelPath = Path("tr-weather"),
    source: Annotated[
        str | None,
        Option(
            "--input",
            metavar="FILE|-",
            help="Listen to this file, or with - to WAV or raw PCM on standard input.",
        ),
    ] = None,
    output_format: Annotated[
        str, arguments.choice("--format", _FORMATS, "The format to print: {}.")
    ] = "text",
    device: arguments.Device = None,
    _list_devices: ListDevices = False,
    rate: Annotated[
        int, Option(metavar="HZ", help="The sample rate of raw 16-bit mono PCM.")
    ] = 16000,
    pause: arguments.Pause = 0.8,
    lm: arguments.LmPath = None,
    words: arguments.WordsPath = None,
    grammar: arguments.GrammarPath = None,
    isolated: arguments.Isolated = False,
    overrides: arguments.Overrides = None,
    reject: arguments.Reject = False,
    commands: arguments.Commands = False,
    punctuation: arguments.Punctuation = True,
    second_pass: arguments.SecondPass = None,
) -> None:
    """Take dictation from the microphone, a file or a pipe.

    Each sentence is printed when a pause ends it. Ctrl-C stops.

    Examples:
        asr live
        asr live my.model --commands
        asr live --input forecast.wav --format json
    """
    from asr.decoding.live.stream import warm_up
    from asr.model.model import SYNTHETIC_WARNING

    output_format = arguments.format_among(output_format, _FORMATS)
    if source is not None and device is not None:
        raise AsrError("Give --input or --device, not both.")
    settings = arguments.parse_overrides(overrides)
    recognizer = asr.Recognizer.load(
        model,
        lm=lm,
        words=words,
        grammar=grammar,
        isolated=isolated,
        settings=settings,
        reject=reject,
        commands=commands,
        punctuation=punctuation,
        second_pass=second_pass,
    )
    if recognizer.synthetic:
        log.warning(SYNTHETIC_WARNING)
    if source is None:
        warm_up(recognizer.stream)
    with _opened(source, device, rate) as (sample_rate, blocks):
        stream = recognizer.stream(sample_rate=sample_rate, pause=pause)
        count = _listen(stream, blocks, as_json=output_format == "json", announce=source is None)
    if source == "-" and not count:
        log.warning("No words were heard. Input with no WAV header must be 16-bit mono at --rate.")


@contextmanager
def _opened(
    source: str | None, device: str | None, raw_rate: int
) -> Iterator[tuple[int, Iterator["np.ndarray"]]]:
    """The rate of the audio, and its blocks of floats."""
    from asr.audio.microphone import choose_device, open_microphone
    from asr.audio.pipe import open_pipe

    if source is None:
        chosen = choose_device(device)
        log.info("Microphone: %s", chosen.name)
        with open_microphone(chosen) as blocks:
            yield chosen.rate, blocks
    elif source == "-":
        if sys.stdin.isatty():
            raise AsrError("Standard input is the terminal. Pipe WAV or raw PCM into it.")
        pipe: Any = sys.stdin.buffer
        yield open_pipe(pipe, raw_rate)
    else:
        with closing(_file_blocks(Path(source))) as parts:
            yield next(parts), parts


def _file_blocks(path: Path) -> Generator[Any, None, None]:
    """The rate, then the blocks. Being a generator, it never sees a fault of the caller's."""
    from asr.audio.reader import FULL_SCALE, open_audio
    from asr.audio.source import Audio

    with open_audio(Audio(path)) as sound:
        yield sound.stored_rate
        size = round(_FILE_BLOCK_SECONDS * sound.stored_rate)
        for block in sound.blocks(sound.stored_rate):
            yield from (block[at : at + size] / FULL_SCALE for at in range(0, len(block), size))


def _listen(
    stream: "asr.Stream", blocks: Iterator["np.ndarray"], *, as_json: bool, announce: bool
) -> int:
    """Returns the number of sentences."""
    shown, count = "", 0

    def emit(line: str | dict[str, Any]) -> None:
        clear_status()
        print(line if isinstance(line, str) else json.dumps(line, ensure_ascii=False), flush=True)

    def conclude(ended: list["asr.Transcript"]) -> None:
        nonlocal count
        count += len(ended)
        for each in ended:
            times = {"start": each.words[0].start, "end": each.words[-1].end}
            if as_json:
                undo = {"undo": each.undo} if each.undo else {}
                emit({"text": each.text, "written": each.written, **times, **undo})
                continue
            if each.undo:
                clear_status()
                log.info("Taken back: %s.", count_of(each.undo, "printed utterance"))
            if each.written:
                emit(each.written)

    try:
        with suppress(KeyboardInterrupt):
            for block in blocks:
                with interrupts_deferred():
                    conclude(ended := stream.feed(block))
                    if as_json and stream.partial != ("" if ended else shown):
                        emit({"partial": stream.partial})
                shown = stream.partial
                if announce and stream.ready:
                    announce = False
                    clear_status()
                    log.info("Ready. Speak, and pause to end a sentence. Ctrl-C stops.")
                state = "hearing" if shown else "ready" if stream.ready else "measuring the room"
                show_status(block, state, shown)
    finally:  # also when the microphone is pulled out
        conclude(stream.finish())
        clear_status()
    return count
