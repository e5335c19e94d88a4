"""The verbs ``check`` and ``features``."""

import json
from pathlib import Path
from textwrap import shorten
from typing import Annotated

from typer import Argument, Option

from asr.cli import arguments
from asr.cli.order import UNUSED, Kind
from asr.errors import AsrError, counted


def check(
    data: arguments.Data,
    language: arguments.LanguageName = None,
    lexicon: arguments.LexiconPath = None,
    overrides: arguments.Overrides = None,
    as_json: arguments.AsJson = False,
    jobs: arguments.Jobs = None,
    allow_commands: arguments.AllowCommands = False,
    columns: arguments.Columns = None,
) -> None:
    """Report a corpus's size, unknown words and bad files.

    The exit status is 1 if training would have to skip any utterance.

    Examples:
        asr check recordings/
        asr check list.csv --columns path,speaker,text
    """
    from asr.pipeline.inspection import inspect_corpus

    rules = arguments.lexicon_of(language, lexicon, overrides)
    found = inspect_corpus(data, rules, allow_commands=allow_commands, columns=columns, jobs=jobs)
    if as_json:
        record = {**found._asdict(), "faults": [fault._asdict() for fault in found.faults]}
        record["examples"] = [example._asdict() for example in found.examples]
        print(json.dumps({**record, "words": found.words.total()}, ensure_ascii=False))
    else:
        unnamed = f", and {count} utterances with none" if (count := found.without_speaker) else ""
        rates = counted({f"{rate} Hz": count for rate, count in found.sample_rates.items()})
        unknown = counted(found.unknown_words, most=len(found.unknown_words))
        print(f"Layout:         {found.layout}{', synthetic speech' * found.synthetic}")
        print(f"Utterances:     {found.utterances}")
        if found.parts:
            print(f"Parts:          {counted(found.parts)}")
        print(f"Hours:          {found.hours:.3f} ({60 * found.hours:.1f} minutes)")
        print(f"Speakers:       {found.speakers}{unnamed}")
        print(f"Sample rates:   {rates or 'none'}")
        print(f"Words:          {found.words.total()}, {len(found.words)} different")
        print(f"Unknown words:  {unknown or 'none'}")
        print(f"Bad utterances: {len(found.faults) or 'none'}")
        for fault in found.faults:
            print(f"  {fault.id}: {fault.reason}")
        print("The first utterances, as they were read:")
        for key, speaker, audio, text in found.examples:
            print(f"  {key}: {shorten(text or '(no words)', 80, placeholder=' ...')}")
            print(f"    speaker {speaker or 'unknown'}; {audio}")
    if found.faults:
        raise AsrError(
            f"{len(found.faults)} of {found.utterances} utterances cannot be trained on."
        )


def features(
    audio: Annotated[
        Path,
        Argument(metavar="AUDIO", help="An audio file, or an HTK feature file."),
        Kind.AUDIO | Kind.FILE,
    ],
    out: Annotated[
        Path,
        Argument(metavar="OUT", help="The file to write: .npy, .txt, or else HTK's format."),
        UNUSED | Kind.FILE,
    ],
    preset: arguments.Preset = "standard",
    overrides: arguments.Overrides = None,
    normalize: Annotated[
        bool, Option("--normalize", help="Subtract the file's cepstral mean.")
    ] = False,
    htk_config: arguments.HtkConfig = None,
) -> None:
    """Write a recording's MFCCs, with deltas and accelerations.

    Examples:
        asr features speech.wav speech.npy
        asr features speech.wav speech.mfc --htk-config hcopy.conf
    """
    from asr.features.export import configured_features, plain_features, write_features
    from asr.pipeline.settings import preset_settings

    if out.resolve() == audio.resolve():
        raise AsrError(f"{out} is the input. Give the output another name.")
    if htk_config is None:
        settings = preset_settings(preset).changed(arguments.parse_overrides(overrides))
        write_features(out, plain_features(audio, settings.features, normalize=normalize))
    elif overrides or normalize or preset != "standard":
        raise AsrError("--htk-config says all about the features. Leave the other options out.")
    else:
        write_features(out, configured_features(audio, htk_config))
