"""The routes under ``/page``, by which the page records. They are its own."""

from typing import Any

import numpy as np
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocket

from asr.audio.writer import encode_wav
from asr.enrollment.take import SETTINGS, Take
from asr.enrollment.training import LEAST_RECORDINGS
from asr.errors import AsrError
from asr.server.page_state import PageState
from asr.server.sockets import conversation, parse_object, receive, reply, sample_rate_in

_HESITATION = 1.5  # a reader's pauses, against those of dictation
_GONE = "That take is gone. Read the sentence again."


async def prompts(request: Request) -> Response:
    """The next prompt. A POST first skips a prompt, or keeps a doubtful take of it."""
    state: PageState = request.app.state.server
    wish = parse_object(await request.body()) if request.method == "POST" else {}

    def work() -> dict[str, Any]:
        if not state.session.is_as_on_disk():
            del state.session
        if "skip" in wish:
            state.session.skip(str(wish["skip"]))
        if "keep" in wish:
            if state.doubtful is None or state.doubtful[0] != wish["keep"]:
                raise AsrError(_GONE, code="take_gone")
            state.keep(*state.doubtful)
            state.doubtful = None
        return _session_status(state)

    return JSONResponse(await state.recording(work))


async def take(socket: WebSocket) -> None:
    """Take ``prompt``, ``sample_rate`` and whether this ``follows`` another take at once; then PCM
    up to a pause. A good take is saved before the one reply, which lists its ``problems``."""
    state: PageState = socket.app.state.server
    async with conversation(socket):
        if not isinstance(first := await receive(socket), dict):
            raise AsrError("The first message must name the prompt.")
        pause = min(_HESITATION * state.pause, 10)
        listener = Take(sample_rate_in(first, 16000), pause=pause)
        samples = None
        doubts = []
        while samples is None:
            if isinstance(message := await receive(socket), bytes):
                samples = await state.live(listener.feed, message)
            else:
                samples = await state.live(listener.finish)
                doubts.append("stopped")
        if first.get("follows") and listener.began_at_once:
            doubts.append("early")
        prompt = str(first.get("prompt"))
        await reply(socket, await state.recording(_judge, state, prompt, samples, doubts))


async def recording(request: Request) -> Response:
    """The take of a ``prompt`` as a WAV file: the doubtful one, or else the one that was kept."""
    state: PageState = request.app.state.server
    prompt = str(parse_object(await request.body()).get("prompt"))

    def read() -> bytes:
        if state.doubtful and state.doubtful[0] == prompt:
            return encode_wav(state.doubtful[1], SETTINGS.rate)
        try:
            return state.session.recordings[prompt].read_bytes()
        except (KeyError, OSError):
            raise AsrError(_GONE, code="take_gone") from None

    return Response(await state.recording(read), media_type="audio/wav")


def _judge(state: PageState, prompt: str, samples: np.ndarray, doubts: list[str]) -> dict[str, Any]:
    problems = state.session.check(prompt, samples) or doubts
    state.doubtful = (prompt, samples) if problems and len(samples) else None
    if not problems:
        state.keep(prompt, samples)
    return {"problems": problems, "booth": _session_status(state)}


def _session_status(state: PageState) -> dict[str, Any]:
    def shown(text: str | None) -> dict[str, str | None] | None:
        return None if text is None else {"text": text, "spoken": state.session.spoken(text)}

    return {
        "next": shown(state.session.next_prompt(state.unaligned)),
        "previous": shown(state.session.previous),
        **state.session.progress._asdict(),
        "takes": list(state.session.recordings),
        "needed": LEAST_RECORDINGS,
    }


ROUTES = [
    Route("/page/recording", recording, methods=["POST"]),
    Route("/page/booth", prompts, methods=["GET", "POST"]),
    WebSocketRoute("/page/take", take),
]
