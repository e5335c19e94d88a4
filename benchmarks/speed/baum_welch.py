"""One Baum-Welch pass over the training set, against SphinxTrain's ``bw``."""

from collections.abc import Iterator
from pathlib import Path

from asr.experiment.sphinx.task import NAME, Task
from asr.model.model import Model
from asr.pipeline.pipeline import Pipeline
from asr.pipeline.settings import Settings
from asr.runtime.cluster import open_workers
from asr.training.baum_welch import BaumWelch
from benchmarks.speed import ours, sphinx
from benchmarks.speed.an4 import utterances_in
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import REPEATS, Cost, apart, time_call, time_command
from benchmarks.speed.workspace import Workspace


def rows(space: Workspace) -> Iterator[Row]:
    model = space.folder / "peers-size"
    time_command(ours.train_command(space.folder, model, ours.PEERS_SIZE))
    whole, in_a_round = apart(_ours, model, space.train)
    theirs, peer = _theirs(space.sphinx_training[1]), "SphinxTrain's `bw`"
    yield compared(f"One Baum-Welch pass, {ours.size_of(model)}", peer, (whole, theirs), target=10)
    yield compared("The mean of four passes, of which one realigns", peer, (in_a_round, theirs))


def _ours(path: Path, data: Path) -> tuple[Cost, Cost]:
    """A pass that realigns, and the mean pass of a round. Both include the update."""
    model = Model.load(path)
    settings = Settings.parse(model.training["settings"])
    with open_workers(1, None, scratch_in=path.parent) as workers:
        corpus = Pipeline(utterances_in(data), model.lexicon, settings, workers=workers).data
        examples = corpus.examples(model.acoustic.phones, omit=())
        trainer = BaumWelch(model.acoustic, examples, settings.training)
        whole = time_call(lambda: trainer.step(""))[0]
        brief = time_call(lambda: trainer.step_gaussians(""))[0]
    mean = (whole.processor + 3 * brief.processor) / 4
    return whole, whole._replace(processor=mean)


def _theirs(task: Task) -> Cost:
    model = task.model_folder("triphone")
    options = {
        "hmmdir": model,
        "moddeffn": model / "mdef",
        "ts2cbfn": ".cont.",
        "dictfn": f"etc/{NAME}.dic",
        "fdictfn": f"etc/{NAME}.filler",
        "ctlfn": f"etc/{NAME}_train.fileids",
        "lsnfn": f"etc/{NAME}_train.transcription",
        "cepdir": "feat",
        "accumdir": "bwaccumdir",
        "cmn": "batch",
        "timing": "no",
        **sphinx.BAUM_WELCH,
    }
    words = [word for key, value in options.items() for word in (f"-{key}", value)]
    command = [task.toolkit.programs / "bw", *words]
    return time_command(command, folder=task.folder, repeats=REPEATS)[0]
