"""Loads `asr serve` on loopback: two hours in one stream, then 10 and 100 streams in real time.

A server that carries fewer, as with a hybrid, gets one stream and then as many as it allows.

Usage: python benchmarks/live_load.py MODEL CORPUS, with nothing else running. It reads /proc.
"""

import asyncio
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from websockets.asyncio.client import connect

from asr.corpus.layouts import read_corpus
from benchmarks.streaming import RATE, clips_of, with_pauses

MESSAGE_SECONDS = 0.1
MESSAGE_BYTES = 2 * round(MESSAGE_SECONDS * RATE)


async def client(
    url: str, audio: bytes, start: int, seconds: float, *, delay: float | None
) -> list[tuple[float, bool]]:
    """How late each reply came, and whether it was a final text. No `delay` means no waiting.

    A reply is late by the time since its audio would have left a microphone, so a stream that
    falls behind shows ever later replies.
    """
    replies = []
    async with connect(url, proxy=None, compression=None) as socket:
        await socket.send(json.dumps({"config": {"sample_rate": RATE}}))
        began = time.perf_counter() + (delay or 0)
        for number in range(round(seconds / MESSAGE_SECONDS)):
            due = began + number * MESSAGE_SECONDS
            if delay is not None:
                await asyncio.sleep(due - time.perf_counter())
            at = (start + number) % (len(audio) // MESSAGE_BYTES) * MESSAGE_BYTES
            await socket.send(audio[at : at + MESSAGE_BYTES])
            is_final = '"text"' in await socket.recv()
            replies.append((time.perf_counter() - due, is_final))
    return replies


def usage(pid: int) -> tuple[float, float]:
    """A process's processor seconds and resident megabytes."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return seconds, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


async def in_real_time(url: str, pid: int, audio: bytes, streams: int, seconds: float) -> None:
    """All begin within a second, each at another place in the audio."""
    step, before = len(audio) // MESSAGE_BYTES // streams, usage(pid)[0]
    clients = (client(url, audio, n * step, seconds, delay=n / streams) for n in range(streams))
    replies = np.array(await asyncio.gather(*clients))
    late, is_final = 1000 * replies[..., 0], replies[..., 1] > 0
    print(
        f"{streams} streams for {seconds} s: {is_final.sum()} final texts, 95% within "
        f"{np.percentile(late[is_final], 95):.0f} ms. The latest of all replies took "
        f"{late.max():.0f} ms, and of the last ones {late[:, -1].max():.0f} ms. The server used "
        f"{(usage(pid)[0] - before) / seconds:.2f} cores and {usage(pid)[1]:.0f} MB."
    )


async def for_two_hours(url: str, pid: int, audio: bytes) -> None:
    """One stream, as fast as it goes, with the server's memory read four times a second."""
    stream, sizes = asyncio.create_task(client(url, audio, 0, 7200, delay=None)), []
    while not (await asyncio.wait([stream], timeout=0.25))[0]:
        sizes.append(usage(pid)[1])
    stream.result()
    first, most = sizes[len(sizes) // 24], max(sizes)
    print(f"Two hours: {first:.0f} MB after five minutes, and at most {most / first:.3f} times it.")


async def main(model: Path, corpus: Path, scratch: str) -> None:
    """Start the server, and measure."""
    utterances = read_corpus(corpus, part="test").utterances
    audio = (with_pauses(clips_of(utterances), noise=False) * 32767).astype("<i2").tobytes()
    command = [sys.executable, "-m", "asr", "serve", model, "--port", "0", "--data", scratch]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            began, printed = time.perf_counter(), ""
            while not (found := re.search(r"http(://\S+)", printed)):
                printed += next(server.stderr)
            print(f"Ready in {time.perf_counter() - began:.1f} s.")
            url, most = f"ws{found[1]}", re.search(r"Up to (\d+) live streams", printed)
            if not most:
                await for_two_hours(url, server.pid, audio)
            for streams in (1, int(most[1])) if most else (10, 100):
                await in_real_time(url, server.pid, audio, streams, 60)
        finally:
            server.terminate()


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(main(Path(sys.argv[1]), Path(sys.argv[2]), folder))
