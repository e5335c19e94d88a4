"""Vosk server's WebSocket protocol: every message but ``config`` gets exactly one reply."""

import io
import math
from contextlib import AsyncExitStack
from typing import Any

from starlette.websockets import WebSocket

from asr.audio.pipe import read_wav_header
from asr.decoding.live.stream import Stream, settled_seconds
from asr.errors import AsrError
from asr.output.transcript import UNKNOWN_WORD, Alternative, Transcript, joined
from asr.recognizer import with_details
from asr.server.doubts import LEAST_SCORE, find_doubts
from asr.server.models import Served
from asr.server.placing import placing
from asr.server.sockets import conversation, is_true, receive, reply, sample_rate_in
from asr.server.state import ServerState

_SWITCHES = {"words", "reject", "commands", "doubts", "punctuation", "second_pass"}
_KEYS = {"sample_rate", "phrase_list", "max_alternatives", *_SWITCHES}
_DEFAULT_RATE = 8000  # Vosk server's
_BYTES_AT_ONCE = 2**15  # so that a large message takes turns with other clients
_MOST_PHRASE_LETTERS = 100_000
_MOST_ALTERNATIVES = 100
_FOR_DOUBTS = 8  # alternatives


async def recognize(socket: WebSocket) -> None:
    """Talk to one client until its ``eof``."""
    state: ServerState = socket.app.state.server
    config: dict[str, Any] = {}
    stream = served = None
    async with conversation(socket), AsyncExitStack() as held:
        while True:
            message = await receive(socket)
            if isinstance(message, bytes):
                if stream is None:
                    message = _without_header(message, config)
                    held.enter_context(state.stream_slot())
                    served = state.models.in_use
                    stream = await _open(state, served, config)
                ended = []
                for at in range(0, len(message), _BYTES_AT_ONCE):
                    ended += await state.live(stream.feed, message[at : at + _BYTES_AT_ONCE])
                answer = _result(ended, config, served) if ended else {"partial": stream.partial}
                if is_true(config.get("doubts")):
                    rate = sample_rate_in(config, _DEFAULT_RATE)
                    answer["settled"] = round(settled_seconds(stream) * rate)
                await reply(socket, answer)
            elif isinstance(message.get("config"), dict):
                config |= {key: message["config"][key] for key in _KEYS & message["config"].keys()}
            elif "eof" in message or "reset" in message:
                ended = await state.live(stream.finish) if stream else []
                await reply(socket, _result(ended, config, served))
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


async def _open(state: ServerState, served: Served, config: dict[str, Any]) -> Stream:
    rate = sample_rate_in(config, _DEFAULT_RATE)
    recognizer = served.recognizer
    phrases = config.get("phrase_list") or []
    commands = is_true(config.get("commands"))
    if not isinstance(phrases, list) or not all(isinstance(each, str) for each in phrases):
        raise AsrError("The phrase_list must be a list of strings.")
    if sum(map(len, phrases)) > _MOST_PHRASE_LETTERS:
        raise AsrError(f"The phrase_list is over the limit of {_MOST_PHRASE_LETTERS} letters.")
    if phrases or commands:
        recognizer = await state.slow(served.variant, phrases, commands)
    doubts = is_true(config.get("doubts"))
    recognizer = with_details(
        recognizer,
        confidences=doubts or is_true(config.get("words", True)),
        nbest=_alternatives_in(config) or _FOR_DOUBTS * doubts,
        reject=is_true(config.get("reject")) or any(UNKNOWN_WORD in each for each in phrases),
        punctuation=is_true(config.get("punctuation", True)),
        second_pass=served.uses_second_pass(config.get("second_pass")),
    )
    return await state.live(lambda: recognizer.stream(sample_rate=rate, pause=state.pause))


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
