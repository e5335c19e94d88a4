"""Vosk server's WebSocket protocol: every message but ``config`` gets exactly one reply."""

import io
from dataclasses import asdict
from typing import Any

from starlette.websockets import WebSocket

from asr.audio.pipe import read_wav_header
from asr.errors import AsrError
from asr.live.stream import Stream
from asr.server.desk import Desk
from asr.server.sockets import conversation, receive, reply, sample_rate_in
from asr.transcript import Transcript, joined

_KEYS = {"sample_rate", "words", "phrase_list", "max_alternatives"}
_DEFAULT_RATE = 8000  # Vosk server's
_BYTES_AT_ONCE = 2**15  # so that a large message takes turns with other clients
_MOST_PHRASE_LETTERS = 100_000


async def recognize(socket: WebSocket) -> None:
    """Talk to one client until its ``eof``."""
    desk: Desk = socket.app.state.desk
    config: dict[str, Any] = {}
    stream = None
    async with conversation(socket):
        while True:
            message = await receive(socket)
            if isinstance(message, bytes):
                if stream is None:
                    message = _without_header(message, config)
                    stream = await _open(desk, config)
                ended = []
                for at in range(0, len(message), _BYTES_AT_ONCE):
                    ended += await desk.live(stream.feed, message[at : at + _BYTES_AT_ONCE])
                await reply(
                    socket, _result(ended, config) if ended else {"partial": stream.partial}
                )
            elif isinstance(message.get("config"), dict):
                config |= {key: message["config"][key] for key in _KEYS & message["config"].keys()}
            elif "eof" in message or "reset" in message:
                await reply(
                    socket, _result(await desk.live(stream.finish) if stream else [], config)
                )
                if "eof" in message:
                    return
            else:
                raise AsrError('Send {"config": {...}}, {"reset": 1}, {"eof": 1} or binary PCM.')


def _without_header(audio: bytes, config: dict[str, Any]) -> bytes:
    """Some clients send a WAV file as it is, and no config."""
    if not audio.startswith(b"RIFF"):
        return audio
    file = io.BytesIO(audio[12:])
    encoding = read_wav_header(file.read)
    if (encoding.channels, encoding.subtype) != (1, "PCM_16"):
        raise AsrError("The audio must be 16-bit mono PCM. Convert it.")
    config["sample_rate"] = encoding.rate
    return file.read()


async def _open(desk: Desk, config: dict[str, Any]) -> Stream:
    rate, recognizer = sample_rate_in(config, _DEFAULT_RATE), desk.recognizer
    if phrases := config.get("phrase_list"):
        if not isinstance(phrases, list) or not all(isinstance(each, str) for each in phrases):
            raise AsrError("The phrase_list must be a list of strings.")
        if sum(map(len, phrases)) > _MOST_PHRASE_LETTERS:
            raise AsrError(f"The phrase_list is over the limit of {_MOST_PHRASE_LETTERS} letters.")
        recognizer = await desk.slow(desk.limited_to, phrases)
    return await desk.live(lambda: recognizer.stream(sample_rate=rate, pause=desk.pause))


def _result(ended: list[Transcript], config: dict[str, Any]) -> dict[str, Any]:
    whole = joined(ended)
    result: dict[str, Any] = {"text": whole.text}
    if whole.words:
        result["written"] = whole.written
        if config.get("words", True):  # clients expect a conf; one path alone has no rival
            result["result"] = [{"conf": 1.0, **asdict(word)} for word in whole.words]
    if config.get("max_alternatives"):
        return {"alternatives": [{"confidence": 1.0, **result}]}
    return result
