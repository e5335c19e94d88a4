"""Word link records: how a token notes the labels that it passes, and how they are read back."""

import numpy as np

from asr.network.labels import NO_LABEL
from asr.runtime.compiled import brief_kernel, step_kernel
from asr.search.trellis import LINK, NO_LINK, Trellis

# A lattice has two kinds of record. One with a label has the scores of the path up to it. One with
# none joins `previous` and `alternative`, and has the first's scores less the second's.
# The new fields come first, or numba would take this type for LINK.
LATTICE_LINK = np.dtype([("score", "f8"), ("lm_score", "f8"), ("alternative", "i4"), *LINK.descr])


@step_kernel
def record_label(
    trellis: Trellis, frame: np.void, token: np.void, acoustic_score: np.float32
) -> None:
    """Turn the token's label, if it has one, into a new record that the token points to."""
    if token["label"] != NO_LABEL:
        write_link(trellis, frame, token, acoustic_score)
        token["link"] = frame["links"]
        token["label"] = NO_LABEL
        frame["links"] += 1


@step_kernel
def write_link(
    trellis: Trellis, frame: np.void, token: np.void, acoustic_score: np.float32
) -> None:
    """Fill in the next free record. The label came before this frame's `acoustic_score`."""
    progress = trellis.progress[0]
    link = trellis.links[np.uint32(frame["links"])]
    link["label"] = token["label"]
    link["frame"] = progress["frames"]
    link["previous"] = token["link"]
    score = progress["best_score"] + token["score"] - acoustic_score
    _write_scores(trellis.lattice_beam, link, score, token["lm_score"])


@step_kernel
def _write_scores(
    lattice_beam: np.float32 | None, link: np.void, score: float, lm_score: np.float32
) -> None:
    if lattice_beam is not None:
        link["score"] = score
        link["lm_score"] = lm_score


@brief_kernel
def trace_back(links: np.ndarray, link: int) -> list[tuple[int, int]]:
    """The labels on the best path to a record, from first to last, each with its frame."""
    found = []
    while link != NO_LINK:
        if links[link]["label"] != NO_LABEL:
            found.append((links[link]["label"], links[link]["frame"]))
        link = links[link]["previous"]
    found.reverse()
    return found
