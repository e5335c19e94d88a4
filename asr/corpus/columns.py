"""Decides what each column of a list holds: by its heading, and by its content."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import fmean

from asr.corpus.parts import ascii_words, part_named_by
from asr.errors import AsrError
from asr.formats.times import parse_time
from asr.formats.transcripts import look_like_ids
from asr.language.turkish.spelling import fold

Roles = dict[str, int]  # the column of each role that the list has
Column = Sequence[str]

# What a heading may be called, best first, as `heading_key` spells it.
_HEADINGS = {
    "path": "path filepath audiofilepath audiopath filename wavfilename file audio wav audiofile "
    "recording dosya dosyaadi dosyayolu yol ses kayit sesdosyasi wavpath wavfile clip",
    "text": "text sentence transcript rawtranscription transcription normalizedtext words word "
    "label metin cumle yazi kelime transkript transkripsiyon",
    "speaker": "speaker speakerid clientid spk spkid speakername konusmaci konusan konusmaciadi "
    "participant reader okuyan okuyucu",
    "start": "start starttime begin begintime onset from tmin xmin baslangic baslama basla offset",
    "end": "end endtime stop stoptime finish to tmax xmax bitis son offset",
    "duration": "duration dur length sure",
    "channel": "channel kanal",
    "split": "split set subset partition part kume bolum",
}
ROLES = tuple(_HEADINGS)
WRITTEN = "written"  # LJSpeech's other text, for the rows whose text as read is empty
# These hold sentences too, but not what was said.
_NO_TRANSCRIPT = {"note", "not", "notlar", "notes", "comment", "comments", "reason", "description"}
_NO_TRANSCRIPT |= {"aciklama", "yorum", "prompt", "translation", "ceviri", "title", "baslik"}
_UNITS = ("s", "sec", "secs", "seconds", "sn", "saniye", "ms", "msec", "milliseconds", "in")
_GENDERS = {"male", "female", "other", "erkek", "kadın"}

NAMING = "Name the columns, as in --columns path,speaker,text, or give them headings."


class Ambiguous(AsrError):
    """The list names recordings, but its content does not tell what was said in them."""


def heading_key(heading: str) -> str:
    """A heading without its case, its marks and its unit: ``Start (s)`` is ``start``."""
    first, *rest = ascii_words(heading) or [""]
    return first + "".join(word for word in rest if word not in _UNITS)


def is_in_milliseconds(heading: str) -> bool:
    """Whether a heading names that unit."""
    return bool({"ms", "msec", "milliseconds"} & set(ascii_words(heading)))


def roles_by_heading(headings: Sequence[str]) -> Roles:
    """The roles that the headings name."""
    keys = [heading_key(each) if len(each) < 60 else "" for each in headings]
    roles: Roles = {}
    for role, names in _HEADINGS.items():
        found = (keys.index(name) for name in names.split() if name in keys)
        if free := [column for column in found if column not in roles.values()]:
            roles[role] = free[0]
    return roles


def named_roles(names: str, headings: Sequence[str]) -> Roles:
    """Read ``path,-,text``, a role or a dash for each column, or ``text=3,speaker=Heading``."""
    roles, keys = {}, [fold(each) for each in headings]
    for column, item in enumerate(names.split(",")):
        name, equals, where = (each.strip() for each in item.partition("="))
        if name in ("", "-", "_"):
            continue
        role = next(iter(roles_by_heading([name])), None)
        if role is None or role in roles:
            choices = f"Name each of {', '.join(ROLES)} at most once, and write - to skip a column."
            raise AsrError(f"'{name}' cannot be in --columns. {choices}", code="bad_columns")
        if equals and fold(where) in keys:
            column = keys.index(fold(where))
        elif equals and re.fullmatch("[1-9][0-9]{0,2}", where):
            column = int(where) - 1
        elif equals:
            raise AsrError(f"No column is headed '{where}'. Give a heading, or a number from 1.")
        roles[role] = column
    return roles


def checked_roles(roles: Roles, columns: Sequence[Column]) -> Roles:
    """Less the headings that mean something else here, such as a ``channel`` of television."""
    tests: dict[str, Callable[[Column], object]] = {
        "split": lambda cells: any(map(part_named_by, cells)),
        "channel": lambda cells: all(re.fullmatch("[012ABLRablr]?", cell) for cell in cells),
        **dict.fromkeys(("start", "end", "duration"), _has_a_time),
    }
    return {role: n for role, n in roles.items() if role not in tests or tests[role](columns[n])}


def completed_roles(
    given: Roles, columns: Sequence[Column], headings: Sequence[str], delimiter: str
) -> tuple[Roles, str | None]:
    """Add what the content tells. Also returns a doubt, if a column was taken by its place."""
    roles = dict(given)
    free = [n for n, cells in enumerate(columns) if n not in roles.values() and any(cells)]
    paths = columns[roles["path"]] if "path" in roles else ["", ""]
    if "start" not in roles:
        roles |= _time_roles(columns, free, len(set(paths)) < len(paths), bool(headings))
    free = [n for n in free if n not in roles.values()]
    if "text" in roles:
        speakers = columns[roles["speaker"]] if "speaker" in roles else []
        if any(speakers) and _mean_words(speakers) > 3 and not _repeats(speakers):
            raise Ambiguous("the speakers' column holds sentences.")
        return roles, None
    if headings:
        free = [n for n in free if heading_key(headings[n]) not in _NO_TRANSCRIPT]
        free = [n for n in free if not _are_names(columns[n]) and not _has_times(columns[n])]
    elif len(free) > 1:
        if splits := [n for n in free if all(map(_is_split, columns[n]))]:
            roles["split"] = splits[0]
        free = [n for n in free if n not in splits and not _is_detail(columns[n], len(free))]
    texts, doubt = _text_roles(free, columns, paths, delimiter)
    return texts | roles, doubt


def _time_roles(
    columns: Sequence[Column], free: list[int], paths_repeat: bool, has_headings: bool
) -> Roles:
    """Two columns of times. With a row for each file, they might be any other two numbers."""
    for first, second in pairwise(n for n in free if _has_times(columns[n])):
        are_fractions = all(re.search("[.,:]", "".join(columns[n])) for n in (first, second))
        pairs = zip(columns[first], columns[second], strict=True)
        ordered = fmean((parse_time(a) or 0) < (parse_time(b) or 0) for a, b in pairs)
        if ordered >= 0.9 and (paths_repeat or (are_fractions and not has_headings)):
            return {"start": first, "end": second}
        if paths_repeat and are_fractions:
            return {"start": first, "duration": second}
    return {}


def _text_roles(
    free: list[int], columns: Sequence[Column], paths: Column, delimiter: str
) -> tuple[Roles, str | None]:
    """Find the text, and perhaps the speaker, among the columns of words."""
    written = {}
    for first, second in pairwise(free):
        if _are_one_text(columns[first], columns[second], delimiter):
            # LJSpeech's second text is as it was read. Others' have only lost their case.
            written = {WRITTEN: first} if delimiter == "|" else {}
            free = [n for n in free if n != (first if written else second)]
            break
    if len(free) == 1:
        return {"text": free[0], **written}, None
    if not free:
        raise Ambiguous("no column holds the text.")
    names = [n for n in free if _are_names(columns[n])]
    if len(free) == len(names) == 2:
        return _one_word_roles(free, columns, delimiter)
    if not names:
        longest = max(free, key=lambda n: _mean_words(columns[n]))
        names = [n for n in free if n != longest and _are_repeated_names(columns[n])]
    if len(free) != 2 or len(names) != 1:
        raise Ambiguous("more than one column could be the text or the speaker.")
    (speaker,), (text,) = names, set(free) - set(names)
    cells = columns[speaker]
    is_sure = _repeats(cells) or look_like_ids(cells) or all(map(str.__contains__, paths, cells))
    if delimiter[0] in ",;" and not (
        is_sure or (speaker > text and 2 * cells.count("") <= len(cells))
    ):
        raise Ambiguous(
            f"column {speaker + 1} may be a speaker, or text that has a '{delimiter[0]}'."
        )
    return {"text": text, "speaker": speaker, **written}, None


def _one_word_roles(
    free: list[int], columns: Sequence[Column], delimiter: str
) -> tuple[Roles, str | None]:
    """Isolated words look like names. A column that never changes is the speaker."""
    text, speaker = reversed(free) if delimiter == "|" else free  # Piper's order, and ours
    if len(set(columns[text])) == 1 and len(set(columns[speaker])) > 2:
        text, speaker = speaker, text
    doubt = "the words and the speakers look alike, so check which is which."
    is_clear = len(set(columns[speaker])) == 1 < len(set(columns[text]))
    return {"text": text, "speaker": speaker}, None if is_clear else doubt


def _are_one_text(first: Column, second: Column, delimiter: str) -> bool:
    """Whether most rows say much the same in both, or have digits that the second spells out."""
    agreeing = []
    for one, other in zip(first, second, strict=True):
        if one and other:
            own, others = set(ascii_words(one)), set(ascii_words(other))
            is_spelled = delimiter == "|" and re.search(r"\d", one) and not _are_names([one])
            is_spelled = is_spelled and not _are_names([other]) and not re.search(r"\d", other)
            agreeing.append(bool(is_spelled) or 2 * len(own & others) > len(own | others))
    return 2 * sum(agreeing) > len(agreeing)


def _is_detail(cells: Column, among: int) -> bool:
    """A gender, a length, or FLEURS's letters. A whole number beside the text is its speaker."""
    is_number = _has_times(cells) and (among > 2 or not "".join(cells).isdigit())
    is_gender = {cell.lower() for cell in cells} <= _GENDERS
    return is_number or is_gender or all(cell.endswith(" |") for cell in cells)


def _is_split(cell: str) -> bool:
    return cell.isalpha() and part_named_by(cell) is not None


def _has_a_time(cells: Column) -> bool:
    return any(parse_time(cell) is not None for cell in cells)


def _has_times(cells: Column) -> bool:
    times = [parse_time(cell) is not None for cell in cells if cell]
    return 2 * sum(times) > len(times)


def _are_names(cells: Column) -> bool:
    """One word each, or two or three with capitals."""
    return not any(cell.endswith(tuple(".?!…")) for cell in cells) and all(
        len(words) <= 1 or (len(words) <= 3 and all(not x[0].islower() for x in words))
        for words in map(str.split, cells)
    )


def _are_repeated_names(cells: Column) -> bool:
    return _repeats(cells) and all(len(cell.split()) <= 3 for cell in cells)


def _repeats(cells: Column) -> bool:
    filled = [cell for cell in cells if cell]
    return len(set(filled)) <= 0.75 * len(filled)


def _mean_words(cells: Column) -> float:
    return fmean([len(cell.split()) for cell in cells if cell] or [0])
