"""Compressed copies of test recordings, as many as a report's budget holds."""

import base64
import io
from collections.abc import Sequence
from typing import NamedTuple

import soundfile

from asr.audio.reader import FULL_SCALE, open_audio
from asr.audio.source import Audio
from asr.errors import AsrError
from asr.features.recordings import read_up_to
from asr.runtime.parallel import ordered_map
from asr.runtime.progress import track

MAX_SECONDS = 60


class Clip(NamedTuple):
    """A data URL, or the `fault` that left it empty. A long recording `is_cut` short."""

    url: str = ""
    is_cut: bool = False
    fault: str = ""


def clips_within(sounds: Sequence[Audio], budget: float, *, jobs: int | None) -> list[Clip]:
    """Those of the first `sounds`, up to the first that would pass `budget` bytes in all."""
    clips: list[Clip] = []
    encoded = ordered_map(_clip, sounds if budget else [], jobs=jobs, ahead=1)
    for clip in track(encoded, "Audio for the report", total=len(sounds)):
        if (budget := budget - len(clip.url or clip.fault)) < 0:
            break
        clips.append(clip)
    return clips


def _clip(audio: Audio) -> Clip:
    """MP3, because every browser plays it, and the same samples always give the same bytes."""
    encoded = io.BytesIO()
    try:
        with open_audio(audio) as sound:
            rate = 16000 if sound.stored_rate > 8000 else 8000
            most = MAX_SECONDS * rate
            samples = read_up_to(sound.blocks(rate), most)
        soundfile.write(encoded, (samples[:most] / FULL_SCALE).clip(-1, 1), rate, format="MP3")
    except (AsrError, OSError) as error:
        return Clip(fault=str(error))
    except soundfile.SoundFileError as error:  # a system's own libsndfile may lack MP3
        return Clip(fault=f"libsndfile cannot write it as MP3 ({error}).")
    if not encoded.getvalue():
        return Clip(fault=f"{audio} is too short to play.")
    url = "data:audio/mpeg;base64," + base64.b64encode(encoded.getvalue()).decode()
    return Clip(url, len(samples) > most)
