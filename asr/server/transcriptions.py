"""``POST /v1/audio/transcriptions``: a file in a form, as clients of OpenAI's route send it."""

import asyncio
import json
import math
import threading
import zlib
from collections import deque
from contextlib import ExitStack
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from asr.audio.reader import open_audio, seconds_of
from asr.audio.scratch import ScratchError, named_copy_of
from asr.audio.source import Audio
from asr.decoding.engine import LONG_SECONDS
from asr.errors import AsrError, reworded
from asr.model.model import SYNTHETIC_WARNING
from asr.output.transcript import Transcript, word_record
from asr.recognizer import engine_of, language_of, with_details
from asr.runtime.progress import caught_warnings
from asr.server.failures import error_body
from asr.server.sockets import is_true
from asr.server.state import ServerState
from asr.writing.settings import SubtitleSettings
from asr.writing.subtitles import SUBTITLE_FORMATS, Cue, Subtitler, format_cues

_FORMATS = ("json", "text", "verbose_json", *SUBTITLE_FORMATS)
_EVENT_HEADERS = [(b"content-type", b"text/event-stream"), (b"cache-control", b"no-cache")]


async def transcribe(request: Request) -> ASGIApp:
    """Transcribe the form's ``file``. Files take turns, on a thread that no stream uses."""
    return partial(_respond, request)


async def _respond(request: Request, scope: Scope, receive: Receive, send: Send) -> None:
    state: ServerState = request.app.state.server
    if state.uploads.locked():
        raise AsrError(f"{state.limits.uploads} files are waiting. Try again later.", code="busy")
    async with state.uploads, request.form(max_files=1, max_fields=50) as form:
        job = Job(state, form)
        events = _EventSender(send)
        work = asyncio.ensure_future(state.file(job.run))
        try:
            while not (await asyncio.wait([work], timeout=0.2))[0]:
                if await request.is_disconnected():
                    return
                await events.send(job.events)
            response = work.result()
        except (AsrError, ScratchError, asyncio.CancelledError) as error:
            stopping = HTTPException(503, "The server is stopping.")
            failure = stopping if isinstance(error, asyncio.CancelledError) else error
            if not events.has_begun:
                raise failure from None
            job.events.append(error_body(failure))
        finally:
            job.unwanted.set()
            work.cancel()
        if job.is_streamed:
            await events.send(job.events, last=True)
        else:
            await response(scope, receive, send)


class _EventSender:
    """Server-sent events. The response begins with the first, so an early error has its status."""

    def __init__(self, send: Send) -> None:
        self._send = send
        self.has_begun = False

    async def send(self, events: deque[dict[str, Any]], *, last: bool = False) -> None:
        if not events and not last:
            return
        if not self.has_begun:
            self.has_begun = True
            await self._send(
                {"type": "http.response.start", "status": 200, "headers": _EVENT_HEADERS}
            )
        text = "".join(f"data: {json.dumps(events.popleft())}\n\n" for _ in range(len(events)))
        await self._send(
            {"type": "http.response.body", "body": text.encode(), "more_body": not last}
        )


class Job:
    """One upload. If it `is_streamed`, its `events` appear while it runs."""

    def __init__(self, state: ServerState, form: FormData) -> None:
        upload = form.get("file")
        self._format = str(form.get("response_format", "json"))
        if not isinstance(upload, UploadFile):
            raise AsrError("Send the audio as the field 'file' of a multipart form.")
        if self._format not in _FORMATS:
            raise AsrError(f"The response_format must be one of: {', '.join(_FORMATS)}.")
        self._upload = upload
        self._form = form
        self._most_hours = state.limits.upload_hours
        self._served = state.models.in_use
        self._sent = ""
        self.is_streamed = is_true(form.get("stream"))
        self.unwanted = threading.Event()
        self.events: deque[dict[str, Any]] = deque()

    def run(self) -> Response:
        """Transcribe, on the thread for files."""
        name = self._upload.filename or "The file"
        with ExitStack() as stack, caught_warnings() as caught:
            path = named_copy_of(self._upload.file, stack)
            seconds = seconds_of(Audio(path))
            if seconds > 3600 * self._most_hours:
                message = f"The limit is {self._most_hours:g} hours of audio."
                raise AsrError(message, code="too_large")
            try:
                transcript = self._transcript(path, seconds)
            except AsrError as error:
                raise reworded(error, str(error).replace(str(path), name)) from None
        codes = {x.getMessage().replace(str(path), name): vars(x).get("code") for x in caught}
        codes.pop(SYNTHETIC_WARNING, None)  # which is about the model
        warnings = [{"message": message, "code": code} for message, code in codes.items()]
        return self._answer(transcript, seconds, warnings)

    def _transcript(self, path: Path, seconds: float) -> Transcript:
        """A long file is a stream, for a model of any kind, and is given up when nobody waits."""
        recognizer = with_details(
            self._served.recognizer,
            confidences=self._format == "verbose_json",
            reject=is_true(self._form.get("reject")),
            punctuation=is_true(self._form.get("punctuation", "true")),
            second_pass=self._served.uses_second_pass(self._form.get("second_pass")),
        )
        if seconds <= LONG_SECONDS:
            return recognizer.transcribe(path)

        def report(text: str, done: float) -> None:
            self._send_up_to(text, done / seconds)

        with open_audio(Audio(path)) as sound:
            blocks = takewhile(
                lambda _: not self.unwanted.is_set(), sound.blocks(sound.stored_rate)
            )
            return engine_of(recognizer).transcribe_blocks(blocks, sound.stored_rate, report)

    def _send_up_to(self, text: str, share: float) -> None:
        if self.is_streamed:
            delta = text[len(self._sent) :]
            self._sent = text
            progress = round(min(share, 1.0), 3)
            self.events.append(
                {"type": "transcript.text.delta", "delta": delta, "progress": progress}
            )

    def _answer(self, transcript: Transcript, seconds: float, warnings: list[Any]) -> Response:
        language = language_of(self._served.recognizer)
        result: dict[str, Any] = {"text": transcript.written}
        if warnings:
            result["warnings"] = warnings
        cues = Subtitler(language, SubtitleSettings()).cues(transcript.written_words)
        if self._format == "verbose_json":
            stated = str(self._form.get("language") or "und")  # ISO 639's "undetermined"
            result |= {
                "language": language.name if len(language.name) == 2 else stated,
                "duration": round(seconds, 3),
                "segments": [_segment(n, cue) for n, cue in enumerate(cues)],
                "words": list(map(word_record, transcript.written_words)),
            }
        if self.is_streamed:
            self._send_up_to(result["text"], 1.0)
            subtitles = {"srt": format_cues(cues, "srt")} if "segments" in result else {}
            self.events.append({"type": "transcript.text.done", **result, **subtitles})
        if self._format in SUBTITLE_FORMATS:
            return PlainTextResponse(format_cues(cues, self._format))
        if self._format == "text":
            return PlainTextResponse(f"{result['text']}\n")
        return JSONResponse(result)


def _segment(number: int, cue: Cue) -> dict[str, Any]:
    """With the fields that OpenAI's clients require. Some have no meaning here, and are zero.

    Its times are those of the speech, and not those for which the cue is shown.
    """
    logs = [math.log(max(x.confidence, 1e-4)) for x in cue.tokens if x.confidence is not None]
    text = " ".join(cue.lines)
    data = text.encode(errors="replace")
    return {
        "id": number,
        "start": cue.tokens[0].start,
        "end": cue.tokens[-1].end,
        "text": text,
        "seek": round(100 * cue.tokens[0].start),
        "tokens": [],
        "temperature": 0.0,
        "avg_logprob": round(sum(logs) / max(len(logs), 1), 4),
        "compression_ratio": round(len(data) / len(zlib.compress(data)), 4),
        "no_speech_prob": 0.0,
    }
