"""The unit that corpora are made of, and the record of one that had to be left out."""

import hashlib
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from asr.audio.source import Audio
from asr.errors import AsrError, some
from asr.runtime.progress import log

MAX_UTTERANCE_SECONDS = 120  # for training

_FEW_FAULTS, _MOST_SKIPPED = 3, 0.25
_MOST_LISTED = 50


@dataclass(frozen=True)
class Utterance:
    """One recording or a part of one.

    `text` is as the user wrote it, and None if there is no transcript. `speaker` is None if it is
    not known; such an utterance shares statistics with no other. `fault` says why it is unusable.
    `synthetic` marks speech from a synthesiser, so that every result from it can say so.
    `part` is ``train``, ``dev`` or ``test`` if its row or its folder says so.
    `script` is the text with its line breaks, if it has a file of its own.
    `recording` is the ID of the recording that it is a part of, if the corpus gives one.
    """

    id: str
    audio: Audio
    text: str | None = None
    speaker: str | None = None
    fault: str | None = None
    synthetic: bool = False
    part: str | None = None
    script: str | None = field(default=None, repr=False, compare=False)
    recording: str | None = field(default=None, repr=False, compare=False)


class Fault(NamedTuple):
    """An utterance that was skipped, and why."""

    id: str
    reason: str


def file_ids(paths: Sequence[Path]) -> list[str]:
    """Name each file by its stem, adding folders, then the extension, where stems collide.

    Spaces become underscores, because a space ends the ID in a transcript file.
    """
    parts = [(*path.absolute().parent.parts[1:], path.stem) for path in paths]
    names = [_clean(path.stem) for path in paths]
    alike: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        alike.setdefault(name, []).append(index)
    for group in alike.values():
        distinct = len({parts[index] for index in group})
        depth = 1
        while len({parts[index][-depth:] for index in group}) < distinct:
            depth += 1
        for index in group:
            extension = paths[index].suffix if distinct < len(group) else ""
            names[index] = _clean("-".join(parts[index][-depth:]) + extension)
    return numbered_apart(names)


def segment_ids(sounds: Sequence[Audio], name: str | None = None) -> list[str]:
    """Each is named for its file, or `name`, and numbered if the file has several segments."""
    paths = [audio.path or Path() for audio in sounds]
    if not any(audio.is_segment for audio in sounds):
        return file_ids(paths)
    counts, seen = Counter(paths), Counter[Path]()
    names = dict(zip(counts, [name] if name else file_ids(list(counts)), strict=True))
    ids = []
    for path in paths:
        seen[path] += 1
        ids.append(f"{names[path]}-{seen[path]:04d}" if counts[path] > 1 else names[path])
    return numbered_apart(ids)


def numbered_apart(names: Sequence[str]) -> list[str]:
    """Add ``-2``, ``-3`` and so on to the repeats among `names`."""
    taken = set(names)
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        unique = name
        while seen[name] > 1 and (unique := f"{name}-{seen[name]}") in taken:
            seen[name] += 1
        taken.add(unique)
        result.append(unique)
    return result


def _clean(name: str) -> str:
    printable = name.encode("utf-8", "surrogateescape")
    try:
        name = printable.decode("utf-8")
    except UnicodeDecodeError:  # unpacked from an archive that was made on Turkish Windows
        name = printable.decode("cp1254", "replace")
    return "_".join(unicodedata.normalize("NFC", name).split()) or "_"


def shuffled(names: Iterable[str]) -> list[str]:
    """The names in an order that looks random and is always the same."""
    return sorted(names, key=lambda name: hashlib.sha256(name.encode(errors="replace")).digest())


def held_out_share(names: Collection[str], share: float, *, least: int = 1) -> set[str]:
    """A `share` of the names, and at `least` so many, that is always the same."""
    return set(shuffled(names)[: max(least, round(share * len(names)))])


def in_turns(utterances: Sequence[Utterance]) -> list[Utterance]:
    """One utterance of each speaker, then another of each, and so on."""
    turns: Counter[str | None] = Counter()
    places = {}
    by_id = {each.id: each for each in utterances}
    for key in shuffled(by_id):
        turns[by_id[key].speaker] += 1
        places[key] = turns[by_id[key].speaker]
    return [by_id[key] for key in sorted(places, key=places.__getitem__)]


def report_faults(faults: Sequence[Fault], total: int, *, consequence: str = "Skipped") -> None:
    """Warn of the skipped utterances, in one message."""
    if faults:
        lines = [f"  {fault.id}: {fault.reason}" for fault in faults[:_MOST_LISTED]]
        if len(faults) > _MOST_LISTED:
            lines.append(f"  and {len(faults) - _MOST_LISTED} more")
        listing = "\n".join(lines)
        log.warning("%s %d of %d utterances:\n%s", consequence, len(faults), total, listing)


def stop_if_many(
    faults: list[Fault], total: int, *, share: float = _MOST_SKIPPED, remedy: str = ""
) -> None:
    """Stop if nothing is left, or if more than a few faults make up more than `share` of all."""
    if _are_many(len(faults), total, share):
        raise AsrError(
            f"{len(faults)} of {total} utterances cannot be used. "
            f"The first is {faults[0].id}: {faults[0].reason} {remedy}".strip(),
            code="unusable_utterances",
        )


def check_transcripts(
    utterances: Sequence[Utterance], *, share: float = _MOST_SKIPPED, remedy: str = ""
) -> None:
    """Name the recordings with no transcript before any audio is read, and stop if they are many.

    `share` and `remedy` are as for `stop_if_many`.
    """
    missing = [each.id for each in utterances if each.text is None and not each.fault]
    count, total = len(missing), len(utterances)
    problem = f"There is no transcript for {count} of {total} recordings: {some(missing, most=5)}."
    if _are_many(count, total, share):
        raise AsrError(
            f"{problem} Put the words of each in a .txt file of the same name beside it, or in "
            f"the corpus's list. {remedy * (count < total)}".strip()
        )
    if missing:
        log.warning("%s They will be left out.", problem)


def _are_many(count: int, total: int, share: float) -> bool:
    return count > 0 and (count >= total or count > max(_FEW_FAULTS, share * total))
