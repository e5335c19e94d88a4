"""Runs SphinxTrain's stages in a task's folder, and turns their files into members of a stage."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from asr.experiment.cache import Members
from asr.experiment.sphinx import logs
from asr.experiment.sphinx.processes import ProcessGroup
from asr.experiment.sphinx.task import MONOPHONE_STAGES, NAME, TRIPHONE_STAGES, Task
from asr.progress import log

_MODEL_FILES = ("mdef", "means", "variances", "mixture_weights", "transition_matrices")
_MODEL_FILES += ("feat.params", "noisedict")
_SECONDS_BETWEEN_LINES = 10


def compute_features(task: Task, names: Sequence[str]) -> Members:
    """The feature files of these audio files, end to end."""
    path = _run(task, "features", task.features_command(), jobs=1)
    files = [task.folder / "feat" / f"{name}.mfc" for name in names]
    if not all(file.is_file() for file in files):
        raise logs.failure("sphinx_fe", path)
    parts = [np.fromfile(file, np.uint8) for file in files]
    return {"features.npy": np.concatenate(parts), "sizes.json": [len(each) for each in parts]}


def restore_features(task: Task, names: Sequence[str], members: Members) -> None:
    """Undo `compute_features`."""
    parts = np.split(members["features.npy"], np.cumsum(members["sizes.json"])[:-1])
    for name, part in zip(names, parts, strict=True):
        (task.folder / "feat" / f"{name}.mfc").write_bytes(part.tobytes())


def train_monophones(task: Task, *, jobs: int) -> Members:
    """From a flat start, with one Gaussian a state."""
    return _train(task, "monophone", MONOPHONE_STAGES, jobs)


def train_triphones(task: Task, monophones: Members, *, jobs: int) -> Members:
    """Untied triphones, trees, and then mixtures."""
    files, architecture = model_files(monophones), task.folder / "model_architecture"
    for folder in (task.model_folder("monophone"), architecture):
        folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (task.model_folder("monophone") / name).write_bytes(content)
    (architecture / f"{NAME}.ci.mdef").write_bytes(files["mdef"])
    phones = (task.folder / "etc" / f"{NAME}.phone").read_text().split()
    (architecture / f"{NAME}.phonelist").write_text("".join(f"{p} - - -\n" for p in phones))
    return _train(task, "triphone", TRIPHONE_STAGES, jobs)


def model_files(members: Members) -> dict[str, bytes]:
    """The acoustic model in a stage's members, by file name."""
    return {name: members[f"{name}.npy"].tobytes() for name in _MODEL_FILES}


def _train(task: Task, system: str, scripts: Sequence[str], jobs: int) -> Members:
    for script in scripts:
        stage = script.partition("/")[0]
        path = _run(task, stage, task.command(script), jobs=jobs)
    files = [task.model_folder(system) / name for name in _MODEL_FILES]
    details = task.folder / "logdir" / stage
    passes = logs.likelihoods(details)
    gaussians = 1 if system == "monophone" else task.settings.gaussians
    if not all(file.is_file() for file in files) or not passes or passes[-1][0] != gaussians:
        raise logs.failure(f"SphinxTrain's stage {stage}", path, details)
    return {
        **{f"{file.name}.npy": np.fromfile(file, np.uint8) for file in files},
        "passes.json": passes,
        "unaligned.json": logs.unaligned(details),
    }


def _run(task: Task, stage: str, command: Sequence[str], *, jobs: int) -> Path:
    """Returns the log."""
    details = task.folder / "logdir" / stage
    path = details.with_name(f"{stage}.log")
    log.info("SphinxTrain: %s", stage)
    with ProcessGroup() as group:
        process = group.start(command, task.folder, path, environment=task.environment(jobs))
        while process.returncode is None:
            try:
                process.wait(_SECONDS_BETWEEN_LINES)
            except subprocess.TimeoutExpired:
                passes = len(list(details.glob("*.norm.log")))
                log.info("SphinxTrain: %s, %s", stage, f"pass {passes + 1}" if passes else "busy")
    if process.returncode or logs.has_fatal_error(details):
        raise logs.failure(f"SphinxTrain's stage {stage}", path, details)
    return path
