"""A classical speech recognizer for Turkish: tied triphones, n-grams and token passing.

The names in `__all__` are the public interface. The modules below this one are internal.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from asr.errors import AsrError

if TYPE_CHECKING:
    from asr.decoding.live.stream import Stream
    from asr.output.transcript import Transcript, Word
    from asr.pipeline.adapt import adapt
    from asr.pipeline.extend import extend
    from asr.pipeline.train import train
    from asr.recognizer import Recognizer
    from asr.scoring.files import score
    from asr.scoring.summary import Score

# ONNX Runtime reads this when it is first imported, and otherwise sends telemetry to Microsoft.
# It is set here because every process that does our work, a cluster's too, imports this first.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__version__ = "0.1.0"
__all__ = [
    "AsrError",
    "Recognizer",
    "Score",
    "Stream",
    "Transcript",
    "Word",
    "adapt",
    "extend",
    "score",
    "train",
]

# Imported on first use, so that `asr --help` does not wait for NumPy and numba.
_HOMES = {
    "Recognizer": "asr.recognizer",
    "Score": "asr.scoring.summary",
    "Stream": "asr.decoding.live.stream",
    "Transcript": "asr.output.transcript",
    "Word": "asr.output.transcript",
    "adapt": "asr.pipeline.adapt",
    "extend": "asr.pipeline.extend",
    "score": "asr.scoring.files",
    "train": "asr.pipeline.train",
}


if not TYPE_CHECKING:  # or a checker would take any misspelled name for one of ours

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'asr' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
