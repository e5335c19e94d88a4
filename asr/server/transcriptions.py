"""OpenAI's routes: ``POST /v1/audio/transcriptions`` with a file in a form, and ``/v1/models``."""

import asyncio
import json
import math
import threading
import zlib
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from functools import partial
from itertools import chain, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from asr.audio.reader import FULL_SCALE, open_audio
from asr.audio.scratch import ScratchError, named_copy_of, scratch_errors
from asr.audio.source import Audio
from asr.corpus.utterance import Utterance
from asr.decoding.engine import LONG_SECONDS, Engine
from asr.errors import AsrError, reworded
from asr.features.recordings import read_up_to
from asr.formats.htk_features import is_htk_features, read_htk_features
from asr.model.model import SYNTHETIC_WARNING
from asr.output.transcript import SUBTITLE_FORMATS, Transcript, word_record
from asr.recognizer import engine_of, language_of, with_details
from asr.runtime.progress import caught_warnings, log
from asr.server.failures import error_body
from asr.server.sockets import is_true
from asr.server.state import ServerState
from asr.writing.settings import SubtitleSettings
from asr.writing.subtitles import Cue, Subtitler, format_cues

_FORMATS = ("json", "text", "verbose_json", *SUBTITLE_FORMATS)
_EVENT_HEADERS = [(b"content-type", b"text/event-stream"), (b"cache-control", b"no-cache")]


async def transcribe(request: Request) -> ASGIApp:
    """Transcribe the form's ``file``. Files take turns, on a thread that no stream uses."""
    return partial(_respond, request)


async def models(request: Request) -> Response:
    """The one model in use, which answers to any name."""
    served = request.app.state.server.served
    names = [served.loaded.path.name] if served else []
    listed = [{"id": name, "object": "model", "created": 0, "owned_by": "asr"} for name in names]
    if "name" not in request.path_params:
        return JSONResponse({"object": "list", "data": listed})
    if request.path_params["name"] not in names:
        raise HTTPException(404, "There is no such model. /v1/models names the one in use.")
    return JSONResponse(listed[0])


ROUTES = [
    Route("/v1/audio/transcriptions", transcribe, methods=["POST"]),
    Route("/v1/models", models),
    Route("/v1/models/{name}", models),
]


@asynccontextmanager
async def _taken_job(request: Request) -> AsyncIterator["Job"]:
    state: ServerState = request.app.state.server
    state.refuse_if_stopping()
    if state.uploads >= state.limits.uploads:
        raise AsrError(f"{state.limits.uploads} files are waiting. Try again later.", code="busy")
    state.uploads += 1
    try:
        with scratch_errors():  # a large upload goes into a temporary file
            form = await request.form(max_files=1, max_fields=50)
        job = Job(state, form)
        yield job
        request.scope["visit"].count_audio("file", job.seconds)
    finally:
        state.uploads -= 1
        with suppress(OSError):  # on a full disk, what could not be written fails again
            await request.close()


async def _respond(request: Request, scope: Scope, receive: Receive, send: Send) -> None:
    state: ServerState = request.app.state.server
    async with _taken_job(request) as job:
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
            raise AsrError("Send the audio as the field 'file' of a multipart form.", param="file")
        if self._format not in _FORMATS:
            message = f"The response_format must be one of: {', '.join(_FORMATS)}."
            raise AsrError(message, param="response_format")
        self._served = state.in_use
        with _blaming("second_pass"):
            self._second_pass = self._served.uses_second_pass(form.get("second_pass"))
        self._upload = upload
        self._form = form
        self._most_hours = state.limits.upload_hours
        self._sent = ""
        self.seconds = 0.0  # that have been read
        self.is_streamed = is_true(form.get("stream"))
        self.unwanted = threading.Event()
        self.events: deque[dict[str, Any]] = deque()

    def run(self) -> Response:
        """Transcribe, on the thread for files."""
        with ExitStack() as stack, caught_warnings() as caught, _blaming("file"):
            path = named_copy_of(self._upload.file, stack)
            work = self._from_features if is_htk_features(path) else self._from_audio
            transcript = work(path, self._upload.filename or "The file")
        codes = {x.getMessage(): vars(x).get("code") for x in caught}
        codes.pop(SYNTHETIC_WARNING, None)  # which is about the model
        warnings = [{"message": message, "code": code} for message, code in codes.items()]
        return self._answer(transcript, warnings)

    def _from_features(self, path: Path, name: str) -> Transcript:
        try:
            features = read_htk_features(path)
            self.seconds = len(features.values) * features.frame_seconds
            self._check_length(self.seconds)
            return self._engine().transcribe_file(Utterance(name, Audio(path)))
        except AsrError as error:
            raise reworded(error, str(error).replace(str(path), name)) from None

    def _from_audio(self, path: Path, name: str) -> Transcript:
        """A long file is a stream, for a model of any kind, and is given up when nobody waits."""
        with open_audio(Audio(path, name=name)) as sound:
            self._check_length(sound.seconds)
            rate = self._served.rate_for(name, sound.stored_rate)
            blocks = self._counted(sound.blocks(rate), rate)
            start = read_up_to(blocks, LONG_SECONDS * rate)
            if not len(start):  # too short to have a sample at this rate
                return Transcript("")
            if len(start) <= LONG_SECONDS * rate:
                return self._engine().transcribe_samples(start / FULL_SCALE, rate)

            def report(text: str, done: float) -> None:
                self._send_up_to(text, done / max(sound.seconds, LONG_SECONDS))

            wanted = takewhile(lambda _: not self.unwanted.is_set(), chain([start], blocks))
            return self._engine().transcribe_blocks(wanted, rate, report)

    def _engine(self) -> Engine:
        try:
            prompted = self._served.prompted(str(self._form.get("prompt", "")))
        except AsrError as error:  # a prompt is a hint, so it must not cost the transcript
            log.warning("The prompt is ignored. %s", error)
            prompted = self._served.recognizer
        recognizer = with_details(
            prompted,
            confidences=self._format == "verbose_json",
            reject=is_true(self._form.get("reject")),
            punctuation=is_true(self._form.get("punctuation", "true")),
            second_pass=self._second_pass,
        )
        return engine_of(recognizer)

    def _counted(self, blocks: Iterator[np.ndarray], rate: int) -> Iterator[np.ndarray]:
        """A file may hold more than it says."""
        for block in blocks:
            self.seconds += len(block) / rate
            self._check_length(self.seconds)
            yield block

    def _check_length(self, seconds: float) -> None:
        if seconds > 3600 * self._most_hours:
            raise AsrError(f"The limit is {self._most_hours:g} hours of audio.", code="too_large")

    def _send_up_to(self, text: str, share: float) -> None:
        if self.is_streamed:
            delta = text[len(self._sent) :]
            self._sent = text
            progress = round(min(share, 1.0), 3)
            self.events.append(
                {"type": "transcript.text.delta", "delta": delta, "progress": progress}
            )

    def _answer(self, transcript: Transcript, warnings: list[Any]) -> Response:
        language = language_of(self._served.recognizer)
        result: dict[str, Any] = {"text": transcript.written}
        if warnings:
            result["warnings"] = warnings
        cues = Subtitler(language, SubtitleSettings()).cues(transcript.written_words)
        if self._format == "verbose_json":
            stated = str(self._form.get("language") or "und")  # ISO 639's "undetermined"
            result |= {
                "language": language.name if len(language.name) == 2 else stated,
                "duration": round(self.seconds, 3),
                "segments": [_segment(n, cue) for n, cue in enumerate(cues)],
                "words": list(map(word_record, transcript.written_words)),
            }
        if self.is_streamed:
            self._send_up_to(result["text"], 1.0)
            kind = "srt" if self._format == "verbose_json" else self._format  # for the page
            subtitles = {kind: format_cues(cues, kind)} if kind in SUBTITLE_FORMATS else {}
            self.events.append({"type": "transcript.text.done", **result, **subtitles})
        if self._format in SUBTITLE_FORMATS:
            media_type = "text/vtt" if self._format == "vtt" else "text/plain"
            return Response(format_cues(cues, self._format), media_type=media_type)
        if self._format == "text":
            return PlainTextResponse(f"{result['text']}\n")
        return JSONResponse(result)


@contextmanager
def _blaming(field: str) -> Iterator[None]:
    """An error in this block gets the form's `field` as its ``param``, unless it has one."""
    try:
        yield
    except AsrError as error:
        error.fields.setdefault("param", field)
        raise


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
