"""Mends headers that would make a decoder stop early, as programs that write to a pipe leave,
and tells a file that is cut short."""

import re
from collections.abc import Iterator

# MPEG layer III. The first of each pair is for MPEG-1, the second for MPEG-2 and 2.5.
_KILOBITS = (
    (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
    (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
)
_SAMPLES = (1152, 576)
_SIDE_INFO = ((32, 17), (17, 9))  # bytes, for stereo and for mono
_RATES = (44100, 48000, 32000, 0)
_RATE_DIVISORS = (4, 0, 2, 1)
_SPARE_FRAMES = 5  # what an encoder's delay and padding may account for


def wav_data_chunk(head: bytes) -> tuple[int, int] | None:
    """Where a WAV file states the length of its samples, and the length stated."""
    position = 12
    while head.startswith(b"RIFF") and position + 8 <= len(head):
        length = int.from_bytes(head[position + 4 : position + 8], "little")
        if head[position : position + 4] == b"data":
            return position + 4, length
        position += 8 + length + length % 2
    return None


def mp3_with_true_length(data: bytes, believed_samples: int) -> bytes | None:
    """The same frames behind a Xing header that counts them, if there are more than believed.

    With no such header the length is guessed from the first frame, and in joined files the header
    counts only the first of them.
    """
    frames = [each for each in _frames(data) if not (b"Xing" in each[:40] or b"Info" in each[:40])]
    if not frames:
        return None
    header = frames[0][:4]
    version = header[1] & 0x18 != 0x18
    if (len(frames) - _SPARE_FRAMES) * _SAMPLES[version] <= believed_samples:
        return None
    header = bytes([0xFF, header[1] | 1, 0x90 | header[2] & 0x0C, header[3]])  # roomy, no checksum
    side_info = bytes(_SIDE_INFO[version][header[3] >> 6 == 3])
    xing = header + side_info + b"Xing\0\0\0\1" + len(frames).to_bytes(4, "big")
    return xing.ljust(_frame_length(header), b"\0") + b"".join(frames)


def lacks_its_end(head: bytes, samples: int, decoder_log: str) -> bool:
    """Of an Ogg, AIFF, AU or SPHERE file, which libsndfile reads as far as it goes."""
    if stated := re.match(rb"(?s)NIST_1A.*?sample_count -i (\d+)", head[:1024]):
        return samples < 0.99 * int(stated[1])
    if sizes := re.search(r"(?:SSND|Data Size) +: (\d+) \(should be (\d+)", decoder_log):
        return int(sizes[2]) < 0.99 * int(sizes[1])
    return "lacks an end-of-stream" in decoder_log


def mp3_lacks_its_end(data: bytes, believed_samples: int) -> bool:
    """Whether it has fewer frames than a header counts, or with no such header, ends inside one."""
    first, *rest = list(_frames(data)) or [b""]
    if rest and (b"Xing" in first[:40] or b"Info" in first[:40]):
        return (len(rest) + _SPARE_FRAMES) * _SAMPLES[first[1] & 0x18 != 0x18] < believed_samples
    return bool(rest) and rest[-1][:2] == first[:2] and len(rest[-1]) < _frame_length(rest[-1])


def _frames(data: bytes) -> Iterator[bytes]:
    position = 0
    while position + 10 <= len(data):
        if data.startswith(b"ID3", position):
            size = data[position + 6 : position + 10]
            position += 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(size)))
        elif length := _frame_length(data[position : position + 4]):
            yield data[position : position + length]
            position += length
        else:
            position += 128 if data.startswith(b"TAG", position) else 1


def _frame_length(header: bytes) -> int:
    """0 if these four bytes do not start a frame."""
    divisor, rate = _RATE_DIVISORS[header[1] >> 3 & 3], _RATES[header[2] >> 2 & 3]
    bits = 1000 * _KILOBITS[divisor > 1][header[2] >> 4]
    if header[0] != 0xFF or header[1] & 0xE6 != 0xE2 or not (divisor and rate and bits):
        return 0
    return _SAMPLES[divisor > 1] // 8 * bits * divisor // rate + (header[2] >> 1 & 1)
