"""The data behind a report's speakers, confusions and utterances, within a bounded size."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from asr.audio.source import Audio
from asr.corpus.utterance import Fault, Utterance, shuffled
from asr.experiment.causes import Causes
from asr.experiment.report.clips import MAX_SECONDS, Clip, clips_within
from asr.experiment.report.confusions import confusion_matrix
from asr.experiment.report.html import script_json
from asr.experiment.report.settings import ReportSettings
from asr.scoring.summary import Aligned, Score

TEXT_MB = 4
CORRECT_CLIPS = 10

_MB = 1_000_000
_MOST_SPEAKERS = 2000

Key = tuple[str, Audio]  # two tasks of a recipe may give one ID to different recordings


class Tested(NamedTuple):
    """One system on one test set. `aligned` and `utterances` are in the same order."""

    name: str
    score: Score
    aligned: Sequence[Aligned]
    utterances: Sequence[Utterance]
    causes: Causes
    faults: Sequence[Fault] = ()

    def worst_first(self) -> list[tuple[Key, Aligned]]:
        """By the number of errors, and then the shorter first."""
        keys = [(each.id, each.audio) for each in self.utterances]
        both = zip(keys, self.aligned, strict=True)
        return sorted(both, key=lambda pair: (-pair[1].errors, pair[1].counts[0]))


def listing_of(
    tested: Sequence[Tested], exp: Path, settings: ReportSettings, *, jobs: int | None
) -> dict[str, Any]:
    """The values of ``utterances.html.jinja``. The first of `tested` has first call on the room."""
    text = _Text(exp)
    listed = [each for each in tested if text.add(each)]
    errors = Counter[Key]()
    for each in listed:
        errors.update({key: one.errors for key, one in each.worst_first() if key in text.numbers})
    first = [key for key, each in listed[0].worst_first() if each.errors and key in errors]
    wrong = list(dict.fromkeys([*first, *(key for key, count in errors.most_common() if count)]))
    correct = {key[0]: key for key, count in errors.items() if not count}
    wanted = wrong + [correct[name] for name in shuffled(correct)[:CORRECT_CLIPS]]
    made = clips_within([audio for _, audio in wanted], settings.audio_mb * _MB, jobs=jobs)
    clips = dict(zip(wanted, made, strict=False))
    for key, number in text.numbers.items():
        text.utterances[number] |= _sound(clips.get(key), settings, is_wrong=bool(errors[key]))
    real = {(x.id, x.audio) for each in listed for x in each.utterances if not x.synthetic}
    unreadable = sum(bool(clip.fault) for clip in made)
    over_budget = max(0, len(wrong) - len(made))
    return {
        "data": {"utterances": text.utterances, "results": text.results},
        "results_left_out": len(tested) - len(listed),
        "text_mb": TEXT_MB,
        "audio": {
            "budget_mb": settings.audio_mb,
            "mb": sum(len(clip.url) for clip in made) / _MB,
            "clips": len(made) - unreadable,
            "has_voices": any(clip.url and key in real for key, clip in clips.items()),
            "unreadable": unreadable,
            "over_budget": over_budget,
            "correct_left_out": len(errors) - len(made) - over_budget,
            "correct_clips": CORRECT_CLIPS,
        },
    }


def path_from(exp: Path, path: Path) -> str:
    """A path that holds in the run's folder, and if it is inside it, after that has moved too."""
    whole, folder = path.absolute(), exp.absolute()
    return str(whole.relative_to(folder) if whole.is_relative_to(folder) else whole)


def _sound(clip: Clip | None, settings: ReportSettings, *, is_wrong: bool) -> Mapping[str, str]:
    if clip is None:
        reason = "over the budget" if is_wrong else "no errors"
        return {"note": f"No audio: {reason}"} if settings.audio_mb else {}
    if clip.fault:
        return {"note": "No audio: it cannot be read", "fault": clip.fault}
    return {"audio": clip.url} | ({"note": f"The first {MAX_SECONDS} s"} if clip.is_cut else {})


class _Text:
    """Results and the utterances that they share, up to `TEXT_MB`."""

    _NOTE_BYTES = len(',"note":"No audio: over the budget",')

    def __init__(self, exp: Path) -> None:
        self._exp, self._room = exp, TEXT_MB * _MB
        self.numbers: dict[Key, int] = {}
        self.utterances: list[dict[str, Any]] = []
        self.results: list[dict[str, Any]] = []

    def add(self, tested: Tested) -> bool:
        """Whether it fitted. The first result always does, if need be with its worst utterances."""
        if self.results and self._room <= 0:
            return False
        speakers = sorted(tested.score.speakers.items(), key=lambda item: -item[1].wer)
        result: dict[str, Any] = {
            "name": tested.name,
            "total": len(tested.aligned),
            "speakerTotal": len(speakers),
            "speakers": [_speaker(*each) for each in speakers[:_MOST_SPEAKERS]],
            "confusions": confusion_matrix(tested.aligned),
            "rows": [],
        }
        self._room -= _size(result)
        new: dict[Key, dict[str, Any]] = {}
        faults = dict(tested.faults)
        for key, each in tested.worst_first():
            number = self.numbers.get(key, len(self.numbers) + len(new))
            row = [number, _words(each, tested.causes), *filter(None, [faults.get(each.id)])]
            about = None if key in self.numbers else self._about(each, key[1])
            self._room -= _size(row) + (_size(about) + self._NOTE_BYTES if about else 0)
            if self._room < 0:
                if self.results:
                    return False
                break
            result["rows"].append(row)
            if about:
                new[key] = about
        self.numbers |= {key: number for number, key in enumerate(new, len(self.numbers))}
        self.utterances += new.values()
        self.results.append(result)
        return True

    def _about(self, aligned: Aligned, audio: Audio) -> dict[str, Any]:
        source = {
            "path": audio.path and path_from(self._exp, audio.path),
            "start": audio.start if audio.start or audio.end else None,
            "end": audio.end,
            "channel": audio.channel,
        }
        known = {key: value for key, value in source.items() if value is not None}
        return {"id": aligned.id, "speaker": aligned.speaker, "source": known}


def _words(aligned: Aligned, causes: Causes) -> list[Any]:
    """A correct word stands alone. An error is its pair, and its cause if one is known."""
    known = causes.get(aligned.id, {})
    return [
        pair[0] if pair[0] == pair[1] else [*pair, *filter(None, [known.get(place)])]
        for place, pair in enumerate(aligned.pairs)
    ]


def _speaker(name: str, score: Score) -> list[Any]:
    """In the order of the page's columns, and then the WER's interval."""
    counts = score.sentences, score.words, score.substitutions, score.deletions, score.insertions
    rates = score.sentence_accuracy, score.cer, *score.wer_interval
    return [name, round(score.wer, 2), *counts, *(round(rate, 2) for rate in rates)]


def _size(value: Any) -> int:
    return len(script_json(value).encode(errors="replace")) + 1
