"""Decodes what libsndfile cannot, video too, through the program ffmpeg."""

import re
import shutil
import subprocess
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import IO

from asr.audio.scratch import named_copy_of, output_of
from asr.errors import AsrError

# A file in one of these formats is a playlist or a script, and would make ffmpeg open others.
_INDIRECT = {"concat", "dash", "hls", "imf", "webm_dash_manifest", "sdp", "rtp", "rtsp", "sap"}
_INDIRECT |= {"avisynth", "vapoursynth", "lavfi", "image2", "vobsub", "tty", "sbg", "mlv"}


def decoded_by_ffmpeg(
    stream: IO[bytes], path: Path | None, name: str, stack: ExitStack
) -> IO[bytes]:
    """The sound of `stream` as an AU file of floats. `path` is its file, if it has one."""
    if not shutil.which("ffmpeg"):
        raise AsrError(
            f"{name} is in a form that only ffmpeg reads. Install ffmpeg, or make it WAV.",
            code="needs_ffmpeg",
        )
    if path is None or not path.is_file():  # what came from a pipe cannot be read again
        stream.seek(0)
        path = named_copy_of(stream, stack)
    allowed = ["-protocol_whitelist", "file", "-format_whitelist", _direct_formats()]
    output = ["-vn", "-c:a", "pcm_f32be", "-f", "au", "-"]
    command = ["ffmpeg", "-v", "error", "-nostdin", *allowed, "-i", f"file:{path}", *output]
    failure = AsrError(f"{name} is damaged or is not audio. ffmpeg says", code="damaged_audio")
    return output_of(command, stack, failure)


@cache
def _direct_formats() -> str:
    command = ["ffmpeg", "-hide_banner", "-demuxers"]
    listing = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    names = re.findall(r"^ D[ d]+ (\w[\w,]*)", listing.stdout.decode(errors="replace"), re.M)
    return ",".join(name for name in names if _INDIRECT.isdisjoint(name.split(",")))
