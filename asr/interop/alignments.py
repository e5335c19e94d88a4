"""Writes alignments for Praat, sclite and HTK, and sets them beside another tool's."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np

from asr.corpus.files import walk_files
from asr.corpus.utterance import Utterance
from asr.decoding.alignment import Alignment, boundary_errors
from asr.errors import AsrError, some
from asr.formats.archive import write_array
from asr.formats.atomic import file_in, write_text
from asr.formats.labels import (
    MLF_HEADER,
    Label,
    format_ctm,
    format_mlf_entry,
    format_textgrid,
    read_textgrid,
)
from asr.formats.mlf import read_label_file, read_timed_mlf
from asr.interop.spreadsheets import write_table, write_unmatched
from asr.runtime.progress import log, track
from asr.writing.subtitles import Subtitler, format_cues

Aligned = Sequence[tuple[Utterance, Alignment]]

_EXCERPT_CHARACTERS = 200  # of a long recording's text


def write_alignments(folder: Path, aligned: Aligned, output_format: str) -> None:
    """Write ``ID.TextGrid`` or ``ID.npy`` for each, or ``words`` and ``phones`` as CTM or MLF."""
    good = [(each.id, alignment) for each, alignment in aligned if not alignment.fault]
    if output_format == "states":
        for key, each in track(good, "Writing", total=len(good)):
            write_array(file_in(folder, key, "npy"), np.asarray(each.states))
        return
    if output_format == "textgrid":
        for key, each in track(good, "Writing", total=len(good)):
            tiers = {"words": each.words, "phones": each.spoken_phones}
            write_text(file_in(folder, key, "TextGrid"), format_textgrid(tiers, each.seconds))
        return
    for tier in ("words", "phones"):
        labels = [(key, getattr(each, tier)) for key, each in good]
        if output_format == "ctm":
            text = "".join(format_ctm(*each) for each in labels)
        else:
            entries = (format_mlf_entry(f"{key}.lab", each) for key, each in labels)
            text = MLF_HEADER + "".join(entries)
        write_text(folder / f"{tier}.{output_format}", text)


def write_subtitles(folder: Path, aligned: Aligned, name: str, subtitler: Subtitler) -> None:
    """Write ``ID.srt`` or ``ID.vtt`` for each script."""
    for each, alignment in aligned:
        if not alignment.fault:
            cues = subtitler.cues(alignment.tokens)
            write_text(file_in(folder, each.id, name), format_cues(cues, name))
    subtitler.warn_of_haste()


def report_unmatched(folder: Path, aligned: Aligned) -> None:
    """Write ``ID.unmatched.tsv`` for each long recording or script, and warn of what they list."""
    listing = []
    for each, alignment in aligned:
        if alignment.unmatched is None:
            continue
        path = file_in(folder, each.id, "unmatched.tsv")
        write_unmatched(path, alignment.unmatched)
        if alignment.unmatched:
            listing.append(str(path))
    if listing:
        log.warning("Parts of the audio and its text do not match: see %s.", some(listing, most=3))


def write_scores(path: Path, ranked: Aligned) -> None:
    """A table for a spreadsheet."""
    rows = [("id", "misfit", "transcript", "problem")]
    for each, alignment in ranked:
        misfit = "" if alignment.fault else f"{alignment.misfit:.2f}"
        shown = None if alignment.unmatched is None else _EXCERPT_CHARACTERS
        rows.append((each.id, misfit, (each.text or "")[:shown], alignment.fault or ""))
    write_table(path, rows)


def read_reference(path: Path) -> dict[str, list[Label]]:
    """Phone times by ID: from a master label file, or a folder of TextGrids or label files."""
    if not path.is_dir():
        return {PurePosixPath(name).stem: labels for name, labels in read_timed_mlf(path).items()}
    found = {}
    for file in walk_files(path):
        if file.suffix.lower() in (".lab", ".rec"):
            found[file.stem] = read_label_file(file)
        elif file.suffix.lower() == ".textgrid":
            tiers = read_textgrid(file)
            named = [name for name in tiers if re.search("phon|segment", name.lower())]
            if not named and len(tiers) != 1:
                raise AsrError(f"{file} has no tier of phones. Name one 'phones'.")
            found[file.stem] = tiers[(named or list(tiers))[0]]
    return found


def distances_from(reference: dict[str, list[Label]], aligned: Aligned) -> np.ndarray:
    """The `boundary_errors` of all the utterances that the reference has."""
    errors = [boundary_errors(a.phones, reference[u.id]) for u, a in aligned if u.id in reference]
    if not sum(map(len, errors)):
        raise AsrError("The reference has phones for none of these utterances. Check its names.")
    return np.concatenate(errors)
