"""What the server's clients do, for the tests."""

import io
import json

import httpx
import soundfile
from websockets.sync.client import connect

FILES = "/v1/audio/transcriptions"


def open_socket(address, path="", **options):
    return connect(f"ws://{address}{path}", proxy=None, **options)


def request(address, path, method="GET", **options):
    return httpx.request(method, f"http://{address}{path}", trust_env=False, timeout=60, **options)


def upload(address, data, name="a.wav", headers=None, **fields):
    return request(
        address, FILES, "POST", files={"file": (name, data)}, data=fields, headers=headers
    )


def wav(samples, rate=16000):
    soundfile.write(file := io.BytesIO(), samples, rate, format="WAV")
    return file.getvalue()


def converse(address, audio, size=6400, **config):
    """As Vosk's own example clients do: one reply is awaited for each message of audio."""
    with open_socket(address) as client:
        if config:
            client.send(json.dumps({"config": config}))
        replies = []
        for message in [
            *(audio[at : at + size] for at in range(0, len(audio), size)),
            '{"eof" : 1}',
        ]:
            client.send(message)
            replies.append(client.recv(30))
        assert list(client) == [] and client.close_code == 1000
    return replies


def finals(replies):
    return [text for each in replies if (text := json.loads(each).get("text"))]
