"""The processor time that the page takes to add a tenth list of names.

Usage: python benchmarks/own_words.py MODEL NAMES, where NAMES is the number in each list.
"""

import gc
import logging
import random
import sys
import tempfile
import time
from pathlib import Path

from asr.enrollment.data_folder import Texts
from asr.language.turkish.names import common_words
from asr.language.turkish.spelling import capitalize
from asr.runtime.parallel import one_blas_thread
from asr.server.shelf import ModelShelf

_ENDINGS = ("köy", "han", "tepe", "oğlu", "pınar")


def main(model: Path, count: int, data: Path) -> None:
    """The names are made up anew each time, so that no network is in the cache."""
    stems = sorted(common_words())

    def names() -> str:
        made_up = (random.choice(stems) + random.choice(_ENDINGS) for _ in range(count))
        return "\n".join(map(capitalize, made_up))

    for _ in range(9):
        Texts(data).add(names())
    shelf = ModelShelf(data, model, None, None)
    started = time.process_time()
    shelf.add_text(names())
    print(f"{model}, {count} names a list: {time.process_time() - started:.1f} s")


if __name__ == "__main__":
    gc.set_threshold(20_000)  # as the command line does
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch, one_blas_thread():
        main(Path(sys.argv[1]), int(sys.argv[2]), Path(scratch))
