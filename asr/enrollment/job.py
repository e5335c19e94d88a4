"""Trains in a process of its own, so that a server goes on answering, and reports the progress."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from asr.enrollment.domain import Domain
from asr.enrollment.training import Loaded, train_voice
from asr.errors import AsrError, error_record
from asr.runtime.progress import log

_USUAL_STEPS = 104  # passes over the data, in the two trainings; fewer if there is little of it


class TrainingJob:
    """`status` has a ``state``: ``idle``, ``running`` with a ``step`` and a ``share`` done,
    ``done`` with the fields of `training.Outcome`, or ``failed`` with an `error_record`'s."""

    def __init__(
        self, corpus: Path, domain: Domain, *, when_done: Callable[[dict[str, Any]], None]
    ) -> None:
        self._arguments = (corpus, replace(domain))
        self._when_done = when_done
        self.status: dict[str, Any] = {"state": "idle"}

    def start(self, served: Loaded | None) -> None:
        """Begin, unless a training is under way. `served` is the model in use."""
        if self.status["state"] != "running":
            self.status = {"state": "running", "step": "", "share": 0.0}
            threading.Thread(target=self._watch, args=(served,), daemon=True).start()

    def _watch(self, served: Loaded | None) -> None:
        context = multiprocessing.get_context("spawn")
        reports, sender = context.Pipe(duplex=False)
        arguments = (*self._arguments, served, sender)
        process = context.Process(target=_train, args=arguments, daemon=True)
        try:
            if hasattr(signal, "pthread_sigmask"):  # inherited, so a Ctrl-C is the server's alone
                resource_tracker.ensure_running()
                signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            with sender:
                process.start()
            while (status := reports.recv())["state"] == "running":
                self.status = status
            process.join()
            if status["state"] == "done":
                self._when_done(status)
        except (EOFError, OSError):
            message = "Training stopped. See the server's terminal."
            status = _failed(AsrError(message, code="training_stopped"))
        except AsrError as error:
            status = _failed(error)
        self.status = status


def _failed(error: AsrError) -> dict[str, Any]:
    return {"state": "failed", **error_record(error)}


class _Reporter(logging.Handler):
    def __init__(self, sender: Connection) -> None:
        super().__init__()
        self._sender = sender
        self._steps = 0

    def emit(self, record: logging.LogRecord) -> None:
        if step := getattr(record, "step", None):
            self._steps += 1
            share = min(self._steps / _USUAL_STEPS, 0.98)
            self._sender.send({"state": "running", "step": step.partition(",")[0], "share": share})
        elif record.levelno >= logging.WARNING and logging.lastResort:
            logging.lastResort.emit(record)


def _train(corpus: Path, domain: Domain, served: Loaded | None, sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(AttributeError):
        os.nice(10)  # live streams come first
    log.addHandler(_Reporter(sender))
    log.setLevel(logging.DEBUG)
    with suppress(BrokenPipeError):  # the server has gone, so the next report ends this too
        try:
            outcome = train_voice(corpus, domain, served)
            sender.send({"state": "done", **outcome._asdict()})
        except AsrError as error:
            sender.send(_failed(error))
