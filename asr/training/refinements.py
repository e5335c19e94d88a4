"""The stages after triphones: LDA with MLLT, and speaker-adaptive training."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.acoustic.positions import POSITIONS, plain
from asr.acoustic.splicing import spliced, transformed
from asr.acoustic.topology import PAUSES, SHORT_PAUSE, SILENCE, STATES
from asr.parallel import ordered_map
from asr.training.accumulate import Context, Example
from asr.training.baum_welch import BaumWelch, spread_of
from asr.training.lda import add_rows, discriminants
from asr.training.questions import Questions
from asr.training.schedule import Trained
from asr.training.settings import LdaSettings, TrainingSettings, TriphoneSettings
from asr.training.speakers import speaker_transform, speech_of
from asr.training.transforms import mllt
from asr.training.tying import tie_states
from asr.training.update import flat_start

_MLLT_FRAMES = 150_000
_MLLT_ROUNDS = 3


def with_positions(model: AcousticModel) -> AcousticModel:
    """The same model, with four copies of each phone that do not differ yet."""
    names = (*PAUSES, *(f"{phone} {mark}" for phone in model.phones[2:] for mark in POSITIONS))
    old, tying = [model.phones.index(plain(name)) for name in names], model.tying
    tying = replace(tying, roots=tying.roots[old], questions=tying.questions[:, old])
    return replace(model, phones=names, transitions=model.transitions[old], tying=tying)


def train_projected(
    start: AcousticModel,
    examples: Sequence[Example],
    originals: Sequence[Example],
    questions: Questions,
    settings: LdaSettings,
    training: TrainingSettings,
    trees: TriphoneSettings,
    *,
    jobs: int | None,
) -> Trained:
    """Align with `start`; learn a projection of spliced frames; grow new trees and mixtures.

    Each example takes the alignment of its one of `originals`: itself, or the clean speech that it
    is a noisy copy of. `questions` are about plain phones. `start` and the examples may have word
    positions.
    """
    aligner = BaumWelch(start, originals, training, jobs=jobs, by_context=True)
    visits = aligner.visits("Aligning")
    kept = [(each, states) for each, states in zip(examples, visits, strict=True) if len(states)]
    labelled = ((spliced(each.features), states["tied"]) for each, states in kept)
    projection = discriminants(labelled, start.mixtures.states, settings.dimensions)
    del aligner

    def projected() -> list[Example]:
        def work(each: Example) -> Example:
            return each._replace(features=transformed(spliced(each.features), projection))

        return list(ordered_map(work, examples, jobs=jobs))

    moved = projected()
    mean, variance = spread_of(moved)
    flat = flat_start(list(dict.fromkeys(map(plain, start.phones))), mean, variance)
    if len(flat.phones) < len(start.phones):
        flat, questions = with_positions(flat), _with_positions(questions, flat.phones)
    flat, floor = replace(flat, transitions=start.transitions), training.variance_floor * variance
    tied = tie_states(flat, _context_moments(moved, visits), questions, trees, floor)
    trainer = BaumWelch(tied, moved, training, jobs=jobs)
    trainer.step("LDA")
    step = 1 + sum(len(each.features) for each in moved) // _MLLT_FRAMES
    for splits in range(math.ceil(math.log2(trees.gaussians)) + 1):
        if splits and not trainer.split(trees.gaussians):
            break
        for _ in range(training.passes_per_split - 1 if splits else 0):
            trainer.step("LDA")
        if splits < _MLLT_ROUNDS and settings.mllt:
            sample = zip(moved[::step], trainer.visits("MLLT", step=step), strict=True)
            aligned = ((e.features, states["tied"]) for e, states in sample if len(states))
            rotation = mllt(trainer.model.mixtures, aligned)
            projection = rotation @ projection
            trainer.use(moved := projected(), _rotated(trainer.model, rotation))
        trainer.step("LDA")
    model = replace(trainer.model, projection=projection)
    return Trained(model, trainer.history, trainer.faults)


def train_adaptive(
    model: AcousticModel,
    examples: Sequence[Example],
    rounds: int,
    training: TrainingSettings,
    *,
    jobs: int | None,
) -> Trained:
    """Add mixtures for features from which each speaker's ways have been taken out.

    They begin as the model's own, or as its adaptive ones if it has any. Then the speakers'
    transforms and the mixtures are estimated in turn.
    """
    examples = [each._replace(features=model.vectors(each.features)) for each in examples]
    trainer = BaumWelch(model, examples, training, jobs=jobs)
    for number in range(rounds):
        visits = trainer.visits("Aligning")
        target = model.speaker_adapted() if number == 0 else trainer.model
        transforms = speaker_transforms(target, examples, visits, jobs=jobs)
        trainer.use(with_transforms(examples, transforms), target)
        for _ in range(training.final_passes):
            trainer.step("Speaker-adaptive")
    return Trained(replace(model, adaptive=trainer.model.mixtures), trainer.history, trainer.faults)


def speaker_transforms(
    model: AcousticModel,
    examples: Sequence[Example],
    visits: Sequence[np.ndarray],
    *,
    jobs: int | None,
) -> dict[str, np.ndarray]:
    """Each known speaker's transform, given the states that `BaumWelch.visits` found."""
    groups: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {}
    for each, states in zip(examples, visits, strict=True):
        if each.speaker is not None and len(states):
            groups.setdefault(each.speaker, []).append((each.features, states["tied"]))

    def work(speaker: str) -> np.ndarray:
        return speaker_transform(model, speech_of(model, groups[speaker]))

    return dict(zip(groups, list(ordered_map(work, groups, jobs=jobs)), strict=True))


def with_transforms(
    examples: Sequence[Example], transforms: Mapping[str, np.ndarray]
) -> list[Example]:
    """The examples, each with its speaker's transform applied if there is one."""
    return [
        each._replace(features=transformed(each.features, transforms[each.speaker]))
        if each.speaker is not None and each.speaker in transforms
        else each
        for each in examples
    ]


def _with_positions(questions: Questions, phones: Sequence[str]) -> Questions:
    """The questions for the phones that `with_positions` makes, and some about position."""
    marks = np.array([*[""] * len(PAUSES), *list(POSITIONS) * (len(phones) - len(PAUSES))])
    members = questions.members.repeat([1] * len(PAUSES) + [len(POSITIONS)] * (len(phones) - 2), 1)
    asked = {**{name: mark for mark, name in POSITIONS.items()}, "first": "BS", "last": "ES"}
    rows = [np.isin(marks, list(each)) for each in asked.values()]
    return Questions((*questions.names, *asked), np.vstack([members, *rows]))


def _context_moments(
    examples: Sequence[Example], visits: Sequence[np.ndarray]
) -> dict[Context, np.ndarray]:
    every = np.concatenate(visits)
    is_short = every["phone"] == SHORT_PAUSE
    every["phone"][is_short], every["position"][is_short] = SILENCE, STATES // 2
    columns = np.column_stack([every[name] for name in ("phone", "position", "left", "right")])
    _, first, labels = np.unique(columns.view(np.int64), return_index=True, return_inverse=True)
    moments, at = np.zeros((len(first), 2 * examples[0].features.shape[1] + 1)), 0
    for each, states in zip(examples, visits, strict=True):
        x = each.features[: len(states)]
        add_rows(
            moments, labels.ravel()[at : (at := at + len(x))], np.hstack([x, x * x, x[:, :1] ** 0])
        )
    return dict(zip(map(tuple, columns[first].tolist()), moments, strict=True))


def _rotated(model: AcousticModel, rotation: np.ndarray) -> AcousticModel:
    """MLLT leaves the variances as they are: it has made the features fit them."""
    return replace(model, mixtures=replace(model.mixtures, means=model.mixtures.means @ rotation.T))
