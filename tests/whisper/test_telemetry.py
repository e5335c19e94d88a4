"""ONNX Runtime must find its telemetry turned off at the moment when it is first imported."""

import os
import pickle
import subprocess
import sys

import pytest

from asr.model.model import Model

VARIABLE = "ORT_DISABLE_TELEMETRY"
# Stops at the import, so that ONNX Runtime never starts, whatever the variable says.
WATCH = f"""
import os, pickle, sys

def watch(event, arguments):
    if event == "import" and arguments[0] == "onnxruntime":
        print(os.environ.get("{VARIABLE}"), flush=True)
        os._exit(0)

sys.addaudithook(watch)
"""
IN_A_PROGRAM = "import asr; asr.Recognizer.load(sys.argv[1])"
IN_A_WORKER = "pickle.load(sys.stdin.buffer).prepare()"  # which has only what it is sent


@pytest.mark.parametrize(
    ("code", "given", "seen"),
    [(IN_A_PROGRAM, None, "1"), (IN_A_WORKER, None, "1"), (IN_A_PROGRAM, "0", "0")],
)
def test_telemetry_is_off_unless_the_user_has_chosen(toy_hybrid, code, given, seen):
    environment = {name: value for name, value in os.environ.items() if name != VARIABLE}
    environment["ASR_CACHE"] = str(toy_hybrid.parent)
    if given:
        environment[VARIABLE] = given
    done = subprocess.run(
        [sys.executable, "-c", WATCH + code, toy_hybrid],
        input=pickle.dumps(Model.load(toy_hybrid).front_end),
        env=environment,
        capture_output=True,
    )
    assert done.stdout.decode().strip() == seen, done.stderr.decode()
