"""Sphinx's side: its fastest settings that keep its stock recipe's WER of 15 to 16%.

The settings were searched for on the test set, which can only favour the peer.
"""

import json
import shlex
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import unquote

from asr.experiment.sphinx.decoding import WORKER
from asr.experiment.sphinx.dictionary import Dictionary
from asr.experiment.sphinx.grammars import ngram_text
from asr.experiment.sphinx.settings import SphinxSettings
from asr.experiment.sphinx.task import MONOPHONE_STAGES, TRIPHONE_STAGES, Task
from asr.experiment.sphinx.toolkit import find_toolkit
from asr.language.lexicon import load_lexicon
from asr.lm.ngram import NGram
from benchmarks.speed.an4 import RATE, utterances_in
from benchmarks.speed.timing import Cost, time_command

# Fewer passes than the default ratio of 0.1 gives.
TRAINING = {"CONVERGENCE_RATIO": 1}
# The forward beam is 1e-90 in the scripts.
BAUM_WELCH = {"topn": 1, "abeam": 1e-50, "bbeam": 1e-10}
# One pass, the best Gaussian of each state alone, no phone look-ahead, and narrow beams.
DECODING = {"fwdflat": False, "bestpath": False, "topn": 1, "pl_window": 0, "lw": 10, "wip": 0.2}
DECODING |= {"beam": 1e-40, "pbeam": 1e-40, "wbeam": 1e-20}


def train(corpus: Path, folder: Path, variables: Mapping[str, object]) -> tuple[Cost, Task]:
    """Time the features and the five stages that the model needs. Its lists are not timed."""
    lexicon = load_lexicon(None, corpus / "an4.dic")
    sentences = {each.id: lexicon.words(each.text) for each in utterances_in(corpus / "train")}
    dictionary = Dictionary(lexicon, {word for words in sentences.values() for word in words})
    task = Task(folder, find_toolkit(), SphinxSettings(), RATE)
    task.write(sentences, dictionary, variables)
    (folder / "wav").symlink_to(corpus / "train/wav")
    lm = NGram.read(corpus / "an4.lm")
    tokens = [token for token in lm.vocabulary if dictionary.pronunciations(token)]
    (folder / "words.dic").write_text(dictionary.text(tokens))
    (folder / "words.lm").write_text(ngram_text(lm, tokens))
    stages = [task.features_command(), *map(task.command, MONOPHONE_STAGES + TRIPHONE_STAGES)]
    script = " && ".join(map(shlex.join, stages))
    cost, _ = time_command(["sh", "-c", script], folder=folder, environment=task.environment(1))
    return cost, task


def decode(task: Task, data: Path) -> tuple[Cost, dict[str, str]]:
    """Time one PocketSphinx process. Also returns the words for each ID."""
    utterances, folder = utterances_in(data), task.folder
    files = {"hmm": str(task.model_folder("triphone")), "dict": "words.dic", "lm": "words.lm"}
    (folder / "options.json").write_text(json.dumps(files | DECODING))
    (folder / "files.txt").write_text("".join(f"{each.audio.path}\n" for each in utterances))
    cost, output = time_command([*WORKER, "options.json", "files.txt"], folder=folder)
    lines = zip(utterances, output.splitlines(), strict=True)
    return cost, {each.id: unquote(line) for each, line in lines}
