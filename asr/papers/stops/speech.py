"""The speech of the stops study: spectra, and phone times from a file or from our alignment."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from asr.audio.reader import read_audio
from asr.corpus.files import locate
from asr.corpus.utterance import Fault, Utterance, held_out_share, report_faults, stop_if_many
from asr.decoding.alignment import PhoneSpan, align_utterances
from asr.errors import AsrError
from asr.experiment.studies.context import Context
from asr.formats.mlf import read_timed_mlf
from asr.formats.phone_classes import read_phone_classes
from asr.model.model import Model
from asr.papers.stops.formants import RATE, Spectra, analyse_spectra
from asr.papers.stops.reference import plain_phone
from asr.runtime.parallel import map_with_progress
from asr.runtime.resources import packaged
from asr.runtime.workers import Workers

_REDUCED_VOWELS = ("ax", "axr", "ix")  # in Festival's and TIMIT's labels, but not in CMUdict


class Speech(NamedTuple):
    """An utterance, with its analysis by each kind of spectrum, and its reference phones."""

    utterance: Utterance
    spectra: Mapping[str, Spectra]
    phones: Sequence[PhoneSpan]


def label_file(corpus: Path, labels: str) -> Path | None:
    """The master label file that the option ``labels`` means, or None for our own alignment."""
    if labels == "auto":
        return next(corpus.glob("phones.mlf"), None)
    return None if labels == "alignment" else locate(labels, [corpus, Path()])


def vowels_of(context: Context) -> set[str]:
    """The labels that are vowels."""
    english = read_phone_classes(packaged("lexicon", "arpabet.questions"))["vowel"]
    own = context.lexicon.phone_classes().get("vowel", ())
    return {plain_phone(each) for each in (*english, *own, *_REDUCED_VOWELS)}


def read_speech(
    context: Context, utterances: Sequence[Utterance], path: Path | None, model: Callable[[], Model]
) -> list[Speech]:
    """Analyse the utterances. Those without readable audio or phone times are left out."""
    if path:
        listed = {PurePosixPath(name).stem: each for name, each in read_timed_mlf(path).items()}
        labels = [[PhoneSpan(*x) for x in listed.get(each.id, ())] for each in utterances]
        unlabelled = f"{path} has no labels for it. Add them, or set options.labels=alignment."
    else:
        aligned = align_utterances(model(), utterances, Workers(context.jobs))
        labels = [each.phones for each in aligned]
        unlabelled = "it cannot be aligned with its transcript. Check both with 'asr check'."

    def work(index: int) -> Speech | Fault:
        each = utterances[index]
        if each.fault or not labels[index]:
            return Fault(each.id, each.fault or unlabelled)
        try:
            samples = read_audio(each.audio, RATE)
        except AsrError as error:
            return Fault(each.id, str(error))
        phones = [span._replace(phone=plain_phone(span.phone)) for span in labels[index]]
        return Speech(each, {x: analyse_spectra(samples, x) for x in ("fft", "lpc")}, phones)

    results = map_with_progress(work, range(len(utterances)), "Spectra", jobs=context.jobs)
    faults = [each for each in results if isinstance(each, Fault)]
    stop_if_many(faults, len(results), share=context.settings.training.max_skipped)
    report_faults(faults, len(results))
    return [each for each in results if isinstance(each, Speech)]


def held_out_marks(speech: Sequence[Speech], share: float) -> list[bool]:
    """Mark a share of the speakers, or of the utterances if there are few speakers."""
    keys = [each.utterance.speaker or "" for each in speech]
    if len(set(keys)) * share < 1:
        keys = [each.utterance.id for each in speech]
    chosen = held_out_share(set(keys), share)
    return [key in chosen for key in keys]
