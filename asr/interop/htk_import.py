"""Makes one of our models from the files of an HTK system."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from asr.acoustic.positions import plain, plain_phones, without_underscore
from asr.errors import AsrError, counted, some
from asr.features.hcopy import check_kind, columns_of, read_hcopy
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.formats.htk_models import read_hmm_set
from asr.formats.htk_trees import Trees, read_tied_list, read_trees
from asr.formats.slf import SENTENCE_MARKS
from asr.formats.text import read_json
from asr.interop.htk_acoustics import SILENCES, acoustic_model
from asr.interop.htk_export import OURS
from asr.language import language_named
from asr.language.lexicon import Lexicon, Pronunciation, load_lexicon, read_entries
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.store import load_ngram
from asr.model.model import Model
from asr.runtime.progress import log
from asr.search.settings import SearchSettings

Entries = Mapping[str, tuple[Pronunciation, ...]]


@dataclass(frozen=True)
class HtkFiles:
    """`models` is a model file, or a folder of them. What is not given is looked for there."""

    models: Path
    config: Path | None = None
    dictionary: Path | None = None
    tied_list: Path | None = None
    trees: Path | None = None
    lm: Path | None = None

    def beside(self, *names: str) -> Path | None:
        """The first of these files that is with the models."""
        folder = self.models if self.models.is_dir() else self.models.parent
        found = next((folder / name for name in names if (folder / name).is_file()), None)
        if found:
            log.info("Using %s", found)
        return found


def import_htk(files: HtkFiles, language: str | None) -> Model:
    """With no language model, the dictionary's words may come in any order."""
    hmms = read_hmm_set(_model_files(files.models))
    if not hmms.of_type("~h") or hmms.kind is None:
        raise AsrError(
            f"{files.models} needs models (~h) and their kind of features (~o). "
            "Name the folder that has both 'hmmdefs' and 'macros'."
        )
    check_kind(hmms.kind, str(files.models))
    if not files.config and (own := files.beside(OURS)):
        ours = _read_ours(own)
    elif config := files.config or files.beside("config", "config.yaml", "hcopy.conf"):
        ours = {"front_end": MfccFrontEnd(read_hcopy(config, kind=hmms.kind).settings)}
    else:
        raise AsrError(
            "Name the configuration that HCopy made the features with: --htk-config FILE."
        )
    front_end: MfccFrontEnd = ours["front_end"]
    tied, trees = files.tied_list or files.beside("tiedlist"), files.trees or files.beside("trees")
    acoustic = acoustic_model(
        hmms,
        read_tied_list(tied) if tied else {},
        read_trees(trees) if trees else Trees({}, {}),
        columns_of(hmms.kind, front_end.settings.cepstra),
        front_end.dimensions,
    ).with_contexts(cross_word=ours.get("cross_word", True))
    if has_positions := ours.get("word_positions", False):
        acoustic = replace(acoustic, phones=tuple(map(without_underscore, acoustic.phones)))
    dictionary = files.dictionary or files.beside("dict")
    if dictionary is None:
        raise AsrError("Name the pronouncing dictionary, in the models' phones: --lexicon FILE.")
    if language is None and "language" in ours:
        lexicon = Lexicon(ours["language"], read_entries(dictionary, ours["language"]))
    else:
        lexicon = load_lexicon(language, dictionary)
    entries = _without_positions(lexicon.entries) if has_positions else lexicon.entries
    phones = plain_phones(acoustic.phones)
    lexicon = Lexicon(lexicon.language, _in_phones(entries, phones, dictionary))
    if arpa := files.lm or files.beside("lm.arpa"):
        lm = load_ngram(arpa)
    else:
        words = [word for word, pronunciations in lexicon.entries.items() if pronunciations]
        lm = estimate_ngram([], NGramSettings(order=1), vocabulary=words)
    search, training = ours.get("search", SearchSettings()), ours.get("training", {})
    return Model(front_end, acoustic, lexicon, lm, search, {**training, "imported": "HTK"})


def _model_files(source: Path) -> list[Path]:
    """Those that begin with a macro; the ones that define no model come first."""
    if not source.is_dir():
        return [source]
    heads = {}
    for path in sorted(source.glob("[!.]*")):
        if path.is_file():
            with path.open("rb") as file:
                heads[path] = file.read(2**16).replace(b"\0", b"")
    found = [path for path, head in heads.items() if re.match(rb"[\s\xef\xbb\xbf\xfe\xff]*~", head)]
    if named := [path for path in found if path.name in ("macros", "hmmdefs")]:
        found = named + [path for path in found if b"~h" not in heads[path] and path not in named]
    return sorted(found, key=lambda path: (path.name == "hmmdefs", b"~h" in heads[path]))


def _read_ours(path: Path) -> dict[str, Any]:
    try:
        header = read_json(path)
        mean = np.asarray_chkfinite(header["cepstral_mean"], float)
        return {
            "front_end": MfccFrontEnd.from_members(header, {"cepstral_mean.npy": mean}),
            "search": SearchSettings.parse(header["search"]),
            "language": language_named(header["language"], **header["language_options"]),
            "training": dict(header["training"]),
            "cross_word": header.get("cross_word") is not False,
            "word_positions": header.get("word_positions") is True,
        }
    except (AsrError, LookupError, ValueError, TypeError, AttributeError, RecursionError):
        raise AsrError(f"{path} is damaged. Export again, or give --htk-config.") from None


def _without_positions(entries: Entries) -> Entries:
    def unmarked(said: Pronunciation) -> Pronunciation:
        return said._replace(phones=tuple(plain(without_underscore(x)) for x in said.phones))

    return {word: tuple(map(unmarked, own)) for word, own in entries.items()}


def _in_phones(entries: Entries, phones: Sequence[str], source: Path) -> Entries:
    """Respell a dictionary that differs from the models only in case or in marks of stress."""
    known = {phone.lower(): phone for phone in phones} | {phone: phone for phone in phones}
    missing: dict[str, int] = {}

    def respelled(phone: str, stresses: str) -> str:
        bare = phone.rstrip("012")
        for each in (phone, bare, *(bare + stress for stress in stresses)):
            if found := known.get(each) or known.get(each.lower()):
                return found
        missing[phone] = missing.get(phone, 0) + (stresses[0] == "1")
        return phone

    def all_respelled(pronunciations: tuple[Pronunciation, ...]) -> tuple[Pronunciation, ...]:
        spelled = {}
        for each in pronunciations:
            spoken = [phone for phone in each.phones if phone not in SILENCES]
            for stresses in ("102", "012"):
                spelled[tuple(respelled(phone, stresses) for phone in spoken)] = each.probability
        return tuple(Pronunciation(*each) for each in spelled.items() if each[0])

    marks = [mark.lower() for mark in SENTENCE_MARKS]
    result = {word: all_respelled(own) for word, own in entries.items() if own or word not in marks}
    if not any(set(each.phones) <= set(phones) for own in result.values() for each in own):
        raise AsrError(f"No word of {source} is in the models' phones: {some(phones, most=20)}.")
    if missing:
        log.warning("%s has phones that the models lack: %s", source, counted(missing))
    return result
