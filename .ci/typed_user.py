"""A user's program, which `.ci/check-wheel` checks with mypy and runs against the installed wheel.

Under ``--strict``, an ``ignore`` that is not needed is an error.
"""

import io
import sys
from pathlib import Path
from typing import assert_type

import asr


def main(model: Path, audio: Path) -> None:
    recognizer = asr.Recognizer.load(model, confidences=True)
    transcript = assert_type(recognizer.transcribe(audio.read_bytes()), asr.Transcript)
    assert_type(transcript.words[0].confidence, float | None)
    with audio.open("rb") as file:
        assert recognizer.transcribe(file).text == transcript.text
    assert recognizer.decode(recognizer.scores(audio)).text == transcript.text
    aligned = recognizer.align(io.BytesIO(audio.read_bytes()), transcript.text)
    assert_type(aligned.phones[0].phone, str)
    assert_type(aligned.words[0], asr.Word)
    assert_type(recognizer.stream().feed(bytes(320)), list[asr.Transcript])
    assert_type(asr.score({"a": "kar"}, {"a": "kar"}).wer, float)


def mistakes(recognizer: asr.Recognizer) -> None:
    recognizer.transcribe(5)  # type: ignore[arg-type]
    asr.Recogniser.load("tr")  # type: ignore[attr-defined]


main(Path(sys.argv[1]), Path(sys.argv[2]))
