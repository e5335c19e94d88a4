"""The examples as frames of the encoder, and as the hybrid's features, a shard at a time."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr.audio.augmentation import Condition
from asr.audio.reader import read_audio
from asr.corpus.portions import portable, speaker_groups
from asr.corpus.utterance import Utterance
from asr.features.encoder.log_mel import FRAMING, analyse
from asr.features.encoder.projection import project
from asr.features.encoder.windows import encode_together, pack_windows
from asr.features.front_end import Analysis
from asr.formats.archive import write_archive
from asr.pipeline.cache import Cache, read_cached
from asr.runtime.workers import Slot
from asr.training.emissions import padded
from asr.training.shards import Member, Shard, TrainingSet, members_of
from asr.whisper.encoder import encoder_frames
from asr.whisper.store import EncoderSpec, load_encoder

_ALONE_EVERY = 3  # one utterance in so many gets no context, as a lone file will


class _Source(NamedTuple):
    """Where an example's audio comes from, and the number of its MFCC frames."""

    utterance: Utterance
    condition: Condition
    frames: int


def encode_examples(
    examples: TrainingSet,
    audio: Mapping[str, tuple[Utterance, Condition]],
    spec: EncoderSpec,
    cache: Cache,
) -> TrainingSet:
    """The same shards, with the encoder's frames of 20 ms as float16. `audio` is by example ID."""
    workers, tasks = examples.workers, []
    for shard in examples.shards:
        sources = [
            _Source(portable(audio[m.id][0], workers), audio[m.id][1], m.stop - m.start)
            for m in shard.members
        ]
        inputs = [(cache.audio_key(u.audio), u.speaker, *rest) for u, *rest in sources]
        tasks.append((sources, cache.place("encoded", [inputs, spec])[1]))
    slots = workers.fill(partial(_encode, spec), tasks, "Encoding")
    shards = []
    for shard, slot in zip(examples.shards, slots, strict=True):
        rows = ((*m[:3], encoder_frames(m.stop - m.start)) for m in shard.members)
        shards.append(Shard(members_of(rows), slot, shard.graphs))
    return TrainingSet(shards, workers)


def project_examples(
    examples: TrainingSet, encoded: TrainingSet, projection: np.ndarray
) -> TrainingSet:
    """The `examples` with the hybrid's features. `encoded` must have the same members."""
    pairs = list(zip(examples.shards, encoded.shards, strict=True))
    tasks = [(hidden.frames, hidden.members, own.members) for own, hidden in pairs]
    slots = examples.workers.fill(partial(_project, projection), tasks, "Transforming")
    shards = (
        Shard(members_of((*m[:3], m.stop - m.start) for m in own.members), slot, own.graphs)
        for own, slot in zip(examples.shards, slots, strict=True)
    )
    return TrainingSet(shards, examples.workers)


def _encode(spec: EncoderSpec, task: tuple[list[_Source], Path | None]) -> np.ndarray:
    sources, path = task
    if (archive := read_cached(path)) is not None:
        return archive["hidden.npy"]
    encoder, analyses = load_encoder(spec), list(map(_analyse, sources))
    hidden: dict[int, np.ndarray] = {}
    speakers = [x.utterance.speaker if n % _ALONE_EVERY else None for n, x in enumerate(sources)]
    for window in pack_windows(speaker_groups(speakers), [len(x.statics) for x in analyses]):
        together = encode_together(encoder, [analyses[n] for n in window])
        hidden.update(zip(window, together, strict=True))
    frames = np.concatenate([hidden[n] for n in range(len(sources))], dtype=np.float16)
    if path:
        write_archive(path, {"hidden.npy": frames})
    return frames


def _analyse(source: _Source) -> Analysis:
    """As many frames as the MFCCs have, which another rate or window can make a few more."""
    samples = source.condition(read_audio(source.utterance.audio, FRAMING.rate), FRAMING.rate)
    needed = (source.frames - 1) * FRAMING.shift + FRAMING.window
    return analyse(np.pad(samples[:needed], (0, max(0, needed - len(samples)))))


def _project(
    projection: np.ndarray, task: tuple[Slot, Sequence[Member], Sequence[Member]]
) -> np.ndarray:
    hidden, pairs = task[0].read(), zip(*task[1:], strict=True)
    return padded(
        [project(hidden[h.start : h.stop], projection, m.stop - m.start) for h, m in pairs]
    )
