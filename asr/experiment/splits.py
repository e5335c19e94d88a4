"""Divides a corpus into training and test sets."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asr.audio.reader import seconds_of
from asr.corpus.layouts import corpus_parts, part_for, read_corpus, read_parts
from asr.corpus.utterance import Utterance, held_out_share, in_turns
from asr.errors import AsrError, some
from asr.experiment.recipe import DataSettings
from asr.pipeline.cache import Cache
from asr.runtime.progress import log

_TEST_SHARE = 0.2


class Split(NamedTuple):
    """Utterances to train on, to test on, and perhaps to tune on. `name` is the test set's."""

    name: str
    train: list[Utterance]
    test: list[Utterance]
    dev: Sequence[Utterance] = ()

    def warn_of_overlap(self, cache: Cache) -> int:
        """The number of test recordings that training has too, under any name."""
        trained = {each.audio for each in (*self.train, *self.dev)}
        keys = set(map(cache.audio_key, trained)) - {None}
        shared = [x.id for x in self.test if x.audio in trained or cache.audio_key(x.audio) in keys]
        if shared:
            log.warning("These test recordings are in the training set too: %s", some(shared))
        return len(shared)


class TooFewSpeakers(AsrError):
    """The corpus cannot be divided by speaker."""


def read_splits(
    data: DataSettings, corpus: Path, *, dev_minutes: float, allow_commands: bool
) -> list[Split]:
    """The splits to measure on. Only leaving out each speaker gives more than one."""

    parts = corpus_parts(corpus, allow_commands=allow_commands, columns=data.columns)

    def part(name: str) -> list[Utterance]:
        if found := part_for(name, parts):
            return read_parts({found: parts[found]}, corpus).utterances
        if not (path := corpus / name).exists():
            raise AsrError(f"{corpus} has no part '{name}'. Check --corpus. {data.source}".strip())
        return read_corpus(path, allow_commands=allow_commands, columns=data.columns).utterances

    has_parts = bool(part_for(data.train, parts) and part_for(data.test, parts))
    if data.split == "parts" or (has_parts and data.split != "speakers"):
        train, test = part(data.train), part(data.test)
    else:
        train, test = read_parts(parts, corpus).utterances, []
    if data.split == "speakers" or (data.split == "parts_or_speakers" and not has_parts):
        speakers = _speakers(train, corpus)
        splits = [_by_speakers(f"speaker {each}", train, {each}) for each in speakers]
    elif data.split == "unseen_speakers":
        splits = [_unseen_speakers(Split(data.test, train, test), corpus)]
    elif data.split == "one_speaker":
        splits = [_one_speaker(Split(data.test, train, test))]
    elif data.split == "parts_or_share" and not has_parts:
        splits = [_a_share(data.test, train)]
    else:
        splits = [Split(data.test, train, test)]
    is_optional = data.split == "parts_or_share" and not (
        has_parts and part_for(data.dev or "", parts)
    )
    dev = _at_most(part(data.dev), dev_minutes / 60) if data.dev and not is_optional else []
    return [
        Split(name, _at_most(train, data.max_hours), _at_most(test, data.max_test_hours), dev)
        for name, train, test, _ in splits
    ]


def _speakers(utterances: Sequence[Utterance], corpus: Path) -> list[str]:
    speakers = sorted({each.speaker or "" for each in utterances})
    if len(speakers) < 2 or "" in speakers:
        raise TooFewSpeakers(
            f"{corpus} needs two or more speakers, and one for every utterance. "
            "Put each speaker in a subfolder, or add an utt2spk file."
        )
    return speakers


def _by_speakers(name: str, utterances: Sequence[Utterance], tested: set[str]) -> Split:
    train = [each for each in utterances if each.speaker not in tested]
    test = [each for each in utterances if each.speaker in tested]
    return Split(name, train, test)


def _unseen_speakers(own: Split, corpus: Path) -> Split:
    """The corpus's own parts if they share no speaker; otherwise a fifth of the speakers."""
    everything = own.train + own.test
    speakers = _speakers(everything, corpus)
    if own.test and {each.speaker for each in own.test}.isdisjoint(u.speaker for u in own.train):
        return own
    return _by_speakers(own.name, everything, held_out_share(speakers, _TEST_SHARE))


def _a_share(name: str, utterances: Sequence[Utterance]) -> Split:
    """A fifth of the speakers to test on or, if they are not known, a fifth of the utterances."""
    speakers = {each.speaker or "" for each in utterances}
    if len(speakers) > 1 and "" not in speakers:
        return _by_speakers(name, utterances, held_out_share(speakers, _TEST_SHARE))
    log.warning(
        "The corpus has no test part and names no speakers, so test voices may be trained on too."
    )
    tested = held_out_share([each.id for each in utterances], _TEST_SHARE)
    test = [each for each in utterances if each.id in tested]
    return Split(name, [each for each in utterances if each.id not in tested], test)


def _one_speaker(own: Split) -> Split:
    """Whoever has the most utterances: in the corpus's own parts, or with a fifth to test on."""
    ((speaker, _),) = Counter(each.speaker for each in own.train).most_common(1)
    train, test = ([u for u in side if u.speaker == speaker] for side in (own.train, own.test))
    if test:
        return Split(own.name, train, test)
    if len(train) < 2:
        raise TooFewSpeakers(
            "Testing on the speaker trained on needs two or more utterances of one."
        )
    tested = held_out_share([each.id for each in train], _TEST_SHARE)
    test = [each for each in train if each.id in tested]
    return Split(own.name, [each for each in train if each.id not in tested], test)


def _at_most(utterances: list[Utterance], hours: float | None) -> list[Utterance]:
    """Up to `hours` of the utterances, from as many speakers as there are."""
    if hours is None:
        return utterances
    chosen: set[str] = set()
    room = 3600 * hours
    for each in in_turns(utterances):
        room -= seconds_of(each.audio)
        if room < 0 and chosen:
            break
        chosen.add(each.id)
    return [each for each in utterances if each.id in chosen]
