"""Decodes compressed sound, and that of video, through PyAV: FFmpeg's libraries.

Samples are placed by the file's own clock, so a late start and each gap become silence.
"""

import io
import mmap
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO, Any

import av
import numpy as np

from asr.audio import faults
from asr.audio.source import BLOCK_SAMPLES, Audio
from asr.errors import AsrError
from asr.runtime.progress import log

# A file in one of these formats is a playlist or a script, and would make FFmpeg open others.
_INDIRECT = {"concat", "dash", "hls", "imf", "webm_dash_manifest", "sdp", "rtp", "rtsp", "sap"}
_INDIRECT |= {"avisynth", "vapoursynth", "lavfi", "image2", "vobsub", "tty", "sbg", "mlv"}
_GUARD = {
    "format_whitelist": ",".join(av.formats_available - _INDIRECT),
    "protocol_whitelist": "none",  # it gets the file open, and needs no other file or address
}
_TAGS = (b"ID3", b"TAG", b"APETAG", b"LYRICS")  # which lie among the frames of joined MP3 files
_OGG_LINK = b"OggS\0\2"  # the first page of a stream
_JITTER_SECONDS = 0.1  # of time stamps, but for those of FLAC, which count samples
_SAME_CLOCK_SECONDS = (-1.0, 3600.0)  # a greater jump is the start of another clock
_LAST_PACKETS = 200
_AMR_PAUSE_BYTES = 6  # at most, in a frame that holds comfort noise or nothing
_MP3_PADDING_BYTES = 2**15  # a recorder may fill its last disk block; more is a broken copy


class Media:
    """One audio track of a file. Its first rate and channels are kept, if they change later."""

    def __init__(self, stream: IO[bytes], audio: Audio) -> None:
        self._stream = stream
        self._audio = audio
        with self._opened(0) as container:
            tracks = container.streams.audio
            track = _chosen_track(tracks, audio)
            self._number = tracks.index(track)
            self._languages = [each.language or "und" for each in tracks]
            self._layout = track.layout
            self._origin = (container.start_time or 0) / av.time_base
            self._header = faults.header_of(container, track)
            self.samplerate = _rate_of(track.codec_context)
            self.channels: int = track.channels

    @cached_property
    def frames(self) -> int:
        """The length, counted with no decoding. Headers lack it, or have that of one Ogg link."""
        position = self._stream.tell()  # `blocks` may be under way
        clock = _Clock(self._origin, self._header.format)
        for packet in filter(self._is_ours, self._packets(faults.Damage())):
            clock.advance(_seconds(packet, packet.pts), _seconds(packet, packet.duration) or 0.0)
        self._stream.seek(position)
        is_as_stated = abs(clock.seconds - self._header.seconds) < faults.SLACK_SECONDS
        return round(self.samplerate * (self._header.seconds if is_as_stated else clock.seconds))

    def blocks(self, first: int, last: int) -> Iterator[np.ndarray]:
        """As `Source.blocks`. It decodes from the start, and warns of faults at the end."""
        if len(self._languages) > 1 and self._audio.track is None:
            self._tell_of_tracks()
        position = 0
        for block in self._samples():
            if len(wanted := block[max(0, first - position) : last - position]):
                yield wanted
            position += len(block)
            if position >= last:
                return

    def _samples(self) -> Iterator[np.ndarray]:
        size = max(1, BLOCK_SAMPLES // self.channels)
        resampler = None
        form = None
        for gap, frame in self._timed_frames():
            if gap or form != (frame.format.name, frame.layout.name, frame.rate):
                yield from self._converted(resampler, None)
                form = frame.format.name, frame.layout.name, frame.rate
                resampler = av.AudioResampler("flt", self._layout, self.samplerate, size)
            for left in range(round(gap * self.samplerate), 0, -size):
                yield np.zeros((min(left, size), self.channels), np.float32)
            frame.pts = None
            yield from self._converted(resampler, frame)
        yield from self._converted(resampler, None)

    def _converted(self, resampler: Any, frame: Any) -> Iterator[np.ndarray]:
        """With no `frame`, what the resampler was holding back."""
        try:
            for each in resampler.resample(frame) if resampler else ():
                yield each.to_ndarray().reshape(-1, self.channels)
        except av.FFmpegError as error:
            raise faults.not_audio(self._audio, error.strerror) from None

    def _timed_frames(self) -> Iterator[tuple[float, Any]]:
        """Each frame that can be decoded, with the seconds of silence that come before it."""
        clock = _Clock(self._origin, self._header.format)
        damage = faults.Damage()
        last_packets = deque[Any](maxlen=_LAST_PACKETS)
        reached = 0.0  # by any stream
        for packet in self._packets(damage):
            if packet.size:
                last_packets.append(packet)
                end = _seconds(packet, (packet.pts or 0) + (packet.duration or 0)) or 0.0
                reached = max(reached, end, end - self._origin)  # formats count from either
            if not self._is_ours(packet):
                continue
            for frame in self._decoded(packet, damage):
                has_begun = clock.seconds > 0
                gap = clock.advance(frame.time, frame.samples / frame.rate)
                if gap and has_begun:
                    damage.note()
                damage.seconds = clock.seconds
                yield gap, frame
        if not clock.seconds and damage.places:
            raise faults.not_audio(self._audio, "none of its sound can be decoded")
        with self._mapped() as data:
            is_cut = faults.lacks_its_end(self._header, reached, list(last_packets), data)
        damage.warn(self._audio, is_cut=is_cut)

    def _decoded(self, packet: Any, damage: faults.Damage) -> list[Any]:
        try:
            frames: list[Any] = packet.decode()
        except av.FFmpegError:
            if packet.stream.name.startswith("amr") and packet.size <= _AMR_PAUSE_BYTES:
                return [_silence_for(packet)]
            data = bytes(packet)
            is_padding = self._header.format == "mp3" and data == bytes(packet.size)
            if not data.startswith(_TAGS) and not (is_padding and len(data) < _MP3_PADDING_BYTES):
                damage.note()
            return []
        if packet.is_corrupt and self._header.format != "wav":  # there, any short block is so
            damage.note()
        return frames

    def _packets(self, damage: faults.Damage) -> Iterator[Any]:
        """Of all streams. FFmpeg stops at an Ogg link with another codec, rate or channel count."""
        start = 0
        while start >= 0:
            reached = start
            try:
                with self._opened(start) as container:
                    for packet in container.demux():
                        reached = packet.pos or reached
                        yield packet
                return
            except (av.FFmpegError, AsrError):
                with self._mapped() as data:
                    is_ogg = self._header.format == "ogg"
                    start = data.find(_OGG_LINK, reached + 1) if is_ogg else -1
        damage.note()

    def _is_ours(self, packet: Any) -> bool:
        tracks = packet.stream.container.streams.audio
        return len(tracks) > self._number and packet.stream is tracks[self._number]

    @contextmanager
    def _opened(self, start: int) -> Iterator[Any]:
        """From this byte on. The library gets a descriptor, so it never sees a misleading name."""
        self._stream.seek(0)
        file = io.FileIO(self._stream.fileno(), closefd=False)
        options = {**_GUARD, "skip_initial_bytes": str(start)}
        try:
            container = av.open(file, "r", container_options=options, metadata_errors="replace")
        except (av.FFmpegError, OSError) as error:
            with self._mapped() as data:
                lacks_index = data[4:8] == b"ftyp" and data.find(b"moov") < 0
            reason = "it is cut short before its index" if lacks_index else error.strerror
            raise faults.not_audio(self._audio, reason) from None
        for track in container.streams.audio:
            if track.codec_context and track.codec_context.name == "flac":  # or damage is noise
                track.codec_context.options = {"err_detect": "crccheck+explode"}
        with container:
            yield container

    def _mapped(self) -> mmap.mmap:
        return mmap.mmap(self._stream.fileno(), 0, access=mmap.ACCESS_READ)

    def _tell_of_tracks(self) -> None:
        listed = ", ".join(f"{n} ({name})" for n, name in enumerate(self._languages, 1))
        log.warning(
            "%s has the audio tracks %s. Track %d is read. For another: asr transcribe --track N",
            self._audio,
            listed,
            self._number + 1,
            extra={"code": "several_tracks"},
        )


class _Clock:
    """Counts the `seconds` so far, with the gaps that the time stamps show."""

    def __init__(self, origin: float, container: str) -> None:
        self._origin = origin
        self._least_gap = 0.001 if container == "flac" else _JITTER_SECONDS
        self.seconds = 0.0

    def advance(self, stamp: float | None, length: float) -> float:
        """Count sound of this `length`, and give the gap before it."""
        gap = 0.0 if stamp is None else stamp - self._origin - self.seconds
        if not _SAME_CLOCK_SECONDS[0] < gap < _SAME_CLOCK_SECONDS[1]:
            self._origin += gap
            gap = 0.0
        if gap < self._least_gap:
            gap = 0.0
        self.seconds += gap + length
        return gap


def _seconds(packet: Any, ticks: int | None) -> float | None:
    base = packet.time_base
    return None if ticks is None or not base else ticks * base.numerator / base.denominator


def _silence_for(packet: Any) -> Any:
    """The 20 ms of an AMR packet. Phones send no speech in a pause, which FFmpeg cannot decode."""
    rate = packet.stream.sample_rate
    frame = av.AudioFrame.from_ndarray(np.zeros((1, rate // 50), np.float32), "fltp", "mono")
    frame.sample_rate = rate
    return frame


def _chosen_track(tracks: tuple[Any, ...], audio: Audio) -> Any:
    """The one that is asked for, or else a Turkish one, the default one, or the first."""
    if not tracks:
        raise AsrError(f"{audio} has no audio track.", code="empty_audio")
    if audio.track is not None and not 1 <= audio.track <= len(tracks):
        raise AsrError(f"{audio} has no audio track {audio.track}. Its last is {len(tracks)}.")

    def merit(track: Any) -> tuple[bool, ...]:
        is_turkish = (track.language or "").lower().partition("-")[0] in ("tr", "tur")
        is_default = bool(track.disposition & av.stream.Disposition.default)
        return track.codec_context is not None, is_turkish, is_default

    track = max(tracks, key=merit) if audio.track is None else tracks[audio.track - 1]
    if track.codec_context is None or not track.channels:
        raise faults.not_audio(audio, "its codec is unknown")
    return track


def _rate_of(codec: Any) -> int:
    """Opus is always decoded at 48 kHz, but its header has the rate that was recorded."""
    if "opus" in codec.name:
        recorded = int.from_bytes((codec.extradata or b"")[12:16], "little")
        if 8000 <= recorded < codec.sample_rate:
            return recorded
    return int(codec.sample_rate)
