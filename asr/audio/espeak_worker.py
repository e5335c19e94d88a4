"""Speaks through eSpeak NG's library, as a process of its own.

The library keeps global state from one sentence to the next, so only a fresh process gives the
same samples twice. Standard input is JSON; standard output is, for each sentence, its sample rate
and length in bytes (two little-endian int32) and then 16-bit samples.
"""

import ctypes
import json
import os
import struct
import sys
from pathlib import Path
from typing import Any

import espeakng_loader

_SYNCHRONOUS, _DONT_EXIT, _UTF8, _END_PAUSE = 2, 0x8000, 1, 0x1000
_RATE, _PITCH = 1, 3
_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)


def main() -> None:
    """Speak the sentences of one request."""
    request = json.load(sys.stdin)
    library = ctypes.CDLL(espeakng_loader.get_library_path())
    os.chdir(Path(espeakng_loader.get_data_path()).parent)  # the library cuts long paths short
    rate = library.espeak_Initialize(_SYNCHRONOUS, 1000, b".", _DONT_EXIT)
    samples = bytearray()

    def collect(address: int | None, count: int, _events: Any) -> int:
        if address:
            samples.extend(ctypes.string_at(address, 2 * count))
        return 0

    callback = _Callback(collect)
    library.espeak_SetSynthCallback(callback)
    variant = request["voice"].partition("+")[2]
    is_known = not variant or Path("espeak-ng-data", "voices", "!v", variant).is_file()
    if not is_known or library.espeak_SetVoiceByName(request["voice"].encode()):
        sys.exit(f"it has no voice '{request['voice']}'")
    library.espeak_ng_SetRandSeed(ctypes.c_long(1))
    for text, speed, pitch in request["sentences"]:
        library.espeak_SetParameter(_RATE, speed, 0)
        library.espeak_SetParameter(_PITCH, pitch, 0)
        data = text.encode() + b"\0"
        size = ctypes.c_size_t(len(data))
        library.espeak_Synth(data, size, 0, 1, 0, _UTF8 | _END_PAUSE, None, None)
        sys.stdout.buffer.write(struct.pack("<ii", rate, len(samples)) + samples)
        samples.clear()


if __name__ == "__main__":
    main()
