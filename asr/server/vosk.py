"""Vosk server's WebSocket protocol: every message but ``config`` gets exactly one reply."""

import asyncio
import io
import math
import time
from contextlib import ExitStack
from typing import Any, NamedTuple

from starlette.websockets import WebSocket

from asr.audio.pipe import other_container, read_wav_header
from asr.decoding.live.stream import Stream, is_in_utterance, settled_seconds
from asr.errors import AsrError
from asr.output.transcript import UNKNOWN_WORD, Alternative, Transcript, joined
from asr.recognizer import with_details
from asr.server.admission import Slot
from asr.server.doubts import LEAST_SCORE, find_doubts
from asr.server.models import Served
from asr.server.monitoring import Visit
from asr.server.placing import placing
from asr.server.sockets import Stopping, conversation, is_true, receive, reply, sample_rate_in
from asr.server.state import ServerState

_SWITCHES = {"words", "reject", "commands", "doubts", "punctuation", "second_pass"}
_KEYS = {"sample_rate", "phrase_list", "max_alternatives", *_SWITCHES}
_DEFAULT_RATE = 8000  # Vosk server's
_BYTES_AT_ONCE = 2**15  # so that a large message takes turns with other clients
_MOST_PHRASE_LETTERS = 100_000
_MOST_ALTERNATIVES = 100
_FOR_DOUBTS = 8  # alternatives
_LAST_SECONDS = 2.0  # for which a server that is stopping waits for more audio, or its last result


class _Open(NamedTuple):
    stream: Stream
    served: Served
    slot: Slot
    rate: int


async def recognize(socket: WebSocket) -> None:
    """Talk to one client until its ``eof``, or until the server stops."""
    async with conversation(socket):
        with ExitStack() as held:
            await _Client(socket, held).talk()


class _Client:
    """One connection. Its stream opens with its first audio, and has a slot while `held` lasts."""

    def __init__(self, socket: WebSocket, held: ExitStack) -> None:
        self._socket = socket
        self._held = held
        self._state: ServerState = socket.app.state.server
        self._visit: Visit = socket.scope["visit"]
        self._config: dict[str, Any] = {}
        self._open: _Open | None = None

    async def talk(self) -> None:
        while (message := await self._next_message()) is not None:
            if isinstance(message, bytes):
                await self._hear(message)
            elif isinstance(config := message.get("config"), dict):
                self._config |= {key: config[key] for key in _KEYS & config.keys()}
            elif "eof" in message or "reset" in message:
                await self._finish()
                if "eof" in message:
                    return
            else:
                raise AsrError('Send {"config": {...}}, {"reset": 1}, {"eof": 1} or binary PCM.')
        # The page has kept the audio, and would rather send the whole sentence again.
        if self._is_in_sentence and not is_true(self._config.get("doubts")):
            await self._finish()
        raise Stopping

    @property
    def _is_in_sentence(self) -> bool:
        return self._open is not None and is_in_utterance(self._open.stream)

    async def _next_message(self) -> bytes | dict[str, Any] | None:
        """None if the server is stopping, and there is no sentence to wait for, or no time."""
        state = self._state
        if state.is_stopping and not (self._is_in_sentence and state.seconds_left > _LAST_SECONDS):
            return None
        coming = asyncio.ensure_future(receive(self._socket))
        try:
            while not (await asyncio.wait([coming], timeout=_LAST_SECONDS))[0]:
                if state.is_stopping:
                    return None
            return coming.result()
        finally:
            coming.cancel()

    async def _hear(self, audio: bytes) -> None:
        if self._open is None:
            audio = _without_header(audio, self._config)
            self._open = await _open_stream(self._state, self._config, self._held)
        stream, served, slot, rate = self._open
        started = time.monotonic()
        ended = []
        for at in range(0, len(audio), _BYTES_AT_ONCE):
            ended += await self._state.live(stream.feed, audio[at : at + _BYTES_AT_ONCE])
        answer: dict[str, Any] = {"partial": stream.partial}
        if ended:
            answer = _result(ended, self._config, served)
        if is_true(self._config.get("doubts")):
            answer["settled"] = round(settled_seconds(stream) * rate)
        audio_seconds = len(audio) / 2 / rate
        reply_seconds = time.monotonic() - started
        slot.note_reply(audio_seconds, reply_seconds)
        self._visit.count_audio("stream", audio_seconds)
        kind = "final" if ended else "partial"
        self._visit.metrics.reply_seconds.labels(kind).observe(reply_seconds)
        await reply(self._socket, answer)

    async def _finish(self) -> None:
        ended = await self._state.live(self._open.stream.finish) if self._open else []
        served = self._open.served if self._open else None
        await reply(self._socket, _result(ended, self._config, served))


def _without_header(audio: bytes, config: dict[str, Any]) -> bytes:
    """Some clients send a WAV file as it is, and no config."""
    if name := other_container(audio):
        raise AsrError(
            f"The audio is {name}, but a stream must be 16-bit mono PCM. Decode it first, or "
            "upload it as a file to /v1/audio/transcriptions."
        )
    if not audio.startswith(b"RIFF"):
        return audio
    file = io.BytesIO(audio[12:])
    encoding = read_wav_header(file.read)
    if (encoding.channels, encoding.subtype) != (1, "PCM_16"):
        raise AsrError("The audio must be 16-bit mono PCM. Convert it.")
    config["sample_rate"] = encoding.rate
    return file.read()


async def _open_stream(state: ServerState, config: dict[str, Any], held: ExitStack) -> _Open:
    state.refuse_if_stopping()
    served = state.in_use
    rate = sample_rate_in(config, _DEFAULT_RATE)
    recognizer = served.recognizer
    phrases = config.get("phrase_list") or []
    commands = is_true(config.get("commands"))
    if not isinstance(phrases, list) or not all(isinstance(each, str) for each in phrases):
        raise AsrError("The phrase_list must be a list of strings.")
    if sum(map(len, phrases)) > _MOST_PHRASE_LETTERS:
        raise AsrError(f"The phrase_list is over the limit of {_MOST_PHRASE_LETTERS} letters.")
    second_pass = served.uses_second_pass(config.get("second_pass")) and not phrases
    slot = held.enter_context(state.admission.slot(served.stream_load(second_pass=second_pass)))
    if phrases or commands:
        recognizer = await state.slow(served.variant, phrases, commands)
    doubts = is_true(config.get("doubts"))
    recognizer = with_details(
        recognizer,
        confidences=doubts or is_true(config.get("words", True)),
        nbest=_alternatives_in(config) or _FOR_DOUBTS * doubts,
        reject=is_true(config.get("reject")) or any(UNKNOWN_WORD in each for each in phrases),
        punctuation=is_true(config.get("punctuation", True)),
        second_pass=second_pass,
    )
    stream = await state.live(lambda: recognizer.stream(sample_rate=rate, pause=state.pause))
    return _Open(stream, served, slot, rate)


def _alternatives_in(config: dict[str, Any]) -> int:
    try:
        if (count := float(config.get("max_alternatives") or 0)) >= 0:
            return math.ceil(min(count, _MOST_ALTERNATIVES))
    except (TypeError, ValueError, OverflowError):
        pass
    raise AsrError("max_alternatives must be a number, 0 or more.")


def _result(
    ended: list[Transcript], config: dict[str, Any], served: Served | None
) -> dict[str, Any]:
    count = _alternatives_in(config)
    whole = joined(ended, count)
    extra: dict[str, Any] = {}
    if undo := sum(each.undo for each in ended):
        extra["undo"] = undo
    if is_true(config.get("doubts")):
        extra["utterances"] = [_with_doubts(each, config, served) for each in ended if served]
    if not count:
        return _sentence(whole, config) | extra
    listed = whole.alternatives or [Alternative(whole.words, whole.written)]
    scored = [
        {"confidence": round(math.exp(each.score), 6), **_sentence(each, config)} for each in listed
    ]
    return {"alternatives": scored} | extra


def _with_doubts(utterance: Transcript, config: dict[str, Any], served: Served) -> dict[str, Any]:
    others = [each.written for each in utterance.alternatives if each.score > LEAST_SCORE]
    doubts = find_doubts(utterance.written, others, utterance.written_words)
    place = placing(utterance, served.recognizer, commands=is_true(config.get("commands")))
    return {"written": utterance.written, "undo": utterance.undo, "doubts": doubts, **place}


def _sentence(whole: Transcript | Alternative, config: dict[str, Any]) -> dict[str, Any]:
    result: dict[str, Any] = {"text": whole.text}
    if whole.words:
        result["written"] = whole.written
        if is_true(config.get("words", True)):
            result["result"] = [
                {
                    "conf": 1.0 if each.confidence is None else each.confidence,  # clients need one
                    "word": each.word,
                    "start": each.start,
                    "end": each.end,
                }
                for each in whole.words
            ]
    return result
