"""Makes the changed copies of a training set that `augmentation` settings ask for."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from asr.audio.augmentation import Condition
from asr.audio.reader import read_audio
from asr.errors import AsrError
from asr.experiment.training_set import Usable
from asr.features.analysis import analyse
from asr.features.settings import FeatureSettings
from asr.parallel import ordered_map
from asr.progress import track
from asr.recordings import Recording
from asr.training.settings import AugmentationSettings

_COPY_MARK = " "  # in a copy's ID, after the original's; no other ID has a space

_IN_ONE_ROOM = 25  # utterances, so that a few speakers still meet many rooms


def original_id(key: str) -> str:
    """The ID of the utterance that this one is a copy of, or its own."""
    return key.partition(_COPY_MARK)[0]


def make_copies(
    usable: Sequence[Usable],
    settings: AugmentationSettings,
    features: FeatureSettings,
    *,
    jobs: int | None,
) -> list[Usable]:
    """A speaker in one condition counts as another speaker. Files of features get no copies."""
    seen: Counter[str | None] = Counter()
    work = []
    for each in usable:
        speaker = each.utterance.speaker
        seen[speaker] += 1
        room = f"{speaker or each.utterance.id} {seen[speaker] // _IN_ONE_ROOM}"
        seeds = [zlib.crc32(f"{room} {n}".encode(errors="replace")) for n in range(settings.noisy)]
        work.append((each, [*map(Condition, settings.speeds), *(Condition(1.0, s) for s in seeds)]))

    def copies_of(job: tuple[Usable, list[Condition]]) -> list[Usable]:
        (utterance, words, _), conditions = job
        try:
            samples = read_audio(utterance.audio, features.rate) if conditions else None
        except AsrError:
            return []
        made = []
        for condition in conditions:
            assert samples is not None
            mark = f"{_COPY_MARK}{condition.speed} {condition.seed}"
            speaker = utterance.speaker and utterance.speaker + mark
            cepstra = analyse(condition(samples, features.rate), features)
            copy = replace(utterance, id=utterance.id + mark, speaker=speaker)
            made += [Usable(copy, words, Recording(cepstra))] * bool(len(cepstra.statics))
        return made

    results = track(ordered_map(copies_of, work, jobs=jobs), "Copies", total=len(work))
    return [copy for each in results for copy in each]
