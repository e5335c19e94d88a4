"""``POST /v1/audio/transcriptions``: a file in a form, as clients of OpenAI's route send it."""

import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response

from asr.audio.containers import Audio
from asr.audio.reader import seconds_of
from asr.errors import AsrError
from asr.recognizer import language_of
from asr.server.desk import Desk
from asr.subtitles import SUBTITLE_FORMATS, make_cues

_FORMATS = ("json", "text", "verbose_json", *SUBTITLE_FORMATS)


async def transcribe(request: Request) -> Response:
    """Transcribe the form's ``file``. Files take turns, on a thread that no stream uses."""
    desk: Desk = request.app.state.desk
    if desk.uploads.locked():
        raise HTTPException(503, f"{desk.limits.uploads} files are waiting. Try again later.")
    async with desk.uploads, request.form(max_files=1, max_fields=50) as form:
        upload, wanted = form.get("file"), form.get("response_format", "json")
        if not isinstance(upload, UploadFile):
            raise AsrError("Send the audio as the field 'file' of a multipart form.")
        if wanted not in _FORMATS:
            raise AsrError(f"The response_format must be one of: {', '.join(_FORMATS)}.")
        return await desk.file(_answer, desk, upload.file, upload.filename or "The file", wanted)


def _answer(desk: Desk, file: BinaryIO, name: str, wanted: str) -> Response:
    recognizer = desk.recognizer
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "upload")
        with path.open("wb") as copy:
            shutil.copyfileobj(file, copy)
        if (seconds := seconds_of(Audio(path))) > 3600 * desk.limits.upload_hours:
            raise HTTPException(413, f"The limit is {desk.limits.upload_hours:g} hours of audio.")
        try:
            transcript = recognizer.transcribe(path)
        except AsrError as error:
            raise AsrError(str(error).replace(str(path), name)) from None
    if wanted in SUBTITLE_FORMATS:
        return PlainTextResponse(recognizer.subtitles(transcript, format=wanted))
    if wanted == "text":
        return PlainTextResponse(f"{transcript.written}\n")
    if wanted == "json":
        return JSONResponse({"text": transcript.written})
    language = language_of(recognizer)
    cues = make_cues(transcript.words, language.written)
    return JSONResponse(
        {
            "text": transcript.written,
            "language": language.name,
            "duration": round(seconds, 3),
            "segments": [{"id": number, **cue._asdict()} for number, cue in enumerate(cues)],
            "words": [asdict(word) for word in transcript.words],
        }
    )
