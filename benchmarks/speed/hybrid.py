"""The built-in hybrid against faster-whisper, and its encoder against the fastest 8-bit product.

Only the encoder's 8-bit multiplications and additions are counted, though its time includes
attention, which is in float32, and everything else.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import onnxruntime
from onnx import TensorProto, helper, numpy_helper

import asr
from asr.experiment.recipe import load_recipe
from asr.experiment.synthetic import synthesise_corpus
from asr.model.file import BUILT_IN
from asr.model.model import Model
from asr.whisper.graph import BANDS, STRIDE
from benchmarks.speed import ours
from benchmarks.speed.an4 import utterances_in
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import REPEATS, apart, time_call, time_command
from benchmarks.speed.workspace import Workspace

FORECASTS = 6
FRAMES = 250  # 5 s, a short sentence
SIZES = (512, 1024, 2048)
ROUNDS = 7

Work = tuple[Callable[[], object], float]  # a call, and the 8-bit operations in it


def rows(space: Workspace) -> Iterator[Row]:
    yield _against_whisper(space.folder, space.whisper)
    own, peak = apart(_gigaops)
    yield Row(
        f"The encoder of `{BUILT_IN}`, on 5 s",
        "Peak 8-bit matrix product (ONNX Runtime)",
        f"{own:.0f} GOPS",
        f"{peak:.0f} GOPS",
        f"{own / peak:.0%}",
    )


def _against_whisper(folder: Path, whisper: Path) -> Row:
    """Each side gets the files by name, so ours knows no speakers and encodes each file alone."""
    utterances = utterances_in(_speak_forecasts(folder / "forecasts"))
    said = {each.audio.path.stem: each.text for each in utterances}
    files = [each.audio.path for each in utterances]
    command = [*ours.ASR, "transcribe", BUILT_IN, *files, "--jobs=1"]
    time_command(command)  # converts the encoder and compiles the kernels, if need be
    own = time_command(command, repeats=REPEATS)
    theirs = time_command([sys.executable, Path(__file__).with_name("whisper.py"), whisper, *files])
    costs, outputs = zip(own, theirs, strict=True)
    wers = tuple(asr.score(said, ours.heard_in(each)).wer for each in outputs)
    work = f"`{BUILT_IN}` on {FORECASTS} forecasts in synthetic speech"
    return compared(work, "faster-whisper `small`", costs, target=20, wers=wers)


def _speak_forecasts(folder: Path) -> Path:
    """The first sentences of the recipe's test, in its voices. The model has met neither."""
    recipe = load_recipe(BUILT_IN, {})[0]
    sizes = {"train_sentences": 1, "test_sentences": FORECASTS, "lm_sentences": 0}
    settings = recipe.settings.data.synthesis.changed(sizes)
    synthesise_corpus(folder, recipe.find(settings.test_grammar), settings, jobs=1)
    return folder / "test"


def _gigaops() -> tuple[float, float]:
    """The best rates of the encoder and of a plain product. They take turns, since a processor's
    speed drifts."""
    works = [_encoding(), *map(_product, SIZES)]
    rates = [
        [operations / time_call(work, repeats=1)[0].processor / 1e9 for work, operations in works]
        for _ in range(ROUNDS)
    ]
    own, *products = np.max(rates, axis=0)
    return own, max(products)


def _encoding() -> Work:
    front_end = Model.load(Path(BUILT_IN)).front_end
    mel = np.random.default_rng(0).random((STRIDE * FRAMES, BANDS), np.float32)
    # In squares of the width: 3 for the second convolution; and in a layer, 4 for attention's
    # projections and 8 for the feed-forward network.
    products = (3 + 12 * max(front_end.spec.layers)) * front_end.encoder.width**2
    return partial(front_end.encoder.encode_window, mel), 2 * FRAMES * products


def _product(size: int) -> Work:
    """One matrix is a constant, as weights are, so that it is packed beforehand."""
    left, right = np.random.default_rng(0).integers(64, size=(2, size, size), dtype=np.uint8)
    graph = helper.make_graph(
        [helper.make_node("MatMulInteger", ["left", "right"], ["product"])],
        "peak",
        [helper.make_tensor_value_info("left", TensorProto.UINT8, left.shape)],
        [helper.make_tensor_value_info("product", TensorProto.INT32, left.shape)],
        [numpy_helper.from_array(right.view(np.int8), "right")],
    )
    model = helper.make_model_gen_version(graph, opset_imports=[helper.make_opsetid("", 17)])
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model.SerializeToString(), options)
    return partial(session.run, None, {"left": left}), 2 * size**3
