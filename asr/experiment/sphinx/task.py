"""The folder that SphinxTrain works in, and the commands of its stages.

Every path in it is relative, so the scripts never see the spaces or quotes of the folder's own.
"""

import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from asr.experiment.sphinx.dictionary import FILLERS, SILENCE, Dictionary, escaped
from asr.experiment.sphinx.settings import SphinxSettings
from asr.experiment.sphinx.toolkit import Toolkit

NAME = "task"
MONOPHONE_STAGES = ("20.ci_hmm/slave_convg.pl",)
TRIPHONE_STAGES = (
    "30.cd_hmm_untied/slave_convg.pl",
    "40.buildtrees/slave.treebuilder.pl",
    "45.prunetree/slave.state-tying.pl",
    "50.cd_hmm_tied/slave_convg.pl",
)

_CONFIGURATION = "./etc/sphinx_train.cfg"
_QUEUE = Path(__file__).with_name("LocalQueue.pm")


class Task(NamedTuple):
    """Audio at `rate` is in ``wav/``. Training writes the rest."""

    folder: Path
    toolkit: Toolkit
    settings: SphinxSettings
    rate: int

    @property
    def front_end(self) -> dict[str, object]:
        """The options that ``sphinx_fe`` and PocketSphinx must agree on.

        Noise removal is on in the first and off in the second unless it is named.
        """
        filters, low, high = (25, 130, 6800) if self.rate == 16000 else (15, 200, 3500)
        band = {"samprate": self.rate, "nfilt": filters, "lowerf": low, "upperf": high}
        return {**band, "nfft": 512, "transform": "dct", "lifter": 22, "remove_noise": "no"}

    def write(
        self,
        sentences: Mapping[str, Sequence[str]],
        dictionary: Dictionary,
        variables: Mapping[str, object],
    ) -> None:
        """Write ``etc/``: the words of each audio file, and more of the toolkit's `variables`."""
        etc = self.folder / "etc"
        for folder in (etc, self.folder / "feat", self.folder / "logdir"):
            folder.mkdir(parents=True, exist_ok=True)
        transcripts = [
            " ".join(["<s>", *map(escaped, words), "</s>", f"({name})\n"])
            for name, words in sentences.items()
        ]
        parameters = {**self.front_end, "feat": "1s_c_d_dd", "cmn": "batch"}
        files = {
            f"{NAME}.dic": dictionary.text(word for each in sentences.values() for word in each),
            f"{NAME}.filler": FILLERS,
            f"{NAME}.phone": "".join(f"{name}\n" for name in (*dictionary.names, SILENCE)),
            f"{NAME}_train.fileids": "".join(f"{name}\n" for name in sentences),
            f"{NAME}_train.transcription": "".join(transcripts),
            "feat.params": "".join(f"-{key} {value}\n" for key, value in parameters.items()),
            "sphinx_train.cfg": self._configuration(variables),
        }
        for name, text in files.items():
            (etc / name).write_text(text, encoding="utf-8")
        shutil.copyfile(_QUEUE, etc / _QUEUE.name)

    def features_command(self) -> list[str]:
        """From ``wav/`` to ``feat/``. The toolkit's own stage would drop the frames of pauses,
        which PocketSphinx keeps."""
        files = {"c": f"etc/{NAME}_train.fileids", "di": "wav", "ei": "wav", "mswav": "yes"}
        options = {**files, "do": "feat", "eo": "mfc", **self.front_end, "remove_silence": "no"}
        pairs = ((f"-{key}", str(value)) for key, value in options.items())
        return ["sphinx_fe", *(word for pair in pairs for word in pair)]

    def command(self, script: str, *arguments: str) -> list[str]:
        """One of the Perl scripts, to be run in the folder with `environment`."""
        path = self.toolkit.home / "scripts" / script
        return ["perl", str(path), "-cfg", _CONFIGURATION, *arguments]

    def environment(self, jobs: int) -> dict[str, str]:
        """This process's, with our queue loaded into every script."""
        queue = {"PERL5LIB": "etc", "PERL5OPT": f"-M{_QUEUE.stem}", "ASR_JOBS": str(jobs)}
        return {**os.environ, **queue, "LC_ALL": "C"}

    def model_folder(self, system: str) -> Path:
        """Where training leaves a system's model."""
        kind = "ci_cont" if system == "monophone" else f"cd_cont_{self.settings.tied_states}"
        return self.folder / "model_parameters" / f"{NAME}.{kind}"

    def _configuration(self, variables: Mapping[str, object]) -> str:
        """The installed template, filled in, and then our changes."""
        text = (self.toolkit.home / "etc/sphinx_train.cfg").read_text(encoding="utf-8")
        blanks = {
            "DB_NAME": NAME,
            "BASE_DIR": ".",
            "SPHINXTRAIN_DIR": self.toolkit.home,
            "SPHINXTRAIN_BIN_DIR": self.toolkit.programs,
        }
        for blank, value in blanks.items():
            text = text.replace(f"___{blank}___", str(value))
        changes = {
            "N_TIED_STATES": self.settings.tied_states,
            "FINAL_NUM_DENSITIES": self.settings.gaussians,
            "QUEUE_TYPE": _QUEUE.stem,
            **variables,
        }
        lines = "".join(f"$CFG_{name} = '{value}';\n" for name, value in changes.items())
        return f"{text.rpartition('return 1;')[0] or text}{lines}1;\n"
