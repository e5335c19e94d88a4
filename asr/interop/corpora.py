"""Writes a corpus of any layout as Kaldi or HTK wants it: plain WAV, and words in normal form."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr.audio.reader import open_audio
from asr.audio.writer import write_wav
from asr.corpus.kaldi import SYNTHETIC_MARK
from asr.corpus.utterance import Fault, Utterance, numbered_apart, report_faults, stop_if_many
from asr.errors import AsrError, some
from asr.features.front_end import FrontEnd
from asr.features.hcopy import kind_of
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.features.recordings import check_rates, read_features
from asr.formats.archive import write_array
from asr.formats.atomic import file_in, write_text
from asr.formats.htk_features import HtkFeatures, Kind, write_htk_features
from asr.formats.htk_strings import quoted
from asr.formats.labels import MLF_HEADER, format_mlf_entry
from asr.interop.kaldi_names import Names, kaldi_names, speaker_token
from asr.language.lexicon import Lexicon
from asr.model.model import Model
from asr.runtime.parallel import map_with_progress
from asr.runtime.progress import log, track

# What Kaldi's scripts add to a data directory, and check against its utterances.
_KALDI_TABLES = ("feats.scp", "cmvn.scp", "utt2dur", "reco2dur", "utt2num_frames", "spk2gender")


class _Written(NamedTuple):
    key: str
    speaker: str
    path: Path
    words: list[str] | None


def export_kaldi(
    utterances: Sequence[Utterance], lexicon: Lexicon, folder: Path, *, jobs: int | None
) -> None:
    """Write a data directory. Kaldi needs its files sorted, and the same utterances in each."""
    utterances = _transcribed(utterances)
    rows = sorted(_write_audio(utterances, kaldi_names(utterances), lexicon, folder, jobs))
    speakers: dict[str, list[str]] = {}
    for row in rows:
        speakers.setdefault(row.speaker, []).append(row.key)
    tables: dict[str, list[tuple[object, ...]]] = {
        "wav.scp": [(row.key, row.path) for row in rows],
        "text": [(row.key, *row.words) for row in rows if row.words is not None],
        "utt2spk": [(row.key, row.speaker) for row in rows],
        "spk2utt": [(speaker, *keys) for speaker, keys in sorted(speakers.items())],
    }
    if not tables["text"]:
        del tables["text"]
    if any(each.synthetic for each in utterances):
        tables[SYNTHETIC_MARK] = [("This speech is synthetic.",)]
    for name, lines in tables.items():
        write_text(folder / name, "".join(" ".join(map(str, line)) + "\n" for line in lines))
    for name in {"text", "segments", SYNTHETIC_MARK} - tables.keys():
        (folder / name).unlink(missing_ok=True)  # it would be read as a part of this corpus
    if older := [name for name in _KALDI_TABLES if (folder / name).exists()]:
        log.warning("%s still has %s from before. Make those again.", folder, some(older))


def export_htk_corpus(
    utterances: Sequence[Utterance], lexicon: Lexicon, folder: Path, *, jobs: int | None
) -> None:
    """Write the script ``data.scp`` and the master label file ``words.mlf``."""
    keys = numbered_apart([each.id for each in utterances])
    names = list(map(Names, keys, map(speaker_token, utterances)))
    _write_lists(folder, _write_audio(utterances, names, lexicon, folder, jobs))


def export_features(
    model: Model, utterances: Sequence[Utterance], folder: Path, stored: str, *, jobs: int | None
) -> None:
    """Write the vectors that the model sees as HTK's files. `stored` may have C and K."""
    front_end = model.front_end
    if not isinstance(front_end, MfccFrontEnd):
        raise AsrError("A hybrid's features cannot be exported to HTK. Add --format npy.")
    if front_end.projection is not None:
        raise AsrError("LDA features cannot be exported to HTK. Add --format npy.")
    settings = front_end.settings
    plain = kind_of(settings, zero_mean=settings.normalize != "none")
    kind = Kind(plain.base, plain.qualifiers | set(stored))
    rows = []
    for each, values in _features(front_end, utterances, folder, jobs):
        names = Names(each.id, speaker_token(each))
        rows.append(row := _row(each, names, model.lexicon, folder, "mfc"))
        write_htk_features(row.path, HtkFeatures(values, settings.frame_seconds, kind))
    _write_lists(folder, rows)


def export_arrays(
    model: Model, utterances: Sequence[Utterance], folder: Path, *, jobs: int | None
) -> None:
    """Write the same vectors as ``ID.npy``, with a row for every frame of the recording."""
    for each, values in _features(model.front_end.untrimmed(), utterances, folder, jobs):
        write_array(file_in(folder, each.id, "npy"), values.astype(np.float32))


def _features(
    front_end: FrontEnd, utterances: Sequence[Utterance], folder: Path, jobs: int | None
) -> Iterator[tuple[Utterance, np.ndarray]]:
    """The utterances that have any. The others are reported at the end."""
    recordings, features = read_features(front_end, utterances, jobs=jobs)
    check_rates(front_end, [x.id for x in utterances], [x.stored_rate for x in recordings])
    faults = []
    for number, each in track(enumerate(utterances), "Writing", total=len(utterances)):
        if len(values := features(number)):
            yield each, values
        else:
            reason = recordings[number].fault or "it is shorter than one frame."
            faults.append(Fault(each.id, reason))
    _report(faults, len(utterances), folder)


def _transcribed(utterances: Sequence[Utterance]) -> Sequence[Utterance]:
    """Those with a transcript, or all if none has one. Faulty ones stay, to be reported."""
    missing = [each.id for each in utterances if each.text is None and not each.fault]
    if all(each.text is None or each.fault for each in utterances):
        log.warning("No utterance has a transcript, so there is no file 'text'.")
        return utterances
    if missing:
        log.warning("Left out for want of a transcript, which Kaldi needs: %s.", some(missing))
    return [each for each in utterances if each.text is not None or each.fault]


def _row(each: Utterance, names: Names, lexicon: Lexicon, folder: Path, extension: str) -> _Written:
    """A speaker's files are in a folder of their own, which is how an HTK script tells them."""
    parent, (key, speaker) = folder.resolve() / extension, names
    if speaker and each.speaker:
        parent = file_in(parent, speaker, extension).with_suffix("")
    words = None if each.text is None else lexicon.words(each.text)
    return _Written(key, speaker, file_in(parent, key, extension), words)


def _write_audio(
    utterances: Sequence[Utterance],
    names: Sequence[Names],
    lexicon: Lexicon,
    folder: Path,
    jobs: int | None,
) -> list[_Written]:
    def work(job: tuple[Utterance, Names]) -> _Written | Fault:
        each, row = job[0], _row(*job, lexicon, folder, "wav")
        if each.fault:
            return Fault(each.id, each.fault)
        try:
            with open_audio(each.audio) as sound:
                samples = np.concatenate(list(sound.blocks(sound.stored_rate)))
        except AsrError as error:
            return Fault(each.id, str(error))
        write_wav(row.path, samples, sound.stored_rate)
        return row

    named = list(zip(utterances, names, strict=True))
    done = map_with_progress(work, named, "Writing", jobs=jobs)
    _report([each for each in done if isinstance(each, Fault)], len(done), folder)
    return [each for each in done if isinstance(each, _Written)]


def _report(faults: list[Fault], total: int, folder: Path) -> None:
    report_faults(faults, total)
    stop_if_many(faults, total)
    log.info("Wrote %d utterances to %s", total - len(faults), folder)


def _write_lists(folder: Path, rows: Sequence[_Written]) -> None:
    paths = (quoted(path) if " " in (path := row.path.as_posix()) else path for row in rows)
    write_text(folder / "data.scp", "".join(f"{path}\n" for path in paths))
    labelled = [(f"{row.path.stem}.lab", row.words) for row in rows if row.words is not None]
    write_text(folder / "words.mlf", MLF_HEADER + "".join(format_mlf_entry(*x) for x in labelled))
