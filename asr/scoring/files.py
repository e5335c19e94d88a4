"""`asr.score`: scores transcripts in files, in corpora or in memory."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from asr.corpus.files import walk_files
from asr.corpus.layouts import is_corpus, read_corpus
from asr.corpus.listings import is_listing
from asr.corpus.utterance import file_ids
from asr.errors import AsrError
from asr.formats.mlf import read_mlf
from asr.formats.paths import AnyPath
from asr.formats.text import read_lines, read_text
from asr.formats.transcripts import read_ctm_texts, read_table, read_transcripts
from asr.language import guess_language, language_named
from asr.language.text_files import warn_of_doubts
from asr.runtime.progress import log
from asr.scoring.compare import align_texts, speakers_from_ids
from asr.scoring.pairing import have_ids, paired_lines
from asr.scoring.summary import Score

_WHISPERS_OTHERS = (".json", ".srt", ".tsv", ".vtt")  # which it writes beside each .txt

_Side = AnyPath | Mapping[str, str]
_Speakers = Mapping[str, str | None]


def score(
    reference: AnyPath | Mapping[str, str],
    hypothesis: AnyPath | Mapping[str, str],
    *,
    language: str | None = None,
    ids: bool | None = None,
    columns: str | None = None,
) -> Score:
    """Count the errors of `hypothesis` against `reference`, as sclite does.

    Each is a mapping from ID to text, or a file of ``ID words`` or ``words (ID)`` lines. Two files
    without `ids` are paired line by line; by default their content tells. The reference may also be
    a corpus, whose `columns` are as for `asr.train`. Both are put in the normal form of `language`;
    by default that is Turkish unless their letters speak against it.
    """
    (found,) = score_each(reference, [hypothesis], language=language, ids=ids, columns=columns)
    return found


def score_each(
    reference: _Side,
    hypotheses: Sequence[_Side],
    *,
    language: str | None,
    ids: bool | None,
    columns: str | None,
) -> list[Score]:
    """As `score`. All are put in the normal form of one language, so that they can be compared."""
    pairs = [_read_pair(reference, each, ids, columns) for each in hypotheses]
    if language is None:
        texts = (text for said, heard, _ in pairs for text in (*said.values(), *heard.values()))
        rules = guess_language(" ".join(texts))
    else:
        rules = language_named(language)
    scores = []
    for said, heard, speakers in pairs:
        warn_of_doubts(said.values(), rules, "The reference")
        warn_of_doubts(heard.values(), rules, "The hypothesis")
        scores.append(Score(align_texts(said, heard, rules.normalize, speakers)))
    return scores


def _read_pair(
    reference: _Side, hypothesis: _Side, ids: bool | None, columns: str | None
) -> tuple[dict[str, str], dict[str, str], _Speakers]:
    """The texts of each side by ID, and the reference's speakers."""
    paths = [Path(each) for each in (reference, hypothesis) if isinstance(each, str | PathLike)]
    are_lines = len(paths) == 2 and not columns and all(map(_is_lines, paths))
    if ids is False and not are_lines:
        raise AsrError("Only two text files can be paired line by line. Leave --no-ids out.")
    speakers: _Speakers = {}
    if are_lines and not (have_ids(*paths) if ids is None else ids):
        references, hypotheses = paired_lines(*paths)
        if ids is None:
            log.warning("The lines seem to have no IDs, so they are paired in order. See --ids.")
    else:
        references, speakers = _read(reference, columns)
        hypotheses, _ = _read(hypothesis, None)
    if len(paths) == 2 and paths[0].is_file() and paths[1].is_dir() and not _texts_in(paths[1]):
        log.warning(
            "%s is a corpus, but it was scored as the hypothesis. The reference comes first, "
            "so the two may be the wrong way round.",
            paths[1],
        )
    return references, hypotheses, speakers


def _is_ctm(path: Path) -> bool:
    return path.name.lower().endswith((".ctm", ".ctm.gz"))


def _is_lines(path: Path) -> bool:
    """Whether the file has one transcript a line, and is no part of a corpus."""
    suffix = path.suffix.lower()
    if suffix == ".transcription":
        return not path.with_suffix(".fileids").exists()
    if suffix == ".tsv":
        return not is_listing(path)
    if suffix == ".txt" and path.is_file():
        return not (all("|" in line for _, line in read_lines(path)) and is_listing(path))
    return not _is_ctm(path) and not is_corpus(path)


def _texts_in(folder: Path) -> dict[str, str]:
    """Those of a folder that has a text file for each recording, and at most its other formats."""
    paths = []
    for path in walk_files(folder):
        suffix = path.suffix.lower()
        if suffix == ".txt" and _is_lines(path):
            paths.append(path)
        elif suffix not in _WHISPERS_OTHERS or not path.with_suffix(".txt").is_file():
            return {}
    return dict(zip(file_ids(paths), map(read_text, paths), strict=True))


def _read(source: _Side, columns: str | None) -> tuple[dict[str, str], _Speakers]:
    if isinstance(source, Mapping):
        texts = {str(key): str(text or "") for key, text in source.items()}
        return texts, speakers_from_ids(list(texts))
    if not isinstance(source, str | PathLike):
        raise AsrError("Give each side as a path, or as a mapping from ID to text.")
    path = Path(source)
    if path.suffix.lower() == ".mlf":
        texts = {Path(name).stem: " ".join(words) for name, words in read_mlf(path).items()}
        return texts, speakers_from_ids(list(texts))
    if _is_ctm(path):
        texts = read_ctm_texts(path)
        return texts, speakers_from_ids(list(texts))
    if path.is_dir() and (texts := _texts_in(path)):
        return texts, speakers_from_ids(list(texts))
    if columns or not _is_lines(path):
        # No audio is opened, so no command in a wav.scp is run.
        utterances = read_corpus(path, part="test", allow_commands=True, columns=columns).utterances
        for each in utterances:
            if each.fault and each.text is None:
                raise AsrError(each.fault)
            if each.fault:
                log.warning("%s is scored, though: %s", each.id, each.fault)
        texts = {each.id: each.text for each in utterances if each.text is not None}
        return texts, {each.id: each.speaker for each in utterances}
    texts = read_transcripts(path)
    if path.name == "text" and (table := path.with_name("utt2spk")).is_file():
        return texts, {key: speaker for key, (_, speaker) in read_table(table).items()}
    return texts, speakers_from_ids(list(texts))
