"""Records the kernel calls of ``asr train`` and ``asr transcribe`` with default settings.

``python -m tests.runtime.record_calls`` rewrites the list that `asr.runtime.precompile` reads.
"""

import json
import sys
import tempfile
from pathlib import Path
from pkgutil import resolve_name
from unittest.mock import patch

import asr
from asr.runtime.dispatch import Kernel
from asr.runtime.kernel_cache import CacheEntry
from asr.runtime.precompile import USUAL_CALLS, Call
from asr.runtime.signatures import describe
from tests.support import write_tiny_corpus


def record_calls(corpus, model):
    """Train `model` on the corpus and use it. Gives the calls that this makes, sorted by name."""
    verbs, run = {}, Kernel.__call__

    def recorded(kernel, *arguments):
        name = f"{kernel.function.__module__}:{kernel.function.__name__}"
        verbs.setdefault((name, json.dumps(describe(arguments))), set()).add(verb)
        return run(kernel, *arguments)

    with patch.object(Kernel, "__call__", recorded):
        verb = "train"
        asr.train(corpus, model, settings={"tuning.held_out": 0.3})  # enough words to tune on
        verb = "transcribe"
        recognizer = asr.Recognizer.load(model)
        list(recognizer.transcribe_all(corpus / "test"))
        recognizer.transcribe(min(corpus.rglob("*.flac")))
    return [Call(name, sorted(verbs[name, x]), json.loads(x)) for name, x in sorted(verbs)]


def _code_size(call):
    """It stands for the time that compiling takes."""
    code = CacheEntry(resolve_name(call.kernel).function, call.signature).read()
    return len(code.object_file) if code else 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        calls = record_calls(write_tiny_corpus(Path(folder)), Path(folder, "model"))
    calls.sort(key=_code_size, reverse=True)
    USUAL_CALLS.write_text("".join(json.dumps(call) + "\n" for call in calls), "utf-8")
    print(f"{len(calls)} calls are in {USUAL_CALLS}.", file=sys.stderr)
