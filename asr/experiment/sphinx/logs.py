"""Reads SphinxTrain's logs. Its scripts seldom exit with an error, so only these tell of one."""

import re
from pathlib import Path

from asr.errors import AsrError

_TROUBLE = re.compile(r"^(?:FATAL|ERROR)\w*: .*", re.M)
_FATAL = re.compile(r"^FATAL\w*: .*", re.M)
_LIKELIHOOD = re.compile(r"Likelihood Per Frame = (\S+)")
_IGNORED = re.compile(r"^ERROR: .* (\d+) ignored$", re.M)


def failure(what: str, log: Path, details: Path | None = None) -> AsrError:
    """The error for a step that failed. `details` is the folder of its programs' own logs."""
    others = sorted(details.glob("*.log"), key=lambda path: path.stat().st_mtime) if details else []
    searches = [(path, _FATAL) for path in (*others, log)] + [(log, _TROUBLE)]
    for path, pattern in searches:
        if found := pattern.search(_text(path)):
            return AsrError(f"{what} failed: {found[0][:300].rstrip('. ')}. The log is {path}")
    return AsrError(f"{what} failed. The log is {log}")


def has_fatal_error(folder: Path) -> bool:
    """Whether any program that logged into `folder` gave up."""
    return any(_FATAL.search(_text(path)) for path in folder.glob("*.log"))


def likelihoods(folder: Path) -> list[tuple[int, float]]:
    """For each Baum-Welch pass, the Gaussians a state and the log likelihood a frame."""
    return [
        (gaussians, float(found[1]))
        for (gaussians, _), path in _passes(folder)
        if (found := _LIKELIHOOD.search(_text(path)))
    ]


def unaligned(folder: Path) -> list[str]:
    """The audio files that the last pass left out."""
    last = _passes(folder)[-1][1].name.removesuffix(".norm.log")
    parts = folder.glob(f"{last}-*.bw.log")
    return sorted(name for path in parts for name in _IGNORED.findall(_text(path)))


def _passes(folder: Path) -> list[tuple[tuple[int, int], Path]]:
    found = ((re.search(r"\.(\d+)\.(\d+)\.norm\.log$", p.name), p) for p in folder.iterdir())
    return sorted(((int(match[1]), int(match[2])), path) for match, path in found if match)


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")
