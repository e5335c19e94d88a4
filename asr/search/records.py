"""Turns a search's word link records into a lattice, and prunes those that cannot be in one.

Records point only to earlier ones. A path's loss (Kaldi's extra cost) is how far its score is below
the best: the sum of the score differences at the recombinations where it is the alternative.
"""

from collections.abc import Sequence

import numpy as np

from asr.network.labels import NO_LABEL, has_word, is_boundary, word_of
from asr.runtime.compiled import kernel
from asr.search.lattice import EDGE, PAUSE, Lattice
from asr.search.settings import SearchSettings
from asr.search.trellis import NO_LINK

# Noise fits every word about as well. There the beam narrows, to keep the lattice to this size.
_BASE_NODES, _NODES_PER_FRAME = 1000, 3
# It narrows for these too, a step at a time. A record, a partial edge and an edge take 32 bytes.
_MAX_RECORDS = 2**21
_MAX_PARTIAL_EDGES = 2**22
_MAX_EDGES = 2**19
_NARROWING = 0.8
_LEAST_BEAM = 1e-4  # which leaves no alternative, not even a tie
_WIDEST_BEAM = 1000.0  # once it has narrowed


def lattice_of(links: np.ndarray, words: Sequence[str], settings: SearchSettings) -> Lattice:
    """The paths to the last record. Each word boundary on one of them becomes a node."""
    beam = settings.lattice_beam
    losses = _min_losses(links, np.array([len(links) - 1], np.int32), beam)
    kept = np.flatnonzero(losses <= beam)
    boundaries = kept[is_boundary(links["label"][kept])]
    if len(boundaries) > (limit := _BASE_NODES + _NODES_PER_FRAME * int(links[-1]["frame"])):
        beam = np.partition(losses[boundaries], limit)[limit] * (1 - 1e-6)
    while True:
        edges, boundaries = _edges(links, losses, beam, _MAX_PARTIAL_EDGES, _MAX_EDGES)
        if len(edges) or beam < _LEAST_BEAM:
            break
        beam = min(_NARROWING * beam, _WIDEST_BEAM)
    nodes = np.concatenate([np.zeros(1, links.dtype), links[boundaries]])
    # A word of one phone has its label, and so its insertion penalty, at the boundary before it.
    scores = nodes["score"] + settings.insertion_penalty * has_word(nodes["label"])
    for name, totals in (("score", scores), ("weight", nodes["lm_score"])):
        edges[name] = totals[edges["end"]] - totals[edges["start"]] - edges[name]
    return Lattice(nodes["frame"].copy(), edges, words).trimmed()


def prune_links(links: np.ndarray, tokens: np.ndarray, beam: float) -> int:
    """Move to the front the records that may be in the lattice. Returns how many."""
    kept = _prune_links(links, tokens, beam)
    while kept > _MAX_RECORDS and beam > _LEAST_BEAM:
        beam = min(_NARROWING * beam, _WIDEST_BEAM)
        kept = _prune_links(links[:kept], tokens, beam)
    return kept


@kernel
def _prune_links(links: np.ndarray, tokens: np.ndarray, beam: float) -> int:
    """Move to the front the records within `beam` of some token's path. Returns how many."""
    losses = _min_losses(links, tokens["link"].copy(), beam)
    moved = np.empty(len(links) + 1, np.int32)
    moved[NO_LINK], kept = NO_LINK, 0
    for index in range(len(links)):
        if losses[index] > beam:
            continue
        link = links[index]
        link["previous"] = moved[link["previous"]]
        if link["label"] == NO_LABEL:
            if losses[index] + link["score"] > beam:
                moved[index] = link["previous"]
                continue
            link["alternative"] = moved[link["alternative"]]
        links[kept], moved[index] = link, kept
        kept += 1
    for token in tokens:
        token["link"] = moved[token["link"]]
    return kept


@kernel
def _min_losses(links: np.ndarray, ends: np.ndarray, beam: float) -> np.ndarray:
    """For each record, the loss of the best path through it to one of `ends`, if within `beam`."""
    losses = np.full(len(links) + 1, np.inf)  # the last is NO_LINK's
    for end in ends:
        losses[end] = 0.0
    for index in range(len(links) - 1, -1, -1):
        if losses[index] <= beam:
            link = links[index]
            losses[link["previous"]] = min(losses[link["previous"]], losses[index])
            if link["label"] == NO_LABEL:
                other = link["alternative"]
                losses[other] = min(losses[other], losses[index] + link["score"])
    return losses[:-1]


@kernel
def _edges(
    links: np.ndarray, losses: np.ndarray, beam: float, max_partials: int, max_edges: int
) -> tuple[np.ndarray, np.ndarray]:
    """The edges, with losses for scores and weights, and the record of each node but the first.

    Each record gets a run of the partial edges that reach it: for each start node and word, the
    least loss and its LM part. Runs are sorted by node and word, so a recombination merges two.
    There are no edges if there would be too many.
    """
    partials = [(0, PAUSE, 0.0, 0.0)]
    runs = np.empty((len(links) + 1, 2), np.int64)
    runs[NO_LINK, 0], runs[NO_LINK, 1] = 0, 1
    complete = [(0, 0, 0, 0.0, 0.0) for _ in range(0)]
    boundaries = [0 for _ in range(0)]
    for index in range(len(links)):
        if losses[index] > beam:
            continue
        if len(partials) > max_partials or len(complete) > max_edges:
            complete.clear()
            break
        link = links[index]
        slack = beam - losses[index]
        run_start = len(partials)
        at, stop = runs[link["previous"], 0], runs[link["previous"], 1]
        label_word = word_of(link["label"])
        if is_boundary(link["label"]):
            boundaries.append(index)
            for node, word, loss, weight in partials[at:stop]:
                if loss <= slack:
                    complete.append((node, len(boundaries), word, loss, weight))
            partials.append((len(boundaries), label_word, 0.0, 0.0))
        elif link["label"] != NO_LABEL:
            for node, _, loss, weight in partials[at:stop]:
                partials.append((node, label_word, loss, weight))
        elif losses[index] + link["score"] > beam:
            runs[index, 0], runs[index, 1] = at, stop
            continue
        else:
            other, last = runs[link["alternative"], 0], runs[link["alternative"], 1]
            while at < stop or other < last:
                if other == last or (at < stop and partials[at][:2] <= partials[other][:2]):
                    partial = partials[at]
                    at += 1
                else:
                    node, word, loss, weight = partials[other]
                    partial = node, word, loss + link["score"], weight + link["lm_score"]
                    other += 1
                if len(partials) > run_start and partials[-1][:2] == partial[:2]:
                    partials[-1] = partial if partial[2] < partials[-1][2] else partials[-1]
                elif partial[2] <= slack:
                    partials.append(partial)
        runs[index, 0], runs[index, 1] = run_start, len(partials)
    edges = np.empty(len(complete), EDGE)
    for index, (start, end, word, loss, weight) in enumerate(complete):
        edge = edges[index]
        edge["start"], edge["end"], edge["word"] = start, end, word
        edge["score"], edge["weight"] = loss, weight
    return edges, np.array(boundaries)
