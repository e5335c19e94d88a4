"""A Common Voice release: ``clips/``, and a TSV file for each of its splits."""

from pathlib import Path

_SPLITS = ("train", "dev", "test")


def common_voice_parts(folder: Path) -> dict[str, Path]:
    """The list of each split. `folder` may be the language's, or the one or two above it."""
    for pattern in ("clips", "tr/clips", "*/tr/clips", "cv-corpus*/*/clips"):
        for clips in sorted(folder.glob(pattern)):
            lists = {name: clips.with_name(f"{name}.tsv") for name in _SPLITS}
            if parts := {name: path for name, path in lists.items() if path.is_file()}:
                return parts
            if (validated := clips.with_name("validated.tsv")).is_file():  # a delta release
                return {"validated": validated}
    return {}
