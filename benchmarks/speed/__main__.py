"""Measures our speed beside the peers', and prints a Markdown table.

    make bench CORPUS=path/to/an4 [ARGS="mfcc kaldi"]

Run it on Linux, with nothing else running.
"""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

from asr.errors import AsrError
from asr.experiment.sphinx.toolkit import find_toolkit
from asr.runtime.extras import require_extra
from benchmarks.speed.table import HEADINGS
from benchmarks.speed.workspace import Workspace

NAMES = (
    "training",
    "baum_welch",
    "decoding",
    "kaldi",
    "mfcc",
    "threads",
    "scoring",
    "processors",
    "start_up",
    "hybrid",
    "turkish",
)
NEED_SPHINX = {"training", "baum_welch", "decoding"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("corpus", type=Path, help="AN4's folder, which holds etc/ and wav/")
    parser.add_argument("names", nargs="*", help=f"some of: {', '.join(NAMES)}")
    arguments = parser.parse_args()
    names = arguments.names or NAMES
    if not (arguments.corpus / "etc/an4.dic").is_file():
        parser.error(f"'{arguments.corpus}' has no etc/an4.dic. Give AN4's folder as CORPUS.")
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"there is no comparison '{unknown[0]}'. The choices: {', '.join(NAMES)}.")
    require_extra("bench", "The benchmark")
    if NEED_SPHINX.intersection(names):
        find_toolkit()
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(arguments.corpus, Path(folder))
        print(HEADINGS, flush=True)
        for name in names:
            for row in importlib.import_module(f"benchmarks.speed.{name}").rows(workspace):
                print(row.markdown(), flush=True)


if __name__ == "__main__":
    try:
        main()
    except AsrError as error:
        sys.exit(f"Error: {error}")
