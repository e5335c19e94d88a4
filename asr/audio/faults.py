"""Tells that a recording is damaged or cut short, which decoders pass over in silence."""

import mmap
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from asr.audio.source import PLACEHOLDER_LENGTH, Audio
from asr.errors import AsrError, some
from asr.runtime.progress import log

SLACK_SECONDS = 0.3  # what an encoder's delay and padding may account for

# These state a length. For others, FFmpeg works one out from the bytes that are there.
_WITH_LENGTH = ("mov", "matroska", "flv", "flac", "wv", "ape", "asf", "wav")
_MATROSKA_STARTS = (b"\xa3", b"\xa0", b"\x1f")  # of a simple block, a block group and a cluster
_TRANSPORT_BYTES = (188, 192, 204)  # the sizes that the packets of an MPEG transport stream have
_OGG_LAST_PAGE = 4  # a flag
_OGG_HEADER_BYTES = 27


class Header(NamedTuple):
    """What FFmpeg says of a file when it opens it."""

    format: str
    seconds: float  # 0 if it is unknown
    is_stated: bool  # whether the file gives that length


@dataclass
class Damage:
    """The places at which sound could not be read. The reader keeps `seconds` up to date."""

    seconds: float = 0.0
    places: list[float] = field(default_factory=list)

    def note(self) -> None:
        """Sound is missing here."""
        if not self.places or self.seconds - self.places[-1] > 1:
            self.places.append(self.seconds)

    def warn(self, audio: Audio, *, is_cut: bool) -> None:
        """Call it at the end. Damage that nothing follows is a cut."""
        inner = [place for place in self.places if place < self.seconds - SLACK_SECONDS]
        if inner:
            places = some((f"{place:.1f}" for place in inner), most=5)
            message = "%s has damaged or missing sound at %s s. The rest is read."
            log.warning(message, audio, places, extra={"code": "damaged_spot"})
        if is_cut or inner != self.places:
            warn_of_cut(audio, f"its sound ends at {self.seconds:.1f} s")


def not_audio(audio: Audio, reason: str | None) -> AsrError:
    """For a file of which nothing can be read."""
    message = f"{audio} is damaged or is not audio ({reason}). Replace it."
    return AsrError(message, code="damaged_audio")


def warn_of_cut(audio: Audio, sign: str) -> None:
    """`sign` says what shows it."""
    log.warning("%s is cut short: %s.", audio, sign, extra={"code": "cut_short"})


def share_present(head: bytes, samples: int, decoder_log: str) -> float:
    """Of the samples that its header states, for a file that libsndfile reads as far as it goes."""
    if stated := re.match(rb"(?s)NIST_1A.*?sample_count -i (\d+)", head):
        return samples / max(1, int(stated[1]))
    pattern = r"(?:data|SSND|Data Size|Riff size|riff) +: (\d+) \(should be (\d+)"
    if (sizes := re.search(pattern, decoder_log)) and 0 < int(sizes[1]) < PLACEHOLDER_LENGTH:
        return int(sizes[2]) / int(sizes[1])
    return 1.0


def header_of(container: Any, track: Any) -> Header:
    """Of PyAV's `container`."""
    name = container.format.name.partition(",")[0]
    seconds = (container.duration or 0) / 1e6
    if name == "mp3" and track.bit_rate:  # only a Xing frame makes it longer than its bytes
        return Header(name, seconds, seconds > 8 * container.size / track.bit_rate + SLACK_SECONDS)
    return Header(name, seconds, name in _WITH_LENGTH and seconds > 0)


def lacks_its_end(header: Header, seconds: float, packets: Sequence[Any], data: mmap.mmap) -> bool:
    """For a file whose streams have `seconds`, and end with these `packets`."""
    if header.is_stated:
        return seconds < header.seconds - SLACK_SECONDS
    if header.format == "ogg":
        return not _ends_with_last_page(data)
    if header.format == "avi":
        return len(data) < int.from_bytes(data[4:8], "little") < PLACEHOLDER_LENGTH
    if header.format == "mpegts":
        return all(len(data) % size for size in _TRANSPORT_BYTES)
    last = bytes(packets[-1]) if packets else b""
    if header.format == "ac3":  # whose frames are of one size, but for two bytes of padding
        return any(x.size > len(last) + 2 for x in packets)
    if header.format == "mp3":  # a frame's first three bytes decide its size
        return any(x.size > len(last) and bytes(x)[:3] == last[:3] for x in packets)
    if header.format == "matroska" and last:  # a live recording, which has no length
        following = data.find(last, packets[-1].pos or 0) + len(last)
        return data[following : following + 1] in _MATROSKA_STARTS
    return False


def _ends_with_last_page(data: mmap.mmap) -> bool:
    page = data[data.rfind(b"OggS\0") :]
    if len(page) < _OGG_HEADER_BYTES:
        return False
    body = _OGG_HEADER_BYTES + page[_OGG_HEADER_BYTES - 1]
    is_whole = len(page) >= body + sum(page[_OGG_HEADER_BYTES:body])
    return is_whole and bool(page[5] & _OGG_LAST_PAGE)
